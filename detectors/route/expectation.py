"""Where a vessel would be by now, had it kept to its route."""

import math

from detectors.core.compiled import kernel
from detectors.core.geodesy import displaced
from detectors.core.records import F8, Record
from detectors.route.field import PRIOR_PASSAGES, Field, field_at

STEP_M = 120.0
STEER_RAD = math.radians(10.0)
MAX_STEPS = 200


class Waypoint(Record):
    time: F8
    lat: F8
    lon: F8
    speed_mps: F8
    course_rad: F8


@kernel
def _either_way(field: Field, lat: float, lon: float, course_rad: float) -> tuple[float, float]:
    """Curvature and passages. Ships the other way take the same bend, to the other side."""
    ahead, _, _, passages = field_at(field, lat, lon, course_rad)
    astern, _, _, opposed = field_at(field, lat, lon, course_rad + math.pi)
    information = ahead * (passages + PRIOR_PASSAGES) - astern * (opposed + PRIOR_PASSAGES)
    return information / (passages + opposed + PRIOR_PASSAGES), passages + opposed


@kernel
def sail_on(expected: Waypoint, metres: float, field: Field) -> None:
    """Follows the field, leaning toward the most travelled way so that a long prediction stays in its lane."""
    steps = min(MAX_STEPS, 1 + int(metres / STEP_M))
    step_m = metres / steps
    for _ in range(steps):
        curvature, here = _either_way(field, expected.lat, expected.lon, expected.course_rad)
        turn, pull, total = curvature * step_m, 0.0, 0.0
        for side in (-1.0, 1.0):
            course, ahead_m = expected.course_rad + 0.5 * turn + side * STEER_RAD, 2.0 * STEP_M
            lat, lon = displaced(expected.lat, expected.lon, ahead_m * math.sin(course), ahead_m * math.cos(course))
            passages = _either_way(field, lat, lon, course)[1]
            pull, total = pull + side * passages, total + passages
        # Where a lane fades out, its last few tracks must not pull as a whole lane would.
        turn += 2.0 * STEER_RAD * pull / (max(total, here) + 2.0 * PRIOR_PASSAGES) * min(1.0, step_m / STEP_M)
        east, north = math.sin(expected.course_rad + 0.5 * turn), math.cos(expected.course_rad + 0.5 * turn)
        expected.lat, expected.lon = displaced(expected.lat, expected.lon, step_m * east, step_m * north)
        expected.course_rad += turn

"""Where a vessel would be by now, had it kept to its route."""

import math

from detectors.core.compiled import Record, kernel
from detectors.core.geodesy import displaced
from detectors.core.tally import Integers
from detectors.route.field import field_at

STEP_M = 120.0
STEER_RAD = math.radians(10.0)
MAX_STEPS = 200
LANE_PULL_PASSAGES = 4.0
"""Thinner traffic than this hardly pulls."""


@kernel
def sail_on(expected: Record, time: float, keys: Integers, values: Integers) -> None:
    """Follows the field, leaning toward the most travelled way so that a long prediction stays in its lane."""
    metres = expected.speed_mps * (time - expected.time)
    steps = min(MAX_STEPS, 1 + int(metres / STEP_M))
    step_m = metres / steps
    for _ in range(steps):
        curvature, _, _, _ = field_at(keys, values, expected.lat, expected.lon, float(expected.course_rad))
        straight = expected.course_rad + 0.5 * curvature * step_m
        pull = total = 0.0
        for side in (-1.0, 1.0):
            course = straight + side * STEER_RAD
            ahead_m = 2.0 * STEP_M
            lat, lon = displaced(expected.lat, expected.lon, ahead_m * math.sin(course), ahead_m * math.cos(course))
            passages = field_at(keys, values, lat, lon, course)[3]
            pull, total = pull + side * passages, total + passages
        steer = 2.0 * STEER_RAD * pull / (total + LANE_PULL_PASSAGES) * min(1.0, step_m / STEP_M)
        course = straight + 0.5 * steer
        east, north = step_m * math.sin(course), step_m * math.cos(course)
        expected.lat, expected.lon = displaced(expected.lat, expected.lon, east, north)
        expected.course_rad += curvature * step_m + steer
    expected.time = time

"""Decides whether a flagged manoeuvre is violent enough to report, and whether its place makes it a warning."""

import math

from detectors.core.compiled import Record, kernel
from detectors.core.detector import INFO, WARNING
from detectors.gp_evt.manoeuvres import is_under_review
from detectors.tracking.ships import CARGO, FISHING, LEISURE, keeps_to_lanes
from detectors.traffic.traffic_map import MEDIUM
from schemas.units import KNOT_MPS

STEADY_S = 480.0
STEADY_IN_UNKNOWN_WATER_S = 900.0
KNOWN_WATER_VESSELS = 3

TURN_FROM_MPS = 5.0 * KNOT_MPS
TURN_RAD_PER_S = math.radians(0.45)
TURN_KEEPS_SHARE = 0.6  # of the speed. A ship that slows more as it turns is arriving somewhere
ABOUT_TURN_RAD = math.radians(135.0)  # for a cargo ship, traffic the other way does not make this usual
STOP_FROM_MPS = 8.0 * KNOT_MPS
STOP_LOSS = 0.7

CALM_SCORE = 0.4  # the most that novelty alone can score

TURN_RAD, FROM_MPS, STEADY_FOR_S, IS_STOP, IS_USUAL = range(5)
"""Places in a reading's `extra`."""


@kernel
def judge(manoeuvre: Record, fix: Record, place: Record, reading: Record, min_turn_rad: float, caution: float) -> None:
    """The reading arrives with the novelty test's statistic and threshold."""
    turn = stop = 0.0
    watched = fix.category not in (FISHING, LEISURE)  # they tack and stop too often even for a note
    if watched and is_under_review(manoeuvre, fix.time) and manoeuvre.steady_s >= STEADY_S:
        if manoeuvre.speed_mps >= TURN_FROM_MPS:
            turn = min(abs(manoeuvre.turn_rad) / min_turn_rad, manoeuvre.fastest_turn_rad_per_s / TURN_RAD_PER_S)
        if manoeuvre.loss >= STOP_LOSS:
            stop = manoeuvre.speed_mps / STOP_FROM_MPS
    novelty = reading.statistic / reading.threshold
    reading.score = novelty if math.isnan(novelty) else min(novelty, max(turn / caution, stop / caution, CALM_SCORE))
    if not reading.score >= 1.0:
        return
    is_stop = stop >= caution
    turned_about = fix.category == CARGO and abs(manoeuvre.turn_rad) >= ABOUT_TURN_RAD
    joins_a_route = place.vessels_along[MEDIUM] > 0 and not turned_about
    usual = place.vessels_stopped[MEDIUM] > 0 or (not is_stop and joins_a_route)
    arriving = not is_stop and manoeuvre.latest_loss > 1.0 - TURN_KEEPS_SHARE
    trusted = place.vessels[MEDIUM] >= KNOWN_WATER_VESSELS or manoeuvre.steady_s >= STEADY_IN_UNKNOWN_WATER_S
    reading.severity = WARNING if keeps_to_lanes(fix.category) and trusted and not (usual or arriving) else INFO
    reading.started = manoeuvre.began
    if is_stop:
        reading.expected, reading.observed = manoeuvre.speed_mps / KNOT_MPS, fix.speed_mps / KNOT_MPS
    else:
        reading.expected = math.degrees(manoeuvre.course_rad) % 360.0
        reading.observed = math.degrees(manoeuvre.course_rad + manoeuvre.latest_turn_rad) % 360.0
    reading.extra[TURN_RAD], reading.extra[FROM_MPS] = manoeuvre.latest_turn_rad, manoeuvre.speed_mps
    reading.extra[STEADY_FOR_S], reading.extra[IS_STOP], reading.extra[IS_USUAL] = manoeuvre.steady_s, is_stop, usual

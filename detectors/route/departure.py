"""The n-step score of a vessel that has left a lane: how far it is from where the field would have taken it.

The paper scores a prediction made n steps before. Here the prediction runs from just before the vessel left its lane,
and the miss is judged against the lane's own width, with Student's tails. Its degrees of freedom grow with the number
of vessels that vouch for the lane.
"""

import math

from detectors.core.compiled import kernel
from detectors.core.geodesy import displaced, displacement_m, wrap_angle
from detectors.core.records import F4, F8, Record, Table
from detectors.route.expectation import Waypoint, sail_on
from detectors.route.field import Field
from detectors.tracking.fixes import Fix
from detectors.tracking.history import History, Sample, recall_unbroken
from detectors.traffic.lanes import LOOK_AHEAD_S, ON_TRACK_M, Lane

LANE_MEMORY_S = 300.0
LEAD_IN_S = 170.0
"""By the time a vessel is off a lane it has been turning for some minutes, so the prediction starts before that."""
PREDICTION_ERROR_RAD = math.radians(2.0)
"""About what an autopilot holds a course to."""
JUDGED_FOR_S = 1200.0


class Following(Record):
    """The lane that a vessel follows, or last did, as means over the last few minutes."""

    time: F8  # when it was last on the lane; 0 if it has none
    share: F4  # of those minutes that it spent on the lane; one that only crosses a lane has little
    vessels: F4
    width_m: F4
    recent_share: F4  # as `share`, but up to now


class Departure(Record):
    left: Waypoint  # its time is 0 while the vessel is on its lane
    expected: Waypoint
    east_m: F8  # where the vessel was when `expected` was last moved
    north_m: F8
    run_m: F4  # since `left`
    statistic: F4  # at the last sample


@kernel
def follow(following: Following, lane: Lane, on_lane: bool, time: float, elapsed_s: float) -> None:
    gain = -math.expm1(-elapsed_s / LANE_MEMORY_S)
    following.recent_share += gain * (on_lane - following.recent_share)
    if on_lane:
        gain = gain if following.time else 1.0
        following.time, following.share = time, following.recent_share
        following.vessels += gain * (lane.vessels - following.vessels)
        following.width_m += gain * (lane.width_m - following.width_m)
    elif time - following.time > JUDGED_FOR_S:
        following.time = 0.0


@kernel
def begin(departure: Departure, field: Field, history: History, row: int, since: float, samples: Table[Sample]) -> None:
    """Starts the prediction from a sample before the time `since`, and brings it up to the sample before this row."""
    fix, left = history.fixes[row], departure.left
    oldest = recall_unbroken(history, row, fix.time - since + LEAD_IN_S, samples) - 1
    while oldest > 0 and math.isnan(samples[oldest].course_rad):
        oldest -= 1
    start = samples[oldest]
    left.time, left.speed_mps, left.course_rad = start.time, start.speed_mps, start.course_rad
    left.lat, left.lon = displaced(fix.lat, fix.lon, start.east_m - fix.east_m, start.north_m - fix.north_m)
    departure.expected = left
    departure.east_m, departure.north_m, departure.run_m = start.east_m, start.north_m, 0.0
    for age in range(oldest - 1, 0, -1):
        advance(departure, field, float(samples[age].east_m), float(samples[age].north_m))


@kernel
def advance(departure: Departure, field: Field, east_m: float, north_m: float) -> None:
    """The expected vessel sails as far as the real one, so that a change of speed alone is no departure."""
    step_m = math.hypot(east_m - departure.east_m, north_m - departure.north_m)
    sail_on(departure.expected, step_m, field)
    departure.east_m, departure.north_m, departure.run_m = east_m, north_m, departure.run_m + step_m


@kernel
def miss_m(departure: Departure, fix: Fix, course_rad: float) -> float:
    """In position and course together, beyond the error that the prediction itself has gathered."""
    expected = departure.expected
    east, north = displacement_m(expected.lat, expected.lon, fix.lat, fix.lon)
    opening_m = LOOK_AHEAD_S * fix.speed_mps * wrap_angle(course_rad - expected.course_rad)
    return max(0.0, math.sqrt(east**2 + north**2 + opening_m**2) - PREDICTION_ERROR_RAD * departure.run_m)


@kernel
def way_lost(departure: Departure, fix: Fix) -> float:
    """As a share of its speed on the lane."""
    return max(0.0, 1.0 - fix.speed_mps / max(departure.left.speed_mps, fix.speed_mps))


@kernel
def surprise(following: Following, miss_m: float, vessels_ahead: int) -> float:
    """Minus the log-likelihood of the miss. A lane that goes on where the vessel was expected vouches twice."""
    freedom = following.share * (math.log1p(following.vessels) + math.log1p(vessels_ahead))
    return freedom * math.log1p((miss_m / (following.width_m + ON_TRACK_M)) ** 2)

"""Looks for an ordinary account of a gap, and scores what is left over. Each score is 1 at its threshold."""

import math
from typing import NamedTuple

from detectors.core.compiled import Record, kernel
from detectors.core.geodesy import wrap_angle
from detectors.core.tally import Integers
from detectors.dark_gap.passage import usual_passage
from detectors.tracking import ships
from detectors.traffic import traffic_map
from schemas.units import KNOT_MPS, NAUTICAL_MILE_M

STRAIGHT_RAD = math.radians(15.0)
SAME_COURSE_RAD = math.radians(35.0)
MAX_BEND_RAD = math.radians(80.0)
MAX_CARGO_BEND_RAD = math.radians(115.0)
"""Cargo ships and tankers seldom put about, so a sharp bend is more likely the fairway's than a round trip."""
SAME_PLACE_M = 400.0
MIN_SAILED_SHARE = 0.9
WAIT_MARGIN = 1.5

STEADY_S = 1800.0
RESUMED_COURSE_RAD = math.radians(20.0)
RESUMED_SPEED_SHARE = 0.25
MISS_RANGE_M = (NAUTICAL_MILE_M, 25.0 * NAUTICAL_MILE_M)
MISS_SHARE = 0.1
LANE_SHIPS = 4

SHORT_GAP_S = 7200.0
OFF_LANE_MISS_M = 0.5 * NAUTICAL_MILE_M
OFF_LANE_SPEED_SHARE = 0.4

OUT_OF_REACH = 2.0
CARGO_TOP_SPEED_MPS = 25.0 * KNOT_MPS
CRAFT_TOP_SPEED_MPS = 45.0 * KNOT_MPS


class Gap(NamedTuple):
    duration_s: float
    east_m: float
    north_m: float
    course_before_rad: float
    course_after_rad: float
    speed_before_mps: float
    speed_after_mps: float
    steady_s: float
    """How long the ship had held its course and speed."""
    is_cargo: bool


@kernel
def gap_between(last: Record, fix: Record, east_m: float, north_m: float, steady_s: float, borne_out: float) -> Gap:
    return Gap(
        fix.time - last.time,
        east_m,
        north_m,
        math.atan2(last.east_mps, last.north_mps),
        float(fix.course_rad),
        borne_out * math.hypot(last.east_mps, last.north_mps),
        borne_out * fix.speed_mps,
        steady_s,
        fix.category == ships.CARGO,
    )


@kernel
def passage_s(gap: Gap, last: Record, keys: Integers, values: Integers, enough_s: float) -> float:
    """How long an ordinary passage takes, or NaN if the ship has put about.

    The chart is searched only if the direct way would take under `enough_s`.
    """
    chord_m, bearing = math.hypot(gap.east_m, gap.north_m), math.atan2(gap.east_m, gap.north_m)
    leaving, arriving = wrap_angle(gap.course_before_rad - bearing), wrap_angle(gap.course_after_rad - bearing)
    bend = max(abs(leaving), abs(arriving))
    speed = 0.5 * (gap.speed_before_mps + gap.speed_after_mps)
    duration_s = chord_m / speed
    same_course, is_steady = _turn_rad(gap) < SAME_COURSE_RAD, gap.steady_s >= STEADY_S
    put_about = bend > (MAX_CARGO_BEND_RAD if gap.is_cargo else MAX_BEND_RAD)
    if put_about and not (same_course and (is_steady or chord_m < SAME_PLACE_M)):
        return math.nan
    if not same_course:
        duration_s *= 1.0 + (2.0 * leaving**2 - leaving * arriving + 2.0 * arriving**2) / 30.0  # an elastic curve
    if duration_s <= enough_s:
        charted = usual_passage(keys, values, last, gap.east_m, gap.north_m, speed)
        # On a thin chart the search strays to wherever another ship happened to sail.
        if (bend > STRAIGHT_RAD or last.on_lane) and charted.sailed_share >= MIN_SAILED_SHARE:
            duration_s = max(duration_s, charted.duration_s)
        duration_s += WAIT_MARGIN * charted.wait_s
    return duration_s


@kernel
def is_lane(place: Record) -> bool:
    return bool(place.ships_along[traffic_map.MEDIUM] >= LANE_SHIPS)


@kernel
def displacement(gap: Gap, expected_m: tuple[float, float], left_a_lane: bool, place: Record) -> float:
    """The score of reappearing far from the prediction, where no bend of a fairway is a likely reason."""
    change = _speed_change(gap)
    in_empty_water = left_a_lane and place.vessels[traffic_map.MEDIUM] == 0
    in_empty_water = in_empty_water and (gap.is_cargo or _turn_rad(gap) < SAME_COURSE_RAD)
    resumed = gap.steady_s >= STEADY_S and _turn_rad(gap) < RESUMED_COURSE_RAD and not is_lane(place)
    if change > RESUMED_SPEED_SHARE or not (in_empty_water or resumed):
        return 0.0
    allowed_m = min(MISS_RANGE_M[1], max(MISS_RANGE_M[0], MISS_SHARE * gap.speed_before_mps * gap.duration_s))
    east_m, north_m = _miss_after_one_alteration(gap, *expected_m)
    return math.hypot(east_m, north_m) / allowed_m


@kernel
def sidestep(gap: Gap, expected_m: tuple[float, float], left_a_lane: bool, place: Record) -> float:
    """The same for a short gap, where the chart or a long leg shows it even if the test has no power."""
    change = _speed_change(gap)
    if gap.duration_s > SHORT_GAP_S or change > OFF_LANE_SPEED_SHARE:
        return 0.0
    (east_m, north_m), turn = _miss_after_one_alteration(gap, *expected_m), _turn_rad(gap)
    # A miss along the track is only a change of speed, and a current sets a ship further in a longer gap.
    abeam_m = abs(east_m * math.cos(gap.course_after_rad) - north_m * math.sin(gap.course_after_rad))
    miss_m = abeam_m / max(1.0, gap.duration_s / 3600.0)
    if left_a_lane and place.vessels_in_line[traffic_map.MEDIUM] == 0 and (gap.is_cargo or turn < SAME_COURSE_RAD):
        return miss_m / OFF_LANE_MISS_M
    resumed = turn < RESUMED_COURSE_RAD and change <= RESUMED_SPEED_SHARE and place.ships_along[traffic_map.MEDIUM] < 2
    return miss_m / NAUTICAL_MILE_M if resumed and (left_a_lane or gap.steady_s >= STEADY_S) else 0.0


@kernel
def _miss_after_one_alteration(gap: Gap, east_m: float, north_m: float) -> tuple[float, float]:
    """The miss, east and north, that is left if the ship took its new course and speed at the best moment."""
    run_m = gap.speed_after_mps * gap.duration_s
    shift_east = run_m * math.sin(gap.course_after_rad) - east_m
    shift_north = run_m * math.cos(gap.course_after_rad) - north_m
    miss_east, miss_north = gap.east_m - east_m, gap.north_m - north_m
    share = (miss_east * shift_east + miss_north * shift_north) / max(1.0, shift_east**2 + shift_north**2)
    share = min(1.0, max(0.0, share))
    return miss_east - share * shift_east, miss_north - share * shift_north


@kernel
def haste(gap: Gap) -> float:
    """The score of reappearing further off than the ship could have sailed."""
    top_speed = CARGO_TOP_SPEED_MPS if gap.is_cargo else CRAFT_TOP_SPEED_MPS
    reach_mps = max(top_speed, OUT_OF_REACH * max(gap.speed_before_mps, gap.speed_after_mps))
    return math.hypot(gap.east_m, gap.north_m) / gap.duration_s / reach_mps


@kernel
def _turn_rad(gap: Gap) -> float:
    return abs(wrap_angle(gap.course_after_rad - gap.course_before_rad))


@kernel
def _speed_change(gap: Gap) -> float:
    """As a share of the speed before."""
    return abs(gap.speed_after_mps - gap.speed_before_mps) / gap.speed_before_mps

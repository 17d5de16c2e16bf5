"""Weighs whether a ship that has slowed to a crawl has lost its propulsion, or stopped on purpose.

Without power a ship's velocity runs straight from its old one to that of the water, and stays there. Under power it
turns, speeds up and goes astern, and ends up fast at a place where others have stopped before.
"""

import math

import numpy as np

from detectors.core.compiled import Record, kernel, record_type
from detectors.core.geodesy import wrap_angle
from detectors.rules.exemptions import is_declared_ship
from detectors.rules.trail import at, made_good, oldest
from detectors.tracking import ships
from detectors.tracking.fixes import UNDER_WAY_MPS
from detectors.traffic.traffic_map import COARSE, FINE
from schemas.reports import Rows
from schemas.units import KNOT_MPS

SLOWING_SHARE_PER_S = 0.02 / 60.0
APPROACH_S = 330.0
WINDOW_S = 170.0
SETTLING_S = 180.0
HAS_DIRECTION_MPS = 0.15 * KNOT_MPS
HAS_COURSE_MPS = 0.3
NOBODY_STOPS_S = 300.0
LANE_PASSAGES = 4.0
LANE_SPEED_MPS = 9.0 * KNOT_MPS

SLOWING = record_type(
    ("onset", "f8"),
    ("slow_since", "f8"),  # 0 while the ship has way on
    ("settled_east_m", "f8"),
    ("settled_north_m", "f8"),
    ("slow_from", "i8"),  # the count of samples then
    ("cruise_mps", "f4"),
    ("approach_mps", "f4"),  # the top speed shortly before it was slow
    ("passage_s", "f4"),  # under way before the onset
    ("turn_rad", "f4"),  # while it lost the first half of its speed
    ("lane_mps", "f4"),  # how fast others pass where it last had a course
    ("lane_passages", "f4"),  # while it had way on, like the next two
    ("heading_rad", "f4"),
    ("status", "u1"),
)

# Each clue rises from nothing at its low value to its whole weight at its high one, evenly in the logarithm.
# The weights are log odds. docs/rules.md describes each clue, and how they were fitted.
_CLUES = {
    "slow_s": (150.0, 900.0, 4.5),
    "cruise_kn": (4.0, 20.0, 3.4),
    "slowing_s": (420.0, 900.0, -1.4),
    "cargo_approach_kn": (4.0, 9.0, 3.4),
    "passage_s": (150.0, 600.0, 1.6),
    "turn_rad": (0.2, 0.8, -2.0),
    "swerve_kn": (0.4, 1.5, -3.8),
    "change_kn": (0.25, 1.0, -3.0),
    "scatter_kn": (0.3, 1.2, -1.8),
    "drift_kn": (0.1, 0.5, 4.3),
    "drifted_m": (100.0, 500.0, 2.0),
    "speed_kept": (0.4, 0.7, -1.6),
    "sternway": (0.8, 0.97, -2.7),
    "swing_rad": (0.25, 0.8, -2.2),
    "stopped_here_s": (60.0, 1800.0, -1.3),
    "anchorage_s": (1800.0, 14_400.0, -3.0),
    "still_pace": (0.3, 0.9, 1.6),
    "other_type": (1.0, 2.0, -2.8),
    "still_in_lane": (1.0, 8.0, 1.9),
    "declared": (1.0, 2.0, 1.0),
    "still_alone": (1.0, 2.0, 1.5),
}
CLUES = record_type(*((name, "f8") for name in _CLUES))
_LOW, _HIGH, WEIGHTS = np.array(list(_CLUES.values())).T.copy()
_LOG_SPAN = np.log(_HIGH / _LOW)
_DRIFT = list(_CLUES).index("drift_kn")


@kernel
def begin(slowing: Record, trail: Record) -> None:
    """Looks back from the first slow sample at how the ship lost its speed."""
    onset, seconds = 1, at(trail, 0).duration_s
    slowing.approach_mps = at(trail, 1).speed_mps
    while onset < oldest(trail):
        sample, before = at(trail, onset), at(trail, onset + 1)
        if not before.speed_mps > sample.speed_mps * (1.0 + SLOWING_SHARE_PER_S * sample.duration_s):
            break
        onset, seconds = onset + 1, seconds + sample.duration_s
        if seconds <= APPROACH_S:
            slowing.approach_mps = before.speed_mps
    cruise = at(trail, onset)
    slowing.onset, slowing.slow_since, slowing.slow_from = trail.time - seconds, trail.time, trail.taken
    slowing.cruise_mps = cruise.speed_mps

    half = onset
    while half > 1 and at(trail, half - 1).speed_mps > 0.5 * cruise.speed_mps:
        half -= 1
    later = at(trail, half)
    turn = math.atan2(later.east_mps, later.north_mps) - math.atan2(cruise.east_mps, cruise.north_mps)
    slowing.turn_rad = abs(wrap_angle(turn))

    slowing.passage_s = 0.0
    while onset < oldest(trail) and at(trail, onset + 1).speed_mps >= UNDER_WAY_MPS:
        slowing.passage_s += at(trail, onset).duration_s
        onset += 1


@kernel
def note(slowing: Record, fix: Record, place: Record, speed_mps: float) -> None:
    """Call it with every sample."""
    if speed_mps > HAS_COURSE_MPS:
        slowing.lane_mps = place.speed_along_mps[FINE]
    if fix.time - slowing.slow_since <= SETTLING_S:
        slowing.settled_east_m, slowing.settled_north_m = fix.east_m, fix.north_m


@kernel
def _measure_motion(slowing: Record, trail: Record, clues: Record) -> None:
    east, north, middle = made_good(trail, 0, WINDOW_S)
    earlier_east, earlier_north, first = made_good(trail, middle, WINDOW_S)
    drift = math.hypot(east, north)
    clues.drift_kn = min(drift, math.hypot(earlier_east, earlier_north)) / KNOT_MPS
    clues.change_kn = math.hypot(east - earlier_east, north - earlier_north) / KNOT_MPS
    heading = at(trail, 0).heading_rad
    astern = -(east * math.sin(heading) + north * math.cos(heading)) / drift
    clues.sternway = astern if drift > HAS_DIRECTION_MPS else 0.0
    clues.swing_rad = abs(wrap_angle(heading - at(trail, middle).heading_rad))

    last_fast = min(oldest(trail), trail.taken - slowing.slow_from + 1)
    way_east, way_north = at(trail, last_fast).east_mps - east, at(trail, last_fast).north_mps - north
    mean_east, mean_north = 0.5 * (east + earlier_east), 0.5 * (north + earlier_north)
    swerve = scatter = 0.0
    for age in range(last_fast, -1, -1):
        sample = at(trail, age)
        left_east, left_north = sample.east_mps - east, sample.north_mps - north
        share = (left_east * way_east + left_north * way_north) / (way_east**2 + way_north**2 + 1e-9)
        share = max(0.0, min(1.0, share))
        swerve = max(swerve, (left_east - share * way_east) ** 2 + (left_north - share * way_north) ** 2)
        if age < min(first, last_fast):
            scatter = max(scatter, (sample.east_mps - mean_east) ** 2 + (sample.north_mps - mean_north) ** 2)
    clues.swerve_kn, clues.scatter_kn = math.sqrt(swerve) / KNOT_MPS, math.sqrt(scatter) / KNOT_MPS


@kernel
def measure(slowing: Record, trail: Record, fix: Record, place: Record, clues: Record) -> None:
    _measure_motion(slowing, trail, clues)
    clues.slow_s, clues.passage_s, clues.turn_rad = fix.time - slowing.slow_since, slowing.passage_s, slowing.turn_rad
    clues.cruise_kn, clues.speed_kept = slowing.cruise_mps / KNOT_MPS, at(trail, 0).speed_mps / slowing.cruise_mps
    clues.slowing_s = slowing.slow_since - slowing.onset
    # A laden ship takes miles to slow down for a berth or an anchorage.
    clues.cargo_approach_kn = slowing.approach_mps / KNOT_MPS if fix.category == ships.CARGO else 0.0
    clues.drifted_m = math.hypot(fix.east_m - slowing.settled_east_m, fix.north_m - slowing.settled_north_m)
    clues.declared = 2.0 if is_declared_ship(fix) else 1.0
    clues.other_type = 2.0 if fix.category == ships.OTHER else 1.0
    clues.stopped_here_s = place.stopped_s[FINE]
    # An anchorage is wide, and each ship picks a spot of its own: off the lane, within a mile or two of others.
    off_lane = fix.category == ships.CARGO and slowing.lane_passages < LANE_PASSAGES
    clues.anchorage_s = place.stopped_s[COARSE] if off_lane and place.ships_stopped[COARSE] else 0.0
    # Lying still is what a ship at a berth does, so it counts only where none stop.
    stillness = 1.0 - strength(_DRIFT, clues.drift_kn) if place.stopped_s[FINE] < NOBODY_STOPS_S else 0.0
    clues.still_alone = clues.declared**stillness
    clues.still_in_lane = 1.0 + stillness * place.passages[FINE]
    clues.still_pace = stillness * slowing.lane_mps / min(slowing.cruise_mps, LANE_SPEED_MPS)


@kernel
def strength(clue: int, value: float) -> float:
    """From 0 to 1. What is unknown counts for nothing."""
    if not value > _LOW[clue]:
        return 0.0
    return 1.0 if value >= _HIGH[clue] else float(math.log(value / _LOW[clue]) / _LOG_SPAN[clue])


@kernel
def weigh(values: Rows) -> float:
    """The evidence in a CLUES record, seen as an array of numbers."""
    total = 0.0
    for clue in range(len(WEIGHTS)):
        total += WEIGHTS[clue] * strength(clue, values[clue])
    return total

"""A vessel's wake: where it was every two minutes of the last six hours. It shows a ferry's timetable."""

import math

from detectors.core.compiled import Record, kernel, record_type
from detectors.tracking.fixes import UNDER_WAY_MPS

MARKS = 180
MARK_INTERVAL_S = 120.0
MAX_BRIDGED_S = 600.0
SAME_PLACE_M = 500.0
SAME_WAY_COSINE = 0.5
TIMETABLE_SLACK_MARKS = 5
ROUND_TRIP_M = 1000.0

_UNIT_M = 20.0
_WRAP = 65_535  # coordinates are kept modulo 1,300 km, as 1 to 65,535; 0 is unknown
_LEAVING_MARKS = 10  # the newest marks are the present voyage, and no precedent

WAKE = record_type(("last_mark", "i8"), ("east", "u2", (MARKS,)), ("north", "u2", (MARKS,)))


@kernel
def extend_wake(wake: Record, fix: Record) -> None:
    mark = int(fix.time / MARK_INTERVAL_S)
    if fix.restart or fix.jumped:
        wake.last_mark = mark - MARKS
    if mark <= wake.last_mark:
        return
    for each in range(max(wake.last_mark, mark - MARKS) + 1, mark + 1):
        back = (fix.time - each * MARK_INTERVAL_S) / fix.elapsed_s
        seen = back <= 1.0 and fix.elapsed_s <= MAX_BRIDGED_S and not fix.jumped
        wake.east[each % MARKS] = _coded(fix.east_m - back * fix.step_east_m) if seen else 0
        wake.north[each % MARKS] = _coded(fix.north_m - back * fix.step_north_m) if seen else 0
    wake.last_mark = mark


@kernel
def own_passage_s(wake: Record, last: Record, fix: Record, east_m: float, north_m: float) -> float:
    """The longest that the vessel has taken over this trip before, up to the length of the gap. 0 if it is new."""
    gap_s, there = fix.time - last.time, (last.east_m + east_m, last.north_m + north_m)
    lag, longest = round(gap_s / MARK_INTERVAL_S), 0
    for start in range(wake.last_mark - MARKS + 1, wake.last_mark - _LEAVING_MARKS):
        if not _passes(wake, start, last.east_m, last.north_m, last.east_mps, last.north_mps):
            continue
        if math.hypot(east_m, north_m) < ROUND_TRIP_M:
            return float(gap_s)  # it has come round to this place before
        for end in range(start + 1, min(start + lag + TIMETABLE_SLACK_MARKS + 1, wake.last_mark)):
            # A short trip shows nothing until the wake also shows where the vessel was after a whole gap.
            tells = start + lag < wake.last_mark or end - start >= lag - TIMETABLE_SLACK_MARKS
            if tells and _passes(wake, end, *there, float(fix.east_mps), float(fix.north_mps)):
                longest = max(longest, end - start)
    return float(min(gap_s, longest * MARK_INTERVAL_S))


@kernel
def _passes(wake: Record, mark: int, east_m: float, north_m: float, east_mps: float, north_mps: float) -> bool:
    """Whether the vessel went by this place, this way, between a mark and the next."""
    at, after = mark % MARKS, (mark + 1) % MARKS
    if wake.east[at] == 0 or wake.east[after] == 0:
        return False
    step_east, step_north = _between(wake.east[at], wake.east[after]), _between(wake.north[at], wake.north[after])
    step = math.hypot(step_east, step_north)
    along = (step_east * east_mps + step_north * north_mps) / math.hypot(east_mps, north_mps)
    if step < UNDER_WAY_MPS * MARK_INTERVAL_S or not along > SAME_WAY_COSINE * step:
        return False
    east, north = _between(wake.east[at], _coded(east_m)), _between(wake.north[at], _coded(north_m))
    share = min(1.0, max(0.0, (east * step_east + north * step_north) / step**2))
    return math.hypot(east - share * step_east, north - share * step_north) < SAME_PLACE_M


@kernel
def _coded(metres: float) -> int:
    return round(metres / _UNIT_M) % _WRAP + 1


@kernel
def _between(code: int, to_code: int) -> float:
    return ((float(to_code) - float(code) + _WRAP // 2) % _WRAP - _WRAP // 2) * _UNIT_M

"""Overlapping track segments, resampled in time.

Three positions a, b, c, two minutes apart, are nearly collinear. So a segment holds b, the run c - a and the bend
a - 2b + c, which carry the same information.
"""

import math

from detectors.core.compiled import Record, kernel, record_type
from detectors.core.geodesy import displaced
from detectors.tracking.fixes import UNDER_WAY_MPS

SEGMENT_S = 240.0
STRIDE_S = 55.0
MAX_GAP_S = 400.0
AFTER_STOP_S = 420.0
"""Segments go on for this long after a vessel stops, since where it stopped is part of its track."""
_POINT_SPACING_S = 19.5
_POINTS = 16

SEGMENT = record_type(
    ("lat", "f8"),
    ("lon", "f8"),
    ("run_east_m", "f4"),
    ("run_north_m", "f4"),
    ("bend_east_m", "f4"),
    ("bend_north_m", "f4"),
)

HISTORY = record_type(
    ("times", "f8", (_POINTS,)),
    ("east_m", "f8", (_POINTS,)),
    ("north_m", "f8", (_POINTS,)),
    ("count", "i8"),  # points ever added to the ring
    ("newest", "f8"),
    ("cut_at", "f8"),
    ("under_way_at", "f8"),
)


@kernel
def extend(history: Record, fix: Record, segment: Record) -> bool:
    """Adds a fix. True if it completes a segment, which is then filled in."""
    if fix.restart or fix.jumped or fix.faulted or fix.elapsed_s > MAX_GAP_S:
        history.count = 0
        history.newest = history.cut_at = history.under_way_at = 0.0
    if fix.speed_mps >= UNDER_WAY_MPS:
        history.under_way_at = fix.time
    if fix.faulted or fix.time - history.newest < _POINT_SPACING_S:
        return False
    at = history.count % _POINTS
    history.times[at], history.east_m[at], history.north_m[at] = fix.time, fix.east_m, fix.north_m
    history.count += 1
    history.newest = fix.time
    if fix.time - history.under_way_at > AFTER_STOP_S or fix.time - history.cut_at < STRIDE_S:
        return False
    first_east, first_north = _position_at(history, fix.time - SEGMENT_S)
    if math.isnan(first_east):
        return False
    east, north = _position_at(history, fix.time - 0.5 * SEGMENT_S)
    segment.lat, segment.lon = displaced(fix.lat, fix.lon, east - fix.east_m, north - fix.north_m)
    segment.run_east_m, segment.run_north_m = fix.east_m - first_east, fix.north_m - first_north
    segment.bend_east_m = first_east - 2.0 * east + fix.east_m
    segment.bend_north_m = first_north - 2.0 * north + fix.north_m
    history.cut_at = fix.time
    return True


@kernel
def speed_of(segment: Record) -> float:
    return math.hypot(segment.run_east_m, segment.run_north_m) / SEGMENT_S


@kernel
def _position_at(history: Record, time: float) -> tuple[float, float]:
    for back in range(1, min(history.count, _POINTS)):
        before, after = (history.count - back - 1) % _POINTS, (history.count - back) % _POINTS
        if history.times[before] <= time:
            share = (time - history.times[before]) / (history.times[after] - history.times[before])
            east = history.east_m[before] + share * (history.east_m[after] - history.east_m[before])
            return east, history.north_m[before] + share * (history.north_m[after] - history.north_m[before])
    return math.nan, math.nan

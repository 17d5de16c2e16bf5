"""Overlapping track segments, resampled in time.

Three positions a, b, c, two minutes apart, are nearly collinear. So a segment holds b, the run c - a and the bend
a - 2b + c, which carry the same information.
"""

import math

from detectors.core.compiled import kernel
from detectors.core.geodesy import displaced
from detectors.core.records import F4, F8, Record, Table
from detectors.tracking.history import History, Sample, recall_unbroken

SEGMENT_S = 240.0


class Segment(Record):
    lat: F8
    lon: F8
    run_east_m: F4
    run_north_m: F4
    bend_east_m: F4
    bend_north_m: F4


SEGMENT = Segment.dtype


@kernel
def cut_segment(history: History, row: int, samples: Table[Sample], segment: Segment) -> bool:
    """Fills in the segment that ends at a sampled row, if the track is unbroken for that long."""
    fix, count = history.fixes[row], recall_unbroken(history, row, SEGMENT_S, samples)
    if count == 0 or samples[count - 1].time > fix.time - SEGMENT_S:
        return False
    first_east, first_north = _offset_at(samples, fix.time - SEGMENT_S)
    east, north = _offset_at(samples, fix.time - 0.5 * SEGMENT_S)
    segment.lat, segment.lon = displaced(fix.lat, fix.lon, east, north)
    segment.run_east_m, segment.run_north_m = -first_east, -first_north
    segment.bend_east_m, segment.bend_north_m = first_east - 2.0 * east, first_north - 2.0 * north
    return True


@kernel
def run_of(segment: Segment) -> float:
    return math.hypot(segment.run_east_m, segment.run_north_m)


@kernel
def _offset_at(samples: Table[Sample], time: float) -> tuple[float, float]:
    """From the newest sample."""
    age = 1
    while samples[age].time > time:
        age += 1
    before, after = samples[age], samples[age - 1]
    share = (time - before.time) / (after.time - before.time)
    east = before.east_m - samples[0].east_m + share * (after.east_m - before.east_m)
    return east, before.north_m - samples[0].north_m + share * (after.north_m - before.north_m)

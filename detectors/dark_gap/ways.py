"""Eq. 16 with a mean velocity that follows the ship's usual way, and a noise that says how well that way is known."""

import math
from typing import NamedTuple

from detectors.core.compiled import kernel
from detectors.core.geodesy import wrap_angle
from detectors.core.records import Table
from detectors.dark_gap.cruise import PRIOR_REVERSION_PER_S, VELOCITY_NOISE_MPS
from detectors.dark_gap.gap import Contact, Gap
from detectors.dark_gap.process import Axis, gap_statistic
from detectors.tracking.fixes import UNDER_WAY_MPS, Fix
from detectors.tracking.history import MAX_GAP_S, Sample

SAME_PLACE_M = 500.0
SAME_WAY_COSINE = 0.5
TIMETABLE_SLACK_S = 600.0
PRESENT_VOYAGE_S = 1200.0
"""What a vessel did this shortly before a gap is no earlier round."""


class Doubt(NamedTuple):
    """The scatter of velocity about a way, as shares of the ship's speed."""

    always: float
    across_per_bend_squared: float
    along_per_bend: float
    per_speed_change: float


DOUBT = Doubt(always=0.012, across_per_bend_squared=0.052, along_per_bend=0.135, per_speed_change=0.119)
"""Fitted by `python -m benchmarks.dark_gaps` on gaps cut from ordinary voyages."""


@kernel
def direct_way(gap: Gap) -> tuple[float, float]:
    """Its duration, and how far the ship is to one side of any place that one alteration of course leads to."""
    off_rad = min(abs(gap.leaving_rad), abs(gap.arriving_rad)) if gap.leaving_rad * gap.arriving_rad > 0.0 else 0.0
    return gap.chord_m / gap.speed_mps, gap.chord_m * math.sin(min(off_rad, 0.5 * math.pi))


@kernel
def scatter_mps(gap: Gap, doubt: Doubt) -> tuple[float, float]:
    """Along the way and across it. The more it bends and the speed changes, the less the two ends tell of it."""
    bend = max(abs(gap.leaving_rad), abs(gap.arriving_rad))
    # A ship on passage that resumes its course was in no winding fairway, wherever it may have drifted.
    winding = min(bend, abs(wrap_angle(gap.arriving_rad - gap.leaving_rad))) if gap.on_passage else bend
    along = math.hypot(doubt.along_per_bend * winding, doubt.per_speed_change * gap.speed_change_mps / gap.speed_mps)
    across = doubt.across_per_bend_squared * bend**2
    return gap.speed_mps * math.hypot(doubt.always, along), gap.speed_mps * math.hypot(doubt.always, across)


@kernel
def miss_statistic(gap: Gap, miss_m: float, scatter: float) -> float:
    """One axis's share of eq. 16, in a frame that moves along the way. Its v₀ is as doubtful as the velocity."""
    axis = Axis(PRIOR_REVERSION_PER_S, scatter * math.sqrt(2.0 * PRIOR_REVERSION_PER_S), 0.0, scatter**2)
    return gap_statistic(axis, 0.0, gap.duration_s, miss_m, 0.0, gap.noise_m, VELOCITY_NOISE_MPS)


@kernel
def own_round_s(samples: Table[Sample], count: int, last: Contact, fix: Fix) -> float:
    """The longest that the vessel has taken over this trip before, up to about the gap's length. 0 if it is new."""
    gap_s, longest_s = fix.time - last.time, 0.0
    for start in range(1, count):
        started = samples[start].time
        if started > last.time - PRESENT_VOYAGE_S or not _passes(samples[start], samples[start - 1], last):
            continue
        if math.hypot(fix.east_m - last.east_m, fix.north_m - last.north_m) < 2.0 * SAME_PLACE_M:
            return gap_s  # it has come round to this place before
        for end in range(start - 1, 0, -1):
            if samples[end].time > min(last.time, started + gap_s + TIMETABLE_SLACK_S):
                break
            if _passes(samples[end], samples[end - 1], fix):
                longest_s = max(longest_s, samples[end].time - started)
    return longest_s


@kernel
def _passes(sample: Sample, later: Sample, end: Contact | Fix) -> bool:
    """Whether the vessel went by an end of the gap, the same way, between two samples."""
    step_east, step_north = later.east_m - sample.east_m, later.north_m - sample.north_m
    step, elapsed_s = math.hypot(step_east, step_north), later.time - sample.time
    along = (step_east * end.east_mps + step_north * end.north_mps) / math.hypot(end.east_mps, end.north_mps)
    if elapsed_s > MAX_GAP_S or step < UNDER_WAY_MPS * elapsed_s or not along > SAME_WAY_COSINE * step:
        return False
    east, north = end.east_m - sample.east_m, end.north_m - sample.north_m
    share = min(1.0, max(0.0, (east * step_east + north * step_north) / step**2))
    return math.hypot(east - share * step_east, north - share * step_north) < SAME_PLACE_M

"""Each vessel's past, which all detectors read: every 20 s for the last few minutes, and every two minutes for hours.

Detectors pass over a whole batch in turn, so a row must not see what came after it. The batch's own samples are
therefore linked row to row, and join the stored history only when every detector has run.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.records import F4, F8, I4, I8, U2, U4, Flag, Record, Table
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, Fix
from schemas.units import KNOT_MPS

SAMPLE_S = 19.5
KEPT_SAMPLE_S = 115.0
RECENT_SAMPLES = 16
KEPT_SAMPLES = 76
MAX_GAP_S = 600.0
"""Across a longer silence, nothing is known of how the vessel moved."""

SHIP_ACCELERATION_MPS2 = 0.025
"""What a ship can gain over a minute: see `benchmarks.ship_classes`. A declared cargo ship is allowed twice that."""
ACCELERATION_SPAN_S = 55.0
NIMBLE_MEMORY_S = 86_400.0
SHIP_SPEED_MPS = 30.0 * KNOT_MPS
"""A Froude number of 0.3 for a hull of 270 m."""
PROVING_MPS, PROVING_S = 9.0 * KNOT_MPS, 600.0
"""An untyped vessel counts as a ship after this long at a speed that tows and workboats seldom keep up."""


class Sample(Record):
    time: F8
    east_m: F4  # in the vessel's own plane, as `Fix.east_m`
    north_m: F4
    speed_mps: F4  # NaN when unknown, like the next two
    course_rad: F4
    heading_rad: F4
    first: Flag  # it cannot be related to the sample before
    faulted: Flag


SAMPLE = Sample.dtype


class StoredSample(Record):
    """A sample in less room: with no double in it, it needs no padding."""

    time: U4
    millisecond: U2
    first: Flag
    faulted: Flag
    east_m: F4
    north_m: F4
    speed_mps: F4
    course_rad: F4
    heading_rad: F4


class Past(Record):
    """One vessel's stored history."""

    recent: Annotated[Table[StoredSample], RECENT_SAMPLES]  # a ring, like the next
    kept: Annotated[Table[StoredSample], KEPT_SAMPLES]
    recent_count: I8
    kept_count: I8
    sampled_at: F8
    kept_at: F8
    nimble_at: F8  # when it last gained speed as no ship can
    paced_at: F8  # with the next three, where the last check of that ended
    paced_run_m: F4
    paced_mps: F4
    paced_made_good_mps: F4
    proving_s: F4  # with its own speed reported, without which a gain is easily missed
    newest_row: I4  # its last sample in the batch in hand, plus one


class Mark(Record):
    """What one row of a batch is to its vessel's history."""

    previous: I4  # the row of the sample before, or -1 if that is stored
    elapsed_s: F4  # since the sample before
    sampled: Flag  # detectors of motion judge these rows only, so that the reporting rate hardly matters
    kept: Flag


class History(NamedTuple):
    fixes: Table[Fix]
    marks: Table[Mark]
    pasts: Table[Past]
    """By `fix.slot`."""


@kernel
def room_to_recall() -> Table[Sample]:
    return np.zeros(RECENT_SAMPLES + KEPT_SAMPLES, SAMPLE)


@kernel
def mark_samples(history: History) -> None:
    """Also sets each row's `ship_class`."""
    fixes, marks, pasts = history
    for row in range(len(fixes)):
        fix, mark = fixes[row], marks[row]
        if fix.slot < 0:
            continue
        past = pasts[fix.slot]
        if fix.event == FIX:
            _check_acceleration(past, fix)
            first = fix.restart or fix.jumped
            mark.previous, mark.elapsed_s = past.newest_row - 1, fix.time - past.sampled_at
            mark.sampled = first or mark.elapsed_s >= SAMPLE_S
            if mark.sampled:
                mark.kept = first or fix.time - past.kept_at >= KEPT_SAMPLE_S
                past.newest_row, past.sampled_at = row + 1, fix.time
                past.kept_at = fix.time if mark.kept else past.kept_at
        nimble = past.nimble_at > 0.0 and fix.time - past.nimble_at < NIMBLE_MEMORY_S
        fix.ship_class = ships.class_of(fix, nimble, past.proving_s >= PROVING_S)


@kernel
def _check_acceleration(past: Past, fix: Fix) -> None:
    """Only a gain counts, since accidents take speed off. The positions must bear half of it out."""
    past.paced_run_m += math.hypot(fix.step_east_m, fix.step_north_m)
    seconds = fix.time - past.paced_at
    related = not (fix.restart or fix.jumped) and seconds <= MAX_GAP_S
    if related and seconds < ACCELERATION_SPAN_S:
        return
    made_good_mps = past.paced_run_m / seconds if related else math.nan
    allowed_mps = SHIP_ACCELERATION_MPS2 * seconds * (2.0 if fix.category == ships.CARGO else 1.0)
    if fix.speed_mps - past.paced_mps > allowed_mps and made_good_mps - past.paced_made_good_mps > 0.5 * allowed_mps:
        past.nimble_at = fix.time
    if min(fix.speed_mps, made_good_mps) > SHIP_SPEED_MPS and related:
        past.nimble_at = fix.time
    past.proving_s += seconds if related and fix.velocity_reported and fix.speed_mps >= PROVING_MPS else 0.0
    past.paced_at, past.paced_run_m = fix.time, 0.0
    past.paced_mps, past.paced_made_good_mps = fix.speed_mps, made_good_mps


@kernel
def store_samples(history: History) -> None:
    fixes, marks, pasts = history
    for row in range(len(fixes)):
        if marks[row].sampled:
            past = pasts[fixes[row].slot]
            _store(past.recent[past.recent_count % RECENT_SAMPLES], fixes[row])
            past.recent_count, past.newest_row = past.recent_count + 1, 0
            if marks[row].kept:
                _store(past.kept[past.kept_count % KEPT_SAMPLES], fixes[row])
                past.kept_count += 1


@kernel
def _store(stored: StoredSample, fix: Fix) -> None:
    stored.time, stored.millisecond = divmod(round(1000.0 * fix.time), 1000)
    stored.east_m, stored.north_m = fix.east_m, fix.north_m
    stored.speed_mps, stored.course_rad, stored.heading_rad = fix.speed_mps, fix.course_rad, fix.heading_rad
    stored.first, stored.faulted = fix.restart or fix.jumped, fix.faulted


@kernel
def _time_of(stored: StoredSample) -> float:
    return (1000.0 * stored.time + stored.millisecond) / 1000.0


@kernel
def _load(sample: Sample, stored: StoredSample) -> None:
    sample.time, sample.east_m, sample.north_m = _time_of(stored), stored.east_m, stored.north_m
    sample.speed_mps, sample.course_rad, sample.heading_rad = stored.speed_mps, stored.course_rad, stored.heading_rad
    sample.first, sample.faulted = stored.first, stored.faulted


@kernel
def _take(sample: Sample, fix: Fix) -> None:
    """Exactly as `_store` and `_load` would, so that it does not matter where a batch ends."""
    sample.time, sample.east_m, sample.north_m = round(1000.0 * fix.time) / 1000.0, fix.east_m, fix.north_m
    sample.speed_mps, sample.course_rad, sample.heading_rad = fix.speed_mps, fix.course_rad, fix.heading_rad
    sample.first, sample.faulted = fix.restart or fix.jumped, fix.faulted


@kernel
def recall(history: History, row: int, since: float, samples: Table[Sample]) -> int:
    """Fills `samples` from a sampled row backwards, newest first, and gives their number.

    It ends with the first sample at or before the time `since`, or where the track began. Silences are left in.
    """
    fixes, marks, pasts = history
    past = pasts[fixes[row].slot]
    count = kept = 0
    while row >= 0 and (count < RECENT_SAMPLES or kept < KEPT_SAMPLES):
        kept += marks[row].kept
        if count < RECENT_SAMPLES or marks[row].kept:
            _take(samples[count], fixes[row])
            count += 1
            if samples[count - 1].first or samples[count - 1].time <= since:
                return count
        row = marks[row].previous
    for back in range(min(past.recent_count, RECENT_SAMPLES - count)):
        _load(samples[count], past.recent[(past.recent_count - 1 - back) % RECENT_SAMPLES])
        count += 1
        if samples[count - 1].first or samples[count - 1].time <= since:
            return count
    for back in range(min(past.kept_count, KEPT_SAMPLES - kept)):
        sample = past.kept[(past.kept_count - 1 - back) % KEPT_SAMPLES]
        if _time_of(sample) < samples[count - 1].time:
            _load(samples[count], sample)
            count += 1
            if sample.first or _time_of(sample) <= since:
                break
    return count


@kernel
def recall_unbroken(history: History, row: int, span_s: float, samples: Table[Sample]) -> int:
    """As `recall`, over a span of time, and no further back than a silence or a wrong position."""
    count = recall(history, row, history.fixes[row].time - span_s, samples)
    for age in range(count):
        if samples[age].faulted or (age and samples[age - 1].time - samples[age].time > MAX_GAP_S):
            return age
    return count

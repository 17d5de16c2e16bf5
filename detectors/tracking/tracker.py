"""Turns a batch of reports into fixes, and notices who has fallen silent."""

import numpy as np
from numpy.typing import NDArray

from detectors.core.compiled import kernel
from detectors.core.records import Table
from detectors.tracking import screening
from detectors.tracking.association import associate, restart
from detectors.tracking.clocks import SKEW_S, Clock, advance, clock_of, was_working
from detectors.tracking.fixes import CLOCK, FIX, FROZEN, INOPERATIVE, LOST, NO_FIX, SILENCE, TEXT, UNAVAILABLE, Fix
from detectors.tracking.reports import Report
from detectors.tracking.ships import is_beacon
from detectors.tracking.track import Track, take_identity, write_fix
from schemas.reports import FEED_TICK, IDENTITY, NO_POSITION, POSITION, SAFETY_TEXT, Rows

MIN_OVERDUE_S = 180.0
OVERDUE_INTERVALS = 3.0
SILENCE_REPEAT_S = 60.0
LOST_AFTER_S = 7200.0

DROP_CAUSES = {screening.DUPLICATE: "duplicate", screening.LATE: "late", screening.COARSE: "coarse"} | {
    screening.SKEWED: "skewed_clock",
    screening.FROZEN: "frozen",
    screening.INOPERATIVE: "inoperative",
}


def track_batch(
    reports: Rows, slots: NDArray[np.int32], tracks: Table[Track], clocks: Table[Clock], dropped: NDArray[np.int64]
) -> Rows:
    """`slots` gives each report's row in `tracks`, or -1. `dropped` counts by the keys of DROP_CAUSES."""
    fixes = np.zeros(len(reports) + 64, Fix.dtype)
    done = written = 0
    while True:
        done, written = _track(reports, slots, tracks, clocks, dropped, fixes, done, written)
        if done == len(reports):
            return fixes[:written]
        larger = np.zeros(2 * len(fixes), Fix.dtype)
        larger.view(np.uint8)[: fixes.nbytes] = fixes.view(np.uint8)
        fixes = larger


@kernel
def _track(
    reports: Table[Report],
    slots: Table[int],
    tracks: Table[Track],
    clocks: Table[Clock],
    dropped: Table[int],
    fixes: Table[Fix],
    start: int,
    written: int,
) -> tuple[int, int]:
    """Stops early when `fixes` is full. The row that it stopped at can safely run again."""
    for row in range(start, len(reports)):
        report, slot = reports[row], slots[row]
        if written == len(fixes):
            return row, written
        if report.kind == POSITION or report.kind == IDENTITY:
            if slot >= 0 and _take_report(tracks[slot], report, clocks, dropped, fixes[written], slot):
                written += 1
            continue
        written = _find_silent(tracks, report, advance(clocks, report), fixes, written)
        if written == len(fixes):
            return row, written
        if report.kind == FEED_TICK:
            fix = fixes[written]
            fix.event, fix.slot, fix.shared = CLOCK, -1, True
            fix.origin, fix.sequence, fix.feed, fix.time = report.origin, report.sequence, report.feed, report.time
            fix.receiver_working = clock_of(clocks, report.feed, True).impaired_until < report.time
            written += 1
    return len(reports), written


@kernel
def _take_report(track: Track, report: Report, clocks: Table[Clock], dropped: Table[int], fix: Fix, slot: int) -> bool:
    track.mmsi = report.mmsi
    track.heard_by_feed = max(report.time, clock_of(clocks, report.feed, True).time)
    if report.kind == IDENTITY:
        return _take_unlocated(track, report, clocks, fix, slot)
    track.class_b = report.message_type == 18 or report.message_type == 19
    main = track.main
    receiver, last_time = clock_of(clocks, main.receiver, False), main.time
    verdict = screening.screen(track, report, clocks)
    if verdict == screening.RESTART:
        restart(track, report, fix, slot)
    elif verdict == screening.ADMIT and not associate(track, report, fix, slot):
        verdict = screening.LATE
    if verdict > screening.RESTART:
        dropped[verdict] += 1
        if verdict == screening.FROZEN or verdict == screening.INOPERATIVE:
            fix.lost_by = FROZEN if verdict == screening.FROZEN else INOPERATIVE
            return _write_unlocated(track, report, clocks, fix, slot, NO_FIX)
        if track.heard:
            _hear(track, max(track.heard, receiver.time))
        return False
    _hear(track, max(main.time, report.time))
    fix.receiver_working = fix.event == FIX and was_working(receiver, last_time, report.time)
    return True


@kernel
def _take_unlocated(track: Track, report: Report, clocks: Table[Clock], fix: Fix, slot: int) -> bool:
    """An identity, a safety text, or a position report with no position in it."""
    is_text, beacon = report.message_type == SAFETY_TEXT, is_beacon(report.mmsi)
    if not is_text:
        take_identity(track, report)
    elif beacon:
        track.name = report.name  # it has no other
    if beacon and not track.heard:
        track.main.fixes = 0  # where it was last tested says nothing of where it is now
    if track.main.fixes == 0:
        track.main.feed = report.feed
    if is_text:
        return _write_unlocated(track, report, clocks, fix, slot, TEXT)
    if report.positioning == NO_POSITION and (beacon or track.main.fixes > 0):
        fix.lost_by = UNAVAILABLE
        return _write_unlocated(track, report, clocks, fix, slot, NO_FIX)
    return False


@kernel
def _write_unlocated(track: Track, report: Report, clocks: Table[Clock], fix: Fix, slot: int, event: int) -> bool:
    main = track.main
    if event == NO_FIX and main.fixes and report.time <= main.time:
        fix.lost_by = 0
        return False
    if not track.heard or not main.fixes:
        main.receiver, main.feed = report.receiver, report.feed
        _hear(track, report.time)
    elif report.receiver == main.receiver:
        _hear(track, report.time)
    else:
        _hear(track, max(track.heard, clock_of(clocks, main.receiver, False).time))
    write_fix(fix, event, track, main, slot, report)
    fix.time, fix.elapsed_s = report.time, report.time - main.time if main.fixes else 0.0
    fix.status = report.status if event == NO_FIX else main.status
    return True


@kernel
def _hear(track: Track, time: float) -> None:
    track.heard = time
    track.next_silence = time + max(MIN_OVERDUE_S, OVERDUE_INTERVALS * track.main.interval_s)


@kernel
def _find_silent(tracks: Table[Track], tick: Report, clock: Clock, fixes: Table[Fix], written: int) -> int:
    """A receiver's tick makes its own vessels overdue. A feed's tick ends the wait, even if the receiver has died."""
    for slot in range(len(tracks)):
        track = tracks[slot]
        if track.heard == 0.0:
            continue
        if tick.kind == FEED_TICK:
            if track.heard_by_feed > clock.highest + SKEW_S and track.main.feed == tick.feed:
                track.heard_by_feed = tick.time  # last heard under a wrong date, it would be awaited until then
            silent_s = tick.time - track.heard_by_feed
            if silent_s < LOST_AFTER_S or track.main.feed != tick.feed:
                continue
        else:
            silent_s = tick.time - track.heard
            if tick.time < track.next_silence or track.main.receiver != tick.receiver:
                continue
        if written == len(fixes):
            break
        fix = fixes[written]
        write_fix(fix, LOST if tick.kind == FEED_TICK else SILENCE, track, track.main, slot, tick)
        fix.time, fix.elapsed_s = track.heard + silent_s, silent_s
        fix.receiver_working = was_working(clock, track.heard, tick.time)
        written += 1
        track.next_silence = tick.time + SILENCE_REPEAT_S
        if fix.event == LOST:
            track.heard = 0.0
    return written

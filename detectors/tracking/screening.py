"""Drops the reports that bring nothing: copies, and those that are late, coarse, stuck or timed by a wrong clock."""

import math

from detectors.core.compiled import kernel
from detectors.core.geodesy import displacement_m
from detectors.core.records import Table
from detectors.tracking.clocks import PROBATION_S, SKEW_S, Clock, clock_of
from detectors.tracking.fixes import STOPPED_MPS
from detectors.tracking.history import MAX_GAP_S
from detectors.tracking.hypotheses import GATE_FLOOR_M, Hypothesis
from detectors.tracking.reports import Report
from detectors.tracking.ships import is_beacon
from detectors.tracking.track import OLDER_REPORTS, RECENT_REPORTS, Track
from schemas import reports
from schemas.units import KNOT_MPS

ADMIT, RESTART, DUPLICATE, LATE, COARSE, SKEWED, FROZEN, INOPERATIVE = range(8)

SKEWED_REPORTS_TO_FOLLOW = 3
PRECISE_MEMORY_S = 600.0
SAME_REPORT_S = 1.0
ECHO_DELAY_S = 300.0
TWIN_LATENESS_S = 60.0
OLDER_SPACING_S = 29.0
LAGGARD_MEMORY_S = 300.0
DIRECT_MEMORY_S = 180.0
REPEATS_TO_FREEZE = 3
CLOCK_LAG_S = 360.0
"""A clock trails the newest time that it takes by up to five minutes and a tick."""


@kernel
def screen(track: Track, report: Report, clocks: Table[Clock]) -> int:
    main = track.main
    if report.message_type != 27:
        track.precise_time = report.time
    elif track.precise_time and abs(report.time - track.precise_time) < PRECISE_MEMORY_S:
        return COARSE
    if not report.repeated:
        track.direct_time = report.time
    elif abs(report.time - track.direct_time) < DIRECT_MEMORY_S:
        return DUPLICATE
    if _is_inoperative(track, report):
        return INOPERATIVE
    if _seen_before(track, report):
        return FROZEN if _is_frozen(track, report) else DUPLICATE
    if main.fixes == 0:
        return RESTART
    elapsed = report.time - main.time
    if elapsed < -TWIN_LATENESS_S and _was_misdated(main, report, clocks):
        return RESTART
    if abs(elapsed) > SKEW_S:
        return _screen_leap(track, report, clocks)
    if track.skewed_run >= SKEWED_REPORTS_TO_FOLLOW and report.receiver != main.receiver:
        return RESTART if elapsed > 0.0 else LATE  # when a slow clock catches up with the track, the ship has moved on
    track.skewed_run = 0
    if elapsed < 0.0 or (elapsed < SAME_REPORT_S and track.alternations == 0):
        east, north = displacement_m(main.lat, main.lon, report.lat, report.lon)
        explained = 2.0 * GATE_FLOOR_M + 2.0 * math.hypot(main.east_mps, main.north_mps) * abs(elapsed)
        if -elapsed > TWIN_LATENESS_S or math.hypot(east, north) < explained:
            return LATE
    return ADMIT


@kernel
def _fingerprint(report: Report) -> int:
    return (int(report.lat * 6e5) * 1_000_003 + int(report.lon * 6e5) * 7_919 + 1) & 0xFFFFFFFF


@kernel
def _seen_before(track: Track, report: Report) -> bool:
    """A ship under way never gives the same position twice, so this finds copies whatever their timestamps."""
    fingerprint = _fingerprint(report)
    if report.sog_kn * KNOT_MPS >= STOPPED_MPS:
        for place in range(RECENT_REPORTS):
            if track.recent[place] == fingerprint:
                return True
        track.recent[track.recent_count % RECENT_REPORTS] = fingerprint
        track.recent_count += 1
    track.repeats = track.second_receiver = 0
    return False


@kernel
def _is_frozen(track: Track, report: Report) -> bool:
    """The ship herself repeats her latest position, when by her own speed she would have left it far behind.

    Each receiver passes a report on once, so only what comes from the same one again is a new report.
    """
    if track.recent[(track.recent_count + RECENT_REPORTS - 1) % RECENT_REPORTS] != _fingerprint(report):
        return False
    if report.receiver == track.main.receiver or report.receiver == track.second_receiver:
        track.repeats = min(track.repeats + 1, REPEATS_TO_FREEZE)
    else:
        track.second_receiver = track.second_receiver or report.receiver
    way_m = report.sog_kn * KNOT_MPS * (report.time - track.main.time)
    return track.repeats == REPEATS_TO_FREEZE and way_m > GATE_FLOOR_M + 3.0 * track.main.noise_m


@kernel
def _is_inoperative(track: Track, report: Report) -> bool:
    """The flag is believed unless the position moves. A stale position is still better than none, as for a beacon."""
    before = track.inoperative
    track.inoperative = _fingerprint(report) if report.positioning == reports.INOPERATIVE else 0
    believed = track.inoperative != 0 and (before == 0 or before == track.inoperative)
    return believed and track.main.fixes > 0 and not is_beacon(report.mmsi)


@kernel
def _was_misdated(main: Hypothesis, report: Report, clocks: Table[Clock]) -> bool:
    """The track's own time is one that its receiver has never reached."""
    clock = clock_of(clocks, main.receiver, False)
    on_time = report.receiver == main.receiver and clock.key != 0 and report.time >= clock.time
    return on_time and main.time > clock.highest + CLOCK_LAG_S > report.time


@kernel
def _screen_leap(track: Track, report: Report, clocks: Table[Clock]) -> int:
    """The report is far from the track in time. Either the ship was silent, or one of two clocks is wrong."""
    main = track.main
    feed = clock_of(clocks, report.feed, True)
    if report.time < main.time:
        if feed.key and report.feed == main.feed and main.time > feed.highest + SKEW_S > report.time:
            return RESTART  # the track's own time was the wrong one
        if report.receiver != main.receiver:
            track.skewed_run += 1
        return LATE
    witnessed = clock_of(clocks, main.receiver, False).time - main.time > 0.5 * (report.time - main.time)
    east, north = displacement_m(main.lat, main.lon, report.lat, report.lon)
    reach = 4.0 * GATE_FLOOR_M + math.hypot(main.east_mps, main.north_mps) * MAX_GAP_S
    if witnessed or math.hypot(east, north) > reach:
        return ADMIT
    if report.receiver == main.receiver:
        return SKEWED if _is_on_probation(track, report, clock_of(clocks, main.receiver, False)) else ADMIT
    track.skewed_run += 1
    return RESTART if report.time < feed.time + SKEW_S or track.skewed_run > SKEWED_REPORTS_TO_FOLLOW else SKEWED


@kernel
def _is_on_probation(track: Track, report: Report, clock: Clock) -> bool:
    """A ship heard a moment ago is still in the same place, and only her receiver's time has leapt."""
    main = track.main
    if main.fixes < SKEWED_REPORTS_TO_FOLLOW or abs(main.time - clock.time) > MAX_GAP_S or is_beacon(report.mmsi):
        return False
    if not track.skewed_run or report.time < track.leapt_at:
        track.leapt_at, track.skewed_run = report.time, 1
    return report.time - track.leapt_at < PROBATION_S


@kernel
def is_echo(main: Hypothesis, report: Report) -> bool:
    """The ship's own position, from another receiver whose delay differs by up to a few minutes."""
    if report.receiver == main.receiver or not main.speed_mps > 1.0 or report.time - main.time > TWIN_LATENESS_S:
        return False
    east, north = displacement_m(main.lat, main.lon, report.lat, report.lon)
    along = (east * main.east_mps + north * main.north_mps) / main.speed_mps
    across = (east * main.north_mps - north * main.east_mps) / main.speed_mps
    return abs(along) < ECHO_DELAY_S * main.speed_mps and abs(across) < GATE_FLOOR_M + 0.15 * abs(along)


@kernel
def remember(track: Track, report: Report) -> None:
    if abs(report.time - track.older_time) >= OLDER_SPACING_S:
        track.older[track.older_count % OLDER_REPORTS] = _fingerprint(report)
        track.older_count, track.older_time = track.older_count + 1, report.time


@kernel
def is_backlog(track: Track, report: Report) -> bool:
    """The ship's own past, from another receiver that has fallen behind and stamps reports as it sends them on."""
    if report.receiver != track.main.receiver and report.sog_kn * KNOT_MPS >= STOPPED_MPS:
        fingerprint = _fingerprint(report)
        for place in range(OLDER_REPORTS):
            if track.older[place] == fingerprint:
                track.laggard, track.laggard_time = report.receiver, report.time
                if track.rival.receiver == report.receiver:
                    track.rival.fixes = track.rival_run = track.alternations = 0
    return report.receiver == track.laggard and abs(report.time - track.laggard_time) < LAGGARD_MEMORY_S

"""Drops the reports that bring nothing: copies, late ones, coarse ones, and those timed by a wrong clock."""

import math

from detectors.core.compiled import kernel
from detectors.core.geodesy import displacement_m
from detectors.core.records import Table
from detectors.tracking.clocks import Clock, clock_of
from detectors.tracking.fixes import STOPPED_MPS
from detectors.tracking.history import MAX_GAP_S
from detectors.tracking.hypotheses import GATE_FLOOR_M, Hypothesis
from detectors.tracking.reports import Report
from detectors.tracking.track import OLDER_REPORTS, RECENT_REPORTS, Track
from schemas.units import KNOT_MPS

ADMIT, RESTART, DUPLICATE, LATE, COARSE, SKEWED = range(6)

SKEW_S = 1200.0
SKEWED_REPORTS_TO_FOLLOW = 3
PRECISE_MEMORY_S = 600.0
SAME_REPORT_S = 1.0
ECHO_DELAY_S = 300.0
TWIN_LATENESS_S = 60.0
OLDER_SPACING_S = 29.0
LAGGARD_MEMORY_S = 300.0


@kernel
def screen(track: Track, report: Report, clocks: Table[Clock]) -> int:
    main = track.main
    if report.message_type != 27:
        track.precise_time = report.time
    elif track.precise_time and abs(report.time - track.precise_time) < PRECISE_MEMORY_S:
        return COARSE
    if _seen_before(track, report):
        return DUPLICATE
    if main.fixes == 0:
        return RESTART
    elapsed = report.time - main.time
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
    return False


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
    if report.receiver == main.receiver:
        return ADMIT
    witnessed = clock_of(clocks, main.receiver, False).time - main.time > 0.5 * (report.time - main.time)
    east, north = displacement_m(main.lat, main.lon, report.lat, report.lon)
    reach = 4.0 * GATE_FLOOR_M + math.hypot(main.east_mps, main.north_mps) * MAX_GAP_S
    if witnessed or math.hypot(east, north) > reach:
        return ADMIT
    track.skewed_run += 1
    return RESTART if report.time < feed.time + SKEW_S or track.skewed_run > SKEWED_REPORTS_TO_FOLLOW else SKEWED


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

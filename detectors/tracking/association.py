"""Decides what an admitted report is: the track's next fix, an outlier, a jump or a second ship."""

import math

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.geodesy import displacement_m
from detectors.tracking import hypotheses
from detectors.tracking.fixes import FIX, OUTLIER, TWIN, Fix
from detectors.tracking.reports import Report
from detectors.tracking.screening import is_backlog, is_echo, remember
from detectors.tracking.track import Track, write_fix
from schemas.units import KNOT_MPS

FIXES_TO_REACQUIRE = 3
MIN_REACQUIRE_S = 30.0
RIVAL_MEMORY_S = 900.0
ALTERNATIONS_FOR_TWINS = 4
MIN_CONTEST_S = 120.0
TWIN_TAKEOVER_S = 600.0
WILD_SPEED_MPS = 15.0
_HYPOTHESIS = hypotheses.Hypothesis.dtype


@kernel
def restart(track: Track, report: Report, fix: Fix, slot: int) -> None:
    hypotheses.begin(track.main, report, not report.sog_kn * KNOT_MPS > 1.5 * hypotheses.FASTEST_SHIP_MPS)
    track.rival.fixes = track.rival_run = track.alternations = track.skewed_run = 0
    write_fix(fix, FIX, track, track.main, slot, report)
    fix.restart = True


@kernel
def associate(track: Track, report: Report, fix: Fix, slot: int) -> bool:
    """Fills in the fix, unless the report turns out to bring nothing."""
    main, rival = track.main, track.rival
    if rival.fixes and abs(report.time - rival.time) > RIVAL_MEMORY_S:
        rival.fixes = track.rival_run = track.alternations = 0
    trust_speed = not _speed_is_wild(track, report)
    lone_wild_speed = not trust_speed and not track.wild_speed
    track.wild_speed = not trust_speed

    main_miss, fits_main = hypotheses.misfit(main, report, trust_speed)
    rival_miss, fits_rival = hypotheses.misfit(rival, report, trust_speed) if rival.fixes else (math.inf, False)
    if (not fits_main or report.receiver == track.laggard) and is_backlog(track, report):
        return False
    clearly_rival = fits_rival and main_miss > hypotheses.GATE_FLOOR_M and rival_miss < 0.5 * main_miss
    if fits_main and not clearly_rival:
        if report.time - main.time < 0.5:
            return False
        if lone_wild_speed:
            _write_outlier(track, report, fix, slot)
            return True
        time, lat, lon = main.time, main.lat, main.lon
        hypotheses.extend(main, report, trust_speed)
        track.rival_run = 0
        remember(track, report)
        _write_step(track, report, fix, slot, time, lat, lon)
        return True
    if (fits_rival and report.time <= rival.time) or (track.alternations == 0 and is_echo(main, report)):
        return False
    _follow_rival(track, report, fix, slot, fits_rival, trust_speed)
    return True


@kernel
def has_twin(track: Track) -> bool:
    contest_s = track.rival.time - track.contested_since
    return track.alternations >= ALTERNATIONS_FOR_TWINS and contest_s >= MIN_CONTEST_S


@kernel
def _speed_is_wild(track: Track, report: Report) -> bool:
    speed = report.sog_kn * KNOT_MPS
    if not speed > WILD_SPEED_MPS:
        return False
    if speed > 1.5 * hypotheses.FASTEST_SHIP_MPS:
        return True
    main = track.main
    east, north = displacement_m(main.lat, main.lon, report.lat, report.lon)
    implied = math.hypot(east, north) / max(1.0, report.time - main.time)
    return speed > 3.0 * max(implied, math.hypot(main.east_mps, main.north_mps)) + hypotheses.SPEED_RESERVE_MPS


@kernel
def _follow_rival(track: Track, report: Report, fix: Fix, slot: int, fits: bool, trust_speed: bool) -> None:
    main, rival = track.main, track.rival
    # A second fix need only be reachable, or a ship whose speed is wrong could never be picked up.
    if fits or (rival.fixes == 1 and report.time > rival.time and hypotheses.reachable(rival, report)):
        if track.rival_run == 0 and fits:
            track.alternations += 1
        hypotheses.extend(rival, report, trust_speed)
        track.rival_run += 1
    elif has_twin(track):
        _write_outlier(track, report, fix, slot)
        return
    else:
        hypotheses.begin(rival, report, trust_speed)
        track.rival_run, track.alternations, track.contested_since = 1, 0, report.time

    twins = has_twin(track)
    patience = TWIN_TAKEOVER_S if twins else max(MIN_REACQUIRE_S, 2.5 * min(main.interval_s, 180.0))
    if track.rival_run >= FIXES_TO_REACQUIRE and report.time - main.time >= patience:
        # A track of a fix or two may itself have been the wild one, and then nothing has jumped.
        jumped = not twins and main.fixes >= FIXES_TO_REACQUIRE
        time, lat, lon = main.time, main.lat, main.lon
        spare = np.empty(1, _HYPOTHESIS)
        spare[0] = main
        track.main = rival
        track.rival = spare[0]
        track.rival_run = 0
        if jumped:
            _write_step(track, report, fix, slot, time, lat, lon)
        else:
            track.alternations = 0
            write_fix(fix, FIX, track, main, slot, report)
        fix.jumped, fix.restart = jumped, not jumped
    elif twins:
        write_fix(fix, TWIN, track, rival, slot, report)
        fix.step_east_m, fix.step_north_m = displacement_m(main.lat, main.lon, rival.lat, rival.lon)
        fix.elapsed_s = report.time - track.contested_since
    else:
        _write_outlier(track, report, fix, slot)


@kernel
def _write_step(track: Track, report: Report, fix: Fix, slot: int, time: float, lat: float, lon: float) -> None:
    east, north = displacement_m(lat, lon, report.lat, report.lon)
    track.east_m += east
    track.north_m += north
    write_fix(fix, FIX, track, track.main, slot, report)
    fix.elapsed_s, fix.step_east_m, fix.step_north_m = report.time - time, east, north


@kernel
def _write_outlier(track: Track, report: Report, fix: Fix, slot: int) -> None:
    track.outliers += 1
    write_fix(fix, OUTLIER, track, track.main, slot, report)
    fix.time, fix.lat, fix.lon = report.time, report.lat, report.lon
    fix.speed_mps, fix.course_rad = report.sog_kn * KNOT_MPS, math.radians(report.cog_deg)
    east_mps, north_mps = hypotheses.reported_velocity(report, not track.wild_speed)
    fix.velocity_reported = not math.isnan(east_mps)
    if fix.velocity_reported:
        fix.east_mps, fix.north_mps = east_mps, north_mps

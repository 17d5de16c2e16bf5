"""The compiled pass of fault removal: cheap tests on every fix, and inference only where they call for it."""

import math

import numpy as np

from detectors.chart import FINE, keeps_to_lanes
from detectors.compiled import Record, kernel, record_type
from detectors.faults import chords, drifts, fault, jumps, plane, reckoning, window
from detectors.faults.plane import VECTOR
from detectors.faults.reckoning import LONGEST_STEP_S, SAMPLE, STRETCH
from detectors.fixes import FIX, LOST, OUTLIER, SILENCE, UNDER_WAY_MPS
from detectors.geodesy import displacement_m
from detectors.shape import WARNING
from schemas.reports import Rows

JUMP_DEVIATIONS = 10.0
SUSPECT_SHARE = 0.6  # of that
REACQUIRED_SHARE = 0.65  # of that, where the tracker too found the jump impossible
DRIFT_SUPPORT = 12.0
SLOWEST_DRIFT_MPS = 0.22
GROWING_SHARE = 0.75  # of the smallest size, for a drift that has not settled
BASELINE_NODES = 4
CURRENT_FACTOR = 2.5  # a drift must be this much faster than the residual velocity before it
SMALL_CRAFT_FACTOR = 1.6  # on the thresholds of vessels that manoeuvre all day
NOT_UNDER_WAY_FACTOR = 2.0
SUSPECT_SCORE = 0.5  # from here on, the other detectors stand down
HINDSIGHT_SUPPORT = 4.0
UNDECIDED_SCORE = 0.9

STRAYS = record_type(
    ("sample", SAMPLE),
    ("first_time", "f8"),
    ("first", STRETCH),
    ("rest", STRETCH),
    ("count", "u4"),
)
"""The rows that the tracker has refused since the last fix. They count only if it then follows them."""

STATE = record_type(
    ("lat", "f8"),  # of the last fix
    ("lon", "f8"),
    ("sample", SAMPLE),  # the last fix with a reported velocity
    ("strays", STRAYS),
    ("jump", jumps.JUMP),
    ("window", window.WINDOW),
    ("chords", chords.CHORD_RING),
    ("chord_jump_time", "f8"),  # 0 unless a jump awaits the tracker's next fix
    ("chord_jump", VECTOR),
    ("fault", fault.FAULT),
    ("suspect_until", "f8"),
    ("score", "f4"),  # while no fault is open
    ("inferences", "u4"),
)

WORKSPACE = record_type(
    ("min_size_m", "f8"),
    ("max_duration_s", "f8"),
    ("caution", "f8"),
    ("vessels_along", "i8"),
    ("step", STRETCH),
    ("drift", drifts.DRIFT),
)

TYPE, EAST_M, NORTH_M, ENDED = range(4)
"""Places in a reading's `extra`."""


@kernel
def watch(fixes: Rows, states: Rows, places: Rows, readings: Rows, workspaces: Rows, caution: float) -> None:
    work, sums = workspaces[0], np.zeros(window.NODES + 1, drifts.SUMS)
    for row in range(len(fixes)):
        fix = fixes[row]
        work.caution = caution if keeps_to_lanes(fix.category) else caution * SMALL_CRAFT_FACTOR
        work.vessels_along = places[row].vessels_along[FINE]
        if fix.event == LOST:
            _forget_motion(states[fix.slot])
        elif fix.event == SILENCE:
            _take_silence(states[fix.slot], readings[row])
        elif fix.event == OUTLIER:
            _take_outlier(states[fix.slot], fix, work)
        elif fix.event == FIX:
            _take_fix(states[fix.slot], fix, work, sums)
            _report(states[fix.slot], fix, readings[row], work)


@kernel
def _forget_motion(state: Record) -> None:
    state.sample.time = state.sample.activity = state.chords.time = state.chord_jump_time = state.suspect_until = 0.0
    state.strays.count = state.jump.fixes = state.chords.count = 0
    state.score = math.nan
    window.empty(state.window)
    if state.fault.phase == fault.OPEN:
        state.fault.phase = fault.SET_ASIDE


@kernel
def _take_fix(state: Record, fix: Record, work: Record, sums: Rows) -> None:
    if fix.restart or (fix.elapsed_s > LONGEST_STEP_S and not fix.jumped):
        _forget_motion(state)
    position, velocity = complex(fix.east_m, fix.north_m), complex(fix.east_mps + 0.0, fix.north_mps + 0.0)
    strays, can_reckon = state.strays, fix.time - state.sample.time <= LONGEST_STEP_S
    if not fix.velocity_reported:
        if not can_reckon:
            _take_position_only(state, fix, work)
    elif fix.jumped and strays.count and strays.sample.time:
        reckoning.reckon(strays.sample, fix.time, position, velocity, work.step)
        reckoning.extend(strays.rest, work.step)
        reckoning.set_sample(state.sample, fix.time, position, velocity)
        work.caution *= REACQUIRED_SHARE
        _take_step(state, strays.first_time, strays.first, 1, fix.noise_m, work, sums)
        _take_step(state, fix.time, strays.rest, int(strays.count), fix.noise_m, work, sums)
    elif can_reckon:
        reckoning.reckon(state.sample, fix.time, position, velocity, work.step)
        _take_step(state, fix.time, work.step, 1, fix.noise_m, work, sums)
    else:
        window.empty(state.window)
        state.jump.fixes = 0
        reckoning.set_sample(state.sample, fix.time, position, velocity)
    state.lat, state.lon, strays.count = fix.lat, fix.lon, 0


@kernel
def _take_silence(state: Record, reading: Record) -> None:
    """A ship last heard back in place gets the benefit of the doubt."""
    current, strays = state.fault, state.strays
    refused_return = strays.count and strays.sample.time and fault.is_return(current, plane.vector(strays.first.residual))
    if current.phase == fault.OPEN and (refused_return or (state.jump.fixes and state.jump.returning)):
        current.phase = fault.SET_ASIDE
    if current.phase != fault.OPEN:
        reading.score = math.nan


@kernel
def _take_outlier(state: Record, fix: Record, work: Record) -> None:
    strays = state.strays
    east, north = displacement_m(state.lat, state.lon, fix.lat, fix.lon)
    position = complex(fix.east_m + east, fix.north_m + north)
    if strays.count == 0:
        strays.sample = state.sample
        strays.first_time = fix.time
        reckoning.clear(strays.rest)
    if abs(fix.time - strays.sample.time) > LONGEST_STEP_S:
        strays.sample.time = 0.0
        _add_chord(state, fix.time, position, fix.noise_m, work)
    else:
        velocity = complex(math.sin(fix.course_rad), math.cos(fix.course_rad)) * (fix.speed_mps + 0.0)
        if math.isnan(velocity.real):
            velocity = plane.vector(strays.sample.velocity)
        reckoning.reckon(strays.sample, fix.time, position, velocity, work.step if strays.count else strays.first)
        if strays.count:
            reckoning.extend(strays.rest, work.step)
    strays.count += 1


@kernel
def _take_step(state: Record, time: float, step: Record, fixes: int, noise_m: float, work: Record, sums: Rows) -> None:
    jump, recent = state.jump, state.window
    if jump.fixes:
        verdict = jumps.review(jump, recent, step, fixes)
        if verdict == jumps.WAITING:
            return
        jump.fixes, state.suspect_until = 0, max(time, state.suspect_until)
        if verdict == jumps.DISSOLVED or not _believe_jump(state, noise_m, work):
            reckoning.extend(recent.open, jump.step)
        reckoning.extend(recent.open, jump.since)
    else:
        error = window.error_of(recent, step)
        returning = fault.is_return(state.fault, error)
        if returning or plane.squared(error) > work.min_size_m**2:
            deviations = jumps.deviations_of(recent, step, jump.previous_m + 0.0, noise_m)
            if deviations > SUSPECT_SHARE * JUMP_DEVIATIONS * work.caution or (
                returning and state.fault.phase == fault.OPEN
            ):
                jumps.hold(jump, time, step, returning)
                return
        jump.previous_m = plane.length(error)
        reckoning.extend(recent.open, step)
    if recent.open.duration_s >= window.NODE_S:
        _take_node(state, time, window.close_node(recent, noise_m), work, sums)


@kernel
def _believe_jump(state: Record, noise_m: float, work: Record) -> bool:
    jump, current = state.jump, state.fault
    error = window.error_of(state.window, jump.step)
    deviations, threshold = jumps.held_deviations(jump, state.window, noise_m), JUMP_DEVIATIONS * work.caution
    if not jump.returning and (deviations < threshold or jumps.ends_a_glitch(state.window, error)):
        return False
    if current.phase != fault.OPEN and not jump.returning:
        current.statistic, current.threshold = deviations, threshold
        support, age_s, drifted = drifts.undone_by(state.window, error)
        if support > HINDSIGHT_SUPPORT:
            started = jump.time - jump.step.duration_s - age_s
            fault.begin(current, fault.DRIFT if drifted else fault.BIAS, started, -error, 0j)
    fault.take_jump(current, jump.time, error)
    window.empty(state.window)
    state.score = 0.0
    return True


@kernel
def _take_node(state: Record, time: float, node: Record, work: Record, sums: Rows) -> None:
    recent, suspect, state.score = state.window, state.score > 0.0, 0.0
    if state.fault.phase == fault.OPEN:
        variance = window.variance_of(node)
        fault.follow(state.fault, time, window.error_of(recent, node), node.duration_s + 0.0, variance, work.min_size_m)
        window.empty(recent)
        return
    window.learn(recent, node, suspect)
    if window.size(recent) > drifts.SHORTEST_NODES and window.is_trending(recent):
        _test_drift(state, time, work, sums)


@kernel
def _test_drift(state: Record, time: float, work: Record, sums: Rows) -> None:
    drift = work.drift
    drifts.infer(state.window, sums, drift)
    state.inferences += 1
    rate, statistic = plane.vector(drift.rate), min(drift.support, drift.log_odds)
    offset, settled = rate * drift.duration_s, drift.end < window.size(state.window)
    if state.window.learned - (window.size(state.window) - drift.first) < BASELINE_NODES:
        return  # its speed or course may always have been wrong
    under_way = drift.run_m > UNDER_WAY_MPS * drift.duration_s
    caution = work.caution if under_way else work.caution * NOT_UNDER_WAY_FACTOR
    threshold = DRIFT_SUPPORT * caution
    size_m = drifts.certain_size_m(drift)
    slowest = max(SLOWEST_DRIFT_MPS * math.sqrt(caution), CURRENT_FACTOR * abs(plane.vector(drift.current)))
    score = min(
        statistic / threshold, size_m / (work.min_size_m * (1.0 if settled else GROWING_SHARE)), abs(rate) / slowest
    )
    if score >= 1.0:
        fault_type = fault.DRIFT_THEN_BIAS if settled else fault.DRIFT
        fault.begin(state.fault, fault_type, time - drift.age_s, offset, 0j if settled else rate)
        state.fault.statistic, state.fault.threshold = statistic, threshold
        window.empty(state.window)
    elif score > 0.0:
        state.score = score
        if score >= SUSPECT_SCORE and abs(rate) >= SLOWEST_DRIFT_MPS and not settled:
            state.suspect_until = time + 2.0 * window.NODE_S


@kernel
def _take_position_only(state: Record, fix: Record, work: Record) -> None:
    position = complex(fix.east_m, fix.north_m)
    if state.strays.count and not fix.jumped:
        state.chords.time = state.chord_jump_time = 0.0  # the tracker did not follow them, so they were wild
    if fix.jumped or chords.is_leap(state.chords, fix.time, position, work.min_size_m):
        state.suspect_until = fix.time + chords.SUSPECT_CHORDS * max(fix.interval_s, 2.0 * chords.SHORTEST_CHORD_S)
    _add_chord(state, fix.time, position, fix.noise_m, work)
    if state.chord_jump_time:
        fault.take_jump(state.fault, state.chord_jump_time, plane.vector(state.chord_jump))
        state.chord_jump_time = state.score = 0.0


@kernel
def _add_chord(state: Record, time: float, position: complex, noise_m: float, work: Record) -> None:
    if not chords.add(state.chords, time, position, work.vessels_along):
        return
    jump = chords.middle_jump(state.chords)
    state.score = plane.length(jump) / work.min_size_m
    if state.score >= 1.0:
        state.score = chords.middle_score(state.chords, noise_m + 0.0) / work.caution
    else:
        state.score = 0.0
    if state.score >= 1.0 or (state.fault.phase == fault.OPEN and fault.is_return(state.fault, jump)):
        state.chord_jump_time = chords.middle_time(state.chords)
        plane.store(state.chord_jump, jump)
        if state.fault.phase != fault.OPEN:
            state.fault.statistic, state.fault.threshold = state.score * work.caution, work.caution
        chords.mend_middle(state.chords)


@kernel
def _report(state: Record, fix: Record, reading: Record, work: Record) -> None:
    current = state.fault
    if current.phase == fault.OPEN and fix.time - current.started > work.max_duration_s:
        current.phase = fault.SET_ASIDE
    if current.phase != fault.OPEN and current.phase != fault.ENDING:
        fix.faulted = state.jump.fixes > 0 or fix.time <= state.suspect_until
        reading.score = UNDECIDED_SCORE if state.jump.fixes or state.score > UNDECIDED_SCORE else state.score
        return
    fix.faulted = True
    reading.score = max(1.0, current.statistic / current.threshold)
    reading.severity, reading.started = WARNING, current.started
    reading.statistic, reading.threshold = current.statistic, current.threshold
    offset = plane.vector(current.offset)
    reading.observed = current.largest_m if abs(offset) < 0.5 * current.largest_m else abs(offset)
    reading.extra[TYPE], reading.extra[ENDED] = current.type, current.ended
    reading.extra[EAST_M], reading.extra[NORTH_M] = offset.real, offset.imag
    restated = current.stated_m == 0.0
    if restated:
        current.stated_m = current.largest_m
    if current.phase == fault.ENDING:
        current.phase, state.suspect_until = fault.SOUND, fix.time

"""Tests each step of a vessel that reports speed and course: at once for a jump, and once a node for a drift."""

import math

from detectors.core.compiled import Record, kernel
from detectors.faults import drifts, fault, jumps, plane, reckoning, window
from detectors.tracking.fixes import UNDER_WAY_MPS
from schemas.reports import Rows

JUMP_DEVIATIONS = 8.0
SUSPECT_SHARE = 0.75  # of that, to hold a step back
HINDSIGHT_SUPPORT = 6.0  # for a jump to be the end of an unnoticed fault, not the start of one

DRIFT_SUPPORT = 12.0
SLOWEST_DRIFT_MPS = 0.22
SLOWEST_DRIFT_SHARE = 0.03  # of the speed
GROWING_SHARE = 0.75  # of the smallest size, for a drift that has not settled
SETTLED_SHARE = 1.2  # and for one seen only in hindsight, which is more often a lagging turn
BASELINE_NODES = 4
CURRENT_FACTOR = 2.5  # a drift must be this much faster than the residual velocity before it
NOT_UNDER_WAY_FACTOR = 2.0
SUSPECT_SCORE = 0.5  # from here on, the other detectors stand down
SUSPECT_NODES = 2


@kernel
def take_step(state: Record, time: float, step: Record, work: Record, sums: Rows) -> None:
    jump, recent = state.jump, state.window
    if jump.fixes:
        verdict = jumps.review(jump, recent, step, work.step_fixes)
        if verdict == jumps.WAITING:
            return
        jump.fixes, state.suspect_until = 0, max(time, state.suspect_until)
        if verdict == jumps.DISSOLVED or not _believe_jump(state, work):
            reckoning.extend(recent.open, jump.step)
        reckoning.extend(recent.open, jump.since)
    else:
        error = window.error_of(recent, step)
        returning = fault.is_return(state.fault, error)
        if returning or plane.squared(error) > work.min_size_m**2:
            deviations = jumps.deviations_of(recent, step, jump.previous_m + 0.0, work.noise_m)
            awaited = returning and state.fault.phase == fault.OPEN
            if awaited or deviations > SUSPECT_SHARE * JUMP_DEVIATIONS * work.jump_caution:
                jumps.hold(jump, time, step, returning)
                return
        jump.previous_m = plane.length(error)
        reckoning.extend(recent.open, step)
    if recent.open.duration_s >= window.NODE_S:
        _take_node(state, time, window.close_node(recent, work.noise_m), work, sums)


@kernel
def _believe_jump(state: Record, work: Record) -> bool:
    jump, current = state.jump, state.fault
    error = window.error_of(state.window, jump.step)
    deviations, threshold = jumps.held_deviations(jump, state.window, work.noise_m), JUMP_DEVIATIONS * work.jump_caution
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
        error, duration_s = window.error_of(recent, node), node.duration_s + 0.0
        fault.follow(state.fault, time, error, duration_s, window.variance_of(node), work.min_size_m)
        window.empty(recent)
        return
    window.learn(recent, node, suspect)
    if window.size(recent) > drifts.SHORTEST_NODES and window.is_trending(recent):
        drifts.infer(recent, sums, work.drift)
        state.inferences += 1
        _judge_drift(state, time, work.drift, work)


@kernel
def _judge_drift(state: Record, time: float, drift: Record, work: Record) -> None:
    if state.window.learned - (window.size(state.window) - drift.first) < BASELINE_NODES:
        return  # its speed or course may always have been wrong
    rate, settled = plane.vector(drift.rate), drift.end < window.size(state.window)
    caution = work.caution * (1.0 if drift.run_m > UNDER_WAY_MPS * drift.duration_s else NOT_UNDER_WAY_FACTOR)
    statistic, threshold = min(drift.support, drift.log_odds), DRIFT_SUPPORT * caution
    slowest_mps = max(SLOWEST_DRIFT_MPS * math.sqrt(caution), CURRENT_FACTOR * abs(plane.vector(drift.current)))
    slowest_mps = max(slowest_mps, SLOWEST_DRIFT_SHARE * drift.run_m / drift.duration_s)
    smallest_m = work.min_size_m * (SETTLED_SHARE if settled else GROWING_SHARE)
    score = min(statistic / threshold, drifts.certain_size_m(drift) / smallest_m, abs(rate) / slowest_mps)
    if score >= 1.0:
        fault_type = fault.DRIFT_THEN_BIAS if settled else fault.DRIFT
        fault.begin(state.fault, fault_type, time - drift.age_s, rate * drift.duration_s, 0j if settled else rate)
        state.fault.statistic, state.fault.threshold = statistic, threshold
        window.empty(state.window)
    elif score > 0.0:
        state.score = score
        if score >= SUSPECT_SCORE and abs(rate) >= slowest_mps and not settled:
            state.suspect_until = time + SUSPECT_NODES * window.NODE_S

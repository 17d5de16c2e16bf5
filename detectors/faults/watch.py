"""The compiled pass: gathers each vessel's reports into nodes, and opens, follows and ends its fault."""

import math
from typing import NamedTuple

from detectors.core.compiled import kernel
from detectors.core.detector import INFO, WARNING, Batch, Reading, grade
from detectors.core.geodesy import displacement_m, wrap_angle
from detectors.core.records import F4, F8, U1, Flag, Record, Table
from detectors.faults import fault, inference, reckoning, window
from detectors.faults.fault import ENDING, OPEN, SET_ASIDE, SOUND, Fault, Vector, store, vector
from detectors.faults.inference import BIAS, CIRCLING, HELD_NODES, SLIP_MPS, SUSPECT_DEVIATIONS, Hypothesis, Sums
from detectors.faults.window import C8, Window
from detectors.tracking.fixes import FIX, LOST, OUTLIER, SILENCE, UNDER_WAY_MPS, Fix
from detectors.tracking.history import MAX_GAP_S, SHIP_ACCELERATION_MPS2
from detectors.tracking.ships import SHIP, SHIP_LENGTH_M, WORKBOAT

LEAST_THRESHOLD = math.log(2.0)  # a Bayes factor of 1, whatever the calibration allows
SLIP_MEMORY_S = 1800.0
CIRCLING_PAUSE_S = 300.0


class Report(Record):
    time: F8
    velocity: Vector
    change: C8  # of velocity, since the report before
    unreported: Flag  # the velocity


class Turn(Record):
    """Where the last node ended."""

    velocity: C8
    heading_rad: F4
    rate_rad_s: F4
    turned_rad: F4  # one way, without a break


class State(Record):
    lat: F8
    lon: F8
    sample: Report
    reckoned: Window
    turn: Turn
    fault: Fault
    circled_at: F8
    log_odds: F4
    suspect_nodes: U1  # until a jump has held or not
    refused_nodes: U1  # the latest, which end at positions that the tracker has not followed


class Evidence(Record):
    ended: F8
    east_m: F4
    north_m: F4
    type: U1


class Job(NamedTuple):
    min_size_m: float
    max_duration_s: float
    sums: Table[Sums]
    best: Table[Hypothesis]


@kernel
def watch(batch: Batch, states: Table[State], evidence: Table[Evidence], job: Job) -> None:
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if fix.slot < 0:
            continue
        state, threshold = states[fix.slot], max(LEAST_THRESHOLD, batch.thresholds[fix.ship_class])
        if fix.event == FIX or fix.event == OUTLIER:
            if _take_report(state, fix, job.min_size_m):
                _judge(state, fix.time, threshold, job)
            _report(state, fix, threshold, reading, evidence[row])
        elif fix.event == LOST or fix.event == SILENCE:
            # A ship last heard back in place gets the benefit of the doubt.
            last = state.reckoned.nodes[max(1, state.reckoned.count) - 1]
            if fix.event == LOST or fault.is_return(state.fault, last.residual + state.reckoned.open.residual):
                _set_aside(state)
            if state.fault.phase != OPEN:
                reading.score = math.nan


@kernel
def _set_aside(state: State) -> None:
    state.log_odds = 0.0
    if state.fault.phase == OPEN:
        state.fault.phase, state.reckoned.count = SET_ASIDE, 0


@kernel
def _take_report(state: State, fix: Fix, min_size_m: float) -> bool:
    """Whether it ends a node."""
    last, recent, node = state.sample, state.reckoned, state.reckoned.open
    seconds, velocity = fix.time - last.time, complex(fix.east_mps + 0.0, fix.north_mps + 0.0)
    if not fix.restart and (
        seconds <= 0.0 or (not (fix.velocity_reported or last.unreported) and seconds < MAX_GAP_S / 2)
    ):
        return False
    east_m, north_m = displacement_m(state.lat, state.lon, fix.lat, fix.lon)
    step, before = reckoning.on_ellipsoid(east_m, north_m, fix.lat), vector(last.velocity)
    reckoned = fix.velocity_reported and not last.unreported and seconds <= MAX_GAP_S
    state.lat, state.lon, last.time, last.unreported = fix.lat, fix.lon, fix.time, not fix.velocity_reported
    store(last.velocity, velocity)
    if fix.restart or seconds > window.SPAN_S:
        _set_aside(state)
        window.empty(node)
        recent.count, state.refused_nodes, state.suspect_nodes, state.turn.velocity = 0, 0, 0, 0j
        return False
    if seconds > MAX_GAP_S:
        _set_aside(state)
    way, variance = reckoning.reckon(before, velocity, seconds)
    variance += reckoning.jitter_variance(velocity - before, last.change + 0j, seconds)
    last.change = velocity - before if reckoned else 0j
    residual = step - way if reckoned else 0j
    doubt = variance + (window.UNSEEN_MPS2 * seconds**2) ** 2
    if reckoning.squared(residual) > max(min_size_m**2, SUSPECT_DEVIATIONS**2 * doubt):
        state.suspect_nodes = HELD_NODES + 1
    node.duration_s += seconds
    node.step += step
    node.doubt_m += seconds * reckoning.doubt_mps(fix.speed_mps)
    node.residual += residual
    node.variance += variance if reckoned else (window.UNSEEN_FROM_REST_MPS2 * seconds**2) ** 2
    returned = fix.event == FIX and not fix.jumped and state.refused_nodes > 0
    if node.duration_s < window.NODE_S and not returned:
        return False
    _weigh_turn(state, fix, velocity if reckoned else 0j)
    window.close_node(recent)
    for _ in range(min(state.refused_nodes, recent.count - 1) if returned and state.fault.phase != OPEN else 0):
        window.join(recent, recent.count - 2)  # the way to wild positions and back cancels
    state.refused_nodes = min(state.refused_nodes + 1, HELD_NODES) if fix.event == OUTLIER else 0
    state.suspect_nodes = 0 if returned else max(state.suspect_nodes, 1) - 1
    if last.unreported and recent.count >= 3 and recent.nodes[recent.count - 2].duration_s <= MAX_GAP_S:
        window.reckon_from_neighbours(recent)
    return True


@kernel
def _weigh_turn(state: State, fix: Fix, velocity: complex) -> None:
    turn, recent, node = state.turn, state.reckoned, state.reckoned.open
    before, seconds = turn.velocity + 0j, node.duration_s + 0.0
    heading_rad = fix.heading_rad if fix.event == FIX else math.nan
    speed_mps = math.sqrt(min(reckoning.squared(before), reckoning.squared(velocity)))
    if speed_mps > UNDER_WAY_MPS:
        length_m = fix.length_m or (SHIP_LENGTH_M if fix.ship_class == SHIP else 0)
        turn_rad = reckoning.turn_between(before, velocity, node.step + 0j, seconds)
        turn.turned_rad = turn_rad + (turn.turned_rad if turn_rad * turn.rate_rad_s > 0.0 else 0.0)
        swing_rad = wrap_angle(heading_rad - turn.heading_rad)
        if math.isnan(swing_rad) and abs(turn.turned_rad) > 2.0 * math.pi:
            swing_rad = 0.0  # with no compass to bear it out, one full circle is believed
        gain_mps = max(0.0, abs(velocity) - abs(before) - 2.0 * SHIP_ACCELERATION_MPS2 * seconds)  # a loss may be real
        node.turn_mps = speed_mps * turn_rad
        node.slip_mps = gain_mps + speed_mps * reckoning.unexplained_turn(
            turn_rad, swing_rad, speed_mps * seconds, length_m
        )
        node.slip_variance = (speed_mps * (turn_rad - turn.rate_rad_s * seconds)) ** 2 + (
            abs(velocity) - abs(before)
        ) ** 2
        turn.rate_rad_s = turn_rad / seconds
        if state.fault.phase != OPEN:
            usual_mps = min(node.slip_mps, 3.0 * (SLIP_MPS + recent.usual_slip_mps))
            recent.usual_slip_mps += (usual_mps - recent.usual_slip_mps) * seconds / (seconds + SLIP_MEMORY_S)
    turn.velocity, turn.heading_rad = velocity, heading_rad


@kernel
def _judge(state: State, time: float, threshold: float, job: Job) -> None:
    recent, current, best = state.reckoned, state.fault, job.best[0]
    latest = recent.nodes[recent.count - 1]
    if latest.turn_mps**2 > SLIP_MPS**2 + latest.slip_variance:
        state.circled_at = time
    if current.phase != OPEN:
        state.log_odds = inference.infer(recent, job.min_size_m, job.sums, best)
        if state.log_odds < threshold:
            return
        if current.phase == SET_ASIDE and best.type == BIAS and fault.is_return(current, best.offset):
            current.phase, recent.count, state.log_odds = SOUND, 0, 0.0
            return
        fault.begin(current, best, time)
        current.statistic, current.threshold = state.log_odds, threshold
        latest.residual = 0j  # it is in the offset already
    elif time - current.started > job.max_duration_s:
        _set_aside(state)
    elif current.type == CIRCLING:
        if time - state.circled_at > CIRCLING_PAUSE_S:
            fault.end(current, state.circled_at)
    elif inference.log_factor(inference.circling(recent)[1]) >= current.threshold + math.log(window.NODES):
        current.type, current.stated_m = CIRCLING, 0.0
    elif recent.count >= 2:
        fault.follow(current, time - latest.duration_s, recent.nodes[recent.count - 2], latest, job.min_size_m)


@kernel
def _report(state: State, fix: Fix, threshold: float, reading: Reading, evidence: Evidence) -> None:
    current, severity = state.fault, INFO if fix.ship_class == WORKBOAT else WARNING
    if current.phase != OPEN and current.phase != ENDING:
        fix.faulted = state.suspect_nodes > 0 or fix.jumped
        grade(reading, state.log_odds, max(threshold, 1.001 * state.log_odds), severity)  # only _judge opens a fault
        return
    fix.faulted = True
    grade(reading, max(current.statistic, current.threshold), current.threshold, severity)
    offset, peak = vector(current.offset), vector(current.peak)
    described = offset if abs(offset) >= 0.5 * abs(peak) else peak
    reading.started, reading.observed, reading.restated = current.started, abs(described), current.stated_m == 0.0
    evidence.type, evidence.ended = current.type, current.ended
    evidence.east_m, evidence.north_m = described.real, described.imag
    if reading.restated:
        current.stated_m = abs(peak)
    if current.phase == ENDING:
        current.phase, state.reckoned.count, state.log_odds, state.suspect_nodes = SOUND, 0, 0.0, 0

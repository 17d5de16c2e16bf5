"""GP-EVT as a detector: a ship that has broken with its own recent motion, wherever it is."""

import functools
import math
from typing import NamedTuple

import numpy as np

from detectors.alerts import severity, wording
from detectors.core.compiled import kernel
from detectors.core.detector import INFO, Batch, Detector, Explanation, Finding, Reading, Step, grade
from detectors.core.geodesy import wrap_angle
from detectors.core.records import F4, F8, Flag, Record, Table
from detectors.gp_evt import novelty
from detectors.gp_evt.covariance import DEFAULTS, MATERN_32, Hyperparameters
from detectors.gp_evt.fitting import hyperparameters_for
from detectors.gp_evt.novelty import Floats, Monitor
from detectors.gp_evt.settings import GpEvtSettings
from detectors.gp_evt.window import POINTS, PREDICTION
from detectors.tracking.fixes import UNDER_WAY_MPS, Fix
from detectors.tracking.history import MAX_GAP_S
from detectors.tracking.hypotheses import COARSE_NOISE_M
from detectors.tracking.ships import SHIP, WORKBOAT
from detectors.traffic.lanes import is_known_water
from detectors.traffic.places import LANE_VESSELS, Place, is_stopping_place
from detectors.traffic.traffic_map import COARSE, MEDIUM, TrafficMap, traffic_map_of
from schemas.alerts import Kind
from schemas.units import KNOT_MPS

POINT_S = 55.0
"""The same on a feed of any rate, so that one calibration serves all."""
STEADY_S = 900.0
"""A break counts in full after this long without one."""
STOP_SHARE = 0.5
ABOUT_TURN_RAD = math.radians(135.0)


class State(Record):
    monitor: Monitor
    model: F8  # a fingerprint of the hyperparameters behind the factor
    time: F8  # of the last point
    steady_since: F8
    steady_until: F8  # the last point within the bound
    latest_mps: F4  # with the next, at that point, which may already be part of a manoeuvre
    latest_course_rad: F4
    steady_mps: F4  # with the next, at the point before it
    steady_course_rad: F4
    excess: F4  # how many times its bound the last point's error was


class Evidence(Record):
    turn_rad: F4  # to starboard
    from_mps: F4
    steady_s: F4
    is_stop: Flag
    is_usual: Flag


class Test(NamedTuple):
    hyperparameters: Hyperparameters
    bounds: Floats
    min_turn_rad: float
    scale: float
    traffic: TrafficMap


@kernel
def _run(batch: Batch, states: Table[State], evidence: Table[Evidence], test: Test) -> None:
    prior, prediction = test.hyperparameters, np.zeros(1, PREDICTION)[0]
    model = prior.kernel + prior.amplitude_m * prior.length_s + prior.noise_m
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if not batch.history.marks[row].sampled:
            continue
        state = states[fix.slot]
        monitor, elapsed_s = state.monitor, fix.time - state.time
        unfit = fix.faulted or fix.noise_m >= COARSE_NOISE_M or fix.ship_class == WORKBOAT
        at_rest = fix.speed_mps < UNDER_WAY_MPS and not monitor.run and not state.steady_mps >= UNDER_WAY_MPS
        if unfit or at_rest or fix.restart or fix.jumped or state.model != model or not 0.0 <= elapsed_s <= MAX_GAP_S:
            monitor.window.count = monitor.run = 0
            state.model, state.steady_since, state.time = model, fix.time, fix.time
            reading.score = 0.0 if at_rest and not unfit else math.nan
            continue
        if elapsed_s < POINT_S:
            continue
        point, state.time = (fix.time, fix.east_m, fix.north_m), fix.time
        deviations, bound = novelty.observe(monitor, prior, test.bounds, point, prediction, True)
        if deviations > bound:
            # Two points must agree, so that no wild fix can make a manoeuvre.
            statistic = test.scale * min(deviations / bound, state.excess) * _manoeuvre(state, fix, test, evidence[row])
            _describe(state, fix, batch.places[row], evidence[row], reading)
            # Ships alter course freely in open water. Among traffic, or where we know nothing, it matters.
            alone = batch.places[row].vessels[COARSE] < LANE_VESSELS and is_known_water(test.traffic, fix.lat, fix.lon)
            harmless = evidence[row].is_usual or (alone and not evidence[row].is_stop)
            grade(reading, statistic, batch.thresholds[fix.ship_class], INFO if harmless else severity.of_oddness(fix))
            state.excess = deviations / bound
            state.steady_since = state.steady_since if monitor.run else fix.time
        else:
            state.steady_until, state.excess = fix.time, 0.0
            state.steady_mps, state.steady_course_rad = state.latest_mps, state.latest_course_rad
            state.latest_mps, state.latest_course_rad = fix.speed_mps, fix.course_rad
            reading.score = 0.0 if deviations >= 0.0 else math.nan


@kernel
def _manoeuvre(state: State, fix: Fix, test: Test, evidence: Evidence) -> float:
    """The weight of a break: by how long the ship had been steady, and 0 unless it is a real turn or stop."""
    evidence.turn_rad = wrap_angle(fix.course_rad - state.steady_course_rad)
    evidence.from_mps, evidence.steady_s = state.steady_mps, max(0.0, state.steady_until - state.steady_since)
    evidence.is_stop = fix.speed_mps < STOP_SHARE * state.steady_mps
    is_manoeuvre = evidence.is_stop or abs(evidence.turn_rad) >= test.min_turn_rad
    return min(1.0, evidence.steady_s / STEADY_S) * is_manoeuvre


@kernel
def _describe(state: State, fix: Fix, place: Place, evidence: Evidence, reading: Reading) -> None:
    if evidence.is_stop:
        evidence.is_usual = is_stopping_place(place, MEDIUM)
        reading.expected, reading.observed = state.steady_mps / KNOT_MPS, fix.speed_mps / KNOT_MPS
    else:
        # Traffic the other way does not make it usual for a ship to turn about.
        turned_about = fix.ship_class == SHIP and abs(evidence.turn_rad) >= ABOUT_TURN_RAD
        evidence.is_usual = place.ships_along[MEDIUM] > 0 and not turned_about
        reading.expected = math.degrees(state.steady_course_rad) % 360.0
        reading.observed = math.degrees(fix.course_rad) % 360.0
    reading.started = state.steady_until


@functools.lru_cache(maxsize=8)
def _response(prior: Hyperparameters) -> float:
    """To a standard turn. Dividing by it lets one calibration serve any kernel and any fitted hyperparameters."""
    times = POINT_S * np.arange(POINTS + 1)
    aside_m = np.where(times == times[-1], POINT_S, 0.0)
    return float(novelty.screen_track(times, aside_m, prior).deviations[-1])


def _step(step: Step) -> None:
    bounds, min_turn_rad = novelty.bound_table(step.section.probability), math.radians(step.section.min_turn_deg)
    prior = hyperparameters_for(step.knowledge, step.settings)
    test = Test(
        prior, bounds, min_turn_rad, _response(DEFAULTS[MATERN_32]) / _response(prior), traffic_map_of(step.knowledge)
    )
    _run(step.batch, step.states, step.evidence, test)


def _explain(finding: Finding) -> Explanation:
    fix, evidence = finding.fix, finding.evidence
    turn_deg, speed = float(np.nan_to_num(math.degrees(evidence.turn_rad))), wording.speed(evidence.from_mps)
    if evidence.is_stop:
        summary = f"Slowed abruptly from {speed} to {wording.speed(fix.speed_mps)}"
    else:
        summary = f"Turned {abs(turn_deg):.0f}° to {wording.side(turn_deg)} at {speed}"
    summary += f" within {wording.duration(fix.time - finding.reading.started)}"
    summary += f", after {wording.duration(evidence.steady_s)} on a steady course"
    if evidence.is_usual:
        summary += "; others do so here too"
    details: dict[str, str | float | None] = {
        "manoeuvre": "stop" if evidence.is_stop else "turn",
        "turn_deg": round(turn_deg),
        "steady_s": round(evidence.steady_s),
    }
    return Explanation(summary, "kn" if evidence.is_stop else "degrees", details)


DETECTOR = Detector(
    name="gp_evt",
    kind=Kind.ABRUPT_MANOEUVRE,
    run=_step,
    explain=_explain,
    state=State.dtype,
    evidence=Evidence.dtype,
    settings=GpEvtSettings,
    budget_share=1.0,
    ship_share=0.8,
)

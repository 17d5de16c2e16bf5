"""A ship that stops faster than her engines could stop her, as in a grounding or a collision."""

import math
from typing import NamedTuple

from pydantic import Field

from detectors.alerts import severity, wording
from detectors.core.compiled import kernel
from detectors.core.detector import RELEASE_SCORE, Batch, Detector, Explanation, Finding, Step, grade
from detectors.core.records import F4, F8, U1, Flag, Record, Table
from detectors.rules.exemptions import ShipRuleSettings, is_exempt, says_made_fast, type_table
from detectors.tracking.fixes import STOPPED_MPS, UNDER_WAY_MPS, Fix
from detectors.tracking.history import Sample, recall_unbroken, room_to_recall
from detectors.tracking.ships import SHIP, SHIPLIKE, WORKBOAT
from detectors.traffic import lanes
from detectors.traffic.places import is_stopping_place
from detectors.traffic.traffic_map import FINE, TrafficMap, traffic_map_of
from schemas.alerts import Kind
from schemas.settings.section import retired
from schemas.units import KNOT_MPS

WITHIN_S = 200.0
"""A crash stop takes a ship five minutes or more, and soft mud up to three."""
SPARSEST_S = 1.25 * WITHIN_S
"""Between rarer reports any stop could have been gentle."""
LEFT_SHARE = 0.5
"""Of her speed, at most, for it to be called a stop."""
AT_BERTH = 0.5
"""Small ships come alongside briskly, so at a known berth a stop must be twice as hard."""
SHIPLIKE_FACTOR = 2.5
"""On a ship's threshold. In `benchmarks.calibration`, one landing of a shiplike vessel is harder than that."""
HELD_S = 3600.0
LIES_THERE_M = 100.0
"""A ship that stays this near where she stopped may be aground, so her alert outlasts HELD_S."""


class SuddenStopSettings(ShipRuleSettings):
    min_speed_kn: float = Field(4.0, ge=3, le=30, description="The least speed from which a stop counts")
    within_s: float = retired(30.0, "How quick a stop must be is now calibrated from `alert_budget`.")


class State(Record):
    stopped_at: F8
    east_m: F4  # where she came to rest
    north_m: F4
    status: U1  # when it was last under way
    found: Flag


class Evidence(Record):
    stopping_s: F4


class Rule(NamedTuple):
    min_speed_mps: float
    exempt_types: Table[bool]


@kernel
def _made_good_mps(later: Sample, earlier: Sample) -> float:
    return math.hypot(later.east_m - earlier.east_m, later.north_m - earlier.north_m) / (later.time - earlier.time)


@kernel
def hardest_stop(samples: Table[Sample], count: int, min_speed_mps: float) -> tuple[float, int]:
    """How hard the stop was, and the age of the sample before it.

    Engines take off much of a ship's speed quickly, but not the last of it. So the share that was lost within WITHIN_S
    counts for far more than the speed itself, or than how much quicker the stop was.
    The positions must bear both speeds out, so that neither a wild nor a stuck speed makes a stop.
    """
    now, hardest, start = samples[0], 0.0, 0
    if count < 3:
        return hardest, start
    # A speed that falls while the vessel sails on as before is a wrong speed.
    if _made_good_mps(now, samples[1]) > 0.8 * samples[1].speed_mps + 0.2 * now.speed_mps + STOPPED_MPS:
        return hardest, start
    for age in range(1, count - 1):
        speed_mps = min(samples[age].speed_mps, 1.1 * _made_good_mps(samples[age], samples[age + 1]))
        if speed_mps >= min_speed_mps and now.speed_mps <= LEFT_SHARE * speed_mps:
            haste = WITHIN_S / (now.time - samples[age].time)
            share = (1.0 - now.speed_mps / speed_mps) * min(1.0, haste)
            if math.sqrt(speed_mps * max(1.0, haste)) * share**3 > hardest:
                hardest, start = math.sqrt(speed_mps * max(1.0, haste)) * share**3, age
    return hardest, start


@kernel
def _holds(state: State, fix: Fix) -> bool:
    made_fast = says_made_fast(fix.status) and fix.status != state.status
    sails_on = fix.speed_mps >= UNDER_WAY_MPS and fix.time - state.stopped_at > WITHIN_S
    if fix.time - state.stopped_at <= WITHIN_S:
        state.east_m, state.north_m = fix.east_m, fix.north_m
    lies_there = math.hypot(fix.east_m - state.east_m, fix.north_m - state.north_m) < LIES_THERE_M
    is_over = fix.time - state.stopped_at > HELD_S and not (lies_there and fix.ship_class in (SHIP, SHIPLIKE))
    return state.found and not (made_fast or sails_on or is_over)


@kernel
def _run(batch: Batch, states: Table[State], evidence: Table[Evidence], rule: Rule, traffic: TrafficMap) -> None:
    samples, lane = room_to_recall(), lanes.room_for_lanes()[0]
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if not batch.history.marks[row].sampled:
            continue
        state = states[fix.slot]
        state.found = _holds(state, fix)
        unseen = math.isnan(fix.speed_mps) or fix.interval_s > SPARSEST_S
        reading.score = RELEASE_SCORE if state.found else math.nan if unseen else 0.0
        state.status = fix.status if fix.speed_mps >= rule.min_speed_mps else state.status
        lands_here = fix.ship_class != SHIP and is_stopping_place(batch.places[row], FINE)
        if state.found or lands_here or fix.ship_class == WORKBOAT or is_exempt(fix, rule.exempt_types):
            continue
        count = recall_unbroken(batch.history, row, 2.0 * WITHIN_S, samples)
        statistic, age = hardest_stop(samples, count, rule.min_speed_mps)
        if statistic:
            lanes.survey(traffic, fix, fix.lat, fix.lon, float(samples[age].course_rad), lane)
            urgency = severity.of_lost_control(fix, severity.is_channel(lane.vessels, lane.width_m))
            statistic *= max(AT_BERTH, lanes.away_from_berths(lane))
            threshold = batch.thresholds[fix.ship_class]
            if fix.ship_class == SHIPLIKE:  # too few of them stop hard to rank, which must not excuse them
                threshold = min(threshold, SHIPLIKE_FACTOR * batch.thresholds[SHIP])
            grade(reading, statistic, threshold, urgency)
            reading.started, evidence[row].stopping_s = samples[age].time, fix.time - samples[age].time
            reading.expected, reading.observed = samples[age].speed_mps / KNOT_MPS, fix.speed_mps / KNOT_MPS
            state.found, state.stopped_at = reading.score >= 1.0, fix.time
            state.east_m, state.north_m = fix.east_m, fix.north_m


def _step(step: Step) -> None:
    rule = Rule(step.section.min_speed_kn * KNOT_MPS, type_table(step.section.exempt_ship_types))
    _run(step.batch, step.states, step.evidence, rule, traffic_map_of(step.knowledge))


def _explain(finding: Finding) -> Explanation:
    before, after = wording.speed(finding.reading.expected * KNOT_MPS), wording.speed(finding.fix.speed_mps)
    within, since = wording.duration(finding.evidence.stopping_s), wording.clock(finding.reading.started)
    return Explanation(f"Stopped short at {since}: from {before} to {after} within {within}", "kn")


DETECTOR = Detector(
    name="sudden_stop",
    kind=Kind.SUDDEN_STOP,
    run=_step,
    explain=_explain,
    state=State.dtype,
    evidence=Evidence.dtype,
    settings=SuddenStopSettings,
    budget_share=3.0,
    ship_share=0.8,
)

"""A ship adrift: one seen to lose its way as if without power, or one that is being set sideways."""

import math

import numpy as np
from pydantic import Field

from detectors.alerts import wording
from detectors.core.compiled import Record, as_record, kernel, record_type
from detectors.core.detector import INFO, RELEASE_SCORE, WARNING, Detector, Explanation, Finding, Step
from detectors.rules import lost_way, trail
from detectors.rules.exemptions import (
    ShipRuleSettings,
    is_declared_ship,
    is_exempt,
    says_made_fast,
    stops_for_a_living,
    type_table,
)
from detectors.tracking import ships
from detectors.tracking.fixes import FIX
from detectors.traffic.traffic_map import COARSE, FINE, MEDIUM
from schemas.alerts import Kind
from schemas.reports import Rows
from schemas.units import KNOT_MPS

EVIDENCE_NEEDED = 11.5
EVIDENCE_PER_CAUTION = 3.0
"""Multiplying the caution by e asks for this much more."""
NOT_UNDER_COMMAND_EVIDENCE = 4.0
AT_WORK_EVIDENCE = -3.0
DEAD_ASTERN_COSINE = math.cos(math.radians(8.0))
GOING_ASTERN_MPS = 1.2 * KNOT_MPS
MIN_CRUISE_MPS = 4.0 * KNOT_MPS
MAX_SPEED_KEPT = 0.65
TURNED_ROUND_COSINE = math.cos(math.radians(110.0))
JUDGED_FROM_S, JUDGED_UNTIL_S = 150.0, 1200.0
WAY_REGAINED = 1.15
"""Times the fastest drift."""
HABIT_MEMORY_S = 12 * 3600.0
HABIT_MARGIN = 1.5
SCORE_DESPITE_HABIT = 3.0
BERTH_S, BERTH_VESSELS = 3600.0, 2
CHARTED_VESSELS = 3
OPEN_WATER_MPS = 9.0 * KNOT_MPS
AT_REST_MPS = 0.1
AT_REST_ENDS_S = 3600.0

# The Danish Maritime Authority's rule.
SIDEWAYS_MIN_MPS, SIDEWAYS_MAX_MPS = 1.0 * KNOT_MPS, 5.0 * KNOT_MPS
SIDEWAYS_MAX_OTHERS_MPS = 3.0 * KNOT_MPS  # faster than this, a small vessel more likely has a faulty compass
SIDEWAYS_SINE = math.sin(math.radians(45.0))
SIDEWAYS_S, SIDEWAYS_M = 600.0, 500.0


class DriftingSettings(ShipRuleSettings):
    max_drift_kn: float = Field(3.0, ge=1, le=6, description="The fastest that wind and current set a ship here")


STATE = record_type(
    ("trail", trail.TRAIL),
    ("slowing", lost_way.SLOWING),
    ("sideways_since", "f8"),
    ("sideways_east_m", "f8"),
    ("sideways_north_m", "f8"),
    ("moved_at", "f8"),
    ("habit_at", "f8"),  # when it last drove off after what looked like a drift
    ("peak_evidence", "f4"),
    ("adrift", "?"),
)


@kernel
def _follow_slowing(state: Record, fix: Record, place: Record, slow_mps: float) -> None:
    slowing, speed = state.slowing, trail.at(state.trail, 0).speed_mps
    before = trail.at(state.trail, 1).speed_mps if state.trail.taken > 1 else 0.0
    if min(speed, before) > WAY_REGAINED * slow_mps:
        if state.adrift or state.peak_evidence > EVIDENCE_NEEDED - HABIT_MARGIN:
            state.habit_at = fix.time
        slowing.slow_since, state.peak_evidence, state.adrift = 0.0, 0.0, False
    if not slowing.slow_since:
        if speed > slow_mps:
            slowing.status, slowing.heading_rad = fix.status, fix.heading_rad
            slowing.lane_passages = place.passages_along[MEDIUM]
        elif before > slow_mps:
            lost_way.begin(slowing, state.trail)
    elif min(speed, before) > slow_mps and not state.adrift:
        slowing.slow_since = 0.0
    lost_way.note(slowing, fix, place, speed)


@kernel
def _sideways_share(state: Record, fix: Record) -> float:
    """How much of the time and the distance that the rule asks for the ship has been set sideways."""
    sample = trail.at(state.trail, 0)
    abeam = abs(sample.east_mps * math.cos(fix.heading_rad) - sample.north_mps * math.sin(fix.heading_rad))
    fastest = SIDEWAYS_MAX_MPS if is_declared_ship(fix) else SIDEWAYS_MAX_OTHERS_MPS
    if not (SIDEWAYS_MIN_MPS <= sample.speed_mps <= fastest and abeam > SIDEWAYS_SINE * sample.speed_mps):
        state.sideways_since = 0.0
        return 0.0
    if not state.sideways_since:
        state.sideways_since, state.sideways_east_m, state.sideways_north_m = fix.time, fix.east_m, fix.north_m
    distance = math.hypot(fix.east_m - state.sideways_east_m, fix.north_m - state.sideways_north_m)
    return float(min((fix.time - state.sideways_since) / SIDEWAYS_S, distance / SIDEWAYS_M))


@kernel
def _may_have_berthed(slowing: Record, fix: Record, place: Record) -> bool:
    turned_round = math.cos(fix.heading_rad - slowing.heading_rad) < TURNED_ROUND_COSINE
    known_berth = place.stopped_s[FINE] >= BERTH_S and place.vessels_stopped[FINE] >= BERTH_VESSELS
    # Off the chart a quay could be anywhere, and a barge comes straight alongside.
    uncharted = place.vessels[COARSE] < CHARTED_VESSELS and slowing.cruise_mps < OPEN_WATER_MPS
    return bool(turned_round or known_berth or uncharted)


@kernel
def _evidence(state: Record, fix: Record, place: Record, clues: Rows, values: Rows) -> float:
    slowing, speed = state.slowing, trail.at(state.trail, 0).speed_mps
    if slowing.cruise_mps < MIN_CRUISE_MPS or speed > MAX_SPEED_KEPT * slowing.cruise_mps:
        return 0.0
    if speed > GOING_ASTERN_MPS and math.cos(fix.course_rad - fix.heading_rad) < -DEAD_ASTERN_COSINE:
        return 0.0
    if speed < 2.0 * AT_REST_MPS and _may_have_berthed(slowing, fix, place):
        return 0.0
    lost_way.measure(slowing, state.trail, fix, place, clues[0])
    if fix.status == ships.NOT_UNDER_COMMAND and slowing.status != fix.status:
        return lost_way.weigh(values) + NOT_UNDER_COMMAND_EVIDENCE
    return lost_way.weigh(values) + (AT_WORK_EVIDENCE if fix.status == ships.RESTRICTED_MANOEUVRABILITY else 0.0)


@kernel
def _looks_deliberate(state: Record, fix: Record, reading: Record) -> bool:
    if fix.status == ships.NOT_UNDER_COMMAND:
        return False
    habitual = fix.time - state.habit_at < HABIT_MEMORY_S
    if math.isnan(reading.expected):  # beam on
        return bool(habitual or fix.category == ships.OTHER)
    return bool(habitual and reading.score < SCORE_DESPITE_HABIT)


@kernel
def _judge(state: Record, fix: Record, reading: Record, evidence: float, caution: float) -> None:
    sideways = _sideways_share(state, fix)
    reading.score, reading.started, reading.statistic = sideways, state.sideways_since, sideways
    reading.threshold, reading.expected = 1.0, math.nan
    if evidence > 0.0:
        state.peak_evidence = max(state.peak_evidence, evidence)
        needed = EVIDENCE_NEEDED + EVIDENCE_PER_CAUTION * math.log(caution)
        score = math.exp((evidence - needed) / EVIDENCE_PER_CAUTION)
        if score > reading.score:
            reading.score, reading.statistic, reading.threshold = score, evidence, needed
            reading.started, reading.expected = state.slowing.onset, state.slowing.cruise_mps / KNOT_MPS
    if reading.score >= 1.0:
        east, north, _ = trail.made_good(state.trail, 0, lost_way.WINDOW_S)
        reading.observed, reading.extra[0], reading.extra[1] = math.hypot(east, north) / KNOT_MPS, east, north
        reading.severity, state.adrift = INFO if _looks_deliberate(state, fix, reading) else WARNING, True


@kernel
def _follow(
    fixes: Rows, states: Rows, places: Rows, readings: Rows, settings: Record, exempt_types: Rows, caution: float
) -> None:
    values = np.zeros(len(lost_way.WEIGHTS))
    clues = values.view(lost_way.CLUES)
    for row in range(len(fixes)):
        fix, reading = fixes[row], readings[row]
        if fix.event != FIX:
            continue
        state = states[fix.slot]
        if fix.restart or fix.jumped or fix.faulted or fix.time - state.trail.time > trail.MAX_GAP_S:
            state.trail.taken, state.slowing.slow_since, state.sideways_since = 0, 0.0, 0.0
        elif fix.time - state.trail.time < trail.SPACING_S and state.trail.taken:
            continue
        if math.isnan(fix.speed_mps) or fix.faulted:
            reading.score = RELEASE_SCORE if state.adrift else math.nan
            continue
        trail.take(state.trail, fix)
        _follow_slowing(state, fix, places[row], settings.max_drift_kn * KNOT_MPS)
        if trail.at(state.trail, 0).speed_mps > AT_REST_MPS:
            state.moved_at = fix.time
        # Many ships sail with a status that they never change, so only a new one counts.
        made_fast = says_made_fast(fix.status) and (fix.status != state.slowing.status or not state.slowing.slow_since)
        at_work = stops_for_a_living(fix) and fix.status != ships.NOT_UNDER_COMMAND
        if made_fast or at_work or is_exempt(fix, exempt_types) or fix.time - state.moved_at > AT_REST_ENDS_S:
            reading.score, state.adrift, state.sideways_since = 0.0, False, 0.0
            continue
        judged = JUDGED_FROM_S <= fix.time - state.slowing.slow_since <= JUDGED_UNTIL_S
        _judge(state, fix, reading, _evidence(state, fix, places[row], clues, values) if judged else 0.0, caution)
        if state.adrift:
            reading.score = max(reading.score, RELEASE_SCORE)


def _run(step: Step) -> None:
    section = step.section
    exempt_types = type_table(section.exempt_ship_types)
    _follow(
        step.batch.fixes,
        step.states,
        step.batch.places,
        step.batch.readings,
        as_record(section),
        exempt_types,
        step.caution,
    )


def _explain(finding: Finding) -> Explanation:
    reading = finding.reading
    east, north = reading["extra"][:2]
    since, speed = wording.clock(reading["started"]), math.hypot(east, north)
    drift = f"{wording.direction(east, north)} at {wording.speed(speed)}"
    if math.isnan(reading["expected"]):
        return Explanation(f"Drifting {drift}, beam on, since {since}", "kn")
    lost = f"Lost way from {wording.speed(reading['expected'] * KNOT_MPS)} at {since}"
    if speed > AT_REST_MPS:
        return Explanation(f"{lost}; now drifting {drift}", "kn")
    return Explanation(f"{lost}; now stopped in the water", "kn", yields_to=Kind.SUDDEN_STOP)


DETECTOR = Detector(
    name="drifting",
    kind=Kind.DRIFTING,
    settings=DriftingSettings,
    state=STATE,
    run=_run,
    explain=_explain,
)

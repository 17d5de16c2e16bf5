"""`aground`: her status says so, or she stopped hard where the chart is too shallow. It lasts until she floats."""

import math
from typing import NamedTuple

from detectors.alerts import wording
from detectors.charts.chart import Feature
from detectors.charts.lookup import ground_at
from detectors.core.compiled import kernel
from detectors.core.detector import ALARM, INFO, WARNING, Batch, Detector, Explanation, Finding, Step, grade
from detectors.core.geodesy import displaced
from detectors.core.records import F4, F8, U1, Flag, Record, Table
from detectors.dangers import ahead, hulls
from detectors.dangers.water import (
    BERTH_FACE_M,
    WIDE_RANGE_M,
    Waters,
    is_near_shore,
    is_sailed_anyway,
    is_shore,
    likely_depth_m,
)
from detectors.rules.exemptions import ShipRuleSettings, is_exempt, type_table
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, LOST, STOPPED_MPS, UNDER_WAY_MPS, Fix
from detectors.traffic.traffic_map import FINE, traffic_map_of
from schemas.alerts import Kind

AGROUND_STATUS, UNDEFINED_STATUS = 6, 15
STOPPED_SHORT = Kind.SUDDEN_STOP.bit
HEADING_IN = Kind.GROUNDING_RISK.bit
AT_REST_MPS = 0.15
AFLOAT_M = 200.0
"""Or her length if that is more, since a ship aground swings about her bow."""
POUNDED_M = 1000.0
"""While she says that she is aground and makes no way, the sea may drive her this far over the ground."""
SWUNG_M = 50.0
"""A ship aground often lets go an anchor, so that status shows her afloat only once she has moved."""
UNHEARD_S = 86_400.0
"""How long the alarm waits to hear her again."""


class State(Record):
    since: F8  # 0 while she floats
    east_m: F4
    north_m: F4
    severity: U1
    status: U1  # when she went aground
    by_chart: Flag
    heard_afloat: Flag
    heading_in: Flag  # at her last fix, so that she is found though she struck unheard
    status_stuck: Flag  # she has sailed with the status "aground"


class Evidence(Record):
    ground: Feature
    by_chart: Flag


class Rule(NamedTuple):
    water_level_m: float
    exempt_types: Table[bool]


@kernel
def _has_struck(fix: Fix, found: int, waters: Waters, rule: Rule, evidence: Evidence) -> bool:
    """A hard stop is told by `sudden_stop`. A ship that was heading for the shallows may also slide to rest on them."""
    hard = found & STOPPED_SHORT != 0
    if not (fix.speed_mps < STOPPED_MPS if hard else found & HEADING_IN and fix.speed_mps < AT_REST_MPS):
        return False
    needs_m = hulls.draught_of(fix.draught_dm, fix.ship_type, fix.length_m, fix.beam_m)
    needs_m = needs_m * (hulls.LADEN if hard and not fix.draught_dm else 1.0) - rule.water_level_m
    bow_rad = fix.course_rad if math.isnan(fix.heading_rad) else fix.heading_rad
    for share in (0.0, 0.5, 1.0):
        metres = share * hulls.bow_ahead_m(fix.to_bow_m, fix.length_m, fix.ship_type) * (not math.isnan(bow_rad))
        towards_rad = bow_rad if metres else 0.0
        lat, lon = displaced(fix.lat, fix.lon, metres * math.sin(towards_rad), metres * math.cos(towards_rad))
        ground = ground_at(waters.chart, lat, lon)
        is_close = hard and not is_shore(ground) and ground.most_m - ground.least_m <= WIDE_RANGE_M
        if (ground.least_m if is_close else likely_depth_m(ground)) <= needs_m:
            evidence.ground = ground
            return not is_sailed_anyway(waters, lat, lon, needs_m) and (
                hard or not is_near_shore(waters.chart, lat, lon, BERTH_FACE_M)
            )
    return False


@kernel
def _floats(state: State, fix: Fix) -> bool:
    moved_m = math.hypot(fix.east_m - state.east_m, fix.north_m - state.north_m)
    is_pounded = fix.status == AGROUND_STATUS and fix.speed_mps < STOPPED_MPS and moved_m < POUNDED_M
    if moved_m > max(AFLOAT_M, fix.length_m) and not (fix.faulted or is_pounded):
        return True
    if state.status == AGROUND_STATUS and not state.by_chart:
        return fix.status != AGROUND_STATUS and fix.status < UNDEFINED_STATUS
    return fix.status != state.status and (
        fix.status == ships.MOORED or (fix.status == ships.AT_ANCHOR and moved_m > SWUNG_M)
    )


@kernel
def _run(
    batch: Batch, states: Table[State], evidence: Table[Evidence], found: Table[int], waters: Waters, rule: Rule
) -> None:
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if fix.slot < 0 or (fix.event == LOST and states[fix.slot].severity != ALARM):
            continue
        state = states[fix.slot]
        if fix.event == FIX and not is_exempt(fix, rule.exempt_types):
            reading.score, says_so = 0.0, fix.status == AGROUND_STATUS
            afloat = state.since > 0.0 and _floats(state, fix)
            sails = not state.since and not state.heard_afloat and fix.speed_mps >= UNDER_WAY_MPS
            state.status_stuck = says_so and (state.status_stuck or afloat or sails)
            state.since = 0.0 if afloat else state.since
            if not (state.since or afloat):
                signs = found[row] | HEADING_IN * state.heading_in
                state.by_chart = signs != 0 and _has_struck(fix, signs, waters, rule, evidence[row])
                if state.by_chart or (says_so and not state.status_stuck and not fix.speed_mps >= UNDER_WAY_MPS):
                    state.since, state.status, state.east_m, state.north_m = (
                        fix.time,
                        fix.status,
                        fix.east_m,
                        fix.north_m,
                    )
                    # A status that was never seen to change may have been set by mistake long ago.
                    is_berth = batch.places[row].vessels_stopped[FINE] > 1
                    doubted = INFO if fix.ship_class == ships.WORKBOAT or is_berth else WARNING
                    state.severity = ALARM if state.by_chart or state.heard_afloat else doubted
            state.heading_in = found[row] & HEADING_IN != 0
            # One that sets the status and sails on at speed has set it by mistake.
            state.heard_afloat = (not says_so) or (state.heard_afloat and not fix.speed_mps >= 2.0 * UNDER_WAY_MPS)
        if state.since:
            grade(reading, 1.0, 1.0, state.severity)
            reading.started, evidence[row].by_chart = state.since, state.by_chart
            reading.expected = hulls.draught_of(fix.draught_dm, fix.ship_type, fix.length_m, fix.beam_m)
            reading.observed = evidence[row].ground.least_m if evidence[row].ground.kind else math.nan


def _step(step: Step) -> None:
    rule = Rule(step.settings.depth.water_level_m, type_table(step.section.exempt_ship_types))
    _run(step.batch, step.states, step.evidence, step.found, Waters(step.chart, traffic_map_of(step.knowledge)), rule)


def _explain(finding: Finding) -> Explanation:
    since, evidence = wording.clock(finding.reading.started), finding.evidence
    if not evidence.by_chart:
        return Explanation(f"Reported herself aground at {since}", "m")
    where = f" on {ahead.named(evidence.ground)}" if evidence.ground.kind else ""
    return Explanation(f"Aground{where} since {since}. {hulls.draught_in_words(finding.fix)}", "m")


DETECTOR = Detector(
    name="aground",
    kind=Kind.AGROUND,
    run=_step,
    explain=_explain,
    state=State.dtype,
    evidence=Evidence.dtype,
    settings=ShipRuleSettings,
    turn=2,
    linger_s=0.0,
)

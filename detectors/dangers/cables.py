"""`cable_risk`: a ship anchors near a cable or a pipeline, or drags, drifts or trails her anchor towards one."""

import math

import numpy as np

from detectors.alerts import severity, wording
from detectors.charts import chart
from detectors.charts.chart import Chart
from detectors.charts.lookup import area_at, first_on_way, ground_at
from detectors.core.compiled import kernel
from detectors.core.detector import (
    ALARM,
    INFO,
    RELEASE_SCORE,
    WARNING,
    Batch,
    Detector,
    Explanation,
    Finding,
    Step,
    grade,
)
from detectors.core.geodesy import displaced
from detectors.core.records import F4, F8, U1, U4, Flag, Record, Table
from detectors.dangers import ahead, hulls
from detectors.dangers.ahead import Ahead
from detectors.dangers.drift import LEAST_DRIFT_MPS, SPAN_S, STEERAGE_MPS, Drift, drift_of
from detectors.dangers.water import is_near_shore
from detectors.rules.exemptions import ShipRuleSettings, abstain, is_exempt, type_table
from detectors.tracking import ships
from detectors.tracking.fixes import STOPPED_MPS, UNDER_WAY_MPS, Fix
from detectors.tracking.history import recall_unbroken, room_to_recall
from detectors.traffic.places import Place, is_lane, is_stopping_place
from detectors.traffic.traffic_map import FINE, MEDIUM
from schemas.alerts import Kind
from schemas.units import KNOT_MPS

TRAILING, DRAGGING, DRIFTING = Kind.TRAILING_ANCHOR.bit, Kind.ANCHOR_DRAG.bit, Kind.DRIFTING.bit
HORIZON_S, ALARM_S = 1800.0, 300.0
"""The first is time enough to call her, and for her to stop or to heave in."""
NO_WAY = 1 << 31
NO_WAY_FOR_S, NO_WAY_HORIZON_S = 180.0, 600.0
CREEPING_MPS = 2.5 * KNOT_MPS
"""Ships make for an anchorage faster than this."""
BASIN_M, HARBOUR_M = 600.0, 1500.0
"""Within the first of the shore tugs swing ships, and within the second ships creep in on purpose."""
ROADS_M = 2200.0
"""A ship takes off her way over this distance before an anchorage."""
CORRIDOR_M = 50.0
"""To either side, for how well a cable's place is known."""
ANCHOR_REACH_M = 200.0
"""From her bow."""
NEWLY_S = 1800.0
"""A ship has just anchored if she was under way this lately."""
UPHELD_S = 300.0


class State(Record):
    under_way_at: F8
    steered_at: F8
    found_at: F8
    told_s: F4
    sailing_status: U1
    anchored_on_it: Flag


class Evidence(Ahead):
    cause: U4  # a kind's bit, or 0 for anchoring


@kernel
def _first_ahead(
    sea: Chart, fix: Fix, course_rad: float, length_m: float, half_width_m: float, evidence: Evidence
) -> bool:
    metres, feature = first_on_way(sea, sea.cables, fix.lat, fix.lon, course_rad, length_m, half_width_m)
    evidence.feature = sea.features[feature]
    area = area_at(sea, fix.lat, fix.lon)
    if area.kind in (chart.CABLE, chart.PIPELINE):
        metres, evidence.feature = 0.0, area
    if metres > length_m:
        return False
    forecast, evidence.metres = evidence.forecast, max(0.0, metres)
    forecast.points[0].lat, forecast.points[0].lon, forecast.count = fix.lat, fix.lon, 1
    east_m, north_m = metres * math.sin(course_rad), metres * math.cos(course_rad)
    forecast.way.lat, forecast.way.lon = displaced(fix.lat, fix.lon, east_m, north_m)
    return True


@kernel
def _anchors_on_it(state: State, fix: Fix, place: Place, sea: Chart, evidence: Evidence) -> bool:
    """Many vessels lie in cable areas, at berths and moorings. So she must newly say that she has anchored."""
    if fix.speed_mps >= UNDER_WAY_MPS:
        state.under_way_at, state.sailing_status = fix.time, fix.status
    if fix.status != ships.AT_ANCHOR or state.sailing_status == ships.AT_ANCHOR:
        return False
    if not state.anchored_on_it:
        is_usual = is_stopping_place(place, FINE) and place.vessels_stopped[FINE] > 1
        if (
            fix.time - state.under_way_at > NEWLY_S
            or is_usual
            or area_at(sea, fix.lat, fix.lon).kind == chart.ANCHORAGE
        ):
            return False
    reach_m = ANCHOR_REACH_M + hulls.bow_ahead_m(fix.to_bow_m, fix.length_m, fix.ship_type)
    if not math.isnan(fix.heading_rad):
        return (
            _first_ahead(sea, fix, np.float64(fix.heading_rad), reach_m, 0.5 * ANCHOR_REACH_M, evidence)
            or state.anchored_on_it
        )
    for course_rad in (0.0, math.pi):
        if _first_ahead(sea, fix, course_rad, reach_m, reach_m, evidence):
            return True
    return state.anchored_on_it


@kernel
def _finds_anchorage(sea: Chart, fix: Fix, course_rad: float, reach_m: float) -> bool:
    """She is in one, or has one on either bow."""
    for metres in range(0, int(reach_m) + 1, int(ANCHOR_REACH_M)):
        for bearing_rad in (course_rad - 0.5, course_rad, course_rad + 0.5):
            lat, lon = displaced(fix.lat, fix.lon, metres * math.sin(bearing_rad), metres * math.cos(bearing_rad))
            if area_at(sea, lat, lon).kind == chart.ANCHORAGE:
                return True
    return False


@kernel
def _has_no_way(state: State, fix: Fix, place: Place, sea: Chart, drift: Drift) -> bool:
    """A ship creeps along in open water where ships do not stop: she is about to anchor, or is adrift or dragging."""
    lately_sailed = NO_WAY_FOR_S < fix.time - state.steered_at < 2.0 * NEWLY_S and drift.speed_mps < CREEPING_MPS
    if not (drift.is_steady and drift.speed_mps >= STOPPED_MPS / 2.0 and (lately_sailed or drift.is_set)):
        return False
    if place.ships_stopped[MEDIUM] > 1 or _finds_anchorage(sea, fix, drift.course_rad, ROADS_M * lately_sailed):
        return False
    # With no land on the chart and no traffic known, this may be a harbour.
    if ground_at(sea, fix.lat, fix.lon).kind == chart.UNCHARTED:
        return is_lane(place) or (drift.is_set and lately_sailed)
    return not is_near_shore(sea, fix.lat, fix.lon, BASIN_M if drift.is_set else HARBOUR_M)


@kernel
def _run(
    batch: Batch,
    states: Table[State],
    evidence: Table[Evidence],
    found: Table[int],
    sea: Chart,
    exempt_types: Table[bool],
) -> None:
    samples = room_to_recall()
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if not batch.history.marks[row].sampled:
            continue
        state, reading.score, told = states[fix.slot], 0.0, evidence[row]
        if fix.faulted or is_exempt(fix, exempt_types):
            continue
        cause = found[row] & DRAGGING or found[row] & TRAILING or found[row] & DRIFTING
        state.anchored_on_it = _anchors_on_it(state, fix, batch.places[row], sea, told)
        state.steered_at = fix.time if fix.speed_mps >= STEERAGE_MPS else state.steered_at
        creeps = fix.ship_class == ships.SHIP and LEAST_DRIFT_MPS <= fix.speed_mps < STEERAGE_MPS
        if cause or creeps:
            drift = drift_of(fix, samples, recall_unbroken(batch.history, row, SPAN_S, samples))
            if not cause and _has_no_way(state, fix, batch.places[row], sea, drift):
                cause = NO_WAY
            length_m = (NO_WAY_HORIZON_S if cause == NO_WAY else HORIZON_S) * drift.speed_mps
            threatens = cause != 0 and drift.speed_mps >= LEAST_DRIFT_MPS
            if threatens and _first_ahead(sea, fix, drift.mean_course_rad, length_m, CORRIDOR_M, told):
                told.cause, told.seconds = cause, told.metres / drift.speed_mps
                urgency = WARNING if fix.in_alert or fix.ship_class == ships.SHIP else INFO
                # A drifting ship may never let go her anchor, and a trailing one is only suspected.
                is_sure = cause == DRAGGING or (cause == TRAILING and fix.in_alert)
                urgency = ALARM if urgency == WARNING and is_sure and told.seconds < ALARM_S else urgency
                grade(reading, HORIZON_S / max(ALARM_S, told.seconds), 1.0, urgency)
                state.found_at, state.told_s = fix.time, ahead.restate(reading, state.told_s, told.seconds)
                continue
        if state.anchored_on_it:
            grade(reading, 1.0, 1.0, severity.of_oddness(fix))
        elif fix.time - state.found_at <= UPHELD_S:
            reading.score = RELEASE_SCORE
        else:
            state.told_s = 0.0


def _step(step: Step) -> None:
    if len(step.chart.cables.keys):
        _run(step.batch, step.states, step.evidence, step.found, step.chart, type_table(step.section.exempt_ship_types))
    else:
        abstain(step)


_DOING = {
    TRAILING: "May be trailing an anchor",
    DRAGGING: "Dragging her anchor",
    DRIFTING: "Adrift",
    NO_WAY: "Without steerage way, moving",
}


def _explain(finding: Finding) -> Explanation:
    evidence, time = finding.evidence, finding.fix.time
    what, doing = ahead.named(evidence.feature) if evidence.feature.kind else "a cable", _DOING.get(int(evidence.cause))
    if doing is None:
        near = f"{wording.distance(evidence.metres)} from" if evidence.metres >= ahead.UPON_IT_M else "over"
        return Explanation(f"Anchored {near} {what} at {wording.clock(time)}", details=ahead.details_of(evidence))
    if evidence.metres < ahead.UPON_IT_M:
        return Explanation(f"{doing} over {what} at {wording.clock(time)}", details=ahead.details_of(evidence))
    return Explanation(f"{doing} towards {what}: {ahead.how_soon(evidence, time)}", details=ahead.details_of(evidence))


DETECTOR = Detector(
    name="cable_risk",
    kind=Kind.CABLE_RISK,
    run=_step,
    explain=_explain,
    state=State.dtype,
    evidence=Evidence.dtype,
    settings=ShipRuleSettings,
    turn=1,
)

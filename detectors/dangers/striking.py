"""`grounding_risk` and `allision_risk`: her forecast meets the ground or a structure, and she is late to act."""

import functools
import math
from typing import NamedTuple

import numpy as np

from detectors.alerts import wording
from detectors.charts import chart
from detectors.charts.extent import has_tiles_between
from detectors.charts.lookup import first_on_way, ground_at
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
    Reading,
    Step,
    grade,
)
from detectors.core.records import F4, F8, Record, Table
from detectors.dangers import ahead, approach, escape, hulls
from detectors.dangers.ahead import Ahead
from detectors.dangers.approach import Lookout
from detectors.dangers.drift import ADRIFT, LEAST_DRIFT_MPS, SPAN_S, STEERAGE_MPS, Drift, drift_of
from detectors.dangers.escape import Handling
from detectors.dangers.forecast import Hull, ground_on_way, moved, room_for_forecasts, widened
from detectors.dangers.water import Waters, is_shore, is_used, likely_depth_m
from detectors.route.field import Field, field_of
from detectors.rules.exemptions import ShipRuleSettings, abstain, is_exempt, type_table
from detectors.tracking import ships
from detectors.tracking.fixes import STOPPED_MPS, UNDER_WAY_MPS, Fix
from detectors.tracking.history import recall_unbroken, room_to_recall
from detectors.traffic import lanes
from detectors.traffic.lanes import Lane
from detectors.traffic.places import Place, is_lane
from detectors.traffic.traffic_map import traffic_map_of
from schemas.alerts import Kind

ALARM_S = 120.0
"""About what a ship needs to come round."""
DRIFT_HORIZON_S, DRIFT_WARNING_S, DRIFT_ALARM_S = 7200.0, 1800.0, 600.0
LANE_MEMORY_S = 600.0
STAND_IN_THRESHOLD = 3.0
"""There is often deep water beyond what ships use."""
FLOATED_MEMORY_S = 1800.0
UPHELD_S = 300.0
CONFIRMED_WITHIN_S = 45.0
FADING = 0.7
"""What is left of a sample's statistic at the next, since a small shoal comes and goes as she yaws."""
DREDGER = 33
STOPPED_SHORT = Kind.SUDDEN_STOP.bit
LONG_SHIP_M = 250
TOUCHING_M = 40.0
"""From her hull, for the errors of her position and the chart's."""


class State(Record):
    on_lane_at: F8
    found_at: F8
    floated_at: F8
    floated_m: F4  # the least charted depth that she has lately crossed, though it is too shallow for her
    statistic: F4  # at the last samples
    told_s: F4
    lane_width_m: F4
    course_rad: F4  # towards what she last met


class Rule(NamedTuple):
    margin_m: float
    """Under the keel, less the height of the water."""
    threshold: float
    exempt_types: Table[bool]


@kernel
def _handles_like_a_ship(fix: Fix) -> bool:
    """Smaller vessels stop and turn in the time between two reports, and dredgers work on shoals."""
    is_large = fix.ship_class == ships.SHIP or (
        fix.ship_class == ships.SHIPLIKE and fix.length_m >= hulls.SHORTEST_SHIP_M
    )
    return is_large and fix.ship_type != DREDGER


@kernel
def _needs_m(fix: Fix, rule: Rule) -> float:
    return hulls.draught_of(fix.draught_dm, fix.ship_type, fix.length_m, fix.beam_m) + rule.margin_m


@kernel
def _states_coverage(features: Table[chart.Feature], scale: float) -> bool:
    """Beyond the edge of a chart that does, as a cell does, the water is unknown rather than deep."""
    for feature in features:  # noqa: SIM110, since numba compiles no generator here
        if feature.kind == chart.OPEN and feature.scale == scale:
            return True
    return False


@kernel
def _is_charted(fix: Fix, lookout: Lookout, rule: Rule, adrift: bool) -> bool:
    """The chart covers her place, or shows ground in her way, as one of only land or shoals does."""
    sea = lookout.waters.chart
    if lookout.for_structures or ground_at(sea, fix.lat, fix.lon).kind != chart.UNCHARTED:
        return True
    course_rad = math.atan2(np.float64(fix.east_mps), np.float64(fix.north_mps))
    length_m = fix.speed_mps * (DRIFT_HORIZON_S if adrift else approach.HORIZON_S) + LONG_SHIP_M
    if not sea.ground.levels or math.isnan(course_rad + length_m):
        return False
    needs_m = _needs_m(fix, rule)
    hull = Hull(fix.lat, fix.lon, 0.0, math.inf, True)
    end = moved(hull, course_rad, length_m)
    if not has_tiles_between(sea.ground, fix.lat, fix.lon, end.lat, end.lon):
        return False
    # If it shows deep water first, she is judged once she is in that, where its width is known.
    first = sea.features[ground_on_way(lookout.waters, hull, fix.lat, fix.lon, course_rad, length_m)[1]]
    return likely_depth_m(first) <= needs_m and not _states_coverage(sea.features, first.scale)


@kernel
def _hull(state: State, fix: Fix, lookout: Lookout, rule: Rule, charted: bool) -> Hull:
    """A ship that floats where the chart says that she cannot has more water than it shows."""
    needs_m = _needs_m(fix, rule)
    ground = ground_at(lookout.waters.chart, fix.lat, fix.lon)
    if fix.time - state.floated_at > FLOATED_MEMORY_S:
        state.floated_m = math.inf
    if -math.inf < likely_depth_m(ground) <= needs_m and fix.speed_mps >= UNDER_WAY_MPS:
        state.floated_at, state.floated_m = fix.time, min(state.floated_m, likely_depth_m(ground))
    half_beam_m = 0.5 * hulls.beam_of(fix.beam_m, fix.length_m, fix.ship_type)
    hull = Hull(fix.lat, fix.lon, half_beam_m, min(needs_m, state.floated_m - 0.01), charted)
    if fix.to_bow_m and fix.beam_m and not math.isnan(fix.heading_rad):
        return moved(hull, fix.heading_rad + 0.5 * math.pi, half_beam_m - fix.to_port_m)  # to her centre line
    return hull


@kernel
def _is_judged(state: State, fix: Fix, place: Place, lookout: Lookout, charted: bool) -> bool:
    """A map that puts her on land is no guide."""
    if charted:
        return lookout.for_structures or not is_shore(ground_at(lookout.waters.chart, fix.lat, fix.lon))
    has_lane = is_lane(place) or fix.time - state.on_lane_at <= LANE_MEMORY_S
    return has_lane and is_used(lookout.waters.traffic, fix.lat, fix.lon)


@kernel
def _strayed(state: State, fix: Fix, lookout: Lookout, lane: Lane) -> float:
    """From 0 on a lane, or where none is known, up to 1 for a ship that has clearly left one."""
    lanes.survey(lookout.waters.traffic, fix, fix.lat, fix.lon, np.float64(fix.course_rad), lane)
    if lanes.is_on_lane(lane):
        state.on_lane_at, state.lane_width_m = fix.time, lane.width_m
    if fix.time - state.on_lane_at > LANE_MEMORY_S:
        return 0.0
    return max(0.0, min(1.0, lane.precedent_m / lanes.ON_TRACK_M - 1.0))


@kernel
def _under_power(state: State, fix: Fix, lookout: Lookout, hull: Hull, handling: Handling, lane: Lane) -> float:
    strayed = 0.0 if lookout.for_structures else _strayed(state, fix, lookout, lane)
    if not (hull.charted or (strayed and state.lane_width_m < lanes.CHANNEL_WIDTH_M)):
        return 0.0
    statistic = approach.under_power(lookout, fix, hull, handling, strayed)
    if statistic < RELEASE_SCORE:
        return statistic
    if lookout.for_structures:
        _strayed(state, fix, lookout, lane)
    on_lane = state.on_lane_at == fix.time
    return 0.0 if on_lane and approach.lane_clears(lookout, hull, handling.course_rad) else statistic


@kernel
def _severity(fix: Fix, told: Ahead, charted: bool) -> int:
    if not told.adrift:
        return ALARM if charted and told.seconds < ALARM_S else WARNING
    # Ships wait offshore with the engine stopped, and boats drift by a shoal to fish it.
    if not (fix.in_alert or (told.seconds < DRIFT_WARNING_S and _handles_like_a_ship(fix))):
        return INFO
    return ALARM if charted and told.seconds < DRIFT_ALARM_S else WARNING


@kernel
def _judge(
    state: State,
    fix: Fix,
    reading: Reading,
    told: Ahead,
    lookout: Lookout,
    rule: Rule,
    drift: Drift,
    handling: Handling,
    lane: Lane,
    charted: bool,
) -> None:
    hull, forecast = _hull(state, fix, lookout, rule, charted), lookout.forecasts[0]
    statistic, speed_mps, course_rad = 0.0, drift.speed_mps, drift.course_rad
    threshold = rule.threshold * (1.0 if hull.charted else STAND_IN_THRESHOLD)
    if told.adrift and hull.charted:
        broadside = widened(hull, 0.5 * hulls.length_of(fix.length_m, fix.ship_type))
        if speed_mps >= LEAST_DRIFT_MPS and approach.meets(lookout, broadside, course_rad, DRIFT_HORIZON_S * speed_mps):
            statistic, threshold = DRIFT_HORIZON_S * speed_mps / max(1.0, forecast.metres), 1.0
    elif handling.speed_mps >= STEERAGE_MPS and not math.isnan(handling.course_rad):
        speed_mps, course_rad = handling.speed_mps, handling.course_rad
        statistic = _under_power(state, fix, lookout, hull, handling, lane)
    elif speed_mps >= LEAST_DRIFT_MPS and drift.is_steady and hull.charted:
        statistic = approach.without_steerage(lookout, fix, hull, drift)
    # On a fast feed two samples must agree, so that a yaw is no danger. A ship that has left her lane is past that.
    is_confirmed = fix.interval_s >= CONFIRMED_WITHIN_S or not hull.charted
    agreed, state.statistic = (
        statistic if is_confirmed else min(statistic, state.statistic),
        max(statistic, FADING * state.statistic),
    )
    reading.score = 0.0
    if statistic:
        told.forecast, state.course_rad = forecast, course_rad
        told.feature = lookout.waters.chart.features[forecast.feature]
        told.metres = max(0.0, forecast.metres - hulls.reach_m(fix, course_rad))
        told.seconds, told.speed_mps = told.metres / speed_mps, speed_mps
        grade(reading, agreed, threshold, _severity(fix, told, hull.charted))
        reading.expected = hulls.draught_of(fix.draught_dm, fix.ship_type, fix.length_m, fix.beam_m)
        reading.observed = told.feature.least_m


@kernel
def _has_struck(state: State, fix: Fix, lookout: Lookout, told: Ahead) -> bool:
    """Whether a structure lies along her hull."""
    sea, course_rad = lookout.waters.chart, np.float64(state.course_rad)
    length_m, beam_m = (
        hulls.length_of(fix.length_m, fix.ship_type),
        hulls.beam_of(fix.beam_m, fix.length_m, fix.ship_type),
    )
    stern = moved(Hull(fix.lat, fix.lon, 0.0, 0.0, True), course_rad, -length_m)
    # Unless it is stated, her antenna may be right aft of a long hull.
    reach_m = length_m + TOUCHING_M + (fix.to_bow_m or fix.length_m or LONG_SHIP_M)
    feature = first_on_way(sea, sea.structures, stern.lat, stern.lon, course_rad, reach_m, beam_m + TOUCHING_M)[1]
    told.feature, told.struck = sea.features[feature], feature != 0
    return feature != 0


@kernel
def _run(
    batch: Batch, states: Table[State], evidence: Table[Ahead], found: Table[int], lookout: Lookout, rule: Rule
) -> None:
    samples, lane = room_to_recall(), lanes.room_for_lanes()[0]
    for row in range(len(batch.fixes)):
        fix, reading, told = batch.fixes[row], batch.readings[row], evidence[row]
        if not batch.history.marks[row].sampled:
            continue
        state, adrift, reading.score = states[fix.slot], found[row] & ADRIFT != 0, math.nan
        if (adrift or _handles_like_a_ship(fix)) and not (fix.faulted or is_exempt(fix, rule.exempt_types)):
            moves = adrift or fix.speed_mps >= LEAST_DRIFT_MPS
            charted = moves and _is_charted(fix, lookout, rule, adrift)
            if not moves:
                reading.score, state.statistic = 0.0, 0.0
            elif _is_judged(state, fix, batch.places[row], lookout, charted):
                count, told.adrift = recall_unbroken(batch.history, row, SPAN_S, samples), adrift
                if count > 1:
                    drift, handling = drift_of(fix, samples, count), escape.handling_of(fix, samples, count)
                    _judge(state, fix, reading, told, lookout, rule, drift, handling, lane, charted)
        stopped_short = lookout.for_structures and found[row] & STOPPED_SHORT and fix.speed_mps < STOPPED_MPS
        if stopped_short and state.told_s > 0.0 and _has_struck(state, fix, lookout, told):
            grade(reading, 1.0, 1.0, ALARM)
            reading.restated, state.found_at, state.told_s = True, fix.time, 0.0
        elif reading.score >= 1.0:
            state.found_at, state.told_s = fix.time, ahead.restate(reading, state.told_s, told.seconds)
        elif fix.time - state.found_at > UPHELD_S:
            state.told_s = 0.0
        elif not reading.score >= RELEASE_SCORE:
            reading.score = RELEASE_SCORE


def _step(step: Step, for_structures: bool) -> None:
    if for_structures and not len(step.chart.structures.keys):
        abstain(step)
        return
    margin_m = step.settings.depth.under_keel_m - step.settings.depth.water_level_m
    rule = Rule(margin_m, step.caution**0.25, type_table(step.section.exempt_ship_types))
    waters, field = Waters(step.chart, traffic_map_of(step.knowledge)), Field.of(field_of(step.knowledge))
    _run(
        step.batch,
        step.states,
        step.evidence,
        step.found,
        Lookout(waters, field, for_structures, room_for_forecasts()),
        rule,
    )


def _explain(finding: Finding) -> Explanation:
    fix, evidence = finding.fix, finding.evidence
    what, kind = ahead.named(evidence.feature), evidence.feature.kind
    if evidence.struck:
        return Explanation(f"May have struck {what}: stopped short beside it at {wording.clock(fix.time)}")
    speed = wording.speed(evidence.speed_mps)
    summary = f"{'Adrift towards' if evidence.adrift else 'Heading for'} {what} at {speed}: "
    summary += ahead.how_soon(evidence, fix.time)
    details = ahead.details_of(evidence)
    if kind == chart.UNCHARTED:
        summary += ". No chart covers this place, so that edge stands in for the shore"
    elif kind in (chart.WATER, chart.OBSTRUCTION):
        summary += f". {hulls.draught_in_words(fix)}"
    details["basis"] = "traffic" if kind == chart.UNCHARTED else "chart"
    return Explanation(summary, "m", details)


DETECTORS = [
    Detector(
        name=kind.value,
        kind=kind,
        run=functools.partial(_step, for_structures=kind == Kind.ALLISION_RISK),
        explain=_explain,
        state=State.dtype,
        evidence=Ahead.dtype,
        settings=ShipRuleSettings,
        turn=1,
        linger_s=120.0,
    )
    for kind in (Kind.GROUNDING_RISK, Kind.ALLISION_RISK)
]

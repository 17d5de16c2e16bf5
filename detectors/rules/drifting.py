"""A ship adrift: one seen to lose her way as if without power, or one that is being set sideways."""

import math
from typing import NamedTuple

from pydantic import Field

from detectors.alerts import severity, wording
from detectors.core.compiled import kernel
from detectors.core.detector import INFO, RELEASE_SCORE, WARNING, Batch, Detector, Explanation, Finding, Step, grade
from detectors.core.geodesy import displaced
from detectors.core.records import F4, F8, U1, Flag, Record, Table
from detectors.rules import coasting
from detectors.rules.coasting import Slowing
from detectors.rules.exemptions import ShipRuleSettings, is_exempt, says_made_fast, type_table
from detectors.tracking import ships
from detectors.tracking.fixes import STOPPED_MPS, UNDER_WAY_MPS, Fix
from detectors.tracking.history import MAX_GAP_S, Sample, recall_unbroken, room_to_recall
from detectors.traffic import lanes
from detectors.traffic.lanes import Lane
from detectors.traffic.places import LANE_VESSELS
from detectors.traffic.traffic_map import TrafficMap, traffic_map_of
from schemas.alerts import Kind
from schemas.units import KNOT_MPS

JUDGED_EVERY_S = 55.0
MIN_CRUISE_MPS = 2.0 * UNDER_WAY_MPS
MIN_LOSS = 0.3
AT_REST_MPS = 0.25
"""Slower than this she may be made fast, since wind and current seldom leave a hull so still."""
AT_REST_ENDS_S = 3600.0
HABIT_MEMORY_S = 12 * 3600.0
"""A small vessel that drifted and drove off within this time does it on purpose. A ship may black out twice."""
SETTLED_S, SETTLED_SHARE = 900.0, 0.9
"""A hull that still coasts loses more of her speed than this. One that keeps it is under power."""
LONGEST_S = 2400.0
"""More time than this says no more: by then a ship that waits on purpose drifts as well."""
FIT_FLOOR, STEERING_FLOOR_MPS = 0.02, 0.5
"""What waves and the rounding of speed and course leave, even of a hull that only drifts."""

# The Danish Maritime Authority's rule.
SIDEWAYS_MIN_MPS, SIDEWAYS_MAX_MPS = 1.0 * KNOT_MPS, 5.0 * KNOT_MPS
SIDEWAYS_SINE = math.sin(math.radians(45.0))
SIDEWAYS_S, SIDEWAYS_M = 600.0, 500.0


class DriftingSettings(ShipRuleSettings):
    max_drift_kn: float = Field(3.0, ge=1, le=6, description="The fastest that wind and current set a ship here")


class State(Record):
    judged: F8
    sideways_since: F8
    sideways_east_m: F8
    sideways_north_m: F8
    moved_at: F8
    habit_at: F8  # when it last drove off after a drift
    slowed_at: F8  # when the next last fell
    slowest_mps: F4  # since it was found adrift; 0 stands for a drift's speed
    sailing_status: U1  # many ships never change theirs, so only a new one counts
    adrift: Flag


class Evidence(Record):
    beam_on: Flag


class Rule(NamedTuple):
    max_drift_mps: float
    exempt_types: Table[bool]


@kernel
def _sideways_share(state: State, fix: Fix, max_drift_mps: float) -> float:
    """How much of the time and the distance that the rule asks for the ship has been set sideways."""
    # A small vessel that seems to go sideways faster than it could drift more likely has a faulty compass.
    fastest_mps = SIDEWAYS_MAX_MPS if fix.ship_class == ships.SHIP else max_drift_mps
    is_abeam = abs(math.sin(fix.course_rad - fix.heading_rad)) > SIDEWAYS_SINE
    if not (is_abeam and SIDEWAYS_MIN_MPS <= fix.speed_mps <= fastest_mps) or fix.restart or fix.jumped:
        state.sideways_since = 0.0
        return 0.0
    if not state.sideways_since or fix.elapsed_s > MAX_GAP_S:
        state.sideways_since, state.sideways_east_m, state.sideways_north_m = fix.time, fix.east_m, fix.north_m
    distance_m = math.hypot(fix.east_m - state.sideways_east_m, fix.north_m - state.sideways_north_m)
    return min((fix.time - state.sideways_since) / SIDEWAYS_S, distance_m / SIDEWAYS_M)


@kernel
def _lost_way(fix: Fix, samples: Table[Sample], count: int, slowing: Slowing, max_drift_mps: float) -> float:
    """Grows with the way lost and for how long, and falls with every sign of an engine or a helm."""
    now, slow = samples[0], 0
    while slow < slowing.age and samples[slow + 1].speed_mps < max_drift_mps:
        slow += 1
    lost_mps = slowing.from_mps - now.speed_mps
    # Ships often coast for minutes to take off speed, but seldom on down to a drift. So that time counts thrice.
    seconds = min(LONGEST_S, now.time - samples[slowing.age].time + 2.0 * (now.time - samples[slow].time))
    misfit = min(5.0 * FIT_FLOOR, coasting.misfit_mps(samples, count, slowing, max_drift_mps) / slowing.from_mps)
    steering_mps = coasting.steering_mps(samples, count, slowing, fix.velocity_reported)
    control = math.sqrt(1.0 + misfit / FIT_FLOOR) * (1.0 + steering_mps / STEERING_FLOOR_MPS)
    return math.sqrt(lost_mps) * lost_mps / slowing.from_mps * seconds / 60.0 / control


@kernel
def _exposure(fix: Fix, here: Lane, then: Lane) -> float:
    """A stop is ordinary at a berth or an anchorage, and the less so the more of a fairway she was in."""
    afloat = min(1.0, max(fix.speed_mps / AT_REST_MPS, 0.5 * (fix.ship_class == ships.SHIP)))
    return lanes.away_from_berths(here) * afloat * math.sqrt(1.0 + lanes.strength(then.vessels, then.width_m))


@kernel
def _is_over(state: State, fix: Fix, rule: Rule) -> bool:
    state.moved_at = fix.time if fix.speed_mps > AT_REST_MPS else state.moved_at
    if fix.speed_mps < SETTLED_SHARE * state.slowest_mps:
        state.slowest_mps, state.slowed_at = fix.speed_mps, fix.time
    coasting_mps = state.slowest_mps if fix.time - state.slowed_at < SETTLED_S else 0.0
    under_power = fix.speed_mps > max(rule.max_drift_mps, coasting_mps) + STOPPED_MPS
    state.sailing_status = fix.status if under_power and not state.adrift else state.sailing_status
    made_fast = says_made_fast(fix.status) and fix.status != state.sailing_status
    if state.adrift and under_power and not state.sideways_since:
        state.adrift, state.habit_at = False, fix.time
    return made_fast or fix.time - state.moved_at > AT_REST_ENDS_S


@kernel
def _run(batch: Batch, states: Table[State], evidence: Table[Evidence], rule: Rule, traffic: TrafficMap) -> None:
    samples, room = room_to_recall(), lanes.room_for_lanes()
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if not batch.history.marks[row].sampled or 0.0 <= fix.time - states[fix.slot].judged < JUDGED_EVERY_S:
            continue
        state, here, then = states[fix.slot], room[0], room[1]
        state.judged = fix.time
        if math.isnan(fix.speed_mps) or fix.faulted:
            reading.score, state.sideways_since = RELEASE_SCORE if state.adrift else math.nan, 0.0
            continue
        reading.score, disabled = 0.0, fix.status == ships.NOT_UNDER_COMMAND
        at_work = fix.ship_class == ships.WORKBOAT and not disabled
        if _is_over(state, fix, rule) or at_work or is_exempt(fix, rule.exempt_types):
            state.adrift, state.sideways_since = False, 0.0
            continue
        # A vessel that has just declared herself not under command is held to a ship's standard.
        declared = disabled and state.sailing_status != fix.status
        threshold = batch.thresholds[ships.SHIP if declared else fix.ship_class]
        count = recall_unbroken(batch.history, row, coasting.LOOK_BACK_S + coasting.STEADY_BEFORE_S, samples)
        slowing = coasting.slowing_in(samples, count)
        if slowing.from_mps >= MIN_CRUISE_MPS and fix.speed_mps <= (1.0 - MIN_LOSS) * slowing.from_mps:
            start = samples[slowing.age]
            lat, lon = displaced(fix.lat, fix.lon, start.east_m - fix.east_m, start.north_m - fix.north_m)
            lanes.survey(traffic, fix, lat, lon, float(start.course_rad), then)
            lanes.survey(traffic, fix, fix.lat, fix.lon, float(start.course_rad), here)
            statistic = _lost_way(fix, samples, count, slowing, rule.max_drift_mps) * _exposure(fix, here, then)
            urgency = severity.of_lost_control(fix, severity.is_channel(then.vessels, then.width_m))
            grade(reading, statistic * (1 + declared), threshold, max(urgency, WARNING))
            reading.started, reading.expected = start.time, slowing.from_mps / KNOT_MPS
        sideways = _sideways_share(state, fix, rule.max_drift_mps)
        if sideways >= 1.0 and reading.score < 1.0 and math.isfinite(threshold):
            grade(reading, sideways, 1.0, WARNING if declared else _beam_on_severity(traffic, fix, here))
            reading.started, reading.expected, evidence[row].beam_on = state.sideways_since, math.nan, True
        habitual = fix.ship_class != ships.SHIP and fix.time - state.habit_at < HABIT_MEMORY_S
        if reading.severity == WARNING and habitual and not disabled:
            reading.severity = INFO
        if reading.score >= 1.0 and not state.adrift:
            state.adrift, state.slowest_mps, state.slowed_at = True, fix.speed_mps, fix.time
        reading.observed = fix.speed_mps / KNOT_MPS
        reading.score = max(reading.score, RELEASE_SCORE * state.adrift)


@kernel
def _beam_on_severity(traffic: TrafficMap, fix: Fix, lane: Lane) -> int:
    """Ships often wait offshore with the engine stopped. That matters in a fairway, or where we cannot tell."""
    if fix.ship_class == ships.NIMBLE:
        return INFO
    in_the_way = False
    for course_rad in (fix.heading_rad, fix.course_rad):
        lanes.survey(traffic, fix, fix.lat, fix.lon, float(course_rad), lane)
        in_the_way |= lane.vessels >= LANE_VESSELS and lane.stop_m >= lanes.REACH_M
    return WARNING if in_the_way or not lanes.is_known_water(traffic, fix.lat, fix.lon) else INFO


def _step(step: Step) -> None:
    rule = Rule(step.section.max_drift_kn * KNOT_MPS, type_table(step.section.exempt_ship_types))
    _run(step.batch, step.states, step.evidence, rule, traffic_map_of(step.knowledge))


def _explain(finding: Finding) -> Explanation:
    fix, since = finding.fix, wording.clock(finding.reading.started)
    drift = f"{wording.direction(fix.east_mps, fix.north_mps)} at {wording.speed(fix.speed_mps)}"
    if finding.evidence.beam_on:
        return Explanation(f"Began to drift {drift}, beam on, at {since}", "kn")
    lost = f"Lost way from {wording.speed(finding.reading.expected * KNOT_MPS)} at {since}"
    if fix.speed_mps <= AT_REST_MPS:
        return Explanation(f"{lost}; then stopped in the water", "kn", yields_to=Kind.SUDDEN_STOP)
    is_coasting = fix.speed_mps > finding.section.max_drift_kn * KNOT_MPS
    return Explanation(f"{lost}; then {'coasting' if is_coasting else 'drifting'} {drift}", "kn")


DETECTOR = Detector(
    name="drifting",
    kind=Kind.DRIFTING,
    run=_step,
    explain=_explain,
    state=State.dtype,
    evidence=Evidence.dtype,
    settings=DriftingSettings,
    budget_share=5.0,
)

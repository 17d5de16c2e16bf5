"""The route detector: filters each vessel through the field, and reports those that leave their lane."""

import math

from detectors.alerts import severity, wording
from detectors.core.compiled import kernel
from detectors.core.detector import RELEASE_SCORE, Batch, Detector, Explanation, Finding, Reading, Step, grade
from detectors.core.geodesy import displacement_m, wrap_angle
from detectors.core.records import F4, F8, Record, Table
from detectors.route import departure, scores
from detectors.route.departure import Departure, Following
from detectors.route.expectation import Waypoint
from detectors.route.field import Field, field_of
from detectors.route.settings import RouteSettings
from detectors.tracking.fixes import STOPPED_MPS, UNDER_WAY_MPS, Fix
from detectors.tracking.history import MAX_GAP_S, room_to_recall
from detectors.tracking.ships import SHIP, WORKBOAT
from detectors.traffic import lanes
from detectors.traffic.lanes import Lane
from detectors.traffic.traffic_map import COARSE, TrafficMap, traffic_map_of
from schemas.alerts import Kind

UPHELD_S = 1800.0
"""A finding outlasts its evidence by this much, unless the vessel stops or rejoins a lane."""
CONFIRMED_WITHIN_S = 45.0
LOSING_WAY = 0.25
"""A ship that leaves a channel and has lost this share of her speed is not being steered."""


class State(Record):
    filter: scores.Filter
    following: Following
    departure: Departure
    found: F8  # when the statistic was last over its threshold; 0 without a finding


class Evidence(Record):
    left: Waypoint
    expected: Waypoint
    course_rad: F4
    lane_vessels: F4
    mean_t_score: F4
    three_step_score: F4


@kernel
def _filtered_course(state: State, fix: Fix, field: Field) -> float:
    """NaN for a fix that the filter holds out as an outlier. A vessel that is hardly moving is not filtered."""
    if fix.speed_mps < UNDER_WAY_MPS:
        state.filter.running = False
        return float(fix.course_rad)
    if not scores.continues(state.filter, fix):
        scores.start(state.filter, fix)
    elif not scores.step(state.filter, fix, field):
        return math.nan
    return state.filter.now.course_rad


@kernel
def _run(batch: Batch, states: Table[State], evidence: Table[Evidence], field: Field, traffic: TrafficMap) -> None:
    samples, room = room_to_recall(), lanes.room_for_lanes()
    for row in range(len(batch.fixes)):
        fix, mark, reading = batch.fixes[row], batch.history.marks[row], batch.readings[row]
        if not mark.sampled:
            continue
        state, here, ahead = states[fix.slot], room[0], room[1]
        following, away = state.following, state.departure
        if fix.restart or fix.jumped or fix.faulted or mark.elapsed_s > MAX_GAP_S:
            state.filter.running, following.time, following.recent_share = False, 0.0, 0.0
        # Workboats leave lanes all day, and a vessel at rest has no course.
        if fix.faulted or fix.ship_class == WORKBOAT or math.isnan(fix.course_rad) or fix.speed_mps < STOPPED_MPS:
            state.filter.running, state.found, following.time, following.recent_share = False, 0.0, 0.0, 0.0
            judged = batch.places[row].vessels[COARSE] > 0 and not fix.faulted and fix.ship_class != WORKBOAT
            reading.score = 0.0 if judged else math.nan
            continue
        course = _filtered_course(state, fix, field)
        if math.isnan(course):
            continue
        lanes.survey(traffic, fix, fix.lat, fix.lon, course, here)
        on_lane = lanes.is_on_lane(here)
        departure.follow(following, here, on_lane, fix.time, min(mark.elapsed_s, MAX_GAP_S) * (not fix.restart))
        if on_lane or not following.time:
            away.left.time = away.statistic = 0.0
            reading.score = 0.0 if batch.places[row].vessels[COARSE] else math.nan
        else:
            if not away.left.time:
                departure.begin(away, field, batch.history, row, following.time, samples)
            departure.advance(away, field, fix.east_m, fix.north_m)
            lanes.survey(traffic, fix, away.expected.lat, away.expected.lon, away.expected.course_rad, ahead)
            _judge(state, fix, course, room, reading, batch.thresholds[fix.ship_class])
            _describe(state, course, evidence[row])
        if reading.score >= 1.0:
            state.found = fix.time
        elif on_lane or fix.time - state.found > UPHELD_S:
            state.found = 0.0
        elif not reading.score >= RELEASE_SCORE:
            reading.score = RELEASE_SCORE


@kernel
def _judge(state: State, fix: Fix, course_rad: float, near: Table[Lane], reading: Reading, threshold: float) -> None:
    """`near` has the lane where the vessel is, and then where it is expected."""
    following, away = state.following, state.departure
    # Wherever another vessel has sailed is a route too, so the miss is to the nearer of the two.
    miss_m = min(departure.miss_m(away, fix, course_rad), near[0].precedent_m)
    lost = departure.way_lost(away, fix)
    adrift_in_channel = lost >= LOSING_WAY and severity.is_channel(following.vessels, following.width_m)
    # A ship that also slows is not being steered. A launch that does is landing.
    weight = 1.0 + lost if fix.ship_class == SHIP else 1.0 - lost
    statistic = weight * departure.surprise(following, miss_m, near[1].vessels)
    # On a fast feed two samples must agree, so that a yaw or one wrong course is no departure.
    agreed = min(statistic, away.statistic) if fix.interval_s < CONFIRMED_WITHIN_S else statistic
    away.statistic = statistic
    grade(reading, agreed, threshold, severity.of_lost_control(fix, adrift_in_channel))
    reading.started = following.time
    reading.expected = math.degrees(away.expected.course_rad) % 360.0
    reading.observed = math.degrees(course_rad) % 360.0


@kernel
def _describe(state: State, course_rad: float, evidence: Evidence) -> None:
    evidence.left = state.departure.left
    evidence.expected = state.departure.expected
    evidence.course_rad, evidence.lane_vessels = course_rad, state.following.vessels
    evidence.mean_t_score, evidence.three_step_score = state.filter.mean_score, state.filter.three_step_score


def _step(step: Step) -> None:
    _run(step.batch, step.states, step.evidence, Field.of(field_of(step.knowledge)), traffic_map_of(step.knowledge))


def _explain(finding: Finding) -> Explanation:
    fix, evidence = finding.fix, finding.evidence
    left, expected, since = evidence.left, evidence.expected, wording.clock(finding.reading.started)
    turn = math.degrees(wrap_angle(evidence.course_rad - left.course_rad))
    bend = math.degrees(wrap_angle(expected.course_rad - left.course_rad))
    if abs(turn) > abs(bend):
        what = f"Turned {abs(turn):.0f}° to {wording.side(turn)} at {since}, off the usual route"
    else:
        what = f"Left the usual route at {since}, where it bends {abs(bend):.0f}° to {wording.side(bend)}"
    east, north = displacement_m(float(expected.lat), float(expected.lon), float(fix.lat), float(fix.lon))
    where = f"{wording.distance(math.hypot(east, north))} {wording.direction(east, north)} of its expected position"
    speed = wording.speed(fix.speed_mps)
    if fix.speed_mps < (1.0 - LOSING_WAY) * left.speed_mps:
        speed += f", down from {wording.speed(left.speed_mps)}"
    details = {
        "expected_lat": expected.lat,
        "expected_lon": expected.lon,
        "left_lat": left.lat,
        "left_lon": left.lon,
        "distance_m": round(math.hypot(east, north)),
        "lane_vessels": round(evidence.lane_vessels),
        "mean_t_score": round(float(evidence.mean_t_score), 1),
        "three_step_score": round(float(evidence.three_step_score), 1),
    }
    later = wording.duration(fix.time - finding.reading.started)
    return Explanation(f"{what}; {later} later it was {where} at {speed}", "deg", details)


DETECTOR = Detector(
    name="route_ekf",
    kind=Kind.ROUTE_DEVIATION,
    run=_step,
    explain=_explain,
    state=State.dtype,
    evidence=Evidence.dtype,
    settings=RouteSettings,
    budget_share=7.0,
    ship_share=0.8,
    linger_s=300.0,
)

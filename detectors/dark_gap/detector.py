"""The `dark_gap` detector: keeps each vessel's last contact, and judges the gap when it reappears."""

import math
from typing import NamedTuple

from detectors.alerts import wording
from detectors.core.compiled import kernel
from detectors.core.detector import INFO, WARNING, Batch, Detector, Explanation, Finding, Step, grade
from detectors.core.geodesy import displaced, displacement_m
from detectors.core.records import F8, Flag, Record, Table
from detectors.dark_gap import ways
from detectors.dark_gap.cruise import VELOCITY_NOISE_MPS, Cruise, estimate, follow_cruise, steady_for_s
from detectors.dark_gap.gap import ON_PASSAGE_S, Contact, Gap, gap_between, take_contact
from detectors.dark_gap.lane import lane_time_s
from detectors.dark_gap.process import gap_statistic, predict
from detectors.dark_gap.settings import DarkGapSettings
from detectors.dark_gap.significance import detection_probability, ellipse, threshold_for
from detectors.tracking.fixes import FIX, SILENCE, UNDER_WAY_MPS, Fix
from detectors.tracking.history import recall, room_to_recall
from detectors.tracking.ships import SHIP, WORKBOAT
from detectors.traffic.traffic_map import MEDIUM, TrafficMap, traffic_map_of
from schemas.alerts import Kind
from schemas.units import KNOT_MPS

MIN_GAP_S = 900.0
MIN_GAP_INTERVALS = 6.0
"""A vessel that is seldom heard has not gone dark by missing a few reports."""
MIN_SPEED_BEFORE_MPS = 3.0 * KNOT_MPS
GATHERING_WAY_S = 420.0
"""How long a ship that reappears at rest, or with no velocity, is given to show that it is sailing on."""
OWN_SILENCE_S = 480.0
"""A receiver that fails later than this into a gap was not the cause of it."""
VERDICT_SHOWN_S = 600.0
SHIP_TOP_SPEED_MPS = 25.0 * KNOT_MPS
CRAFT_TOP_SPEED_MPS = 45.0 * KNOT_MPS
PORT_CALL_S = 5400.0
"""A smaller vessel that was not on passage, and is missing for this long, has most likely been to a berth."""


class State(Record):
    last: Contact  # this and the next stand still until a gap has been judged
    cruise: Cruise
    reappeared: F8  # 0 unless a gap awaits its verdict
    suspected: F8  # when one fix found the gap suspicious; 0 if none has
    judged: F8
    watched: Flag  # the receiver was working when the ship fell silent


class Evidence(Record):
    last: Contact
    held_statistic: F8  # with the next four, had the ship held its course and speed
    expected_lat: F8
    expected_lon: F8
    east_variance: F8
    north_variance: F8
    usual_s: F8
    aside_m: F8
    late: Flag


class Test(NamedTuple):
    traffic: TrafficMap
    least_threshold: float
    unaccounted_s: float


@kernel
def _run(batch: Batch, states: Table[State], evidence: Table[Evidence], test: Test) -> None:
    fixes, readings = batch.fixes, batch.readings
    for row in range(len(fixes)):
        fix, reading = fixes[row], readings[row]
        if fix.event == SILENCE and fix.receiver_working and fix.elapsed_s >= OWN_SILENCE_S:
            states[fix.slot].watched = True
        if fix.event != FIX:
            continue
        state = states[fix.slot]
        last = state.last
        if fix.faulted or fix.time <= last.time or fix.time < state.reappeared:
            last.time = state.cruise.sampled = state.reappeared = 0.0
            reading.score = math.nan
            continue
        if not state.reappeared and fix.elapsed_s >= MIN_GAP_S:
            unusual = last.time > 0.0 and fix.elapsed_s >= MIN_GAP_INTERVALS * last.interval_s
            if unusual and math.hypot(last.east_mps, last.north_mps) >= MIN_SPEED_BEFORE_MPS:
                state.reappeared, state.suspected = fix.time, 0.0
                state.watched = state.watched or fix.receiver_working
            else:
                state.cruise.sampled = 0.0
        if state.reappeared and not _settle_gap(batch, row, state, evidence[row], test):
            continue
        _follow(state, fix)
        if abs(fix.time - state.judged) > VERDICT_SHOWN_S:
            reading.score = 0.0 if last.time and state.cruise.duration_s else math.nan


@kernel
def _follow(state: State, fix: Fix) -> None:
    state.watched = False
    if fix.restart or fix.jumped:  # nothing vouches for this position yet
        state.last.time = state.cruise.sampled = 0.0
    elif math.isnan(fix.speed_mps):
        state.last.time = 0.0
    else:
        take_contact(state.last, fix)
        follow_cruise(state.cruise, fix)


@kernel
def _settle_gap(batch: Batch, row: int, state: State, evidence: Evidence, test: Test) -> bool:
    """Whether the gap now has its verdict. A finding takes two fixes, so that one wild one raises nothing."""
    fix, reading, held_on = batch.fixes[row], batch.readings[row], False
    if fix.restart:  # the tracker has given up on the first
        state.suspected = 0.0
    if not batch.history.marks[row].sampled:
        return False
    if fix.speed_mps >= UNDER_WAY_MPS and not math.isnan(fix.course_rad):
        statistic = judge_gap(batch, row, state, evidence, test)
        if statistic >= test.least_threshold and not state.suspected:
            state.suspected = fix.time
            return False
        # Only ships and workboats go dark often enough to be ranked, so the other classes are held to the ships' level.
        threshold = max(batch.thresholds[WORKBOAT if fix.ship_class == WORKBOAT else SHIP], test.least_threshold)
        grade(reading, statistic, threshold, _severity(state, fix, evidence))
        reading.started, state.judged = state.last.time, fix.time
        if evidence.late:
            reading.expected, reading.observed = evidence.usual_s, fix.time - state.last.time
        else:
            east_m, north_m = displacement_m(evidence.expected_lat, evidence.expected_lon, fix.lat, fix.lon)
            reading.observed = math.hypot(east_m, north_m)
        held_on = evidence.held_statistic < test.least_threshold
    elif fix.time - state.reappeared < GATHERING_WAY_S:
        return False
    if not held_on or fix.time > state.reappeared:
        state.cruise.sampled = 0.0
    state.reappeared = 0.0
    return True


@kernel
def judge_gap(batch: Batch, row: int, state: State, evidence: Evidence, test: Test) -> float:
    """The least of eq. 16 over the ordinary accounts: a held course, the direct way, the lane and its own round."""
    fix, samples = batch.fixes[row], room_to_recall()
    gap = gap_between(state.last, state.cruise, fix)
    usual_s, aside_m = ways.direct_way(gap)
    # A way that is known to lead here leaves nothing to one side, and takes at least as long as the direct one.
    if batch.places[row].ships_in_line[MEDIUM]:
        usual_s, aside_m = max(usual_s, lane_time_s(test.traffic, gap)), 0.0
    own_s = ways.own_round_s(samples, recall(batch.history, row, 0.0, samples), state.last, fix)
    if own_s:
        usual_s, aside_m = max(usual_s, own_s), 0.0

    along_mps, across_mps = ways.scatter_mps(gap, ways.DOUBT)
    lost_s = max(0.0, gap.duration_s - usual_s)
    late = ways.miss_statistic(gap, gap.speed_mps * lost_s, along_mps)
    late = min(late, test.least_threshold * (lost_s / test.unaccounted_s) ** 2)
    # To be early is ordinary, as far as the vessel can hurry.
    top_mps = max(2.0 * gap.speed_mps, SHIP_TOP_SPEED_MPS if fix.ship_class == SHIP else CRAFT_TOP_SPEED_MPS)
    astray = ways.miss_statistic(gap, max(0.0, gap.chord_m - top_mps * gap.duration_s), along_mps)
    astray += ways.miss_statistic(gap, aside_m, across_mps)

    evidence.last, evidence.usual_s, evidence.aside_m = state.last, usual_s, aside_m
    evidence.late = late > astray or late >= test.least_threshold
    _test_held_course(state, fix, gap, evidence)
    # A young cruise has no parameters of its own, and would excuse a miss by the width of its prior alone.
    return min(evidence.held_statistic if gap.on_passage else math.inf, late + astray)


@kernel
def _test_held_course(state: State, fix: Fix, gap: Gap, evidence: Evidence) -> None:
    """The paper's own account, with the parameters of the ship's cruise."""
    last, elapsed_s, noise = state.last, gap.duration_s, (gap.noise_m, VELOCITY_NOISE_MPS)
    east, north = estimate(state.cruise, last.east_mps, last.north_mps)
    evidence.held_statistic = gap_statistic(east, last.east_mps, elapsed_s, gap.east_m, float(fix.east_mps), *noise)
    evidence.held_statistic += gap_statistic(north, last.north_mps, elapsed_s, gap.north_m, fix.north_mps, *noise)
    east_m, _, east_spread = predict(east, last.east_mps, elapsed_s, *noise)
    north_m, _, north_spread = predict(north, last.north_mps, elapsed_s, *noise)
    evidence.expected_lat, evidence.expected_lon = displaced(last.lat, last.lon, east_m, north_m)
    evidence.east_variance, evidence.north_variance = east_spread.position, north_spread.position


@kernel
def _severity(state: State, fix: Fix, evidence: Evidence) -> int:
    in_harbour = fix.ship_class != SHIP and steady_for_s(state.cruise) < ON_PASSAGE_S
    called_in = in_harbour and fix.time - state.last.time - evidence.usual_s > PORT_CALL_S
    return WARNING if fix.ship_class != WORKBOAT and state.watched and not called_in else INFO


def _step(step: Step) -> None:
    least_threshold = threshold_for(step.section.false_alarm_probability)
    test = Test(traffic_map_of(step.knowledge), least_threshold, 60.0 * step.section.unaccounted_minutes)
    _run(step.batch, step.states, step.evidence, test)


def _explain(finding: Finding) -> Explanation:
    reading, evidence, fix, settings = finding
    last, statistic = evidence.last, float(evidence.held_statistic)
    details = {
        "expected_lat": float(evidence.expected_lat),
        "expected_lon": float(evidence.expected_lon),
        **ellipse(evidence.east_variance, evidence.north_variance),
        "last_lat": float(last["lat"]),
        "last_lon": float(last["lon"]),
        "ou_statistic": round(statistic, 2),
        "detection_probability": detection_probability(statistic, threshold_for(settings.false_alarm_probability)),
    }
    silence = f"Reappeared after {wording.duration(fix.time - reading.started)} of silence"
    if evidence.late:
        moved = wording.distance(math.hypot(*displacement_m(last["lat"], last["lon"], fix.lat, fix.lon)))
        lost = wording.duration(reading.observed - reading.expected)
        return Explanation(f"{silence}, only {moved} further on; about {lost} unaccounted for", "s", details)
    side = wording.direction(*displacement_m(evidence.expected_lat, evidence.expected_lon, fix.lat, fix.lon))
    miss = wording.distance(reading.observed)
    return Explanation(f"{silence}, {miss} {side} of where its course and speed led", "m", details)


DETECTOR = Detector(
    name="dark_gap",
    kind=Kind.DARK_DEVIATION,
    settings=DarkGapSettings,
    state=State.dtype,
    evidence=Evidence.dtype,
    run=_step,
    explain=_explain,
    budget_share=2.0,
    ship_share=0.8,
)

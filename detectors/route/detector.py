"""The route detector: filters each vessel through the field, and reports those that leave their route."""

import math

from detectors import wording
from detectors.chart import COARSE, keeps_to_lanes
from detectors.compiled import Record, kernel, record_type
from detectors.fixes import FIX, UNDER_WAY_MPS
from detectors.geodesy import displaced, displacement_m, wrap_angle
from detectors.route import evidence, passage, scores
from detectors.route.field import field_at, field_of
from detectors.shape import INFO, WARNING, Detector, Explanation, Step
from detectors.tally import Integers
from schemas.alerts import Kind
from schemas.reports import Rows
from schemas.settings import Settings

MIN_STEP_S = 20.0
MAX_GAP_S = 600.0
CHARTED_MEMORY_S = 5400.0
"""A vessel is judged only this long after it was last in water that the chart knows anything of."""

NOTE_LOG_ODDS = -1.5
WARNING_LOG_ODDS = 0.0
LOG_ODDS_PER_E = 4.0
"""A score is e times greater for this much more evidence, which makes the load fall as the alert budget expects."""
UPHELD_S = 1800.0
"""A finding outlasts its evidence by this much, unless the vessel stops or rejoins a route."""

EXPECTED_STEP_M = 120.0
EXPECTED_STEER_RAD = math.radians(10.0)
MAX_EXPECTED_STEPS = 200
LANE_PULL_PASSAGES = 1.0

EXPECTED_LAT, EXPECTED_LON, LEFT_LAT, LEFT_LON, READING, LANE_VESSELS, MEAN_SCORE, THREE_STEP_SCORE = range(8)

STATE = record_type(
    ("filter", scores.FILTER),
    ("passage", passage.PASSAGE),
    ("charted", "f8"),
    ("found", "f8"),  # when the evidence last made a finding; 0 without one
    ("left", passage.WAYPOINT),
    ("expected", passage.WAYPOINT),  # where it would be, had it kept to the route
    ("log_odds", "f4"),
    ("reading", "u1"),
)


@kernel
def advance(state: Record, fix: Record, place: Record, keys: Integers, values: Integers) -> bool:
    """Takes a fix that is under way. False if it is too soon after the last, or an outlier."""
    seconds = fix.time - state.filter.time
    if not 0.0 < seconds <= MAX_GAP_S:
        scores.start(state.filter, fix)
        passage.begin(state.passage, fix)
        state.found = 0.0
        return True
    if seconds < MIN_STEP_S or not scores.step(state.filter, fix, keys, values):
        return False
    passage.extend(state.passage, fix, place, state.filter)
    return True


@kernel
def _run(
    fixes: Rows, states: Rows, places: Rows, readings: Rows, keys: Integers, values: Integers, caution: float
) -> None:
    for row in range(len(fixes)):
        fix = fixes[row]
        if fix.event != FIX:
            continue
        state, place, reading = states[fix.slot], places[row], readings[row]
        charted = place.vessels[COARSE] > 0
        if charted:
            state.charted = fix.time
        sailing = fix.speed_mps >= UNDER_WAY_MPS and not math.isnan(fix.course_rad) and not fix.faulted
        if fix.restart or fix.jumped or not sailing:
            state.filter.time = 0.0
        if not sailing:
            reading.score = 0.0 if charted and not fix.faulted else math.nan
        elif advance(state, fix, place, keys, values):
            _judge(state, fix, reading, caution)
            if reading.score >= 1.0:
                _sail_on(state.expected, fix.time, keys, values)
                _describe(state, fix, reading)
            elif not charted:
                reading.score = math.nan


@kernel
def _judge(state: Record, fix: Record, reading: Record, caution: float) -> None:
    way = state.passage
    log_odds, strongest = evidence.NO_EVIDENCE, evidence.NOTHING
    if abs(fix.time - state.charted) < CHARTED_MEMORY_S:
        log_odds, strongest = evidence.weigh(way, fix.category)
    shift = LOG_ODDS_PER_E * math.log(caution)
    watched = keeps_to_lanes(fix.category)
    threshold = shift + (NOTE_LOG_ODDS if watched else WARNING_LOG_ODDS)
    if log_odds >= threshold:
        left = (
            way.turned_from if evidence.turned_lately(way) and strongest == evidence.TURNED_OFF else way.last_on_route
        )
        if not state.found:
            state.left = left
            state.expected = left
        if not state.found or log_odds > state.log_odds:
            state.log_odds, state.reading = log_odds, strongest
        state.found = fix.time
    elif way.off_route_m <= passage.OFF_ROUTE_M or fix.time - state.found > UPHELD_S:
        state.found = 0.0
    if state.found:
        log_odds = state.log_odds
    reading.score = math.exp((log_odds - threshold) / LOG_ODDS_PER_E)
    warns = watched and log_odds >= shift + WARNING_LOG_ODDS
    reading.severity = WARNING if warns else INFO
    reading.statistic, reading.threshold = log_odds, shift + WARNING_LOG_ODDS if warns else threshold


@kernel
def _sail_on(expected: Record, time: float, keys: Integers, values: Integers) -> None:
    """Follows the field, leaning toward the most travelled way so that a long prediction stays in its lane."""
    metres = expected.speed_mps * (time - expected.time)
    steps = min(MAX_EXPECTED_STEPS, 1 + int(metres / EXPECTED_STEP_M))
    step_m = metres / steps
    for _ in range(steps):
        curvature, _, _, _ = field_at(keys, values, expected.lat, expected.lon, float(expected.course_rad))
        straight = expected.course_rad + 0.5 * curvature * step_m
        pull = total = 0.0
        for side in (-1.0, 1.0):
            course = straight + side * EXPECTED_STEER_RAD
            ahead_m = 2.0 * EXPECTED_STEP_M
            lat, lon = displaced(expected.lat, expected.lon, ahead_m * math.sin(course), ahead_m * math.cos(course))
            passages = field_at(keys, values, lat, lon, course)[3]
            pull, total = pull + side * passages, total + passages
        steer = 2.0 * EXPECTED_STEER_RAD * pull / (total + LANE_PULL_PASSAGES) * min(1.0, step_m / EXPECTED_STEP_M)
        course = straight + 0.5 * steer
        east, north = step_m * math.sin(course), step_m * math.cos(course)
        expected.lat, expected.lon = displaced(expected.lat, expected.lon, east, north)
        expected.course_rad += curvature * step_m + steer
    expected.time = time


@kernel
def _describe(state: Record, fix: Record, reading: Record) -> None:
    way, extra = state.passage, reading.extra
    reading.started = state.left.time
    expected = state.left if state.reading == evidence.TURNED_OFF else state.expected
    reading.expected = math.degrees(expected.course_rad) % 360.0
    reading.observed = math.degrees(way.held_course_rad) % 360.0
    extra[EXPECTED_LAT], extra[EXPECTED_LON] = state.expected.lat, state.expected.lon
    extra[LEFT_LAT], extra[LEFT_LON] = state.left.lat, state.left.lon
    extra[READING], extra[LANE_VESSELS] = state.reading, math.expm1(way.peak_in_line)
    extra[MEAN_SCORE], extra[THREE_STEP_SCORE] = way.peak_mean_score, way.peak_three_step_score


def _run_batch(step: Step) -> None:
    field = field_of(step.knowledge)
    _run(step.fixes, step.states, step.places, step.readings, field.keys, field.values, step.caution)


def _explain(reading: Record, fix: Record, settings: Settings) -> Explanation:
    extra = reading["extra"].tolist()
    east, north = displacement_m(extra[EXPECTED_LAT], extra[EXPECTED_LON], float(fix["lat"]), float(fix["lon"]))
    ago = wording.duration(fix["time"] - reading["started"])
    if extra[READING] == evidence.TURNED_OFF:
        turn = math.degrees(wrap_angle(math.radians(reading["observed"] - reading["expected"])))
        side = "starboard" if turn > 0 else "port"
        what = f"Turned {abs(turn):.0f}° to {side} {ago} ago, onto a course that few others take"
    else:
        what = f"Left the usual route {ago} ago"
        what += " for water where no traffic is known" if extra[READING] == evidence.EMPTY_WATER else ""
    where = f"{wording.distance(math.hypot(east, north))} {wording.direction(east, north)} of its expected position"
    details = {
        "expected_lat": extra[EXPECTED_LAT],
        "expected_lon": extra[EXPECTED_LON],
        "left_lat": extra[LEFT_LAT],
        "left_lon": extra[LEFT_LON],
        "distance_m": round(math.hypot(east, north)),
        "lane_vessels": round(extra[LANE_VESSELS]),
        "mean_t_score": round(extra[MEAN_SCORE], 1),
        "three_step_score": round(extra[THREE_STEP_SCORE], 1),
    }
    return Explanation(f"{what}; now {where} at {wording.speed(fix['speed_mps'])}", "deg", details)


DETECTOR = Detector(
    name="route_ekf",
    kind=Kind.ROUTE_DEVIATION,
    enabled=lambda settings: settings.route_ekf.enabled,
    state=STATE,
    run=_run_batch,
    explain=_explain,
    linger_s=300.0,
)

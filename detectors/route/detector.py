"""The route detector: filters each vessel through the field, and reports those that leave their route."""

import math

from detectors.alerts import wording
from detectors.core.compiled import Record, kernel, record_type
from detectors.core.detector import INFO, WARNING, Detector, Explanation, Step
from detectors.core.geodesy import displacement_m, wrap_angle
from detectors.core.tally import Integers
from detectors.route import evidence, passage, scores
from detectors.route.expectation import sail_on
from detectors.route.field import field_of
from detectors.route.surroundings import survey
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from detectors.traffic.traffic_map import COARSE, MEDIUM, keeps_to_lanes, traffic_map_of
from schemas.alerts import Kind
from schemas.reports import Rows
from schemas.settings import Settings

MIN_STEP_S = 20.0
CHARTED_MEMORY_S = 5400.0
"""A vessel is judged only within some miles of charted water, or this long after it was last in any."""

NOTE_LOG_ODDS = -1.5
WARNING_LOG_ODDS = 0.0
SMALL_CRAFT_NOTE_LOG_ODDS = 3.0
"""Tugs, pilots, fishing boats and yachts leave lanes all day. They get a note at most."""
LOG_ODDS_PER_E = 4.0
"""A score is e times greater for this much more evidence, which makes the load fall as the alert budget expects."""
LEAVING_TAKES_S = 300.0
UPHELD_S = 1800.0
"""A finding outlasts its evidence by this much, unless the vessel stops or rejoins a route."""

EXPECTED_LAT, EXPECTED_LON, LEFT_LAT, LEFT_LON, READING, LANE_VESSELS, MEAN_SCORE, THREE_STEP_SCORE = range(8)

Table = tuple[Integers, Integers]
"""A tally's keys and values."""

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
def _is_due(state: Record, fix: Record) -> bool:
    return not (state.filter.running and 0.0 < fix.time - state.filter.time < MIN_STEP_S)


@kernel
def advance(state: Record, fix: Record, place: Record, keys: Integers, values: Integers) -> bool:
    """Takes a fix that is under way. False if it is an outlier."""
    if not scores.continues(state.filter, fix):
        scores.start(state.filter, fix)
        passage.begin(state.passage, fix)
        state.found = 0.0
        return True
    if not scores.step(state.filter, fix, keys, values):
        return False
    passage.extend(state.passage, fix, place, state.filter)
    return True


@kernel
def _run(fixes: Rows, states: Rows, places: Rows, readings: Rows, field: Table, chart: Table, caution: float) -> None:
    keys, values = field
    shift = LOG_ODDS_PER_E * math.log(caution)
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
            state.filter.running = False
        if not sailing:
            reading.score = 0.0 if charted and not fix.faulted else math.nan
        elif _is_due(state, fix) and advance(state, fix, place, keys, values):
            log_odds, strongest = evidence.weigh(state.passage, fix.category, 0.0, 0.0)
            if log_odds > shift + NOTE_LOG_ODDS - LOG_ODDS_PER_E:
                log_odds, strongest = _weigh_in_surroundings(state, fix, chart)
            _judge(state, fix, reading, log_odds, strongest, shift)
            if reading.score >= 1.0:
                sail_on(state.expected, fix.time, keys, values)
                _describe(state, fix, reading)
            elif not charted:
                reading.score = math.nan


@kernel
def _weigh_in_surroundings(state: Record, fix: Record, chart: Table) -> tuple[float, int]:
    course = float(state.passage.held_course_rad)
    used_near, _ = survey(chart[0], chart[1], MEDIUM, fix.lat, fix.lon, course)
    used_far, in_line_far = survey(chart[0], chart[1], COARSE, fix.lat, fix.lon, course)
    if used_far == 0.0 and abs(fix.time - state.charted) > CHARTED_MEMORY_S:
        return evidence.NO_EVIDENCE, evidence.NOTHING
    return evidence.weigh(state.passage, fix.category, used_near, in_line_far)


@kernel
def _judge(state: Record, fix: Record, reading: Record, log_odds: float, strongest: int, shift: float) -> None:
    way = state.passage
    watched = keeps_to_lanes(fix.category)
    threshold = shift + (NOTE_LOG_ODDS if watched else SMALL_CRAFT_NOTE_LOG_ODDS)
    if log_odds >= threshold:
        if not state.found:
            state.left = way.turned_from if _left_by_turning(way, strongest) else way.last_on_route
            state.expected = state.left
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
    reading.statistic = math.exp(log_odds / LOG_ODDS_PER_E)
    reading.threshold = math.exp((shift + WARNING_LOG_ODDS if warns else threshold) / LOG_ODDS_PER_E)


@kernel
def _left_by_turning(way: Record, strongest: int) -> bool:
    """Such a vessel may still be on its lane for a fix or two, but it no longer heads where the lane leads."""
    turned = evidence.turned_lately(way) and abs(passage.turn_rad(way)) > evidence.MIN_TURN_RAD
    promptly = abs(way.last_on_route.time - way.turned_from.time) < LEAVING_TAKES_S
    return bool(strongest == evidence.TURNED_OFF or (turned and promptly))


@kernel
def _describe(state: Record, fix: Record, reading: Record) -> None:
    way, extra = state.passage, reading.extra
    reading.started = state.left.time
    by_turning = state.reading != evidence.EMPTY_WATER and state.left.time == way.turned_from.time
    expected = way.turned_from if by_turning else state.expected
    reading.expected = math.degrees(expected.course_rad) % 360.0
    reading.observed = math.degrees(way.held_course_rad) % 360.0
    extra[EXPECTED_LAT], extra[EXPECTED_LON] = state.expected.lat, state.expected.lon
    extra[LEFT_LAT], extra[LEFT_LON] = state.left.lat, state.left.lon
    extra[READING] = evidence.TURNED_OFF if by_turning else max(state.reading, evidence.LEFT_LANE)
    extra[LANE_VESSELS] = math.expm1(way.peak_in_line)
    extra[MEAN_SCORE], extra[THREE_STEP_SCORE] = way.peak_mean_score, way.peak_three_step_score


def _run_batch(step: Step) -> None:
    field, chart = field_of(step.knowledge), traffic_map_of(step.knowledge)
    tables = (field.keys, field.values), (chart.keys, chart.values)
    _run(step.fixes, step.states, step.places, step.readings, *tables, step.caution)


def _explain(reading: Record, fix: Record, settings: Settings) -> Explanation:
    extra = reading["extra"].tolist()
    east, north = displacement_m(extra[EXPECTED_LAT], extra[EXPECTED_LON], float(fix["lat"]), float(fix["lon"]))
    since = wording.clock(reading["started"])
    if extra[READING] == evidence.TURNED_OFF:
        turn = math.degrees(wrap_angle(math.radians(reading["observed"] - reading["expected"])))
        side = "starboard" if turn > 0 else "port"
        onto = "off the usual route" if extra[LANE_VESSELS] >= passage.LANE_VESSELS else "onto a course that few take"
        what = f"Turned {abs(turn):.0f}° to {side} at {since}, {onto}"
    else:
        what = f"Left the usual route at {since}"
        what += " for water where no traffic is known" if extra[READING] == evidence.EMPTY_WATER else ""
    where = f"{wording.distance(math.hypot(east, north))} {wording.direction(east, north)} of its expected position"
    elapsed, speed = wording.duration(fix["time"] - reading["started"]), wording.speed(fix["speed_mps"])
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
    return Explanation(f"{what}; {elapsed} later it was {where} at {speed}", "deg", details)


DETECTOR = Detector(
    name="route_ekf",
    kind=Kind.ROUTE_DEVIATION,
    enabled=lambda settings: settings.route_ekf.enabled,
    state=STATE,
    run=_run_batch,
    explain=_explain,
    linger_s=300.0,
)

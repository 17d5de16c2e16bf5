"""The `dark_gap` detector: keeps each vessel's last contact, and judges the gap when it reappears."""

import math

from detectors.alerts import wording
from detectors.core.compiled import Record, kernel, record_type
from detectors.core.detector import NO_OPINION, Detector, Explanation, Finding, Step
from detectors.core.geodesy import displacement_m
from detectors.core.tally import Integers
from detectors.dark_gap import judgement
from detectors.dark_gap.account import is_lane
from detectors.dark_gap.contact import CONTACT, take_contact
from detectors.dark_gap.cruise import CRUISE, follow_cruise
from detectors.dark_gap.judgement import Limits, judge_gap
from detectors.dark_gap.settings import DarkGapSettings
from detectors.dark_gap.significance import detection_probability, ellipse, threshold_for
from detectors.dark_gap.wake import WAKE, extend_wake
from detectors.tracking.fixes import FIX, SILENCE, UNDER_WAY_MPS
from detectors.traffic import traffic_map
from schemas.alerts import Kind
from schemas.reports import Rows
from schemas.units import KNOT_MPS

CAUTION_POWER = 0.25
"""Real gaps add little to the alert load, so the whole caution would only cost detections."""

MIN_GAP_S = 900.0
MIN_SPEED_BEFORE_MPS = 3.0 * KNOT_MPS
GATHERING_WAY_S = 420.0
"""How long a ship that reappears at rest, or with no velocity, is given to show that it is sailing on."""
OWN_SILENCE_S = 480.0
"""A receiver that fails later than this into a gap was not the cause of it."""
CONFIRM_AFTER_S = 20.0
VERDICT_SHOWN_S = 600.0

STATE = record_type(
    ("last", CONTACT),  # this and the next two stand still until a gap has been judged
    ("cruise", CRUISE),
    ("wake", WAKE),
    ("reappeared", "f8"),  # 0 unless a gap awaits its verdict
    ("suspected", "f8"),  # when one fix found the gap suspicious; 0 if none has
    ("judged", "f8"),
    ("watched", "?"),  # the receiver was working when the ship fell silent
)


@kernel
def _run(
    fixes: Rows, states: Rows, places: Rows, keys: Integers, values: Integers, limits: Limits, readings: Rows
) -> None:
    for row in range(len(fixes)):
        fix, reading = fixes[row], readings[row]
        if fix.event == SILENCE and fix.receiver_working and fix.elapsed_s >= OWN_SILENCE_S:
            states[fix.slot].watched = True
        if fix.event != FIX:
            continue
        state = states[fix.slot]
        if fix.faulted or fix.time <= state.last.time or fix.time < state.reappeared:
            state.last.time = state.cruise.sampled = state.reappeared = 0.0
            reading.score = math.nan
            continue
        if not state.reappeared and fix.elapsed_s >= MIN_GAP_S:
            _open_gap(state, fix)
        if state.reappeared and not _settle_gap(state, fix, places[row], keys, values, limits, reading):
            continue
        _follow(state, fix, places[row])
        if abs(fix.time - state.judged) > VERDICT_SHOWN_S:
            reading.score = 0.0 if state.last.time and state.cruise.duration_s else math.nan


@kernel
def _open_gap(state: Record, fix: Record) -> None:
    if state.last.time and math.hypot(state.last.east_mps, state.last.north_mps) >= MIN_SPEED_BEFORE_MPS:
        state.reappeared, state.suspected = fix.time, 0.0
        state.watched = state.watched or fix.receiver_working
    else:
        state.cruise.sampled = 0.0


@kernel
def _settle_gap(
    state: Record, fix: Record, place: Record, keys: Integers, values: Integers, limits: Limits, reading: Record
) -> bool:
    """Whether the gap now has its verdict. A finding takes two fixes, so that one wild one raises nothing."""
    if fix.restart:  # the tracker has given up on the first
        state.suspected = 0.0
    if fix.time - state.suspected < CONFIRM_AFTER_S:
        return False
    is_steady = False
    if fix.speed_mps >= UNDER_WAY_MPS and not math.isnan(fix.course_rad):
        judge_gap(state, fix, place, keys, values, limits, reading)
        if reading.score >= 1.0 and not state.suspected:
            state.suspected, reading.score = fix.time, NO_OPINION
            return False
        is_steady = reading.score < 1.0 and reading.statistic < reading.threshold
        state.judged = fix.time
    elif fix.time - state.reappeared < GATHERING_WAY_S:
        return False
    if not is_steady or fix.time > state.reappeared:
        state.cruise.sampled = 0.0
    state.reappeared = 0.0
    return True


@kernel
def _follow(state: Record, fix: Record, place: Record) -> None:
    extend_wake(state.wake, fix)
    state.watched = False
    if fix.restart or fix.jumped:  # nothing vouches for this position yet
        state.last.time = state.cruise.sampled = 0.0
    elif math.isnan(fix.speed_mps):
        state.last.time = 0.0
    else:
        take_contact(state.last, fix)
        state.last.on_lane = is_lane(place)
        follow_cruise(state.cruise, fix)


def _step(step: Step) -> None:
    settings, traffic = step.section, traffic_map.traffic_map_of(step.knowledge)
    caution = step.caution**CAUTION_POWER
    limits = Limits(threshold_for(settings.false_alarm_probability), 60.0 * settings.unaccounted_minutes, caution)
    _run(step.batch.fixes, step.states, step.batch.places, traffic.keys, traffic.values, limits, step.batch.readings)


def _explain(finding: Finding) -> Explanation:
    reading, fix = finding.reading, finding.fix
    extra = reading["extra"].tolist()
    expected = extra[judgement.EXPECTED_LAT], extra[judgement.EXPECTED_LON]
    last = extra[judgement.LAST_LAT], extra[judgement.LAST_LON]
    statistic, threshold = extra[judgement.OU_STATISTIC], threshold_for(finding.section.false_alarm_probability)
    details = {
        "expected_lat": expected[0],
        "expected_lon": expected[1],
        **ellipse(extra[judgement.EAST_VARIANCE], extra[judgement.NORTH_VARIANCE]),
        "last_lat": last[0],
        "last_lon": last[1],
        "ou_statistic": round(statistic, 2),
        "detection_probability": detection_probability(statistic, threshold),
    }
    silence = f"Reappeared after {wording.duration(fix['time'] - reading['started'])} of silence"
    if extra[judgement.FINDING] == judgement.LATE:
        moved = wording.distance(math.hypot(*displacement_m(*last, fix["lat"], fix["lon"])))
        lost = wording.duration(reading["observed"] - reading["expected"])
        return Explanation(f"{silence}, only {moved} further on; about {lost} unaccounted for", "s", details)
    side = wording.direction(*displacement_m(*expected, fix["lat"], fix["lon"]))
    miss = wording.distance(reading["observed"])
    return Explanation(f"{silence}, {miss} {side} of where its course and speed led", "m", details)


DETECTOR = Detector(
    name="dark_gap",
    kind=Kind.DARK_DEVIATION,
    settings=DarkGapSettings,
    state=STATE,
    run=_step,
    explain=_explain,
)

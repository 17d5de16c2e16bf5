"""A ship that keeps moving but gets nowhere, away from the places where vessels wait."""

import math

from pydantic import Field

from detectors.alerts import wording
from detectors.core.compiled import Record, as_record, kernel, record_type
from detectors.core.detector import INFO, RELEASE_SCORE, WARNING, Detector, Explanation, Finding, Step
from detectors.rules.exemptions import ShipRuleSettings, is_exempt, says_made_fast, stops_for_a_living, type_table
from detectors.tracking import ships
from detectors.tracking.fixes import FIX
from detectors.traffic.traffic_map import MEDIUM
from schemas.alerts import Kind
from schemas.reports import Rows
from schemas.units import KNOT_MPS

SAMPLE_S = 110.0
MAX_GAP_S = 900.0
MOVING_MPS = 0.4 * KNOT_MPS
MOVING_SHARE = 0.9
AT_REST_S = 600.0
MIN_EXTENT_M = 150.0
"""From the middle of its stay. A ship that swings at anchor moves little, and not for long."""
LEAVING_RADII = 2.0
WAITING_VESSELS = 3
WAITING_SHARE = 0.3
WANDERING = 2.0
"""The way sailed over the distance made good."""


class LoiteringSettings(ShipRuleSettings):
    duration_min: float = Field(60.0, ge=10, le=1440, description="How long a ship must linger")
    radius_m: float = Field(1852.0, ge=200, le=20_000, description="How far it may move meanwhile")


STATE = record_type(
    ("sampled", "f8"),
    ("east_m", "f8"),
    ("north_m", "f8"),
    ("since", "f8"),
    ("first_east_m", "f8"),
    ("first_north_m", "f8"),
    ("middle_east_m", "f8"),
    ("middle_north_m", "f8"),
    ("extent_m", "f4"),
    ("sailed_m", "f4"),
    ("resting_s", "f4"),
    ("waiting_s", "f4"),  # where others wait
    ("found", "?"),
)


@kernel
def _begin(state: Record, fix: Record) -> None:
    state.since, state.found = fix.time, False
    state.first_east_m = state.middle_east_m = fix.east_m
    state.first_north_m = state.middle_north_m = fix.north_m
    state.extent_m = state.sailed_m = state.resting_s = state.waiting_s = 0.0


@kernel
def _extend(state: Record, fix: Record, place: Record, seconds: float) -> None:
    step = math.hypot(fix.east_m - state.east_m, fix.north_m - state.north_m)
    east, north = fix.east_m - state.middle_east_m, fix.north_m - state.middle_north_m
    share = seconds / (fix.time - state.since + SAMPLE_S)
    state.middle_east_m += share * east
    state.middle_north_m += share * north
    state.extent_m = max(state.extent_m, math.hypot(east, north))
    state.sailed_m += step
    state.resting_s += seconds if step < MOVING_MPS * seconds else 0.0
    state.waiting_s += seconds if place.vessels_stopped[MEDIUM] >= WAITING_VESSELS else 0.0


@kernel
def _follow(fixes: Rows, states: Rows, places: Rows, readings: Rows, settings: Record, exempt_types: Rows) -> None:
    needed_s = 60.0 * settings.duration_min
    for row in range(len(fixes)):
        fix, reading = fixes[row], readings[row]
        if fix.event != FIX:
            continue
        state = states[fix.slot]
        seconds = fix.time - state.sampled
        broken = fix.restart or fix.jumped or fix.faulted or seconds > MAX_GAP_S
        if seconds < SAMPLE_S and not broken:
            continue
        at_work = stops_for_a_living(fix) or fix.status == ships.RESTRICTED_MANOEUVRABILITY
        if broken or at_work or says_made_fast(fix.status) or is_exempt(fix, exempt_types):
            _begin(state, fix)
        else:
            _extend(state, fix, places[row], seconds)
            rest_allowed_s = max(AT_REST_S, (1.0 - MOVING_SHARE) * (fix.time - state.since))
            at_rest = state.resting_s > min(rest_allowed_s, 0.5 * (fix.time - state.since))
            if at_rest or state.extent_m > settings.radius_m * (LEAVING_RADII if state.found else 1.0):
                _begin(state, fix)
        state.sampled, state.east_m, state.north_m = fix.time, fix.east_m, fix.north_m
        stayed_s = fix.time - state.since
        if state.extent_m < MIN_EXTENT_M or state.waiting_s > WAITING_SHARE * stayed_s:
            reading.score = RELEASE_SCORE if state.found else 0.0
            continue
        reading.score = stayed_s / needed_s
        if reading.score >= 1.0:
            made_good = math.hypot(fix.east_m - state.first_east_m, fix.north_m - state.first_north_m)
            wanders = state.sailed_m > WANDERING * made_good and state.extent_m <= settings.radius_m
            odd = wanders and fix.category == ships.CARGO
            state.found, reading.severity, reading.started = True, WARNING if odd else INFO, state.since
            reading.statistic = reading.observed = stayed_s / 60.0
            reading.threshold, reading.expected = needed_s / 60.0, math.nan
            reading.extra[0], reading.extra[1] = state.extent_m, state.sailed_m / stayed_s


def _run(step: Step) -> None:
    section = step.section
    exempt_types = type_table(section.exempt_ship_types)
    _follow(step.batch.fixes, step.states, step.batch.places, step.batch.readings, as_record(section), exempt_types)


def _explain(finding: Finding) -> Explanation:
    reading = finding.reading
    extent, speed = wording.distance(reading["extra"][0]), wording.speed(reading["extra"][1])
    stay = wording.duration(60.0 * reading["observed"])
    return Explanation(f"Has stayed within {extent} of one spot for {stay}, moving at about {speed}", "min")


DETECTOR = Detector(
    name="loitering",
    kind=Kind.LOITERING,
    settings=LoiteringSettings,
    state=STATE,
    run=_run,
    explain=_explain,
)

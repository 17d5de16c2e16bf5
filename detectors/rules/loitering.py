"""A ship that keeps moving but gets nowhere, away from the places where vessels wait."""

import math
from typing import NamedTuple

from pydantic import Field

from detectors.alerts import wording
from detectors.core.compiled import kernel
from detectors.core.detector import INFO, RELEASE_SCORE, WARNING, Batch, Detector, Explanation, Finding, Step
from detectors.core.records import F4, F8, Flag, Record, Table
from detectors.rules.exemptions import ShipRuleSettings, is_exempt, says_made_fast, type_table
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, Fix
from detectors.traffic.places import Place, is_lane
from detectors.traffic.traffic_map import MEDIUM
from schemas.alerts import Kind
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


class State(Record):
    sampled: F8
    east_m: F8
    north_m: F8
    since: F8
    first_east_m: F8
    first_north_m: F8
    middle_east_m: F8
    middle_north_m: F8
    extent_m: F4
    sailed_m: F4
    resting_s: F4
    waiting_s: F4  # where others wait
    found: Flag


class Evidence(Record):
    extent_m: F4
    speed_mps: F4


class Rule(NamedTuple):
    duration_s: float
    radius_m: float
    exempt_types: Table[bool]


@kernel
def _begin(state: State, fix: Fix) -> None:
    state.since, state.found = fix.time, False
    state.first_east_m = state.middle_east_m = fix.east_m
    state.first_north_m = state.middle_north_m = fix.north_m
    state.extent_m = state.sailed_m = state.resting_s = state.waiting_s = 0.0


@kernel
def _extend(state: State, fix: Fix, place: Place, seconds: float) -> None:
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
def _follow(batch: Batch, states: Table[State], evidence: Table[Evidence], rule: Rule) -> None:
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if fix.event != FIX:
            continue
        state = states[fix.slot]
        seconds = fix.time - state.sampled
        broken = fix.restart or fix.jumped or fix.faulted or seconds > MAX_GAP_S
        if seconds < SAMPLE_S and not broken:
            continue
        at_work = fix.ship_class == ships.WORKBOAT or fix.status == ships.RESTRICTED_MANOEUVRABILITY
        if broken or at_work or says_made_fast(fix.status) or is_exempt(fix, rule.exempt_types):
            _begin(state, fix)
        else:
            _extend(state, fix, batch.places[row], seconds)
            rest_allowed_s = max(AT_REST_S, (1.0 - MOVING_SHARE) * (fix.time - state.since))
            at_rest = state.resting_s > min(rest_allowed_s, 0.5 * (fix.time - state.since))
            if at_rest or state.extent_m > rule.radius_m * (LEAVING_RADII if state.found else 1.0):
                _begin(state, fix)
        state.sampled, state.east_m, state.north_m = fix.time, fix.east_m, fix.north_m
        stayed_s = fix.time - state.since
        if state.extent_m < MIN_EXTENT_M or state.waiting_s > WAITING_SHARE * stayed_s:
            reading.score = RELEASE_SCORE if state.found else 0.0
            continue
        reading.score = stayed_s / rule.duration_s
        if reading.score >= 1.0:
            made_good = math.hypot(fix.east_m - state.first_east_m, fix.north_m - state.first_north_m)
            wanders = state.sailed_m > WANDERING * made_good and state.extent_m <= rule.radius_m
            odd = wanders and fix.ship_class == ships.SHIP and is_lane(batch.places[row])  # offshore it only waits
            state.found, reading.severity, reading.started = True, WARNING if odd else INFO, state.since
            reading.statistic = reading.observed = stayed_s / 60.0
            reading.threshold, reading.expected = rule.duration_s / 60.0, math.nan
            evidence[row].extent_m, evidence[row].speed_mps = state.extent_m, state.sailed_m / stayed_s


def _run(step: Step) -> None:
    section = step.section
    rule = Rule(60.0 * section.duration_min, section.radius_m, type_table(section.exempt_ship_types))
    _follow(step.batch, step.states, step.evidence, rule)


def _explain(finding: Finding) -> Explanation:
    reading = finding.reading
    extent, speed = wording.distance(finding.evidence.extent_m), wording.speed(finding.evidence.speed_mps)
    stay = wording.duration(60.0 * reading["observed"])
    return Explanation(
        f"Stayed within {extent} of one spot for {stay} up to {wording.clock(finding.fix.time)}, at about {speed}",
        "min",
    )


DETECTOR = Detector(
    name="loitering",
    kind=Kind.LOITERING,
    settings=LoiteringSettings,
    state=State.dtype,
    evidence=Evidence.dtype,
    run=_run,
    explain=_explain,
)

"""A ship that lies at anchor, whatever her status says, and has moved further than swinging explains."""

import math

from pydantic import Field

from detectors.alerts import wording
from detectors.core.compiled import kernel
from detectors.core.detector import RELEASE_SCORE, WARNING, Batch, Detector, Explanation, Finding, Reading, Step
from detectors.core.records import F4, F8, Flag, Record, Table
from detectors.rules.exemptions import ShipRuleSettings, is_exempt, type_table
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, Fix
from schemas.alerts import Kind
from schemas.reports import Rows
from schemas.units import KNOT_MPS

SAMPLE_S = 30.0
MAX_UNHEARD_S = 1800.0
SETTLE_S = 600.0
SETTLE_M = 100.0
MEMORY_S = 3 * 3600.0
UNKNOWN_LENGTH_M, UNKNOWN_SHIP_LENGTH_M = 100.0, 350.0
SLACK_SHARE = 1.0
"""Of the cable: on one heading a ship lies anywhere from over its anchor to the cable's end."""
AT_REST_MPS = 0.3 * KNOT_MPS
UNDER_POWER_MPS = 4.0 * KNOT_MPS
STEAMING_MPS = 2.5 * KNOT_MPS
BLOWN_MPS = 6.0 * KNOT_MPS
"""A storm can drive a ship in ballast this fast, astern or broadside, which no engine does for long."""
AHEAD_COSINE = math.cos(math.radians(30.0))
CONFIRM_S = 180.0
CONFIRM_AHEAD_S = 600.0
"""Going bow first is more likely a departure with the status left unchanged."""
HOLDING_AGAIN_S = 1800.0
UNSTATED_SETTLE_S = 1200.0
"""With no status to say so, a ship is taken to be at anchor once she has held this long."""
SWUNG = 0.15
"""How far her bow must have been off its mean, as a chord, to show that she is not at a berth."""


class AnchorDragSettings(ShipRuleSettings):
    cable_m: float = Field(200.0, ge=20, le=1000, description="The most cable that ships pay out here")


class State(Record):
    sampled: F8
    berth_east_m: F8  # the mean position while it held
    berth_north_m: F8
    still_east_m: F8
    still_north_m: F8
    still_since: F8  # within SETTLE_M of there
    outside_since: F8
    held_s: F4  # 0 until it has settled
    bow_east: F4  # the mean heading while it held, as a vector; NaN when unknown
    bow_north: F4
    dragging: Flag
    swung: Flag


class Drag(Record):
    east_m: F8  # from where it lay
    north_m: F8


@kernel
def _swing_room_m(state: State, fix: Fix, cable_m: float) -> float:
    radius = cable_m + (fix.length_m or (UNKNOWN_SHIP_LENGTH_M if fix.ship_class == ships.SHIP else UNKNOWN_LENGTH_M))
    swing = math.hypot(math.sin(fix.heading_rad) - state.bow_east, math.cos(fix.heading_rad) - state.bow_north)
    return 2.0 * radius if math.isnan(swing) else float(min(2.0 * radius, SLACK_SHARE * cable_m + radius * swing))


@kernel
def _hold(state: State, fix: Fix, seconds: float) -> None:
    state.held_s = min(state.held_s + seconds, MEMORY_S)
    share = min(1.0, seconds / state.held_s)
    state.berth_east_m += share * (fix.east_m - state.berth_east_m)
    state.berth_north_m += share * (fix.north_m - state.berth_north_m)
    if share > 0.999 or math.isnan(state.bow_east):
        state.bow_east, state.bow_north = math.sin(fix.heading_rad), math.cos(fix.heading_rad)
    elif not math.isnan(fix.heading_rad):
        off_mean = math.hypot(math.sin(fix.heading_rad) - state.bow_east, math.cos(fix.heading_rad) - state.bow_north)
        state.swung |= off_mean > SWUNG and fix.speed_mps < AT_REST_MPS and state.held_s > UNSTATED_SETTLE_S
        state.bow_east += share * (math.sin(fix.heading_rad) - state.bow_east)
        state.bow_north += share * (math.cos(fix.heading_rad) - state.bow_north)


@kernel
def _unstated_confirm_s(state: State, fix: Fix, east_m: float, north_m: float) -> float:
    """She may as well be leaving a berth or an anchorage. But then she is soon turned, and goes ahead.

    A ship that drags keeps her bow to the weather, and goes on astern or sideways in one direction.
    """
    course_rad = math.atan2(east_m, north_m)
    keeps_on = fix.speed_mps >= AT_REST_MPS and math.cos(fix.course_rad - course_rad) > AHEAD_COSINE
    if not (keeps_on and math.cos(fix.course_rad - fix.heading_rad) < 0.5 and state.held_s >= UNSTATED_SETTLE_S):
        state.outside_since = fix.time
    return CONFIRM_S if state.swung else CONFIRM_AHEAD_S


@kernel
def _judge(state: State, fix: Fix, reading: Reading, drag: Drag, seconds: float, room: float) -> None:
    east, north = fix.east_m - state.berth_east_m, fix.north_m - state.berth_north_m
    moved = math.hypot(east, north)
    reading.score = moved / room
    if moved < room:
        state.outside_since = 0.0
        if not state.dragging and (moved < 0.5 * room or fix.time - state.still_since >= SETTLE_S):
            _hold(state, fix, seconds)
        return
    state.outside_since = state.outside_since or fix.time
    ahead = east * math.sin(fix.heading_rad) + north * math.cos(fix.heading_rad) > AHEAD_COSINE * moved
    confirm_s = CONFIRM_AHEAD_S if ahead else CONFIRM_S
    if fix.status != ships.AT_ANCHOR and not state.dragging:
        confirm_s = _unstated_confirm_s(state, fix, east, north)
    if fix.time - state.outside_since < confirm_s:
        reading.score = min(reading.score, 0.99)
        return
    state.dragging, reading.severity, reading.started = True, WARNING, state.outside_since
    reading.statistic, reading.threshold, reading.expected, reading.observed = moved, room, 0.0, moved
    drag.east_m, drag.north_m = east, north


@kernel
def _follow(
    batch: Batch, states: Table[State], drags: Table[Drag], exempt_types: Rows, cable_m: float, margin: float
) -> None:
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if fix.event != FIX:
            continue
        state = states[fix.slot]
        may_be_at_anchor = fix.status == ships.AT_ANCHOR or (
            fix.ship_class == ships.SHIP and not math.isnan(fix.heading_rad)
        )
        if not (may_be_at_anchor or state.dragging) or is_exempt(fix, exempt_types):
            reading.score, state.sampled = 0.0, 0.0
            continue
        seconds = fix.time - state.sampled
        broken = fix.restart or fix.jumped or fix.faulted or seconds > MAX_UNHEARD_S
        if seconds < SAMPLE_S and not broken:
            continue
        state.sampled = fix.time
        if broken or math.hypot(fix.east_m - state.still_east_m, fix.north_m - state.still_north_m) > SETTLE_M:
            state.still_east_m, state.still_north_m, state.still_since = fix.east_m, fix.north_m, fix.time
        ahead = math.cos(fix.course_rad - fix.heading_rad) > AHEAD_COSINE
        is_blown = fix.status == ships.AT_ANCHOR and math.cos(fix.course_rad - fix.heading_rad) < 0.5
        powered = fix.speed_mps > (STEAMING_MPS if ahead else BLOWN_MPS if is_blown else UNDER_POWER_MPS)
        if broken or powered or (state.dragging and fix.time - state.still_since > HOLDING_AGAIN_S):
            state.held_s, state.outside_since, state.dragging, state.swung = 0.0, 0.0, False, False
        if state.held_s:
            _judge(state, fix, reading, drags[row], seconds, margin * _swing_room_m(state, fix, cable_m))
            reading.score = max(reading.score, RELEASE_SCORE) if state.dragging else reading.score
        else:
            reading.score = math.nan if fix.status == ships.AT_ANCHOR else 0.0
            if fix.time - state.still_since >= SETTLE_S and not powered:
                _hold(state, fix, SETTLE_S)


def _run(step: Step) -> None:
    exempt_types = type_table(step.section.exempt_ship_types)
    _follow(step.batch, step.states, step.evidence, exempt_types, step.section.cable_m, step.caution**0.25)


def _explain(finding: Finding) -> Explanation:
    reading, drag = finding.reading, finding.evidence
    moved = f"{wording.distance(reading['observed'])} {wording.direction(drag.east_m, drag.north_m)}"
    room = wording.distance(reading["threshold"])
    lay = "At anchor" if finding.fix.status == ships.AT_ANCHOR else "Lay as if at anchor"
    when = wording.clock(finding.fix.time)
    return Explanation(f"{lay}, but by {when} was {moved} of where it lay; swinging explains {room}", "m")


DETECTOR = Detector(
    name="anchor_drag",
    kind=Kind.ANCHOR_DRAG,
    settings=AnchorDragSettings,
    state=State.dtype,
    evidence=Drag.dtype,
    run=_run,
    explain=_explain,
)

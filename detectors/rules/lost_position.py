"""A ship goes on transmitting, but her position is missing, declared out of order, or frozen."""

import math

from pydantic import Field

from detectors.alerts import severity, wording
from detectors.alerts.findings import UNHEARD_END_S
from detectors.core.compiled import kernel
from detectors.core.detector import INFO, Batch, Detector, Explanation, Finding
from detectors.core.records import F4, F8, U1, Flag, Record, Table
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, FROZEN, INOPERATIVE, NO_FIX, UNAVAILABLE, UNDER_WAY_MPS, Fix
from detectors.tracking.history import MAX_GAP_S
from schemas.alerts import Kind
from schemas.settings.section import DetectorSection

MIN_REPORTS = 3
AT_REST_S = 600.0
"""Sheds and cranes hide the sky from a ship alongside, and a transponder that is switched on needs time for a fix."""
WAY_MEMORY_S = 120.0
_TYPES = {UNAVAILABLE: "no_position", INOPERATIVE: "inoperative", FROZEN: "frozen"}


class LostPositionSettings(DetectorSection):
    after_s: float = Field(
        120.0, ge=30, le=600, description="How long a ship under way must transmit without a position, for an alert"
    )


class State(Record):
    since: F8  # the first report of the run without a position
    lost_s: F4  # how long that run has lasted
    made_good_mps: F4  # lately, by her positions: a transponder left with a stale speed makes none
    reports: U1  # in that run
    under_way: Flag  # when it began


@kernel
def _run(batch: Batch, states: Table[State], after_s: float) -> None:
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if fix.event == FIX:
            _follow_way(states[fix.slot], fix)
            if states[fix.slot].reports:
                fix.receiver_working = False  # she was heard all along, so the gap that this ends is no dark period
            states[fix.slot].reports, reading.score = 0, math.nan
        elif fix.event == NO_FIX and not ships.is_beacon(fix.mmsi):
            state = states[fix.slot]
            _count(state, fix)
            lost_s, allowed_s = state.lost_s, after_s if state.under_way else AT_REST_S
            reading.score = min(lost_s / allowed_s, 2.0 if state.reports >= MIN_REPORTS else 0.9)
            reading.severity = severity.of_oddness(fix) if state.under_way else INFO
            reading.started, reading.statistic, reading.threshold = state.since, lost_s, allowed_s
            reading.expected, reading.observed = fix.interval_s, fix.elapsed_s


@kernel
def _follow_way(state: State, fix: Fix) -> None:
    if fix.restart or fix.jumped:
        state.made_good_mps = 0.0
    else:
        step_mps = math.hypot(fix.step_east_m, fix.step_north_m) / fix.elapsed_s
        state.made_good_mps += (step_mps - state.made_good_mps) * fix.elapsed_s / (fix.elapsed_s + WAY_MEMORY_S)


@kernel
def _count(state: State, fix: Fix) -> None:
    if not state.reports or not -MAX_GAP_S < fix.time - state.since - state.lost_s < UNHEARD_END_S:
        state.under_way = fix.elapsed_s < UNHEARD_END_S and min(fix.speed_mps, state.made_good_mps) >= UNDER_WAY_MPS
        froze = fix.lost_by == FROZEN and fix.elapsed_s < MAX_GAP_S  # it takes a few repeats to tell
        state.since, state.reports = fix.time - fix.elapsed_s if froze else fix.time, 0
    state.lost_s = fix.time - state.since
    state.reports = min(state.reports + (MIN_REPORTS if fix.lost_by == FROZEN else 1), MIN_REPORTS)


def _explain(finding: Finding) -> Explanation:
    fix, since = finding.fix, wording.clock(finding.reading.started)
    summary = {
        UNAVAILABLE: f"Position lost at {since}: went on transmitting, with no position",
        INOPERATIVE: f"Position lost at {since}: reported its positioning system out of order",
        FROZEN: f"Position froze at {since}: repeated one position while reporting way on",
    }[int(fix.lost_by)]
    if fix.speed_mps >= UNDER_WAY_MPS:
        summary += (
            f"; last fix going {wording.direction(fix.east_mps, fix.north_mps)} at {wording.speed(fix.speed_mps)}"
        )
    return Explanation(summary, "s", {"type": _TYPES[int(fix.lost_by)], "last_lat": fix.lat, "last_lon": fix.lon})


DETECTOR = Detector(
    name="lost_position",
    kind=Kind.POSITION_FAULT,
    settings=LostPositionSettings,
    state=State.dtype,
    run=lambda step: _run(step.batch, step.states, float(step.section.after_s)),
    explain=_explain,
    turn=-2,  # before fault removal, whose name the score of this kind keeps
    situation="positioning",
    linger_s=120.0,
)

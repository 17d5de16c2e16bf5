"""A ship that stops faster than its engines could stop it, as in a grounding or a collision."""

import math

from pydantic import Field

from detectors.alerts import wording
from detectors.core.compiled import Record, as_record, kernel, record_type
from detectors.core.detector import RELEASE_SCORE, WARNING, Detector, Explanation, Finding, Step
from detectors.rules.exemptions import (
    ShipRuleSettings,
    is_exempt,
    is_stopping_place,
    says_made_fast,
    stops_for_a_living,
    type_table,
)
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from detectors.traffic.traffic_map import FINE, MEDIUM
from schemas.alerts import Kind
from schemas.reports import Rows
from schemas.units import KNOT_MPS

STOPPED_MPS = 1.0 * KNOT_MPS
SECONDS_PER_METRE = 0.4
"""A ship of 200 m needs minutes to stop with its engine full astern, so 80 s is sudden."""
HEAVY_LENGTH_M = 100.0
MAX_REPORT_GAP_S = 200.0
MIN_RUN_S = 120.0
MIN_RUN_M = 300.0
HEAVY_CONFIRM_S, NIMBLE_CONFIRM_S = 60.0, 180.0
SETTLE_M = 40.0
HELD_S = 3600.0
MAX_GAP_S = 600.0
LANE_PASSAGES = 8.0
FULL_SPEED_SHARE = 0.8


class SuddenStopSettings(ShipRuleSettings):
    min_speed_kn: float = Field(7.0, ge=3, le=30, description="The least speed from which a stop counts")
    within_s: float = Field(30.0, ge=10, le=300, description="How quick the stop is; longer for a long ship")


STATE = record_type(
    ("run_since", "f8"),
    ("fast_at", "f8"),  # the last fix at speed
    ("full_at", "f8"),  # and at nearly its full speed
    ("stopped_at", "f8"),  # 0 unless the stop was sudden
    ("stop_east_m", "f8"),
    ("stop_north_m", "f8"),
    ("run_m", "f4"),
    ("fast_mps", "f4"),
    ("stopping_s", "f4"),
    ("allowed_s", "f4"),
    ("status", "u1"),
    ("found", "?"),
)


@kernel
def _is_heavy(fix: Record) -> bool:
    return bool(fix.category == ships.CARGO or fix.length_m >= HEAVY_LENGTH_M)


@kernel
def _is_no_landing(state: Record, fix: Record, place: Record, within_s: float) -> bool:
    """A small ferry lands about this briskly, so it must have stopped from full speed, or in a fairway."""
    if state.stopped_at - state.full_at <= within_s:
        return not is_stopping_place(place, FINE)
    in_fairway = place.passages[FINE] >= LANE_PASSAGES and not is_stopping_place(place, MEDIUM)
    return bool(in_fairway and fix.category == ships.PASSENGER and state.stopped_at - state.full_at <= state.allowed_s)


@kernel
def _follow_speed(state: Record, fix: Record, settings: Record) -> None:
    if fix.speed_mps >= settings.min_speed_kn * KNOT_MPS:
        if fix.time - state.fast_at > MAX_REPORT_GAP_S or state.stopped_at:
            state.run_since, state.run_m, state.fast_mps = fix.time, 0.0, 0.0
        else:
            state.run_m += math.hypot(fix.step_east_m, fix.step_north_m)
        state.fast_at, state.stopped_at, state.status = fix.time, 0.0, fix.status
        state.fast_mps = max(fix.speed_mps, state.fast_mps * math.exp(-fix.elapsed_s / MAX_GAP_S))
        if fix.speed_mps >= FULL_SPEED_SHARE * state.fast_mps:
            state.full_at = fix.time
    elif fix.speed_mps >= UNDER_WAY_MPS:
        state.stopped_at = 0.0
    elif fix.speed_mps < STOPPED_MPS and not state.stopped_at and state.run_m >= MIN_RUN_M:
        state.stopping_s, state.run_m = fix.time - state.fast_at, 0.0
        length = max(fix.length_m, HEAVY_LENGTH_M) if _is_heavy(fix) else 0.0
        state.allowed_s = max(settings.within_s, SECONDS_PER_METRE * length)
        # The stop may have come at any time between two reports, or within two steps.
        state.allowed_s += min(fix.elapsed_s, MAX_REPORT_GAP_S) * (1.0 if fix.velocity_reported else 2.0)
        if state.stopping_s <= state.allowed_s and state.fast_at - state.run_since >= MIN_RUN_S:
            state.stopped_at, state.stop_east_m, state.stop_north_m = fix.time, fix.east_m, fix.north_m


@kernel
def _follow(fixes: Rows, states: Rows, places: Rows, readings: Rows, settings: Record, exempt_types: Rows) -> None:
    for row in range(len(fixes)):
        fix, reading = fixes[row], readings[row]
        if fix.event != FIX:
            continue
        state = states[fix.slot]
        reading.score = math.nan if math.isnan(fix.speed_mps) else 0.0
        left_alone = stops_for_a_living(fix) or is_exempt(fix, exempt_types)
        if left_alone or fix.restart or fix.jumped or fix.faulted or (fix.elapsed_s > MAX_GAP_S and not state.found):
            state.fast_at = state.stopped_at = state.run_m = 0.0
            continue
        _follow_speed(state, fix, settings)
        stopped_s = fix.time - state.stopped_at
        moved_m = math.hypot(fix.east_m - state.stop_east_m, fix.north_m - state.stop_north_m)
        if stopped_s > HELD_S or (says_made_fast(fix.status) and fix.status != state.status):
            state.stopped_at, state.found = 0.0, False
        elif state.found:
            reading.score = RELEASE_SCORE
        elif moved_m > SETTLE_M + STOPPED_MPS * stopped_s:
            state.stopped_at = 0.0  # the speed was wrong
        elif stopped_s >= (HEAVY_CONFIRM_S if _is_heavy(fix) else NIMBLE_CONFIRM_S):
            if not (_is_heavy(fix) or _is_no_landing(state, fix, places[row], settings.within_s)):
                state.stopped_at = 0.0
                continue
            state.found, reading.score = True, state.allowed_s / max(state.stopping_s, 1.0)
            reading.severity, reading.started = WARNING, state.fast_at
            reading.statistic, reading.threshold = state.stopping_s, state.allowed_s
            reading.expected, reading.observed = state.fast_mps / KNOT_MPS, fix.speed_mps / KNOT_MPS


def _run(step: Step) -> None:
    section = step.section
    exempt_types = type_table(section.exempt_ship_types)
    _follow(step.batch.fixes, step.states, step.batch.places, step.batch.readings, as_record(section), exempt_types)


def _explain(finding: Finding) -> Explanation:
    reading = finding.reading
    speed, within = wording.speed(reading["expected"] * KNOT_MPS), wording.duration(reading["statistic"])
    since = wording.clock(reading["started"])
    return Explanation(f"Stopped from {speed} within {within} at {since}, and has not moved on", "kn")


DETECTOR = Detector(
    name="sudden_stop",
    kind=Kind.SUDDEN_STOP,
    settings=SuddenStopSettings,
    state=STATE,
    run=_run,
    explain=_explain,
)

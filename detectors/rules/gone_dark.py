"""A ship under way falls silent where reception is known to be good, while its receiver goes on working."""

import math

from pydantic import Field

from detectors.alerts import wording
from detectors.core.compiled import kernel
from detectors.core.detector import INFO, WARNING, Batch, Detector, Explanation, Finding, Step
from detectors.core.geodesy import displaced
from detectors.core.records import F4, F8, Flag, Record, Table
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, LOST, NO_FIX, SILENCE, Fix
from detectors.tracking.track import presumed_category
from detectors.traffic import reception, traffic_map
from detectors.traffic.places import Place
from detectors.traffic.reception import ReceptionMap, reception_of
from schemas.alerts import Kind
from schemas.settings.section import DetectorSection
from schemas.units import KNOT_MPS

MIN_SPEED_MPS = 4.0 * KNOT_MPS
MIN_MISSED_REPORTS = 5.0
MIN_HEARD_S = 300.0
DROPOUT_S = 330.0
DROPOUT_MEMORY_S = 3 * 3600.0
"""A transmitter that dropped out under way within this time is known to be unreliable."""
BERTHING_MPS = 7.0 * KNOT_MPS
LOOK_AHEAD_S = 180.0
EXCUSED_SCORE = 0.4

# A warning needs more than a note does.
SURE_BREAK_SHARE = 0.02
SURE_WIDE_BREAK_SHARE = 0.25
REGULAR_FOR_S = 3600.0
MISSED_REPORT_S = 90.0
MISSED_REPORT_INTERVALS = 3.0
LARGE_SHIP_M = 50


class GoneDarkSettings(DetectorSection):
    silent_minutes: float = Field(
        15.0, ge=3, le=90, description="How long a ship under way must be silent, for an alert"
    )


class State(Record):
    heard_since: F8
    dropped_out: F8
    missed_reports: F8
    speed_mps: F4
    faulted: Flag
    dark: Flag


class Coverage(Record):
    """The reception where it was last heard."""

    passages: F8
    break_share: F8


@kernel
def _run(batch: Batch, states: Table[State], coverages: Table[Coverage], heard: ReceptionMap, silent_s: float) -> None:
    for row in range(len(batch.fixes)):
        fix, place, reading = batch.fixes[row], batch.places[row], batch.readings[row]
        if fix.event == FIX:
            _hear(states[fix.slot], fix)
            reading.score = 0.0 if place.vessels[traffic_map.COARSE] >= reception.MIN_VESSELS else math.nan
        elif fix.event == SILENCE:
            _judge(batch, row, states[fix.slot], coverages[row], heard, silent_s)
        elif fix.event == NO_FIX or fix.event == LOST:  # nobody knows what reception is like where she is now
            states[fix.slot].faulted, states[fix.slot].dark, reading.score = True, False, math.nan


@kernel
def _hear(state: State, fix: Fix) -> None:
    if fix.restart or not state.heard_since or fix.elapsed_s > DROPOUT_S:
        state.heard_since = fix.time
        if fix.elapsed_s > DROPOUT_S and state.speed_mps >= MIN_SPEED_MPS and fix.receiver_working and not state.dark:
            state.dropped_out = fix.time
    if state.speed_mps >= MIN_SPEED_MPS and fix.elapsed_s > max(
        MISSED_REPORT_S, MISSED_REPORT_INTERVALS * fix.interval_s
    ):
        state.missed_reports = fix.time
    state.speed_mps, state.faulted, state.dark = fix.speed_mps, fix.faulted, False


@kernel
def _judge(batch: Batch, row: int, state: State, coverage: Coverage, heard: ReceptionMap, silent_s: float) -> None:
    fix, place, reading = batch.fixes[row], batch.places[row], batch.readings[row]
    if math.isnan(fix.lat):
        return
    allowed_s = max(silent_s, MIN_MISSED_REPORTS * fix.interval_s)
    reading.score = fix.elapsed_s / allowed_s
    if state.dark:
        return
    if not fix.speed_mps >= MIN_SPEED_MPS or _is_berthing(fix, place):
        reading.score = 0.0
        return
    here = reception.reception_at(heard, fix.lat, fix.lon)
    lat, lon = displaced(fix.lat, fix.lon, LOOK_AHEAD_S * fix.east_mps, LOOK_AHEAD_S * fix.north_mps)
    ahead = reception.reception_at(heard, lat, lon)
    last_heard = fix.time - fix.elapsed_s
    if not (here.passages and ahead.passages and fix.receiver_working) or state.faulted:
        reading.score = math.nan
    elif max(here.break_share, ahead.break_share) > reception.MAX_BREAK_SHARE or not _is_reliable(state, last_heard):
        reading.score = min(reading.score, EXCUSED_SCORE)
    elif reading.score >= 1.0:
        state.dark = True
        wide = reception.reception_around(heard, fix.lat, fix.lon, reception.WIDE)
        is_sure = here.break_share <= SURE_BREAK_SHARE and not wide.break_share > SURE_WIDE_BREAK_SHARE
        is_sure = is_sure and last_heard - state.missed_reports > REGULAR_FOR_S
        reading.severity = WARNING if is_sure and _is_on_passage(fix, place) else INFO
        reading.started, reading.statistic, reading.threshold = last_heard, fix.elapsed_s, allowed_s
        reading.expected, reading.observed = fix.interval_s, fix.elapsed_s
        coverage.passages, coverage.break_share = here.passages, here.break_share


@kernel
def _is_berthing(fix: Fix, place: Place) -> bool:
    return (fix.status == ships.MOORED or fix.speed_mps < BERTHING_MPS) and place.vessels_stopped[traffic_map.FINE] > 0


@kernel
def _is_on_passage(fix: Fix, place: Place) -> bool:
    """Harbour craft switch off on their way in, and patrol boats and yachts anywhere."""
    category = presumed_category(fix.category, fix.ship_type, fix.ship_class)
    if place.vessels_along[traffic_map.MEDIUM] < reception.MIN_VESSELS or category in (ships.LEISURE, ships.SERVICE):
        return False
    if category == ships.CARGO or fix.length_m >= LARGE_SHIP_M:
        return True
    return category != ships.OTHER and place.vessels_stopped[traffic_map.MEDIUM] == 0


@kernel
def _is_reliable(state: State, last_heard: float) -> bool:
    return last_heard - state.heard_since >= MIN_HEARD_S and last_heard - state.dropped_out > DROPOUT_MEMORY_S


def _step(step: Step) -> None:
    _run(step.batch, step.states, step.evidence, reception_of(step.knowledge), 60.0 * step.section.silent_minutes)


def _explain(finding: Finding) -> Explanation:
    reading, fix = finding.reading, finding.fix
    passages, break_share = finding.evidence.tolist()
    way = f"{wording.direction(fix['east_mps'], fix['north_mps'])} at {wording.speed(fix['speed_mps'])}"
    return Explanation(
        f"Fell silent at {wording.clock(reading['started'])} where reception is good; last heard going {way}",
        "s",
        {
            "last_lat": fix["lat"],
            "last_lon": fix["lon"],
            "passages_heard": round(passages),
            "share_of_tracks_broken": round(break_share, 3),
        },
    )


DETECTOR = Detector(
    name="gone_dark",
    kind=Kind.GONE_DARK,
    settings=GoneDarkSettings,
    state=State.dtype,
    evidence=Coverage.dtype,
    run=_step,
    explain=_explain,
    linger_s=720.0,  # until the dark-gap test has had its say, so that one dark hour is one alert
)

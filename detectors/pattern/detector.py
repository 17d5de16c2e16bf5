"""`unusual_track`: a vessel whose segments stay less likely than the fleet's CFAR threshold, in well-known water."""

import math

import numpy as np

from detectors.core.compiled import Record, kernel, record_type
from detectors.core.detector import Detector, Step
from detectors.core.tally import Integers
from detectors.pattern import cfar, tracker
from detectors.pattern.causes import ODD_TRACK, cause_of
from detectors.pattern.explanation import explain
from detectors.pattern.gaussians import Floats
from detectors.pattern.mixture import ALL_DAY, MATCH, evaluate
from detectors.pattern.model import area_at, trained_in, working_model
from detectors.pattern.passages import VISITS, count_passage, is_traffic
from detectors.pattern.schedule import blend_at, week_second
from detectors.pattern.segments import HISTORY, SEGMENT, extend
from detectors.pattern.settings import MAX_REGIMES, PatternSettings
from detectors.pattern.summary import NAME, SUMMARY
from detectors.tracking.fixes import FIX
from schemas.alerts import Kind
from schemas.reports import Rows

WORST_FIT, BEST_FIT = -4.0, 2.0
"""Bounds in nats on a segment's say in a regime's fit, so that one odd vessel cannot outvote the rest."""
STALE_AFTER_S = 300.0

STATE = record_type(("history", HISTORY), ("tracker", tracker.TRACKER), ("visits", VISITS))


def _run(step: Step) -> None:
    trained, model = trained_in(step.knowledge), step.knowledge.derived(working_model)
    thresholds = cfar.thresholds(model.seeds, model.fleet, step.section.false_alarm_rate)
    _follow(
        step.batch.fixes,
        step.states,
        step.batch.readings,
        step.summaries,
        step.batch.places,
        *model.mixture,
        trained.areas,
        trained.boundaries,
        trained.changes,
        trained.edition,
        model.off_schedule,
        thresholds,
        step.caution,
        np.zeros(1, MATCH),
        np.zeros(1, SEGMENT),
    )


@kernel
def _follow(
    fixes: Rows,
    states: Rows,
    readings: Rows,
    summaries: Rows,
    places: Rows,
    components: Rows,
    cells: Integers,
    members: Integers,
    areas: Rows,
    boundaries: Rows,
    changes: Integers,
    edition: int,
    off_schedule: Integers,
    thresholds: Floats,
    caution: float,
    matches: Rows,
    trials: Rows,
) -> None:
    match = matches[0]
    for row in range(len(fixes)):
        fix = fixes[row]
        if fix.event != FIX:
            continue
        state, summary = states[fix.slot], summaries[row]
        if not extend(state.history, fix, summary.segment):
            if fix.time - state.history.cut_at > STALE_AFTER_S:
                readings[row].score = math.nan
            continue
        evaluate(components, cells, members, summary.segment, match)
        area = area_at(areas, summary.segment.lat, summary.segment.lon)
        density = match.densities[ALL_DAY]
        if area < len(areas):
            density = _density_now(match, boundaries, week_second(changes, areas[area].solar_offset_s, fix.time))
            if off_schedule[area] >= 0:  # news of it comes an hour or two late, so the schedule keeps a say
                density = 0.5 * (density + match.densities[off_schedule[area]])
        fix.shared = summary.cut = True
        summary.edition, summary.area, summary.lane = edition, area, match.lane
        summary.surprise = cfar.surprise_of(density)
        all_day_surprise, threshold = cfar.surprise_of(match.densities[ALL_DAY]), thresholds[area]
        _rate_regimes(match, all_day_surprise < threshold + cfar.MAX_RISE_NATS, summary)
        if match.lane >= 0 and is_traffic(fix.category):
            count_passage(state.visits, fix.mmsi, fix.time, summary, match.responsibility)
        cause, place, reading = ODD_TRACK, places[row], readings[row]
        if summary.surprise > threshold:
            cause = cause_of(
                components, cells, members, summary.segment, place, all_day_surprise, threshold, trials[0], match
            )
        summary.reference = tracker.is_known(place, area < len(areas))
        summary.judged = tracker.advance(
            state.tracker, fix, place, summary.reference, summary.surprise - threshold, cause
        )
        tracker.report(state.tracker, summary, place, cause, caution, reading)
        reading.statistic, reading.threshold = summary.surprise, threshold
        if not summary.judged:
            reading.score = math.nan


@kernel
def _density_now(match: Record, boundaries: Rows, second: float) -> float:
    regime, other, share = blend_at(boundaries, second)
    return float((1.0 - share) * match.densities[regime] + share * match.densities[other])  # eq. 2


@kernel
def _rate_regimes(match: Record, explained: bool, summary: Record) -> None:
    for regime in range(MAX_REGIMES):
        ratio = match.densities[regime] / match.densities[ALL_DAY]
        summary.fits[regime] = min(BEST_FIT, max(WORST_FIT, math.log(ratio))) if explained and ratio > 0 else WORST_FIT


DETECTOR = Detector(
    name=NAME,
    kind=Kind.UNUSUAL_TRACK,
    settings=PatternSettings,
    state=STATE,
    run=_run,
    explain=explain,
    summary=SUMMARY,
)

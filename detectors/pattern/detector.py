"""`unusual_track`: a CUSUM of how far a vessel's segments are over the fleet's CFAR threshold."""

import math
from typing import NamedTuple

import numpy as np

from detectors.alerts import wording
from detectors.alerts.severity import of_oddness
from detectors.core.compiled import kernel
from detectors.core.detector import Batch, Detector, Explanation, Finding, Step, grade
from detectors.core.records import F4, F8, U1, Record, Table
from detectors.core.tally import Integers, vessel_count
from detectors.pattern import cfar
from detectors.pattern.mixture import ALL_DAY, Match, Mixture, evaluate
from detectors.pattern.model import Area, area_at, trained_in, working_model
from detectors.pattern.passages import Visits, count_passage, is_traffic
from detectors.pattern.schedule import Boundary, blend_at, week_second
from detectors.pattern.segments import SEGMENT_S, cut_segment, run_of
from detectors.pattern.settings import MAX_REGIMES, PatternSettings
from detectors.pattern.summary import NAME, Summary
from detectors.pattern.surprise import WAY_WEIGHT, Surprise, assess, nats
from detectors.tracking.fixes import UNDER_WAY_MPS, Fix
from detectors.tracking.history import MAX_GAP_S, room_to_recall
from detectors.tracking.ships import SHIP, WORKBOAT
from detectors.traffic.places import Place
from detectors.traffic.traffic_map import MEDIUM
from schemas.alerts import Kind
from schemas.units import KNOT_MPS

STRIDE_S = 55.0
AFTER_STOP_S = 420.0
"""Segments go on for this long after a vessel stops, since where it stopped is part of its track."""
ALLOWANCE_NATS = 1.0
"""The sum rises from this far under the CFAR threshold, so that a steady run of marked segments adds up."""
FULL_NATS = 3.0
"""A speed this far over that level counts in full: it is 20 times rarer, and further out the tails are a guess."""
FEW_VESSELS, MANY_VESSELS = 2, 12
"""Evidence counts for nothing with the first number vouching for what is usual, and in full from the second."""
MEMORY_S = 1800.0
WORST_FIT, BEST_FIT = -4.0, 2.0
"""Bounds in nats on a segment's say in a regime's fit, so that one odd vessel cannot outvote the rest."""

WRONG_WAY, WRONG_HOUR, TOO_FAST, TOO_SLOW = range(4)
CAUSES = ("wrong_way", "hour", "too_fast", "too_slow")


class Cusum(Record):
    time: F8  # of the last segment
    started: F8
    odd_s: F8  # the statistic, in seconds of evidence at full weight


class State(Record):
    tracker: Cusum
    visits: Visits
    under_way_at: F8


class Oddity(Record):
    run_east_m: F4
    run_north_m: F4
    passages: F4
    cause: U1


class Model(NamedTuple):
    """The last two go by area, and have one more entry, for all other waters."""

    mixture: Mixture
    areas: Table[Area]
    boundaries: Table[Boundary]
    changes: Integers
    edition: int
    off_schedule: Table[int]
    cfar_nats: Table[float]


_MATCH, _SURPRISE = Match.dtype, Surprise.dtype


def _run(step: Step) -> None:
    trained, working = trained_in(step.knowledge), step.knowledge.derived(working_model)
    cfar_nats = cfar.thresholds(working.seeds, working.fleet, step.section.false_alarm_rate)
    schedule = trained.areas, trained.boundaries, trained.changes
    model = Model(working.mixture, *schedule, trained.edition, working.off_schedule, cfar_nats)
    _follow(step.batch, model, step.states, step.summaries, step.evidence)


@kernel
def _follow(
    batch: Batch, model: Model, states: Table[State], summaries: Table[Summary], evidence: Table[Oddity]
) -> None:
    samples, matches, surprises = room_to_recall(), np.zeros(1, _MATCH), np.zeros(1, _SURPRISE)
    for row in range(len(batch.fixes)):
        if not batch.history.marks[row].sampled:
            continue
        fix, place, reading, summary = batch.fixes[row], batch.places[row], batch.readings[row], summaries[row]
        state, surprise, oddity = states[fix.slot], surprises[0], evidence[row]
        if fix.speed_mps >= UNDER_WAY_MPS:
            state.under_way_at = fix.time
        since_s = abs(fix.time - state.tracker.time)
        due = since_s >= STRIDE_S and fix.time - state.under_way_at <= AFTER_STOP_S
        if not (due and cut_segment(batch.history, row, samples, summary.segment)):
            if since_s > MAX_GAP_S:
                reading.score = math.nan
            continue
        fix.shared = summary.cut = True
        _score(model, fix, matches[0], surprise, summary)
        if summary.lane >= 0 and is_traffic(fix.category):
            count_passage(state.visits, fix.mmsi, fix.time, summary, matches[0].responsibility)
        summary.judged = place.vessels[MEDIUM] >= MANY_VESSELS
        summary.in_reference = summary.judged and fix.ship_class != WORKBOAT
        slow = run_of(summary.segment) < surprise.usual_run_m
        rate, oddity.cause = _weigh(surprise, place, slow, model.cfar_nats[summary.area] - ALLOWANCE_NATS)
        _add(state.tracker, fix.time, rate)
        grade(reading, state.tracker.odd_s, batch.thresholds[fix.ship_class], of_oddness(fix))
        if not state.tracker.odd_s and min(place.vessels[MEDIUM], vessel_count(surprise.vessels)) <= FEW_VESSELS:
            reading.score = math.nan
        reading.started, reading.expected = state.tracker.started, surprise.usual_run_m / SEGMENT_S / KNOT_MPS
        reading.observed, oddity.passages = run_of(summary.segment) / SEGMENT_S / KNOT_MPS, place.passages[MEDIUM]
        oddity.run_east_m, oddity.run_north_m = summary.segment.run_east_m, summary.segment.run_north_m


@kernel
def _score(model: Model, fix: Fix, match: Match, surprise: Surprise, summary: Summary) -> None:
    """Fills in all that the mixture says of the summary's segment."""
    area, densities = area_at(model.areas, summary.segment.lat, summary.segment.lon), match.densities
    evaluate(model.mixture, summary.segment, match)
    summary.edition, summary.area, summary.lane = model.edition, area, match.lane
    summary.local_surprise = assess(model.mixture, summary.segment, fix.ship_class == SHIP, surprise)
    summary.novel = summary.local_surprise > model.cfar_nats[area] + FULL_NATS
    for regime in range(MAX_REGIMES):
        fit = -nats(densities[regime] / densities[ALL_DAY])
        summary.fits[regime] = WORST_FIT if summary.novel else min(BEST_FIT, max(WORST_FIT, fit))
    surprise.hour = 0.0
    if area < len(model.areas) and match.lane >= 0:
        second = week_second(model.changes, model.areas[area].solar_offset_s, fix.time)
        regime, other, share = blend_at(model.boundaries, second)
        now = (1.0 - share) * densities[regime] + share * densities[other]  # eq. 2
        if model.off_schedule[area] >= 0:  # news of it comes an hour or two late, so the schedule keeps a say
            now = 0.5 * (now + densities[model.off_schedule[area]])
        surprise.hour = WAY_WEIGHT * nats(now / densities[ALL_DAY])


@kernel
def _weigh(surprise: Surprise, place: Place, slow: bool, threshold: float) -> tuple[float, int]:
    """The evidence for each second of the segment, and what gave it.

    Only vessels that sailed in line with this one vouch, and their number is shared among those that did as it does.
    """
    vessels = min(place.vessels_in_line[MEDIUM], vessel_count(surprise.vessels))
    peers = min(place.vessels_in_line[MEDIUM], vessel_count(surprise.peers))
    stopped = place.ships_stopped[MEDIUM] if slow else 0
    way = _evidence(surprise.way - threshold, WAY_WEIGHT, vessels / (1 + place.vessels_along[MEDIUM]))
    hour = _evidence(surprise.hour - threshold, WAY_WEIGHT, float(vessels))
    speed = _evidence(surprise.speed - threshold, 1.0, peers / (1 + stopped))
    if speed > max(way, hour):
        return speed, TOO_SLOW if slow else TOO_FAST
    return (way, WRONG_WAY) if way >= hour else (hour, WRONG_HOUR)


@kernel
def _evidence(excess_nats: float, most: float, vouching: float) -> float:
    trust = math.log(min(MANY_VESSELS, max(FEW_VESSELS, vouching)) / FEW_VESSELS) / math.log(MANY_VESSELS / FEW_VESSELS)
    return min(most, excess_nats / FULL_NATS) * trust if excess_nats > 0.0 else max(-1.0, excess_nats / FULL_NATS)


@kernel
def _add(cusum: Cusum, time: float, rate: float) -> None:
    """Page's recursion, with a fading memory so that a finding ends soon after its cause."""
    seconds = time - cusum.time
    if not 0.0 < seconds <= MAX_GAP_S:
        cusum.odd_s, seconds = 0.0, STRIDE_S
    if cusum.odd_s == 0.0:
        cusum.started = time - 0.5 * SEGMENT_S
    cusum.time, cusum.odd_s = (
        time,
        max(0.0, cusum.odd_s * math.exp(-seconds / MEMORY_S) + rate * min(seconds, SEGMENT_S)),
    )


def _explain(finding: Finding) -> Explanation:
    reading, oddity = finding.reading, finding.evidence
    lasted = wording.duration(finding.fix.time - reading.started)
    speed, usual = wording.speed(reading.observed * KNOT_MPS), wording.speed(reading.expected * KNOT_MPS)
    heading = f"heading {wording.direction(oddity.run_east_m, oddity.run_north_m)} at {speed}"
    summaries = {
        WRONG_WAY: f"Went against the usual flow of traffic for {lasted}, {heading}",
        WRONG_HOUR: f"Sailed a route that is not used at this time for {lasted}, {heading}",
        TOO_FAST: f"Made {speed} where others make {usual}; unusual for {lasted}",
        TOO_SLOW: f"Slowed to {speed} where others make {usual}; unusual for {lasted}",
    }
    details: dict[str, str | float] = {"cause": CAUSES[oddity.cause], "passages_known": round(oddity.passages)}
    return Explanation(summaries[oddity.cause], "kn", details)


DETECTOR = Detector(
    name=NAME,
    kind=Kind.UNUSUAL_TRACK,
    run=_run,
    explain=_explain,
    state=State.dtype,
    evidence=Oddity.dtype,
    summary=Summary.dtype,
    settings=PatternSettings,
    budget_share=2.0,
    ship_share=0.8,
)

"""Fits the rhythm of life: each regime's weights, and each lane's passages by hour of the day."""

from dataclasses import dataclass

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.records import F8, I8, U1, U4, Record, Table
from detectors.core.tally import Integers, vessel_bit
from detectors.pattern.gaussians import Floats
from detectors.pattern.mixture import (
    ALL_DAY,
    EXPLAINED_WITHIN,
    MODELS,
    Match,
    Mixture,
    components_near,
    density_of,
    evaluate_all,
)
from detectors.pattern.model import Lane
from detectors.pattern.passages import Visits, count_passage, is_traffic
from detectors.pattern.schedule import DAY_S, HOUR_S, HOUR_SLOTS, Boundary, blend_at, hour_slot, week_second
from detectors.pattern.segments import Segment
from detectors.pattern.settings import MAX_REGIMES
from detectors.pattern.summary import Summary
from detectors.tracking.ships import SHIP
from schemas.reports import Rows

WATCH_STEP_S = 900
MAX_LULL_S = 15 * HOUR_S
"""A longer silence in the training data lies between recordings. A shorter one was a quiet night,
unless MAX_LULL_VESSELS were heard on both sides of it: so many do not fall silent together."""
MAX_LULL_VESSELS = 5
MIN_REGIME_HOURS = 3.0
MIN_REGIME_PASSAGES = 20.0
"""That the all-day model expects in a regime's time. With fewer, the regime falls back on that model."""
PRIOR_PASSAGES = 3.0
"""A rate is drawn towards the broader one as if that had been seen in this many passages."""
PASSAGES_TO_CLOSE = 12.0
DAYS_TO_CLOSE = 2
"""A lane has no weight in a regime if it stayed empty for this many days, where so many passages were expected."""
STRAY_PASSAGES = 0.2
RHYTHM_BLOCK_HOURS = 3
VOUCHING_SHARE = 0.1
"""A vessel vouches for a component that has this much of the responsibility for one of its segments."""


class TimedSegment(Record):
    segment: Segment
    time: F8
    mmsi: U4
    category: U1
    ship_class: U1


class LocalTime(Record):
    slot: I8
    day: I8
    regime: I8
    other: I8
    share: F8


@dataclass(frozen=True)
class Clock:
    """One area's local time and schedule."""

    changes: Integers
    solar_offset_s: float
    boundaries: Rows

    def moments(self, times: Floats) -> Rows:
        moments = np.zeros(len(times), LocalTime.dtype)
        _locate(self.changes, self.solar_offset_s, self.boundaries, np.ascontiguousarray(times), moments)
        return moments


@dataclass(frozen=True)
class Coverage:
    """How long the training data watched an area."""

    slot_hours: Floats
    regime_hours: Floats
    regime_days: Integers
    slot_regimes: Floats
    """For each hour of the day, the share of it that each regime holds."""

    @classmethod
    def of(cls, times: Floats, mmsis: Rows, clock: Clock) -> "Coverage":
        heard = np.unique((times // WATCH_STEP_S).astype(np.int64) << 32 | mmsis)
        steps, vessels = np.unique(heard >> 32, return_counts=True)
        few = np.minimum(vessels, np.roll(vessels, -1)) < MAX_LULL_VESSELS
        gaps = np.diff(steps, append=steps[-1] + 1)
        spans = np.where(few & (gaps * WATCH_STEP_S <= MAX_LULL_S), gaps, 1)
        steps = np.repeat(steps - np.cumsum(spans) + spans, spans) + np.arange(spans.sum())
        moments = clock.moments((steps + 0.5) * WATCH_STEP_S)
        hours = np.zeros((HOUR_SLOTS, MAX_REGIMES))
        np.add.at(hours, (moments["slot"], moments["regime"]), (1.0 - moments["share"]) * WATCH_STEP_S / HOUR_S)
        np.add.at(hours, (moments["slot"], moments["other"]), moments["share"] * WATCH_STEP_S / HOUR_S)
        days = np.bincount(np.unique(moments["day"] * MAX_REGIMES + moments["regime"]) % MAX_REGIMES, None, MAX_REGIMES)
        slot_hours = hours.sum(axis=1)
        return cls(slot_hours, hours.sum(axis=0), days, hours / np.maximum(slot_hours, 1e-9)[:, None])


@dataclass(frozen=True)
class Use:
    """How the training traffic used an area's components and lanes. By regime, the last column is all day."""

    segments: Floats
    """By component and regime: the sum of weighted responsibilities, shared between regimes as in eq. 2."""
    lane_visits: Floats
    """By lane and regime: passages of any vessel."""
    lane_hours: Floats
    """By lane and hour of the day: passages of the traffic that the bulk tests count."""

    @classmethod
    def of(cls, mixture: Mixture, lanes: Rows, tracks: Rows, clock: Clock) -> "Use":
        """`tracks` holds segments in order of vessel and time. The lanes are numbered from zero.

        It also notes in each component which vessels used it.
        """
        by_component = np.zeros((len(mixture.components), MODELS))
        use = cls(by_component, np.zeros((len(lanes), MODELS)), np.zeros((len(lanes), HOUR_SLOTS)))
        segments, moments = tracks["segment"].copy(), clock.moments(tracks["time"])
        matches = np.zeros(len(tracks), Match.dtype)
        evaluate_all(mixture, segments, matches)
        _share_out(mixture, tracks, matches, moments, use.segments)
        visits, summaries = np.zeros(2, Visits.dtype), np.zeros(1, Summary.dtype)
        _count_passages(tracks, matches, moments, lanes, visits, summaries, use.lane_visits, use.lane_hours)
        return use


def regimes_with_rhythm(use: Use, coverage: Coverage) -> Rows:
    expected = use.lane_visits[:, ALL_DAY].sum() / 2 * coverage.regime_hours / coverage.regime_hours.sum()
    return np.asarray((coverage.regime_hours >= MIN_REGIME_HOURS) & (expected >= MIN_REGIME_PASSAGES))


def regime_weights(components: Rows, lanes: Rows, use: Use, coverage: Coverage) -> Floats:
    """Each regime's weights, and then the all-day model's."""
    time_shares = coverage.regime_hours / coverage.regime_hours.sum()
    segments, lane = use.segments + 1e-9, components["lane"]
    all_day = segments[:, ALL_DAY:]
    passages = use.lane_visits[lane, ALL_DAY:] * all_day / np.bincount(lane, all_day[:, 0])[lane, None]
    seen, expected = passages * segments[:, :ALL_DAY] / all_day, passages * time_shares
    weights = all_day * (seen + PRIOR_PASSAGES) / (expected + PRIOR_PASSAGES)
    visits = use.lane_visits[lanes["both_ways"][lane]]
    empty = (visits[:, :ALL_DAY] == 0.0) & (visits[:, ALL_DAY:] * time_shares >= PASSAGES_TO_CLOSE)
    empty |= (seen < STRAY_PASSAGES) & (expected >= PASSAGES_TO_CLOSE)  # such as the ferries' share of a lane
    weights[empty & (coverage.regime_days >= DAYS_TO_CLOSE)] = 0.0
    weights = np.hstack([np.where(regimes_with_rhythm(use, coverage), weights, all_day), all_day])
    return np.asarray(weights / np.maximum(weights.sum(axis=0), 1e-9))


def hourly_passages(use: Use, coverage: Coverage) -> Floats:
    """Each hour's rate is drawn towards its regime's, and that towards the all-day rate."""
    counts, hours = use.lane_hours, coverage.slot_hours
    all_day = counts.sum(axis=1, keepdims=True) / hours.sum()
    by_regime = _drawn_towards(counts @ coverage.slot_regimes, coverage.regime_hours, all_day)
    hourly = _drawn_towards(counts, hours, np.where(hours > 0, by_regime @ coverage.slot_regimes.T, all_day))
    # An hour that was watched only on the other kind of day is best judged by that.
    twins = np.roll(np.arange(HOUR_SLOTS), HOUR_SLOTS // 2)
    return np.where(hours > 0, hourly, hourly[:, twins])


def hourly_variance(use: Use, coverage: Coverage) -> Floats:
    """How much each lane's rate varies over the day, beyond chance: a ferry's does, a shipping channel's hardly."""
    counts = use.lane_hours.reshape(len(use.lane_hours), -1, RHYTHM_BLOCK_HOURS).sum(axis=2)
    shares = coverage.slot_hours.reshape(-1, RHYTHM_BLOCK_HOURS).sum(axis=1) / coverage.slot_hours.sum()
    totals = np.maximum(counts.sum(axis=1), 1.0)
    expected = totals[:, None] * shares[shares > 0]
    chi_squared = ((counts[:, shares > 0] - expected) ** 2 / expected).sum(axis=1)
    return np.asarray(np.maximum(0.0, chi_squared - (np.count_nonzero(shares) - 1)) / totals)


def _drawn_towards(counts: Floats, hours: Floats, rate: Floats) -> Floats:
    return np.asarray(rate * (counts + PRIOR_PASSAGES) / (rate * hours + PRIOR_PASSAGES))


@kernel
def _locate(
    changes: Integers, solar_offset_s: float, boundaries: Table[Boundary], times: Floats, moments: Table[LocalTime]
) -> None:
    for row in range(len(times)):
        second, moment = week_second(changes, solar_offset_s, times[row]), moments[row]
        moment.slot, moment.day = hour_slot(second), int((times[row] - second % DAY_S + HOUR_S) // DAY_S)
        moment.regime, moment.other, moment.share = blend_at(boundaries, second)


@kernel
def _share_out(
    mixture: Mixture, tracks: Table[TimedSegment], matches: Table[Match], moments: Table[LocalTime], sums: Floats
) -> None:
    for row in range(len(tracks)):
        moment, track = moments[row], tracks[row]
        for index in components_near(mixture, track.segment):
            component = mixture.components[index]
            density, distance = density_of(component, track.segment)
            if distance < EXPLAINED_WITHIN:
                responsibility = density * component.weights[ALL_DAY] / matches[row].densities[ALL_DAY]
                if responsibility >= VOUCHING_SHARE and component.of_ships == (track.ship_class == SHIP):
                    component.vessels |= vessel_bit(track.mmsi)
                sums[index, ALL_DAY] += responsibility
                sums[index, moment.regime] += responsibility * (1.0 - moment.share)
                sums[index, moment.other] += responsibility * moment.share


@kernel
def _count_passages(
    tracks: Table[TimedSegment],
    matches: Table[Match],
    moments: Table[LocalTime],
    lanes: Table[Lane],
    visits: Table[Visits],
    summaries: Table[Summary],
    by_regime: Floats,
    by_hour: Floats,
) -> None:
    summary = summaries[0]
    for row in range(len(tracks)):
        track, moment = tracks[row], moments[row]
        if track.mmsi != tracks[row - 1].mmsi:
            visits[0] = visits[1]  # which stays blank
        summary.lane = matches[row].lane
        if summary.lane < 0:
            continue
        count_passage(visits[0], track.mmsi, track.time, summary, matches[row].responsibility)
        counted = 1.0 if is_traffic(track.category) else 0.0
        for lane in (summary.lane, lanes[summary.lane].both_ways):
            by_regime[lane, moment.regime] += summary.passage
            by_regime[lane, ALL_DAY] += summary.passage
            by_hour[lane, moment.slot] += counted * summary.passage
        by_hour[len(lanes) - 1, moment.slot] += counted * summary.sailing

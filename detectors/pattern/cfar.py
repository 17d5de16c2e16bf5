"""The constant-false-alarm-rate threshold on a segment's surprise, which is minus its log-likelihood.

The reference is a histogram of the fleet's surprises in each area, seeded by samples of the model and tallied live.
"""

import math

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.detector import Learner
from detectors.core.knowledge import Knowledge
from detectors.core.tally import Tally
from detectors.pattern.gaussians import (
    BEND_EAST,
    BEND_NORTH,
    EAST,
    FEATURES,
    NORTH,
    RUN_EAST,
    RUN_NORTH,
    Floats,
    draw,
)
from detectors.pattern.mixture import ALL_DAY, MATCH, Mixture, evaluate_all, place_on_plane
from detectors.pattern.segments import SEGMENT
from detectors.pattern.summary import NAME
from schemas.reports import Rows
from schemas.settings import Settings

MAX_SURPRISE = 96.0
BINS = 256
BIN_NATS = MAX_SURPRISE / (BINS - 1)
SEED_SEGMENTS = 2000.0
"""The model's samples weigh as much as this many real segments."""
MAX_RISE_NATS = 8.0
"""The fleet can raise the threshold this far over the model's own. Past that the model is wrong, not the threshold."""
_AREA_SHIFT, _EDITION_SHIFT = 8, 24


@kernel
def surprise_of(density: float) -> float:
    return min(MAX_SURPRISE, -math.log(density)) if density > 0.0 else MAX_SURPRISE


def sample_segments(components: Rows, among: Rows, count: int, random: np.random.Generator) -> Rows:
    """From the all-day model's components at the places `among`."""
    shares = np.cumsum(components["weights"][among, ALL_DAY])
    chosen = np.searchsorted(shares, (np.arange(count) + random.random()) / count * shares[-1])
    segments = np.zeros(count, SEGMENT)
    _draw_segments(components, among.take(chosen, mode="clip"), random.normal(size=(count, FEATURES)), segments)
    return segments


def seed_histogram(mixture: Mixture, among: Rows, count: int, random: np.random.Generator) -> Floats:
    """The surprises of `count` samples of some of the mixture's components."""
    matches = np.zeros(count, MATCH)
    evaluate_all(*mixture, sample_segments(mixture.components, among, count, random), matches)
    surprises = -np.log(np.maximum(matches["densities"][:, ALL_DAY], math.exp(-MAX_SURPRISE)))
    return np.bincount(_bins(surprises), minlength=BINS).astype(np.float64) * (SEED_SEGMENTS / count)


def fleet_histograms(knowledge: Knowledge, edition: int, areas: int) -> Floats:
    histograms = np.zeros((areas, BINS))
    if tally := knowledge.tallies.get(LEARNER.name):
        area = (tally.keys - (edition << _EDITION_SHIFT)) >> _AREA_SHIFT
        ours = (area >= 0) & (area < areas)
        histograms[area[ours], tally.keys[ours] % BINS] = tally.values[ours, :1].sum(axis=1)
    return histograms


def thresholds(seeds: Floats, fleet: Floats, false_alarm_rate: float) -> Floats:
    """For each area, the surprise that this share of its reference exceeds."""
    return np.minimum(_quantiles(seeds + fleet, false_alarm_rate), _quantiles(seeds, false_alarm_rate) + MAX_RISE_NATS)


def _quantiles(histograms: Floats, tail: float) -> Floats:
    below = np.cumsum(histograms, axis=1)
    return np.asarray((np.argmax(below >= (1.0 - tail) * below[:, -1:], axis=1) + 1.0) * BIN_NATS)


def _bins(surprises: Floats) -> Rows:
    return np.clip(surprises / BIN_NATS, 0, BINS - 1).astype(np.int64)


@kernel
def _draw_segments(components: Rows, chosen: Rows, normals: Floats, segments: Rows) -> None:
    features = np.zeros(FEATURES)
    for row in range(len(segments)):
        component, segment = components[chosen[row]], segments[row]
        draw(component.gaussian, normals[row], features)
        segment.lat, segment.lon = place_on_plane(component, features[EAST], features[NORTH])
        segment.run_east_m, segment.run_north_m = features[RUN_EAST], features[RUN_NORTH]
        segment.bend_east_m, segment.bend_north_m = features[BEND_EAST], features[BEND_NORTH]


def _tally(sightings: Rows, knowledge: Knowledge, settings: Settings) -> Tally:
    summaries = sightings[NAME]
    rows = np.flatnonzero(summaries["reference"] & ~sightings["in_alert"])
    edition, area = (summaries[field][rows].astype(np.int64) for field in ("edition", "area"))
    keys = (edition << _EDITION_SHIFT) | (area << _AREA_SHIFT) | _bins(summaries["surprise"][rows])
    return Tally.of(keys, np.ones((len(keys), 1), np.int64))


LEARNER = Learner("pattern_reference", _tally)

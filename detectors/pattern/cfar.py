"""The constant-false-alarm-rate threshold on a segment's surprise.

The reference is a histogram of the fleet's surprises in each area, seeded by samples of the model and tallied live.
"""

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.detector import Learner
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.knowledge import Knowledge
from detectors.core.records import Table
from detectors.core.tally import Tally
from detectors.pattern.gaussians import EAST, FEATURES, NORTH, RUN_EAST, RUN_NORTH, Floats, covariances
from detectors.pattern.mixture import ALL_DAY, Mixture
from detectors.pattern.segments import Segment
from detectors.pattern.summary import NAME
from detectors.pattern.surprise import MAX_NATS, Surprise, assess
from schemas.reports import Rows
from schemas.settings import Settings

BINS = 256
BIN_NATS = MAX_NATS / (BINS - 1)
SEED_SEGMENTS = 2000
MAX_RISE_NATS = 1.0
"""The fleet can raise the threshold this far over the model's own. Past that the model is wrong, not the threshold."""
_AREA_SHIFT, _EDITION_SHIFT = 8, 24


def seed_histogram(mixture: Mixture, among: Rows) -> Floats:
    """The surprises of samples of some of the mixture's components."""
    random, shares = np.random.default_rng(0), np.cumsum(among["weights"][:, ALL_DAY])
    if not shares.any():
        return np.zeros(BINS)
    chosen = np.searchsorted(shares, (np.arange(SEED_SEGMENTS) + 0.5) / SEED_SEGMENTS * shares[-1])
    factors, drawn = np.linalg.cholesky(covariances(among["gaussian"]))[chosen], among[chosen]
    features = drawn["gaussian"]["mean"] + (factors @ random.normal(size=(SEED_SEGMENTS, FEATURES, 1)))[..., 0]
    segments, surprises = np.zeros(SEED_SEGMENTS, Segment.dtype), np.zeros(SEED_SEGMENTS)
    segments["lat"] = np.clip(drawn["lat"] + features[:, NORTH] / METRES_PER_DEGREE, -90.0, 90.0)
    segments["lon"] = (drawn["lon"] + features[:, EAST] / drawn["metres_per_degree_east"] + 180.0) % 360.0 - 180.0
    segments["run_east_m"], segments["run_north_m"] = features[:, RUN_EAST], features[:, RUN_NORTH]
    _assess_all(mixture, segments, drawn["of_ships"].copy(), np.zeros(1, Surprise.dtype)[0], surprises)
    return np.bincount(_bins(surprises), minlength=BINS).astype(np.float64)


@kernel
def _assess_all(mixture: Mixture, segments: Table[Segment], ships: Table[bool], room: Surprise, found: Floats) -> None:
    for row in range(len(segments)):
        found[row] = assess(mixture, segments[row], ships[row], room)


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


def _tally(sightings: Rows, knowledge: Knowledge, settings: Settings) -> Tally:
    summaries = sightings[NAME]
    rows = np.flatnonzero(summaries["in_reference"] & ~sightings["in_alert"])
    edition, area = (summaries[field][rows].astype(np.int64) for field in ("edition", "area"))
    keys = (edition << _EDITION_SHIFT) | (area << _AREA_SHIFT) | _bins(summaries["local_surprise"][rows])
    return Tally.of(keys, np.ones((len(keys), 1), np.int64))


LEARNER = Learner("pattern_cfar", _tally)

"""Fits a Gaussian mixture by expectation maximisation, with restarts, and picks its size by AIC.

BIC picks so few components that one spans a lane and the next, and then allows either way in both.
"""

import math
from dataclasses import dataclass

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.records import Table
from detectors.pattern.gaussians import (
    FAR,
    FEATURES,
    MOMENTS,
    Floats,
    Gaussian,
    add_moments,
    distance_squared,
    set_from_moments,
)
from schemas.reports import Rows

SIZES = (1, 2, 3, 4, 6, 8, 11, 15, 20, 26)
RESTARTS = 3
MAX_ITERATIONS = 40
TOLERANCE_NATS = 2e-3
"""For each segment."""
_EMPTY = 1e-3
_NEGLIGIBLE_SHARE = 1e-4


@dataclass(frozen=True)
class Candidate:
    gaussians: Rows
    weights: Floats
    log_likelihood: float


def fit_mixture(features: Floats, random: np.random.Generator) -> Candidate:
    """`features` has a row for each segment."""

    def information_criterion(candidate: Candidate) -> float:
        return 2.0 * len(candidate.weights) * MOMENTS - 2.0 * candidate.log_likelihood

    best, failures = run_em(features, 1, random), 0
    for size in SIZES[1:]:
        if failures == 2 or size * FEATURES > len(features):
            break
        candidate = run_em(features, size, random)
        improved = information_criterion(candidate) < information_criterion(best)
        best, failures = (candidate, 0) if improved else (best, failures + 1)
    return min(
        [best, *(run_em(features, len(best.weights), random) for _ in range(RESTARTS))], key=information_criterion
    )


def run_em(features: Floats, size: int, random: np.random.Generator) -> Candidate:
    """One run, from a random start."""
    gaussians, weights = np.zeros(size, Gaussian.dtype), np.zeros(size)
    scaled = features / _start_scales(features)
    log_likelihood = _iterate(features, _spread_out(scaled, random.random(size)), gaussians, weights)
    return Candidate(gaussians[weights > 0], weights[weights > 0], log_likelihood)


def _start_scales(features: Floats) -> Floats:
    """East and north share a scale. Bends count for less, being mostly noise."""
    return np.repeat(np.sqrt(features.var(axis=0).reshape(-1, 2).sum(axis=1) + 1.0) * (1.0, 1.0, 3.0), 2)


@kernel
def _spread_out(points: Floats, uniforms: Floats) -> Rows:
    """Each point's nearest centre, with centres drawn as in k-means++."""
    labels, nearest = np.zeros(len(points), np.int64), np.ones(len(points))
    total = float(len(points))
    for label in range(len(uniforms)):
        centre, rest = 0, uniforms[label] * total - nearest[0]
        while rest > 0.0 and centre < len(points) - 1:
            centre += 1
            rest -= nearest[centre]
        total = 0.0
        for row in range(len(points)):
            distance = 0.0
            for feature in range(FEATURES):
                distance += (points[row, feature] - points[centre, feature]) ** 2
            if label == 0 or distance < nearest[row]:
                labels[row], nearest[row] = label, distance
            total += nearest[row]
    return labels


@kernel
def _iterate(features: Floats, labels: Table[int], gaussians: Table[Gaussian], weights: Floats) -> float:
    moments, work = np.zeros((len(weights), MOMENTS)), np.zeros((FEATURES, FEATURES))
    for row in range(len(features)):
        add_moments(moments[labels[row]], features[row], 1.0)
    previous = log_likelihood = -math.inf
    for _ in range(MAX_ITERATIONS):
        for index in range(len(weights)):
            weights[index] = moments[index, 0] / len(features) if moments[index, 0] > _EMPTY else 0.0
            if weights[index]:
                set_from_moments(gaussians[index], moments[index], work)
        moments = np.zeros((len(weights), MOMENTS))
        previous, log_likelihood = log_likelihood, _expect(features, gaussians, weights, moments)
        if log_likelihood - previous < TOLERANCE_NATS * len(features):
            break
    return log_likelihood


@kernel
def _expect(features: Floats, gaussians: Table[Gaussian], weights: Floats, moments: Floats) -> float:
    peaks, densities = np.zeros(len(weights)), np.zeros(len(weights))
    for index in range(len(weights)):
        peaks[index] = weights[index] * math.exp(gaussians[index].log_peak)
    log_likelihood = 0.0
    for row in range(len(features)):
        x = features[row]
        total = 1e-45  # keeps the logarithm finite for a segment that is far from every component
        for index in range(len(weights)):
            distance = distance_squared(gaussians[index], (x[0], x[1], x[2], x[3], x[4], x[5]))
            densities[index] = peaks[index] * math.exp(-0.5 * distance) if distance < FAR else 0.0
            total += densities[index]
        for index in range(len(weights)):
            if densities[index] > _NEGLIGIBLE_SHARE * total:
                add_moments(moments[index], x, densities[index] / total)
        log_likelihood += math.log(total)
    return log_likelihood

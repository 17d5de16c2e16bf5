"""Separates a signal from an artefact that rises to a spike and falls back to zero (section VIII)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from detectors.faults.markov_link import Floats, Link, constant, markov_link_covariance, squared_exponential
from detectors.faults.models import NEGLIGIBLE_PROBABILITY, log_likelihood


@dataclass(frozen=True)
class Mixture:
    """One sample of the eight hyperparameters. The residuals belong to their signals, and are not filtered out."""

    signal_scale: float
    signal_length: float
    signal_residual_variance: float
    artefact_scale: float
    artefact_length: float
    artefact_residual_variance: float
    start: float
    end: float

    def covariances(self, times: Floats) -> tuple[Floats, Floats]:
        """Of the signal and of the artefact, each with its residual."""
        signal = squared_exponential(self.signal_scale, self.signal_length)(times[:, None], times[None, :])
        flank, zero = squared_exponential(self.artefact_scale, self.artefact_length), constant(0.0)
        links = [Link(self.start), Link(0.5 * (self.start + self.end)), Link(self.end, covariance=0.0)]
        artefact = markov_link_covariance(times, [zero, flank, flank, zero], links)
        during = (times >= self.start) & (times < self.end)
        return (
            signal + self.signal_residual_variance * np.eye(len(times)),
            artefact + self.artefact_residual_variance * np.diag(during),
        )


@dataclass(frozen=True)
class Separation:
    signal: Floats
    artefact: Floats
    variance: Floats
    """Of either, since their sum is known."""
    weights: Floats
    """The posterior probability of each sample."""


def separate(times: Floats, observed: Floats, samples: Sequence[Mixture]) -> Separation:
    """Marginalises the hyperparameters by Monte Carlo, over samples from their prior."""
    weights = special.softmax([log_likelihood(observed[:, None], np.add(*each.covariances(times))) for each in samples])
    kept = np.where(weights >= min(NEGLIGIBLE_PROBABILITY, weights.max()), weights, 0.0)
    signal, second_moment = np.zeros(len(times)), np.zeros(len(times))
    for place in np.flatnonzero(kept).tolist():
        first, second = samples[place].covariances(times)
        gain = linalg.cho_solve(linalg.cho_factor(first + second), first).T
        mean, share = gain @ observed, kept[place] / kept.sum()
        signal += share * mean
        # P₁(P₁ + P₂)⁻¹P₂. The paper prints this variance upside down.
        second_moment += share * (np.sum(gain * second, axis=1) + mean**2)
    return Separation(signal, observed - signal, np.maximum(0.0, second_moment - signal**2), weights)

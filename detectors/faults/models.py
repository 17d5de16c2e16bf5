"""The fault models of section VII, and the posterior over them with their hyperparameters marginalised."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from detectors.faults.markov_link import (
    Continuity,
    Floats,
    Link,
    constant,
    exponential,
    markov_link_covariance,
    squared_exponential,
)

NEGLIGIBLE_PROBABILITY = 1e-4


@dataclass(frozen=True)
class FaultModel:
    """One hypothesis: a fault's type, its times and the shape of its kernel."""

    type: str
    """`bias`, `drift` or `drift_then_bias`."""
    start: float
    end: float = math.inf
    """From this time on the error is zero again."""
    settled: float = math.inf
    """When a drift becomes a bias."""
    length: float = math.inf
    """The input scale. A drift needs a finite one, and is a ramp if it is long; a bias with one wanders."""
    prior: float = 1.0

    def covariance(self, times: Floats) -> Floats:
        """Scaled to a largest variance of 1."""
        if self.type == "bias":
            kernels, links = [exponential(1.0, self.length)], [Link(self.start, Continuity.NONE)]
        else:
            kernels, links = [squared_exponential(1.0, self.length)], [Link(self.start)]
        if self.type == "drift_then_bias":
            kernels.append(constant(1.0))
            links.append(Link(self.settled))
        links.append(Link(self.end, Continuity.NONE))
        links = [link for link in links if link.at < math.inf]
        covariance = markov_link_covariance(times, [constant(0.0), *kernels, constant(0.0)][: len(links) + 1], links)
        return covariance / (float(covariance.max()) or 1.0)


@dataclass(frozen=True)
class FaultPosterior:
    models: Sequence[FaultModel]
    log_probabilities: Floats
    error: Floats
    """The mean of the fault process, shaped as the observations. Subtract it to remove the fault."""
    variance: Floats
    """Of the error at each time, averaged over the axes."""

    @property
    def best(self) -> FaultModel:
        return self.models[int(np.argmax(self.log_probabilities))]


@dataclass(frozen=True)
class FaultPrior:
    """Hypotheses at fixed times. Their covariances are built once, however often they are used."""

    times: Floats
    models: Sequence[FaultModel]
    scales: Sequence[float]
    """The fault's equally likely output scales."""

    @cached_property
    def _covariances(self) -> list[Floats]:
        return [model.covariance(self.times) for model in self.models]

    def posterior(self, observed: Floats, sound_covariance: Floats) -> FaultPosterior:
        """`observed` has a column for each axis. Without a fault each has the covariance K_f + σ²I that is given."""
        log_weights = np.array(
            [
                [log_likelihood(observed, sound_covariance + scale**2 * covariance) for scale in self.scales]
                for covariance in self._covariances
            ]
        )
        log_weights = special.log_softmax(log_weights + np.log([[model.prior] for model in self.models]))
        weights = np.exp(log_weights)
        kept = np.where(weights >= min(NEGLIGIBLE_PROBABILITY, weights.max()), weights, 0.0)
        error, second_moment = np.zeros(observed.shape), np.zeros(len(observed))
        for model, scale in zip(*np.nonzero(kept), strict=True):
            fault = self.scales[scale] ** 2 * self._covariances[model]
            gain = linalg.cho_solve(linalg.cho_factor(sound_covariance + fault), fault).T
            mean, share = gain @ observed, kept[model, scale] / kept.sum()
            error += share * mean
            second_moment += share * (np.diag(fault) - np.sum(gain * fault, axis=1) + np.mean(mean**2, axis=1))
        variance = np.maximum(0.0, second_moment - np.mean(error**2, axis=1))
        return FaultPosterior(self.models, special.logsumexp(log_weights, axis=1), error, variance)


def log_likelihood(observed: Floats, covariance: Floats) -> float:
    """Of independent columns with zero mean, less a constant."""
    factor = linalg.cholesky(covariance, lower=True, check_finite=False)
    whitened = linalg.solve_triangular(factor, observed, lower=True, check_finite=False)
    return float(-0.5 * np.sum(whitened**2) - observed.shape[1] * np.sum(np.log(np.diag(factor))))

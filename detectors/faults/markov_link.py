"""The Markov Region Link kernel (sections V and VI): any base kernels, joined at any number of change points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
BaseKernel = Callable[[Floats, Floats], Floats]
"""The covariances between a column of inputs and a row of inputs."""

SLOPE_STEP = (
    1e-3  # of the inputs' span. A central difference is linear in the process, so the result stays a covariance
)
RANK_TOLERANCE = 1e-12


class Continuity(IntEnum):
    NONE = 0
    VALUE = 1
    SLOPE = 2
    """The value and its first derivative."""


@dataclass(frozen=True)
class Link:
    """A change point. An input exactly at it belongs to the later region."""

    at: float
    continuity: Continuity = Continuity.VALUE
    covariance: ArrayLike | None = None
    """K_B: the variance of the value, or the covariance of value and slope. None takes the earlier region's."""


def squared_exponential(scale: float, length: float) -> BaseKernel:
    return lambda left, right: scale**2 * np.exp(-0.5 * ((left - right) / length) ** 2)


def exponential(scale: float, length: float) -> BaseKernel:
    return lambda left, right: scale**2 * np.exp(-np.abs(left - right) / length)


def constant(scale: float) -> BaseKernel:
    return lambda left, right: scale**2 + 0.0 * (left - right)


def markov_link_covariance(inputs: ArrayLike, kernels: Sequence[BaseKernel], links: Sequence[Link]) -> Floats:
    """The prior covariance of the inputs. Each region depends on the earlier ones only through its link."""
    points, changes = np.asarray(inputs, np.float64), [link.at for link in links]
    if len(kernels) != len(links) + 1 or changes != sorted(changes):
        raise ValueError("there must be one more kernel than links, and the links must be in order")
    step = SLOPE_STEP * (float(np.ptp(np.r_[points, changes])) or 1.0) if len(points) else SLOPE_STEP
    regions = np.searchsorted(changes, points, side="right")
    # The joint covariance of the inputs and of every link's value and slope, filled in from left to right.
    ends = len(points) + np.cumsum([0, *(link.continuity for link in links)])
    joint = np.zeros((ends[-1], ends[-1]))
    for region, base in enumerate(kernels):
        inside = np.flatnonzero(regions == region)
        entry = np.arange(ends[max(0, region - 1)], ends[region])
        leaving = np.arange(ends[region], ends[min(len(links), region + 1)])
        prior = _augmented(base, points[inside], links[max(0, region - 1) : region + 1], step)
        count = len(inside)
        given, own = slice(count, count + len(entry)), np.r_[:count, count + len(entry) : len(prior)]
        gain = prior[own, given] @ _inverse(prior[given, given])
        new = np.r_[inside, leaving]
        joint[new] = gain @ joint[entry]
        joint[:, new] = joint[new].T
        # Corollary 1: K* = K + G (K_B − K(X_B, X_B)) Gᵀ.
        change = joint[np.ix_(entry, entry)] - prior[given, given]
        joint[np.ix_(new, new)] = prior[np.ix_(own, own)] + gain @ change @ gain.T
        if len(leaving) and links[region].covariance is not None:
            boundary = joint[np.ix_(leaving, leaving)]
            gain = joint[:, leaving] @ _inverse(boundary)
            joint += gain @ (np.reshape(links[region].covariance, boundary.shape) - boundary) @ gain.T  # type: ignore[arg-type]
    return joint[: len(points), : len(points)]


def _augmented(base: BaseKernel, points: Floats, links: Sequence[Link], step: float) -> Floats:
    """The covariance of the points, then of each link's value and slope."""
    probes: list[float] = []
    rows = []
    for link in links:
        for offsets, weights in (((0.0,), (1.0,)), ((-step, step), (-0.5 / step, 0.5 / step)))[: link.continuity]:
            rows.append((len(points) + len(probes), weights))
            probes += [link.at + offset for offset in offsets]
    inputs = np.r_[points, probes]
    operator = np.eye(len(points) + len(rows), len(inputs))
    for row, (column, weights) in enumerate(rows, len(points)):
        operator[row] = 0.0
        operator[row, column : column + len(weights)] = weights
    return np.asarray(operator @ base(inputs[:, None], inputs[None, :]) @ operator.T, np.float64)


def _inverse(covariance: Floats) -> Floats:
    """The pseudo-inverse, because a zero or constant kernel gives a singular boundary."""
    if covariance.size <= 1:
        return np.divide(1.0, covariance, out=np.zeros_like(covariance), where=covariance > 0.0)
    return np.asarray(np.linalg.pinv(covariance, RANK_TOLERANCE, hermitian=True), np.float64)

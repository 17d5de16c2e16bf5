"""One Gaussian over a segment's six features: run, position and bend, each east and north, in metres."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from detectors.core.compiled import kernel
from detectors.core.records import F8, Record, Table

Floats = NDArray[np.float64]

FEATURES = 6
RUN_EAST, RUN_NORTH, EAST, NORTH, BEND_EAST, BEND_NORTH = range(FEATURES)
TRIANGLE = FEATURES * (FEATURES + 1) // 2
MOMENTS = 1 + FEATURES + TRIANGLE
"""The count, the sums, and the lower triangle of the sums of products."""

FAR = 120.0
"""Beyond this squared Mahalanobis distance, a density counts as zero."""
FLOORS_M = (40.0, 40.0, 40.0, 40.0, 25.0, 25.0)
"""Added to each feature's spread, so that no Gaussian collapses onto one vessel's track."""
SPEED_FLOOR_SHARE = 0.1
COURSE_FLOOR_RAD = 0.04


class Gaussian(Record):
    mean: Annotated[Table[F8], FEATURES]
    whitener: Annotated[Table[F8], TRIANGLE]  # the inverse of the covariance's Cholesky factor, by rows
    log_peak: F8
    east_sd_m: F8
    north_sd_m: F8


@kernel
def add_moments(moments: Floats, features: Floats, weight: float) -> None:
    moments[0] += weight
    at = 1 + FEATURES
    for row in range(FEATURES):
        weighted = weight * features[row]
        moments[1 + row] += weighted
        for column in range(row + 1):
            moments[at] += weighted * features[column]
            at += 1


@kernel
def set_from_moments(gaussian: Gaussian, moments: Floats, work: Floats) -> None:
    """The regularised maximum-likelihood Gaussian. `work` is a square of FEATURES."""
    mean = gaussian.mean
    at = 1 + FEATURES
    for row in range(FEATURES):
        mean[row] = moments[1 + row] / moments[0]
        for column in range(row + 1):
            work[row, column] = moments[at] / moments[0] - mean[row] * mean[column]
            at += 1
        work[row, row] += FLOORS_M[row] ** 2
    east, north, along, across = mean[RUN_EAST], mean[RUN_NORTH], SPEED_FLOOR_SHARE**2, COURSE_FLOOR_RAD**2
    work[RUN_EAST, RUN_EAST] += along * east * east + across * north * north
    work[RUN_NORTH, RUN_NORTH] += along * north * north + across * east * east
    work[RUN_NORTH, RUN_EAST] += (along - across) * east * north
    gaussian.east_sd_m, gaussian.north_sd_m = math.sqrt(work[EAST, EAST]), math.sqrt(work[NORTH, NORTH])
    _invert_factor(gaussian, work)


@kernel
def _invert_factor(gaussian: Gaussian, work: Floats) -> None:
    whitener = gaussian.whitener
    gaussian.log_peak = -0.5 * FEATURES * math.log(2.0 * math.pi)
    for row in range(FEATURES):
        for column in range(row + 1):
            rest = work[row, column]
            for inner in range(column):
                rest -= work[row, inner] * work[column, inner]
            work[row, column] = math.sqrt(max(rest, 1.0)) if column == row else rest / work[column, column]
        gaussian.log_peak -= math.log(work[row, row])
        for column in range(row + 1):
            rest = 1.0 if column == row else 0.0
            for inner in range(column, row):
                rest -= work[row, inner] * whitener[inner * (inner + 1) // 2 + column]
            whitener[row * (row + 1) // 2 + column] = rest / work[row, row]


@kernel
def distance_squared(gaussian: Gaussian, features: tuple[float, float, float, float, float, float]) -> float:
    """Mahalanobis. It stops once past FAR, which most components are by the run alone."""
    run_east, run_north, east, north, bend_east, bend_north = features
    mean, w = gaussian.mean, gaussian.whitener
    a, b = run_east - mean[RUN_EAST], run_north - mean[RUN_NORTH]
    total = (w[0] * a) ** 2 + (w[1] * a + w[2] * b) ** 2
    if total < FAR:
        c, d = east - mean[EAST], north - mean[NORTH]
        total += (w[3] * a + w[4] * b + w[5] * c) ** 2 + (w[6] * a + w[7] * b + w[8] * c + w[9] * d) ** 2
        if total < FAR:
            e, f = bend_east - mean[BEND_EAST], bend_north - mean[BEND_NORTH]
            total += (w[10] * a + w[11] * b + w[12] * c + w[13] * d + w[14] * e) ** 2
            total += (w[15] * a + w[16] * b + w[17] * c + w[18] * d + w[19] * e + w[20] * f) ** 2
    return float(total)


class Conditional(Record):
    """A Gaussian as the law of the position, times that of the run given the position. Matrices are 2 by 2, by rows."""

    position_peak: F8
    position_precision: Annotated[Table[F8], 4]
    gain: Annotated[Table[F8], 4]  # how the mean run changes with the position
    run_covariance: Annotated[Table[F8], 4]


def conditionals_of(gaussians: NDArray[np.void]) -> NDArray[np.void]:
    joint, run, position = covariances(gaussians), slice(RUN_EAST, EAST), slice(EAST, BEND_EAST)
    precision, conditionals = np.linalg.inv(joint[:, position, position]), np.zeros(len(gaussians), Conditional.dtype)
    gain = joint[:, run, position] @ precision
    conditionals["position_peak"] = np.sqrt(np.linalg.det(precision)) / (2.0 * math.pi)
    conditionals["position_precision"], conditionals["gain"] = precision.reshape(-1, 4), gain.reshape(-1, 4)
    conditionals["run_covariance"] = (joint[:, run, run] - gain @ joint[:, position, run]).reshape(-1, 4)
    return conditionals


@kernel
def form(matrix: Table[float], east: float, north: float) -> float:
    """The quadratic form of a symmetric 2 by 2 matrix."""
    return matrix[0] * east * east + 2.0 * matrix[1] * east * north + matrix[3] * north * north


def covariances(gaussians: NDArray[np.void]) -> Floats:
    whiteners = np.zeros((len(gaussians), FEATURES, FEATURES))
    whiteners[:, *np.tril_indices(FEATURES)] = gaussians["whitener"]
    return np.asarray(np.linalg.inv(whiteners.transpose(0, 2, 1) @ whiteners), np.float64)

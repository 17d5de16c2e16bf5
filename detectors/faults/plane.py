"""Vectors and 2 × 2 symmetric matrices for compiled code. A vector is the complex number east + i·north."""

import math

from detectors.core.compiled import Record, kernel, record_type

Symmetric = tuple[float, float, float]
"""The east-east, east-north and north-north entries."""

VECTOR = record_type(("east", "f4"), ("north", "f4"))
SYMMETRIC = record_type(("east", "f4"), ("mixed", "f4"), ("north", "f4"))


@kernel
def vector(stored: Record) -> complex:
    return complex(stored.east + 0.0, stored.north + 0.0)  # adding widens to double precision


@kernel
def store(stored: Record, value: complex) -> None:
    stored.east, stored.north = value.real, value.imag


@kernel
def matrix(stored: Record) -> Symmetric:
    return stored.east + 0.0, stored.mixed + 0.0, stored.north + 0.0


@kernel
def store_matrix(stored: Record, value: Symmetric) -> None:
    stored.east, stored.mixed, stored.north = value


@kernel
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def length(value: complex) -> float:
    return math.sqrt(squared(value))


@kernel
def dot(left: complex, right: complex) -> float:
    return left.real * right.real + left.imag * right.imag


@kernel
def ellipse(variance: float, axis: complex) -> Symmetric:
    """The covariance of an error with this variance in all directions, plus one standard deviation of `axis`."""
    return variance + axis.real * axis.real, axis.real * axis.imag, variance + axis.imag * axis.imag


@kernel
def plus(left: Symmetric, right: Symmetric, factor: float) -> Symmetric:
    return left[0] + factor * right[0], left[1] + factor * right[1], left[2] + factor * right[2]


@kernel
def determinant(value: Symmetric) -> float:
    return value[0] * value[2] - value[1] * value[1]


@kernel
def inverse(value: Symmetric) -> Symmetric:
    scale = 1.0 / determinant(value)
    return scale * value[2], -scale * value[1], scale * value[0]


@kernel
def times(left: Symmetric, right: complex) -> complex:
    return complex(left[0] * right.real + left[1] * right.imag, left[1] * right.real + left[2] * right.imag)


@kernel
def sandwich(outer: Symmetric, inner: Symmetric) -> Symmetric:
    """outer · inner · outer."""
    first, second = complex(outer[0], outer[1]), complex(outer[1], outer[2])
    return dot(first, times(inner, first)), dot(first, times(inner, second)), dot(second, times(inner, second))


@kernel
def misfit(error: complex, covariance: Symmetric) -> float:
    """The squared Mahalanobis distance."""
    return dot(error, times(inverse(covariance), error))

"""The extended Kalman filter on (east, north, speed, course), with courses clockwise from north.

    d east = v sin ρ dt        dv = surge · v² dt + white noise
    d north = v cos ρ dt       dρ = curvature · v dt + white noise

Measurements are taken one number at a time. Their errors are independent, so that equals the joint update, and the
normalised squared innovations add up to the T-score of eq. 1.
"""

import math
from typing import Annotated, Any

from detectors.core.compiled import kernel
from detectors.core.geodesy import wrap_angle
from detectors.core.records import F8, Record

EAST, NORTH, SPEED, COURSE = range(4)
_SIZE = 4

Row = tuple[float, float, float, float]


class Estimate(Record):
    east_m: F8
    north_m: F8
    speed_mps: F8
    course_rad: F8
    covariance: Annotated[Any, ("f8", (_SIZE, _SIZE))]


class Measurement(Record):
    east_m: F8
    north_m: F8
    speed_mps: F8  # NaN when missing, like the course
    course_rad: F8
    along_variance: F8  # of the position, along the estimated course and across it
    across_variance: F8
    speed_variance: F8
    course_variance: F8


@kernel
def begin(estimate: Estimate, seen: Measurement) -> None:
    estimate.east_m, estimate.north_m = seen.east_m, seen.north_m
    estimate.speed_mps, estimate.course_rad = seen.speed_mps, seen.course_rad
    covariance = estimate.covariance
    for row in range(_SIZE):
        for column in range(_SIZE):
            covariance[row, column] = 0.0
    covariance[EAST, EAST] = covariance[NORTH, NORTH] = max(seen.along_variance, seen.across_variance)
    covariance[SPEED, SPEED], covariance[COURSE, COURSE] = seen.speed_variance, seen.course_variance


@kernel
def predict(
    estimate: Estimate, seconds: float, acceleration: float, turn_rate: float, speed_noise: float, course_noise: float
) -> None:
    """Eq. 8, about the middle of the step. The noises are the variances that speed and course gain in a second."""
    course = estimate.course_rad + 0.5 * turn_rate * seconds
    speed = estimate.speed_mps + 0.5 * acceleration * seconds
    sine, cosine = math.sin(course), math.cos(course)
    east_by_speed, north_by_speed = sine * seconds, cosine * seconds
    east_by_course, north_by_course = speed * north_by_speed, -speed * east_by_speed
    estimate.east_m += speed * east_by_speed
    estimate.north_m += speed * north_by_speed
    estimate.speed_mps += acceleration * seconds
    estimate.course_rad += turn_rate * seconds

    covariance = estimate.covariance
    # Half of the noise before the step and half after it gives the integral over the step, but for the last lines.
    covariance[SPEED, SPEED] += 0.5 * speed_noise * seconds
    covariance[COURSE, COURSE] += 0.5 * course_noise * seconds
    for other in range(_SIZE):
        of_speed, of_course = covariance[SPEED, other], covariance[COURSE, other]
        covariance[EAST, other] += east_by_speed * of_speed + east_by_course * of_course
        covariance[NORTH, other] += north_by_speed * of_speed + north_by_course * of_course
    for other in range(_SIZE):
        of_speed, of_course = covariance[other, SPEED], covariance[other, COURSE]
        covariance[other, EAST] += east_by_speed * of_speed + east_by_course * of_course
        covariance[other, NORTH] += north_by_speed * of_speed + north_by_course * of_course
    covariance[SPEED, SPEED] += 0.5 * speed_noise * seconds
    covariance[COURSE, COURSE] += 0.5 * course_noise * seconds
    along, across = speed_noise * seconds**3 / 6.0, course_noise * speed**2 * seconds**3 / 6.0
    covariance[EAST, EAST] -= along * sine**2 + across * cosine**2
    covariance[NORTH, NORTH] -= along * cosine**2 + across * sine**2
    covariance[EAST, NORTH] -= (along - across) * sine * cosine
    covariance[NORTH, EAST] = covariance[EAST, NORTH]


@kernel
def update_scalar(estimate: Estimate, jacobian_row: Row, innovation: float, noise_variance: float) -> float:
    """The Kalman update for one measured number, whose row of H is given. Gives its normalised squared innovation."""
    covariance = estimate.covariance
    cross = (  # P Hᵀ
        _dot(covariance[EAST], jacobian_row),
        _dot(covariance[NORTH], jacobian_row),
        _dot(covariance[SPEED], jacobian_row),
        _dot(covariance[COURSE], jacobian_row),
    )
    innovation_variance = _dot(cross, jacobian_row) + noise_variance
    scale = 1.0 / innovation_variance
    gain = (cross[EAST] * scale, cross[NORTH] * scale, cross[SPEED] * scale, cross[COURSE] * scale)
    estimate.east_m += gain[EAST] * innovation
    estimate.north_m += gain[NORTH] * innovation
    estimate.speed_mps += gain[SPEED] * innovation
    estimate.course_rad += gain[COURSE] * innovation
    for row in range(_SIZE):
        for column in range(_SIZE):
            covariance[row, column] -= cross[row] * cross[column] * scale  # K S Kᵀ, in a form that stays symmetric
    return innovation**2 * scale


@kernel
def _dot(left: Row, right: Row) -> float:
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2] + left[3] * right[3]


@kernel
def update(estimate: Estimate, seen: Measurement) -> tuple[float, int]:
    """Takes a measurement. Gives its T-score and the degrees of freedom."""
    sine, cosine = math.sin(estimate.course_rad), math.cos(estimate.course_rad)
    score, freedom = 0.0, 2
    if not math.isnan(seen.course_rad):
        innovation = wrap_angle(seen.course_rad - estimate.course_rad)
        score += update_scalar(estimate, (0.0, 0.0, 0.0, 1.0), innovation, seen.course_variance)
        freedom += 1
    if not math.isnan(seen.speed_mps):
        score += update_scalar(estimate, (0.0, 0.0, 1.0, 0.0), seen.speed_mps - estimate.speed_mps, seen.speed_variance)
        freedom += 1
    along = (seen.east_m - estimate.east_m) * sine + (seen.north_m - estimate.north_m) * cosine
    score += update_scalar(estimate, (sine, cosine, 0.0, 0.0), along, seen.along_variance)
    across = (seen.east_m - estimate.east_m) * cosine - (seen.north_m - estimate.north_m) * sine
    score += update_scalar(estimate, (cosine, -sine, 0.0, 0.0), across, seen.across_variance)
    return score, freedom

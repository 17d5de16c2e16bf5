"""Dead reckoning from reported speed and course, and how far an honest position may stray from it.

A real turn shows in both the positions and the velocities, so it leaves no residual. A position fault does.
"""

import math

from detectors.core.compiled import Record, kernel, record_type
from detectors.faults import plane
from detectors.faults.plane import SYMMETRIC, VECTOR, Symmetric

LONGEST_STEP_S = 600.0

# The scales of a Student's t error, fitted by likelihood to cargo and passenger ships in NOAA's 70 s reports.
TAIL_DEGREES = 3.5
WAY_SHARE = 0.0035  # of the distance run
UNSEEN_MPS_PER_ROOT_S = 0.0023
CHANGE_SHARE = 0.08  # of the change in velocity, in any direction
CHANGE_TIMING_SHARE = 0.18  # along that change, since its moment is unknown
ACTIVITY_SHARE = 0.06  # of the recent changes in velocity
TIMESTAMP_S = 0.7
POSITION_SHARE = 0.5  # of a fix's stated noise: most of that is common to neighbouring fixes

ACTIVITY_MEMORY_S = 150.0

SAMPLE = record_type(
    ("time", "f8"),
    ("east_m", "f8"),
    ("north_m", "f8"),
    ("velocity", VECTOR),
    ("activity", "f4"),  # the recent change in velocity over the root of its duration
)

STRETCH = record_type(
    ("duration_s", "f4"),
    ("way", VECTOR),  # by dead reckoning
    ("residual", VECTOR),  # the reported displacement less the way
    ("covariance", SYMMETRIC),  # of the way
)


@kernel
def set_sample(sample: Record, time: float, position: complex, velocity: complex) -> None:
    sample.time, sample.east_m, sample.north_m = time, position.real, position.imag
    plane.store(sample.velocity, velocity)


@kernel
def reckon(sample: Record, time: float, position: complex, velocity: complex, step: Record) -> None:
    """Fills in the step from the sample to a new report, and moves the sample there."""
    elapsed, before = max(0.0, time - sample.time), plane.vector(sample.velocity)
    way, change = 0.5 * elapsed * (before + velocity), (velocity - before) * elapsed
    variance = WAY_SHARE**2 * plane.squared(way) + CHANGE_SHARE**2 * plane.squared(change)
    variance += (UNSEEN_MPS_PER_ROOT_S**2 + (ACTIVITY_SHARE * sample.activity) ** 2) * elapsed**3
    step.duration_s = elapsed
    plane.store(step.way, way)
    plane.store(step.residual, position - complex(sample.east_m, sample.north_m) - way)
    plane.store_matrix(step.covariance, plane.ellipse(variance, CHANGE_TIMING_SHARE * change))
    activity = math.sqrt(plane.squared(velocity - before) / max(1.0, elapsed))
    sample.activity += (activity - sample.activity) * elapsed / (elapsed + ACTIVITY_MEMORY_S)
    set_sample(sample, time, position, velocity)


@kernel
def clear(stretch: Record) -> None:
    stretch.duration_s = 0.0
    plane.store(stretch.way, 0j)
    plane.store(stretch.residual, 0j)
    plane.store_matrix(stretch.covariance, (0.0, 0.0, 0.0))


@kernel
def extend(stretch: Record, more: Record) -> None:
    stretch.duration_s += more.duration_s
    plane.store(stretch.way, plane.vector(stretch.way) + plane.vector(more.way))
    plane.store(stretch.residual, plane.vector(stretch.residual) + plane.vector(more.residual))
    covariance = plane.plus(plane.matrix(stretch.covariance), plane.matrix(more.covariance), 1.0)
    plane.store_matrix(stretch.covariance, covariance)


@kernel
def residual_covariance(stretch: Record, noise_m: float) -> Symmetric:
    """That of the way, plus the errors of position and timestamp at the two ends."""
    velocity = plane.vector(stretch.way) * (1.0 / max(1.0, stretch.duration_s))
    ends = plane.ellipse((POSITION_SHARE * noise_m) ** 2, TIMESTAMP_S * velocity)
    return plane.plus(plane.matrix(stretch.covariance), ends, 1.0)


@kernel
def tail_weight(misfit: float) -> float:
    """The factor on a residual's precision that turns a Gaussian fit into one with Student's tails."""
    return (TAIL_DEGREES + 2.0) / (TAIL_DEGREES + misfit)


@kernel
def surprise(misfit: float) -> float:
    """The negative log-density of a residual, less a constant."""
    return 0.5 * (TAIL_DEGREES + 2.0) * math.log1p(misfit / TAIL_DEGREES)

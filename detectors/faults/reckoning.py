"""How far a vessel's reports disagree with each other. A vector is the complex number east + i·north.

A real turn shows in the positions, the course and the compass alike. A fault shows in only some of them.
"""

import cmath
import math

from detectors.core.compiled import kernel
from detectors.core.geodesy import EARTH_RADIUS_M
from detectors.tracking.fixes import UNDER_WAY_MPS

EQUATOR_RADIUS_M, ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438  # WGS-84

# The scales of a Student's t error, for cargo and passenger ships in NOAA's 70 s reports.
TAIL_DEGREES = 3.5
WAY_SHARE = 0.0035  # of the distance run
UNSEEN_MPS_PER_ROOT_S = 0.0023
CHANGE_SHARE = 0.18  # of a change in velocity, whose moment is unknown
TIMESTAMP_S = 0.7
POSITION_M = 2.5

ROUNDING_MPS = 0.0075  # half the deviation of rounding to AIS's 0.1 kn: a real speed wavers, which averages the rest


@kernel
def squared(vector: complex) -> float:
    return vector.real * vector.real + vector.imag * vector.imag


@kernel
def surprise(misfit: float) -> float:
    """The negative log-density of a Student's t vector at this squared Mahalanobis distance, less that at zero."""
    return 0.5 * (TAIL_DEGREES + 2.0) * math.log1p(misfit / TAIL_DEGREES)


@kernel
def on_ellipsoid(east_m: float, north_m: float, lat: float) -> complex:
    """A step on the sphere, as a receiver measures it. The difference would pass for a creep of 0.02 m/s."""
    flattened = 1.0 - ECCENTRICITY_SQUARED * math.sin(math.radians(lat)) ** 2
    scale = EQUATOR_RADIUS_M / (EARTH_RADIUS_M * math.sqrt(flattened))
    return complex(east_m * scale, north_m * scale * (1.0 - ECCENTRICITY_SQUARED) / flattened)


@kernel
def reckon(before: complex, after: complex, seconds: float) -> tuple[complex, float]:
    """The way made between two reported velocities, and its variance on each axis."""
    way = 0.5 * seconds * (before + after)
    variance = WAY_SHARE**2 * squared(way) + (CHANGE_SHARE * seconds) ** 2 * squared(after - before)
    return way, variance + UNSEEN_MPS_PER_ROOT_S**2 * seconds**3


@kernel
def jitter_variance(change: complex, last_change: complex, seconds: float) -> float:
    """What a noisy velocity adds, as in a swell. Successive changes then oppose each other, by the noise's variance."""
    return max(0.0, -(change * last_change.conjugate()).real) * 0.5 * seconds**2


@kernel
def doubt_mps(speed_mps: float) -> float:
    """The error that never averages out. At a steady speed it is rounding. Near rest, the whole speed may be noise."""
    return ROUNDING_MPS + (0.5 * speed_mps if speed_mps < UNDER_WAY_MPS else 0.0)


@kernel
def turn_between(before: complex, after: complex, step: complex, seconds: float) -> float:
    """Anticlockwise, in radians. The step between two reports tells whether a whole circle passed unseen."""
    least, turn = cmath.phase(after * before.conjugate()), 0.0
    chord, miss = 2.0 * math.sin(0.5 * least) * seconds * before * cmath.rect(1.0, 0.5 * least), math.inf
    steady = abs(squared(after) - squared(before)) < 0.25 * squared(before)
    if not steady or squared(step) > 0.5 * squared(before) * seconds**2:
        return least
    for angle in (least, least - 2.0 * math.pi, least + 2.0 * math.pi):
        if squared(step - chord * (1.0 / angle)) < miss:
            turn, miss = angle, squared(step - chord * (1.0 / angle))
    return turn


@kernel
def unexplained_turn(turn_rad: float, swing_rad: float, run_m: float, length_m: float) -> float:
    """The part of a turn that no hull accounts for: a ship turns with her bow, on a radius of at least her length."""
    explained = min(abs(turn_rad), run_m / max(1.0, length_m))
    if not math.isnan(swing_rad):
        explained = min(explained, abs(swing_rad))
    return abs(turn_rad) - explained

"""The residuals of dead reckoning along a stored track, as arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from detectors.core.compiled import kernel
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.faults import reckoning
from detectors.faults.markov_link import Floats
from schemas.reports import Rows

Vectors = NDArray[np.complex128]

WILD_M = 150.0
WILD_RETURN_SHARE = 0.3
NEIGHBOUR_CHORDS = 5
UNSTEADY_SHARE = 0.5  # of the change in velocity across a step
UNSEEN_MPS2 = 0.008


@dataclass(frozen=True)
class Residuals:
    """Element k is the step from point k to point k + 1. Vectors are east + i·north."""

    errors: Vectors
    ways: Vectors
    variances: Floats
    """On each axis."""
    reckoned: bool
    """From reported velocities. Without them a drift cannot be seen."""


def residuals_of(points: Rows) -> Residuals:
    """The points must rise strictly in time."""
    times, steps = points["time"].astype(np.float64), _steps(points)
    reported = points["velocity_reported"].astype(bool)
    if reported.mean() < 0.5:
        return _from_neighbours(np.diff(times), steps)
    east, north = (np.interp(times, times[reported], points[axis][reported]) for axis in ("east_mps", "north_mps"))
    ways, variances = np.zeros(len(steps), np.complex128), np.zeros(len(steps))
    _reckon_all(np.diff(times), east + 1j * north, ways, variances)
    return Residuals(steps - ways, ways, variances, True)


def wild_points(points: Rows) -> NDArray[np.bool_]:
    """Lone points that the track leaps to and straight back from."""
    errors = residuals_of(points).errors
    leap = np.minimum(np.abs(errors[:-1]), np.abs(errors[1:]))
    wild = np.zeros(len(points), bool)
    wild[1:-1] = (leap > WILD_M) & (np.abs(errors[:-1] + errors[1:]) < WILD_RETURN_SHARE * leap)
    return wild


def _steps(points: Rows) -> Vectors:
    lat, turn = points["lat"].astype(np.float64), (np.diff(points["lon"].astype(np.float64)) + 180.0) % 360.0 - 180.0
    east = turn * np.cos(np.radians(0.5 * (lat[1:] + lat[:-1])))
    return np.asarray(METRES_PER_DEGREE * (east + 1j * np.diff(lat)), np.complex128)


def _from_neighbours(durations: Floats, steps: Vectors) -> Residuals:
    """With positions only, a step's velocity is the median of those around it, which no single jump can move."""
    made_good = steps / durations
    east, north = (ndimage.median_filter(axis, NEIGHBOUR_CHORDS) for axis in (made_good.real, made_good.imag))
    velocities = east + 1j * north
    padded = np.r_[velocities[0], velocities, velocities[-1]]
    unsteady = UNSTEADY_SHARE * np.abs(padded[2:] - padded[:-2]) * durations
    variances = unsteady**2 + (UNSEEN_MPS2 * durations**2) ** 2
    return Residuals(steps - velocities * durations, velocities * durations, variances, False)


@kernel
def _reckon_all(durations: Floats, velocities: Vectors, ways: Vectors, variances: Floats) -> None:
    for at in range(len(durations)):
        ways[at], variances[at] = reckoning.reckon(velocities[at], velocities[at + 1], durations[at])

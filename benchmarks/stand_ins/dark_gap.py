"""Plain reckoning in place of the Ornstein-Uhlenbeck test: the same accounts, and a fixed allowance for a miss.

The allowance is a speed, so it grows with the gap. It knows nothing of the process, or of how well the way is known.
"""

import contextlib
from collections.abc import Iterator
from unittest import mock

import numba

from benchmarks.stand_ins import recompiled
from detectors.dark_gap import detector, ways
from detectors.dark_gap.process import Axis
from detectors.dark_gap.significance import threshold_for

ALLOWED_MPS = 3.7
"""Flags about as many of the gaps of `benchmarks.dark_gaps` as the test does."""
THRESHOLD = threshold_for(1e-6)


@numba.njit
def plain_statistic(
    axis: Axis, start_mps: float, elapsed_s: float, moved_m: float, end_mps: float, noise_m: float, noise_mps: float
) -> float:
    return THRESHOLD * ((moved_m / elapsed_s - axis.mean_mps) / ALLOWED_MPS) ** 2


@contextlib.contextmanager
def stand_in() -> Iterator[None]:
    plain = {"gap_statistic": plain_statistic}
    with mock.patch.multiple(ways, **plain), mock.patch.multiple(detector, **plain), recompiled(ways, detector):
        yield

"""GP-EVT without the process or the extreme-value bound: dead reckoning from the last two points, and a fixed gate."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numba

from benchmarks.stand_ins import recompiled
from detectors.gp_evt import detector, novelty
from detectors.gp_evt.novelty import POINTS_TO_RECOVER

GATE_MPS = 1.0


@numba.njit
def _reckon(monitor: Any, prior: Any, bounds: Any, point: Any, prediction: Any, recover: bool) -> tuple[float, float]:
    window, miss_mps = monitor.window, math.nan
    if window.count == 2:
        elapsed_s = point[0] - window.times[1]
        steps = elapsed_s / (window.times[1] - window.times[0])
        east = point[1] - window.east_m[1] - steps * (window.east_m[1] - window.east_m[0])
        north = point[2] - window.north_m[1] - steps * (window.north_m[1] - window.north_m[0])
        miss_mps = math.hypot(east, north) / elapsed_s
    monitor.run = monitor.run + 1 if miss_mps > GATE_MPS else 0
    if monitor.run == POINTS_TO_RECOVER:
        window.count = monitor.run = 0
    if not monitor.run:
        window.times[0], window.east_m[0], window.north_m[0] = window.times[1], window.east_m[1], window.north_m[1]
        window.times[1], window.east_m[1], window.north_m[1] = point
        window.count = min(2, window.count + 1)
    return miss_mps, GATE_MPS


@contextlib.contextmanager
def stand_in() -> Iterator[None]:
    with mock.patch.object(novelty, "observe", _reckon), recompiled(detector):
        yield

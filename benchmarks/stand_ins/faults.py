"""Fault removal without its inference: the statistic is how far the position has left dead reckoning in 20 minutes.

As in the detector, the last three positions must all show it, and it must reach the smallest size. Nothing is known of
the noise, the standing errors or the fault's type and start. Policy and calibration are unchanged.
"""

import contextlib
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numba

from benchmarks.stand_ins import recompiled
from detectors.faults import inference, watch
from detectors.faults.inference import BIAS, HELD_NODES

SPAN_S = 1200.0


def _distance(window: Any, min_size_m: float, sums: Any, best: Any) -> float:
    count = first = int(window.count)
    age_s, gap, least_m = 0.0, 0j, 1e9
    while first > 0 and age_s < SPAN_S:
        first -= 1
        age_s += window.nodes[first].duration_s
    for at in range(first, count):
        gap += window.nodes[at].residual
        if at >= count - HELD_NODES:
            least_m = min(least_m, abs(gap))
    best.type, best.age_s, best.offset, best.rate, best.standing = BIAS, age_s, gap, 0j, 0j
    return least_m / min_size_m if count >= HELD_NODES and least_m >= min_size_m else 0.0


@contextlib.contextmanager
def stand_in() -> Iterator[None]:
    with mock.patch.object(inference, "infer", numba.njit(_distance)), recompiled(watch):
        yield

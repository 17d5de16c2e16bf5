"""The route detector without its field, in two ways."""

import contextlib
import math
from collections.abc import Iterator
from unittest import mock

import numba

from benchmarks.stand_ins import recompiled
from detectors.core.knowledge import Knowledge
from detectors.route import departure, detector
from detectors.route.field import field_of


@contextlib.contextmanager
def stand_in() -> Iterator[None]:
    """An empty field, so that the prediction is dead reckoning."""
    with mock.patch.object(detector, "field_of", lambda knowledge: field_of(Knowledge())):
        yield


@contextlib.contextmanager
def nearest_track() -> Iterator[None]:
    """No prediction and no likelihood: the statistic is the distance to the nearest earlier track."""
    no_prediction = numba.njit(lambda away, fix, course_rad: math.inf)
    distance = numba.njit(lambda following, miss_m, vessels_ahead: following.share * miss_m)
    with mock.patch.multiple(departure, miss_m=no_prediction, surprise=distance), recompiled(detector):
        yield

"""The novelty test: a point outside the extreme-value bound is flagged and kept out of the model."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from detectors.core.compiled import kernel
from detectors.core.records import F8, I8, Record, Table
from detectors.gp_evt.covariance import Hyperparameters
from detectors.gp_evt.window import POINTS, PREDICTION, Prediction, Window, append, predict
from schemas.reports import Rows

Floats = NDArray[np.float64]

POINTS_TO_JUDGE = 3
POINTS_TO_RECOVER = 3
"""This many flagged points in a row are a real manoeuvre, and the model starts again from them."""
COUNT_STEPS = 32
TABULATED_COUNTS = np.arange((POINTS + 1) * COUNT_STEPS) / COUNT_STEPS


class Point(Record):
    time: F8
    east_m: F8
    north_m: F8


class Monitor(Record):
    window: Window
    flagged: Annotated[Table[Point], POINTS_TO_RECOVER]
    run: I8  # flagged points in a row


def extreme_value_bound(count: ArrayLike, probability: float) -> Floats:
    """The number of standard deviations, on either side, that `count` Gaussian errors all stay within.

    This is exact, while the Gumbel limit of eqs. 19 to 21 diverges as the count nears 1.
    """
    return np.asarray(special.ndtri(0.5 + 0.5 * probability ** (1.0 / np.maximum(count, 1.0))))


@functools.lru_cache(maxsize=8)
def bound_table(probability: float) -> Floats:
    return extreme_value_bound(TABULATED_COUNTS, probability)


@kernel
def observe(
    monitor: Monitor,
    hyperparameters: Hyperparameters,
    bounds: Floats,
    point: tuple[float, float, float],
    prediction: Prediction,
    recover: bool,
) -> tuple[float, float]:
    """Takes a time, east and north. Gives the larger error in standard deviations (NaN if too early), and the bound."""
    window, (time, east_m, north_m) = monitor.window, point
    predict(window, hyperparameters, time, prediction)
    step, share = divmod(prediction.effective_count * COUNT_STEPS, 1.0)
    bound = (1.0 - share) * bounds[int(step)] + share * bounds[int(step) + 1]
    deviations = max(abs(east_m - prediction.east_m), abs(north_m - prediction.north_m))
    deviations = deviations / math.sqrt(prediction.variance) if window.count >= POINTS_TO_JUDGE else math.nan
    if not deviations > bound:
        append(window, time, east_m, north_m, prediction)
        monitor.run = 0
    elif recover:
        kept = monitor.flagged[monitor.run]
        kept.time, kept.east_m, kept.north_m = point
        monitor.run += 1
        if monitor.run == POINTS_TO_RECOVER:
            window.count = monitor.run = 0
            for kept in monitor.flagged:
                predict(window, hyperparameters, kept.time, prediction)
                append(window, kept.time, kept.east_m, kept.north_m, prediction)
    return deviations, bound


@dataclass(frozen=True)
class Screening:
    deviations: Floats
    bounds: Floats

    @property
    def flagged(self) -> NDArray[np.bool_]:
        return self.deviations > self.bounds


def screen_track(
    times: ArrayLike,
    values_m: ArrayLike,
    hyperparameters: Hyperparameters,
    probability: float = 0.95,
    *,
    recover: bool = True,
    bounds: Floats | None = None,
) -> Screening:
    """Runs the test along one track. `values_m` is one feature, or a column each for east and north.

    `bounds` replaces the extreme-value bound, with a value for each of TABULATED_COUNTS.
    """
    moments, values = np.asarray(times, np.float64), np.asarray(values_m, np.float64)
    points = np.zeros((len(moments), 3))
    table = bound_table(probability) if bounds is None else np.asarray(bounds, np.float64)
    if values.shape not in ((len(moments),), (len(moments), 2)) or table.shape != TABULATED_COUNTS.shape:
        raise ValueError("there must be one or two values for each time, and a bound for each tabulated count")
    points[:, : 1 + values.ndim] = np.column_stack([moments, values])
    if not np.isfinite(points).all() or (np.diff(moments) < 0.0).any():
        raise ValueError("times and values must be finite, and the times in order")
    results = np.empty((2, len(moments)))
    _screen(points, hyperparameters, table, recover, np.zeros(1, Monitor.dtype), np.zeros(1, PREDICTION), results)
    return Screening(results[0], results[1])


@kernel
def _screen(
    points: Floats,
    hyperparameters: Hyperparameters,
    bounds: Floats,
    recover: bool,
    monitors: Rows,
    predictions: Rows,
    results: Floats,
) -> None:
    for at in range(len(points)):
        point = (points[at, 0], points[at, 1], points[at, 2])
        results[0, at], results[1, at] = observe(monitors[0], hyperparameters, bounds, point, predictions[0], recover)

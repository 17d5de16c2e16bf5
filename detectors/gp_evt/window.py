"""A Gaussian process on a track's latest points, as a Cholesky factor that is updated in place (eqs. 8 to 14).

East and north are independent and share one covariance, so they share the factor.
"""

import math
from typing import Annotated

from detectors.core.compiled import kernel
from detectors.core.records import F8, I8, Record, Table
from detectors.gp_evt.covariance import Hyperparameters, covariance

POINTS = 10


class Window(Record):
    times: Annotated[Table[F8], POINTS]
    east_m: Annotated[Table[F8], POINTS]
    north_m: Annotated[Table[F8], POINTS]
    factor: Annotated[Table[F8], POINTS * (POINTS + 1) // 2]  # lower triangular, row after row
    count: I8


class Prediction(Record):
    east_m: F8
    north_m: F8
    variance: F8  # of an observation, on each axis
    effective_count: F8
    row: Annotated[Table[F8], POINTS]  # b of eq. 10, which is also the factor's next row
    whitened_east: Annotated[Table[F8], POINTS]  # a of eq. 10
    whitened_north: Annotated[Table[F8], POINTS]
    column: Annotated[Table[F8], POINTS + 1]  # room for `append`


PREDICTION = Prediction.dtype


@kernel
def _at(row: int, column: int) -> int:
    return row * (row + 1) // 2 + column


@kernel
def predict(window: Window, hyperparameters: Hyperparameters, time: float, prediction: Prediction) -> None:
    """Eq. 9 about the window's own mean, and the count n(x*) of eq. 23."""
    count, factor = window.count, window.factor
    mean_east = mean_north = 0.0
    for row in range(count):
        mean_east += window.east_m[row] / count
        mean_north += window.north_m[row] / count
    prediction.east_m, prediction.north_m, prediction.effective_count = mean_east, mean_north, 0.0
    variance = hyperparameters.amplitude_m**2 + hyperparameters.noise_m**2
    for row in range(count):
        lag_s = time - window.times[row]
        link = covariance(hyperparameters, lag_s)
        east, north = window.east_m[row] - mean_east, window.north_m[row] - mean_north
        for column in range(row):
            entry = factor[_at(row, column)]
            link -= entry * prediction.row[column]
            east -= entry * prediction.whitened_east[column]
            north -= entry * prediction.whitened_north[column]
        scale = 1.0 / factor[_at(row, row)]
        link, east, north = link * scale, east * scale, north * scale
        prediction.row[row], prediction.whitened_east[row], prediction.whitened_north[row] = link, east, north
        prediction.east_m += link * east
        prediction.north_m += link * north
        prediction.effective_count += math.exp(-0.5 * (lag_s / (2.0 * hyperparameters.length_s)) ** 2)
        variance -= link * link
    prediction.variance = max(variance, hyperparameters.noise_m**2)  # rounding must not take it below the noise


@kernel
def append(window: Window, time: float, east_m: float, north_m: float, prediction: Prediction) -> None:
    """Adds the point that `prediction` was made for (eq. 12). A full window drops its oldest."""
    count, diagonal = window.count, math.sqrt(prediction.variance)
    if count == POINTS:
        diagonal = _drop_oldest(window, prediction, diagonal)
        count -= 1
    for column in range(count):
        window.factor[_at(count, column)] = prediction.row[column]
    window.factor[_at(count, count)] = diagonal
    window.times[count], window.east_m[count], window.north_m[count] = time, east_m, north_m
    window.count = count + 1


@kernel
def _drop_oldest(window: Window, prediction: Prediction, diagonal: float) -> float:
    """Rotates the factor's first column into the others, the new row's too. Gives the new row's diagonal."""
    factor, spill, new_row = window.factor, prediction.column, prediction.row
    for row in range(1, POINTS):
        spill[row] = factor[_at(row, 0)]
    spill[POINTS] = new_row[0]
    for column in range(1, POINTS):
        pivot = factor[_at(column, column)]
        length = math.sqrt(pivot * pivot + spill[column] * spill[column])
        cosine, sine = pivot / length, spill[column] / length
        factor[_at(column - 1, column - 1)] = length
        for row in range(column + 1, POINTS):
            entry = factor[_at(row, column)]
            factor[_at(row - 1, column - 1)] = cosine * entry + sine * spill[row]
            spill[row] = cosine * spill[row] - sine * entry
        new_row[column - 1] = cosine * new_row[column] + sine * spill[POINTS]
        spill[POINTS] = cosine * spill[POINTS] - sine * new_row[column]
        window.times[column - 1] = window.times[column]
        window.east_m[column - 1], window.north_m[column - 1] = window.east_m[column], window.north_m[column]
    return math.sqrt(diagonal * diagonal + spill[POINTS] * spill[POINTS])

"""Where a vessel should be at a later time, whether or not it is still heard."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from detectors.alerts.episodes import utc
from detectors.core.geodesy import displaced
from detectors.dark_gap.cruise import PRIOR_REVERSION_PER_S, VELOCITY_NOISE_MPS, Cruise, estimate, steady_for_s
from detectors.dark_gap.process import Axis, predict
from detectors.dark_gap.significance import ellipse
from schemas.vessels import ForecastPoint

AT_REST_MPS = 0.25
SWING_M = 40.0
"""One standard deviation of how far a vessel at rest wanders, in the long run."""
SWING_TIME_S = 1800.0
UNKNOWN_VELOCITY_MPS = 4.0

# The process knows no manoeuvres, but a ship that has just made one soon makes another.
MANOEUVRE_SHARE = 0.6
NEXT_MANOEUVRE_S = 40.0
STEADY_SHARE = 0.2
OPEN_SEA_S = 3 * 3600.0


def forecast(record: Any, times_s: Iterable[float]) -> list[ForecastPoint]:
    """From a stored vessel, at times in seconds since 1970. Empty if no position has been heard.

    A time before the last fix gives that fix's position.
    """
    last = record["track"]["main"]
    if not last["fixes"]:
        return []
    points = []
    for time in times_s:
        (east_m, east_variance), (north_m, north_variance) = _ahead(record, max(0.0, float(time - last["time"])))
        lat, lon = displaced(float(last["lat"]), float(last["lon"]), east_m, north_m)
        shape = ellipse(east_variance, north_variance)
        points.append(ForecastPoint(time=utc(float(time)), lat=round(lat, 6), lon=round(lon, 6), **shape))
    return points


def manoeuvre_variance(speed_mps: float, steady_s: float, elapsed_s: float) -> float:
    """Of the position on each axis, from turns and stops still to come."""
    next_manoeuvre_s = NEXT_MANOEUVRE_S + STEADY_SHARE * steady_s * (1.0 + steady_s / OPEN_SEA_S)
    return (MANOEUVRE_SHARE * speed_mps * elapsed_s**2 / (elapsed_s + next_manoeuvre_s)) ** 2


def _ahead(record: Any, elapsed_s: float) -> list[tuple[float, float]]:
    """The displacement and its variance, east and north."""
    last = record["track"]["main"]
    noise_m, velocity = float(last["noise_m"]), (float(last["east_mps"]), float(last["north_mps"]))
    if last["speed_mps"] < AT_REST_MPS:
        return [(0.0, 2.0 * noise_m**2 - SWING_M**2 * math.expm1(-elapsed_s / SWING_TIME_S))] * 2
    if math.isnan(last["speed_mps"] + last["course_rad"]):
        noise_mps = float(np.nan_to_num(last["speed_mps"], nan=UNKNOWN_VELOCITY_MPS))
        axes, manoeuvres = (Axis(PRIOR_REVERSION_PER_S, 0.0, 0.0, noise_mps**2),) * 2, 0.0
    else:
        # A copy, because a stored record is read-only and compiled code wants one type.
        cruise = np.frombuffer(bytearray(record["dark_gap"]["cruise"].tobytes()), Cruise.dtype)[0]
        axes, noise_mps = estimate(cruise, *velocity), VELOCITY_NOISE_MPS
        manoeuvres = manoeuvre_variance(float(last["speed_mps"]), steady_for_s(cruise), elapsed_s)
    predictions = (predict(*start, elapsed_s, noise_m, noise_mps) for start in zip(axes, velocity, strict=True))
    return [(moved_m, spread.position + manoeuvres) for moved_m, _, spread in predictions]

"""Where a vessel should be at a later time, whether or not it is still heard."""

import math
from collections.abc import Iterable

import numpy as np

from detectors.compiled import Record
from detectors.dark_gap.cruise import CRUISE, PRIOR_REVERSION_PER_S, VELOCITY_NOISE_MPS, estimate
from detectors.dark_gap.process import Axis, predict
from detectors.dark_gap.significance import ellipse
from detectors.episodes import utc
from detectors.geodesy import displaced
from schemas.vessels import ForecastPoint

AT_REST_MPS = 0.25
SWING_M = 40.0
"""One standard deviation of how far a vessel at rest wanders, in the long run."""
SWING_TIME_S = 1800.0
UNKNOWN_VELOCITY_MPS = 4.0


def forecast(record: Record, times_s: Iterable[float]) -> list[ForecastPoint]:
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


def _ahead(record: Record, elapsed_s: float) -> list[tuple[float, float]]:
    """The displacement and its variance, east and north."""
    last = record["track"]["main"]
    noise_m, velocity = float(last["noise_m"]), (float(last["east_mps"]), float(last["north_mps"]))
    if last["speed_mps"] < AT_REST_MPS:
        return [(0.0, 2.0 * noise_m**2 - SWING_M**2 * math.expm1(-elapsed_s / SWING_TIME_S))] * 2
    if math.isnan(last["speed_mps"] + last["course_rad"]):
        noise_mps = float(np.nan_to_num(last["speed_mps"], nan=UNKNOWN_VELOCITY_MPS))
        axes = (Axis(PRIOR_REVERSION_PER_S, 0.0, 0.0, noise_mps**2),) * 2
    else:
        cruise = record["dark_gap"]["cruise"]
        # A copy, because a stored record is read-only and compiled code wants one type.
        axes = estimate(np.frombuffer(bytearray(cruise.tobytes()), CRUISE)[0], *velocity)
        noise_mps = VELOCITY_NOISE_MPS
    predictions = (predict(*start, elapsed_s, noise_m, noise_mps) for start in zip(axes, velocity, strict=True))
    return [(moved_m, spread.position) for moved_m, _, spread in predictions]

"""The route EKF on plain arrays, apart from the stream."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from detectors.core.compiled import kernel
from detectors.core.geodesy import METRES_PER_DEGREE, displaced
from detectors.core.knowledge import Knowledge
from detectors.core.records import F8, Flag, Record, Table
from detectors.core.tally import Tally
from detectors.route import scores
from detectors.route.field import Field, field_from, field_of
from detectors.route.settings import RouteSettings
from detectors.tracking.fixes import UNDER_WAY_MPS, Fix
from detectors.tracking.hypotheses import PRECISE_NOISE_M
from detectors.tracking.legs import Sighting
from schemas.errors import UnusableInput
from schemas.layout import conform
from schemas.reports import Rows
from schemas.units import KNOT_MPS


class Result(Record):
    t_score: F8  # for each degree of freedom, like the next two; NaN where there is no prediction to test
    mean_score: F8
    three_step_score: F8
    outlier: Flag
    anomaly: Flag
    predicted_lat: F8
    predicted_lon: F8
    predicted_turn_deg: F8


def make_track(
    time_s: ArrayLike, lat: ArrayLike, lon: ArrayLike, sog_kn: ArrayLike = math.nan, cog_deg: ArrayLike = math.nan
) -> Rows:
    """One vessel's reports. Where speed or course is NaN, both are taken from the positions."""
    time, lats, lons, speeds, courses = np.broadcast_arrays(*np.atleast_1d(time_s, lat, lon, sog_kn, cog_deg))
    if time.ndim != 1 or not (np.isfinite(time + lons).all() and (np.abs(lats) <= 90.0).all()):
        raise UnusableInput("a track needs a row of times, each with a latitude and a longitude")
    if (np.diff(time) <= 0).any():
        raise UnusableInput("a track's times must rise")
    track = np.zeros(len(time), Sighting.dtype)
    track["time"], track["lat"], track["lon"], track["noise_m"] = time, lats, lons, PRECISE_NOISE_M
    narrowing = np.cos(np.radians(0.5 * (lats[1:] + lats[:-1])))
    east = np.r_[math.nan, ((np.diff(lons) + 180.0) % 360.0 - 180.0) * narrowing][: len(time)] * METRES_PER_DEGREE
    north, seconds = np.diff(lats, prepend=math.nan) * METRES_PER_DEGREE, np.diff(time, prepend=math.nan)
    track["east_m"], track["north_m"] = np.nancumsum(east), np.nancumsum(north)
    track["velocity_reported"] = reported = np.isfinite(speeds + courses)
    track["speed_mps"] = np.where(reported, speeds * KNOT_MPS, np.hypot(east, north) / seconds)
    track["course_rad"] = np.where(reported, np.radians(courses), np.arctan2(east, north)) % (2.0 * math.pi)
    legs = track["leg"][1:]
    legs["duration_s"], legs["east_m"], legs["north_m"], legs["sound"] = seconds[1:], east[1:], north[1:], True
    legs["start_speed_mps"], legs["start_course_rad"] = track["speed_mps"][:-1], track["course_rad"][:-1]
    return track


def learn_field(tracks: Iterable[Rows], spacing_m: int = RouteSettings().spacing_m) -> Tally:
    """Fields of one spacing can be added with `+`."""
    spacing_m = RouteSettings(spacing_m=spacing_m).spacing_m
    return field_from(np.concatenate([np.zeros(0, Sighting.dtype), *tracks]), spacing_m)


def filter_track(track: Rows, field: Tally | None = None, ahead_s: ArrayLike = 60.0) -> Rows:
    """For each fix its scores, and the prediction from it. With no field this is the plain EKF."""
    field = field or field_of(Knowledge())
    results = np.zeros(len(track), Result.dtype)
    for name in set(Result.dtype.names or ()) - {"outlier", "anomaly"}:
        results[name] = math.nan
    horizons = np.broadcast_to(np.asarray(ahead_s, float), len(track)).copy()
    _filter(conform(track, Fix.dtype), horizons, Field.of(field), np.zeros(2, scores.Filter.dtype), results)
    return results


@kernel
def _filter(
    track: Table[Fix], ahead_s: Rows, field: Field, filters: Table[scores.Filter], results: Table[Result]
) -> None:
    state, ahead = filters[0], filters[1]
    for row in range(len(track)):
        fix, result = track[row], results[row]
        if not fix.speed_mps >= UNDER_WAY_MPS or math.isnan(fix.course_rad):
            state.running = False
            continue
        if fix.restart or fix.jumped or not scores.continues(state, fix):
            scores.start(state, fix)
        else:
            result.outlier = not scores.step(state, fix, field)
            result.t_score, result.mean_score = state.t_score, state.mean_score
            result.three_step_score, result.anomaly = state.three_step_score, scores.is_anomalous(state)
        filters[1] = state
        ahead.expected_turn_rad = 0.0
        if ahead_s[row] > 0.0:
            scores.coast(ahead, ahead_s[row], field)
        result.predicted_lat, result.predicted_lon = displaced(fix.lat, fix.lon, ahead.now.east_m, ahead.now.north_m)
        result.predicted_turn_deg = math.degrees(ahead.expected_turn_rad)

"""Bends a forecast along the lane that the vessel is following."""

import numpy as np

from detectors.core.geodesy import displaced, displacement_m
from detectors.core.knowledge import Knowledge
from detectors.route.expectation import Waypoint, sail_on
from detectors.route.field import Field, field_of
from schemas.vessels import ForecastPoint

MAX_HORIZON_S = 2700.0


def along_the_route(points: list[ForecastPoint], record: np.void, knowledge: Knowledge) -> list[ForecastPoint]:
    """From a stored vessel, and its points in order of time. Those of a vessel on no known route stay as they are.

    Beyond the horizon, points move as much as the last one within it. Ellipses keep their size.
    """
    state, last = record["route_ekf"], record["track"]["main"]
    if not (state["filter"]["running"] and state["following"]["time"]) or state["departure"]["left"]["time"]:
        return points
    field, expected = Field.of(field_of(knowledge)), np.zeros(1, Waypoint.dtype)[0]
    for name in Waypoint.dtype.names or ():
        expected[name] = last[name]
    bent, shift = [], (0.0, 0.0)
    for point in points:
        time = point.time.timestamp()
        if expected["time"] < time <= last["time"] + MAX_HORIZON_S:
            sail_on(expected, float(expected["speed_mps"] * (time - expected["time"])), field)
            expected["time"] = time
            shift = displacement_m(point.lat, point.lon, float(expected["lat"]), float(expected["lon"]))
        lat, lon = displaced(point.lat, point.lon, *shift)
        bent.append(point.model_copy(update={"lat": round(lat, 6), "lon": round(lon, 6)}))
    return bent

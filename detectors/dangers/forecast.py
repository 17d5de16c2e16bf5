"""Sails a hull ahead until it meets something: straight on, round a turn, or along the lane."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from detectors.charts.lookup import feature_at, first_on_way
from detectors.core.compiled import kernel
from detectors.core.geodesy import METRES_PER_DEGREE, displaced
from detectors.core.records import F4, F8, I4, U1, Flag, Record, Table
from detectors.dangers.water import Waters, is_sailed_anyway, is_used, likely_depth_m
from detectors.route.expectation import Waypoint, sail_on
from detectors.route.field import Field

LEG_M = 120.0
SOUNDING_M = 12.0
"""Just under a pixel, so that no breakwater is stepped over."""
USED_WATER_STEP_M = 60.0
MAX_TURN_RAD = math.radians(100.0)
POINTS = 8


class Hull(NamedTuple):
    lat: float
    lon: float
    half_beam_m: float
    needs_m: float
    """Water of this charted depth or less is too shallow."""
    charted: bool
    """If not, the edge of the water that ships use stands in for the shore."""


@kernel
def moved(hull: Hull, bearing_rad: float, metres: float) -> Hull:
    lat, lon = displaced(hull.lat, hull.lon, metres * math.sin(bearing_rad), metres * math.cos(bearing_rad))
    return Hull(lat, lon, hull.half_beam_m, hull.needs_m, hull.charted)


@kernel
def widened(hull: Hull, to_each_side_m: float) -> Hull:
    return Hull(hull.lat, hull.lon, hull.half_beam_m + to_each_side_m, hull.needs_m, hull.charted)


class Point(Record):
    lat: F8
    lon: F8


class Forecast(Record):
    way: Waypoint  # its end: where she meets something, if she does
    points: Annotated[Table[Point], POINTS]  # on the way there
    metres: F4  # infinite if she meets nothing
    feature: I4  # 0 for the edge of the used water
    count: U1
    is_structure: Flag


FORECAST = Forecast.dtype


@kernel
def room_for_forecasts() -> Table[Forecast]:
    return np.zeros(3, FORECAST)


@kernel
def ground_on_way(
    waters: Waters, hull: Hull, lat: float, lon: float, course_rad: float, length_m: float
) -> tuple[float, int]:
    """The distance to water that is too shallow under her keel, and its feature; or infinity."""
    steps = 1 + int(length_m / (SOUNDING_M if hull.charted else USED_WATER_STEP_M))
    north = length_m / steps * math.cos(course_rad) / METRES_PER_DEGREE
    east = length_m / steps * math.sin(course_rad) / (METRES_PER_DEGREE * math.cos(math.radians(lat)))
    ground, features = waters.chart.ground, waters.chart.features
    for step in range(1, steps + 1):
        there_lat, there_lon = lat + step * north, lon + step * east
        if hull.charted:
            feature = feature_at(ground, there_lat, there_lon)
            shallow = likely_depth_m(features[feature]) <= hull.needs_m
            if shallow and not is_sailed_anyway(waters, there_lat, there_lon, hull.needs_m):
                return length_m * step / steps, feature
        elif not is_used(waters.traffic, there_lat, there_lon):
            return length_m * step / steps, 0
    return math.inf, 0


@kernel
def _begin(forecast: Forecast, hull: Hull, course_rad: float) -> None:
    forecast.way.lat, forecast.way.lon, forecast.way.course_rad = hull.lat, hull.lon, course_rad
    forecast.metres, forecast.count = math.inf, 0


@kernel
def _sail_leg(waters: Waters, hull: Hull, forecast: Forecast, leg: int, legs: int, leg_m: float) -> bool:
    """Along her present course. Gives whether she met something."""
    way = forecast.way
    if leg * POINTS >= forecast.count * legs:
        forecast.points[forecast.count].lat, forecast.points[forecast.count].lon = way.lat, way.lon
        forecast.count += 1
    metres, feature = ground_on_way(waters, hull, way.lat, way.lon, way.course_rad, leg_m)
    structures, structure_m, structure = waters.chart.structures, math.inf, 0
    if len(structures.keys):
        structure_m, structure = first_on_way(
            waters.chart, structures, way.lat, way.lon, way.course_rad, leg_m, hull.half_beam_m
        )
    # A pier often stands on a shoal or an island of its own.
    forecast.is_structure = structure_m < metres + 2.0 * SOUNDING_M
    metres, forecast.feature = (structure_m, structure) if forecast.is_structure else (metres, feature)
    run_m = min(metres, leg_m)
    way.lat, way.lon = displaced(way.lat, way.lon, run_m * math.sin(way.course_rad), run_m * math.cos(way.course_rad))
    forecast.metres = leg * leg_m + metres
    return metres <= leg_m


@kernel
def sail_round(
    waters: Waters, hull: Hull, course_rad: float, curvature: float, length_m: float, forecast: Forecast
) -> float:
    """On a circle of this curvature, in radians a metre to starboard. Gives the distance to what she meets."""
    _begin(forecast, hull, course_rad)
    legs = 1 + int(length_m / LEG_M * max(1.0, abs(curvature) * 4.0 * LEG_M))
    for leg in range(legs):
        turn_rad = curvature * length_m * (leg + 0.5) / legs
        forecast.way.course_rad = course_rad + max(-MAX_TURN_RAD, min(MAX_TURN_RAD, turn_rad))
        if _sail_leg(waters, hull, forecast, leg, legs, length_m / legs):
            break
    return np.float64(forecast.metres)


@kernel
def sail_lane(
    waters: Waters, field: Field, hull: Hull, course_rad: float, length_m: float, forecast: Forecast, ahead: Waypoint
) -> float:
    """As `sail_round`, the way that the route field goes. `ahead` is room to work in."""
    _begin(forecast, hull, course_rad)
    ahead.lat, ahead.lon, ahead.course_rad = hull.lat, hull.lon, course_rad
    legs = 1 + int(length_m / LEG_M)
    for leg in range(legs):
        before_rad = ahead.course_rad
        sail_on(ahead, length_m / legs, field)
        forecast.way.course_rad = 0.5 * (before_rad + ahead.course_rad)
        if _sail_leg(waters, hull, forecast, leg, legs, length_m / legs):
            break
    return np.float64(forecast.metres)

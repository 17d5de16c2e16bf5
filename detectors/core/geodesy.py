"""Distances and directions on the Earth. Angles run clockwise from north, as in AIS."""

import math

from detectors.core.compiled import kernel

METRES_PER_DEGREE = 111_194.93
EARTH_RADIUS_M = math.degrees(METRES_PER_DEGREE)


@kernel
def wrap_angle(angle_rad: float) -> float:
    """The same direction, from -π to π."""
    return angle_rad - 2.0 * math.pi * round(angle_rad / (2.0 * math.pi), 0)


@kernel
def wrap_longitude(lon: float) -> float:
    return lon - 360.0 * round(lon / 360.0, 0)


@kernel
def displacement_m(lat: float, lon: float, to_lat: float, to_lon: float) -> tuple[float, float]:
    """East and north along the rhumb line, by mid-latitude sailing. It crosses the antimeridian like any other."""
    east = wrap_longitude(to_lon - lon) * math.cos(math.radians(0.5 * (lat + to_lat)))
    return east * METRES_PER_DEGREE, (to_lat - lat) * METRES_PER_DEGREE


@kernel
def displaced(lat: float, lon: float, east_m: float, north_m: float) -> tuple[float, float]:
    """The inverse of `displacement_m`."""
    to_lat = min(90.0, max(-90.0, lat + north_m / METRES_PER_DEGREE))
    narrowing = max(1e-6, math.cos(math.radians(0.5 * (lat + to_lat))))
    return to_lat, wrap_longitude(lon + east_m / (METRES_PER_DEGREE * narrowing))


@kernel
def great_circle_m(lat: float, lon: float, to_lat: float, to_lon: float) -> float:
    haversine = (
        math.sin(math.radians(to_lat - lat) / 2) ** 2
        + math.cos(math.radians(lat)) * math.cos(math.radians(to_lat)) * math.sin(math.radians(to_lon - lon) / 2) ** 2
    )
    return 2.0 * EARTH_RADIUS_M * math.asin(min(1.0, math.sqrt(haversine)))

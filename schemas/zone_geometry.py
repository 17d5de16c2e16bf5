"""Checks a zone's GeoJSON geometry, and joins it up across the antimeridian. A bad one raises ValueError."""

import math
from collections.abc import Mapping
from typing import Any

import shapely

from schemas.units import NAUTICAL_MILE_M
from schemas.zone_properties import radius_m
from schemas.zones import Polygon, Ring

MAX_VERTICES = 100_000
_CIRCLE_VERTICES = 72


def polygons_of(geometry: Any, properties: Mapping[str, Any]) -> tuple[Polygon, ...]:
    if not isinstance(geometry, dict):
        raise ValueError("it has no geometry")
    shape, coordinates = geometry.get("type"), geometry.get("coordinates")
    if shape == "GeometryCollection":
        return tuple(polygon for part in _list(geometry.get("geometries")) for polygon in polygons_of(part, properties))
    if shape == "Point":
        return (_polygon([_circle(*_position(coordinates), radius_m(properties))]),)
    if shape == "Polygon":
        return (_polygon(coordinates),)
    if shape == "MultiPolygon":
        return tuple(_polygon(rings) for rings in _list(coordinates))
    raise ValueError(f"its geometry is {shape!r:.40}; a zone is a Polygon, a MultiPolygon or a Point with a radius")


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise ValueError("its coordinates are empty, or not nested as its geometry's type requires")
    return value


def _position(value: Any) -> tuple[float, float]:
    if len(_list(value)) < 2 or not all(type(number) in (int, float) for number in value[:2]):
        raise ValueError(f"{value!r:.40} is not a position; write [longitude, latitude] as numbers")
    lon, lat = value[:2]
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise ValueError(f"{value!r:.60} is not on the Earth; write [longitude, latitude] in WGS 84 degrees")
    return float(lon), float(lat)


def _circle(lon: float, lat: float, radius: float) -> list[list[float]]:
    degrees = radius / NAUTICAL_MILE_M / 60.0
    if abs(lat) + 2.0 * degrees >= 90.0:
        raise ValueError("its circle is too near a pole")
    angles = (2.0 * math.pi * step / _CIRCLE_VERTICES for step in range(_CIRCLE_VERTICES))
    wider = degrees / math.cos(math.radians(lat))
    return [[math.remainder(lon + wider * math.sin(angle), 360.0), lat + degrees * math.cos(angle)] for angle in angles]


def _ring(positions: Any) -> Ring:
    if len(_list(positions)) > MAX_VERTICES:
        raise ValueError(f"it has over {MAX_VERTICES:,} vertices; simplify it")
    points = [_position(position) for position in positions]
    if points[0] != points[-1]:
        points.append(points[0])
    if len(set(points)) < 3:
        raise ValueError("a ring has fewer than three corners")
    ring, turns, previous = [], 0, points[0][0]
    for lon, lat in points:
        if 180.0 < abs(lon - previous) < 360.0:  # an edge goes the short way, unless it spans the whole map
            turns += 1 if lon < previous else -1
        ring.append((lon + 360.0 * turns, lat))
        previous = lon
    if turns:
        raise ValueError("a ring goes round the Earth; an edge may span at most 180 degrees of longitude")
    return tuple(ring)


def _from_longitude(ring: Ring, west: float) -> Ring:
    shift = 360.0 * math.floor((min(ring)[0] - west) / 360.0)
    return tuple((lon - shift, lat) for lon, lat in ring)


def _polygon(rings: Any) -> Polygon:
    outline = _from_longitude(_ring(_list(rings)[0]), -180.0)
    holes = [_from_longitude(_ring(ring), min(outline)[0]) for ring in rings[1:]]
    if (reason := shapely.is_valid_reason(shapely.Polygon(outline, holes))) != "Valid Geometry":
        raise ValueError(f"its polygon is not valid: {reason.lower().replace('[', ' at [')}")
    return (outline, *holes)

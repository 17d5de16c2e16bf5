"""Invented charts, in metres east and north of where `tests.voyages` starts a ship."""

import json
import math

import shapely

from detectors.core.geodesy import METRES_PER_DEGREE

LAT, LON = 55.0, 5.0


def place(east_m, north_m):
    return {
        "lat": LAT + north_m / METRES_PER_DEGREE,
        "lon": LON + east_m / (METRES_PER_DEGREE * math.cos(math.radians(LAT))),
    }


def feature(shape, **properties):
    degrees = shapely.transform(
        shape, lambda east, north: (place(east, north)["lon"], place(east, north)["lat"]), interleaved=False
    )
    return {"type": "Feature", "properties": properties, "geometry": shapely.geometry.mapping(degrees)}


def water(shape, least_m, most_m, **more):
    return feature(shape, OBJL=42, DRVAL1=least_m, DRVAL2=most_m, **more)


def land(shape, **more):
    return feature(shape, OBJL=71, **more)


def sea():
    return water(shapely.box(-12_000, -12_000, 12_000, 12_000), 20, 30)


def write_chart(path, *features):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path

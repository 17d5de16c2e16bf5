"""The chart as GeoJSON, for a map."""

import functools
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from detectors.alerts.wording import text
from detectors.charts import chart
from schemas.boxes import Box
from schemas.reports import Rows
from service.charts.folio import Entry, Folio
from service.charts.preparing import STRUCTURES, unpack_shapes

SCREEN_PIXELS = 1500
"""Across the box. Detail under one of them is left out."""
MAX_SHEETS = 60
LAYERS = {
    chart.OPEN: "coverage",
    chart.WATER: "depth",
    chart.OBSTRUCTION: "depth",
    chart.LAND: "land",
    chart.QUAY: "land",
    chart.ANCHORAGE: "anchorage",
    chart.SEPARATION: "separation",
    chart.LANE: "lane",
    chart.CABLE: "cable",
    chart.PIPELINE: "cable",
    chart.BRIDGE: "bridge",
    chart.BRIDGE_PIER: "structure",
    chart.PLATFORM: "structure",
    chart.WIND_TURBINE: "structure",
}
"""In the order of drawing."""


def draw(folio: Folio, box: Box) -> dict[str, Any]:
    """A FeatureCollection in the order of drawing. Each chart's coverage hides the smaller scales before it."""
    parts = box.halves()
    pixel = max(sum(part.east - part.west for part in parts), box.north - box.south) / SCREEN_PIXELS
    features = []
    for part in parts:
        window = shapely.box(*part)
        seen = [each for each in reversed(folio.entries) if window.intersects(_extent(each, pixel))][:MAX_SHEETS]
        # A file with no scale holds the operator's own additions.
        seen.sort(key=lambda entry: not entry.sheet.about["edition"])
        features += [feature for entry in seen for feature in _features(entry, part, pixel)]
    return {"type": "FeatureCollection", "features": features}


def _extent(entry: Entry, pixel: float) -> Any:
    return shapely.box(*entry.sheet.about["bounds"]).buffer(pixel)


@functools.lru_cache(maxsize=MAX_SHEETS)
def _shapes(entry: Entry) -> tuple[Rows, Rows, Rows]:
    shapes, numbers = unpack_shapes(entry.packed_shapes())
    features = entry.sheet.chart.features[numbers]
    order = np.argsort([list(LAYERS).index(kind) for kind in features["kind"].tolist()], kind="stable")
    return shapes[order], features[order], shapely.bounds(shapes[order])


def _features(entry: Entry, box: Box, pixel: float) -> Iterator[dict[str, Any]]:
    shapes, features, bounds = _shapes(entry)
    west, south, east, north = bounds.T
    size = np.maximum(east - west, north - south)
    is_structure = np.isin(features["kind"], STRUCTURES)
    seen = (west <= box.east) & (east >= box.west) & (south <= box.north) & (north >= box.south)
    seen &= (size >= 2.0 * pixel) | is_structure
    simple = shapely.simplify(shapes[seen], 0.5 * pixel, preserve_topology=False)
    simple = np.where(shapely.is_empty(simple), shapes[seen], simple)
    digits = min(6, math.ceil(-math.log10(max(pixel, 1e-6))) + 1)
    rounded = shapely.transform(_clipped(simple, box, pixel), lambda points: points.round(digits))
    for shape, feature in zip(rounded, features[seen], strict=True):
        if not shape.is_empty:
            yield {"type": "Feature", "geometry": json.loads(shapely.to_geojson(shape)), "properties": _about(feature)}


def _clipped(shapes: Rows, box: Box, pixel: float) -> Rows:
    margin = 4.0 * pixel + 1e-6  # so that no outline shows along the box
    edges = box.west - margin, box.south - margin, box.east + margin, box.north + margin
    valid = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    return np.asarray(shapely.intersection(valid, shapely.box(*edges)))


def _about(feature: Any) -> dict[str, Any]:
    about: dict[str, Any] = {"layer": LAYERS[feature["kind"]], "name": text(feature["name"])}
    if about["layer"] == "depth":
        about["depth_m"] = round(float(feature["least_m"]), 1)
    if about["layer"] == "lane":
        degrees = math.degrees(feature["direction_rad"])
        about["direction_deg"] = None if math.isnan(degrees) else round(degrees, 1)
    return about

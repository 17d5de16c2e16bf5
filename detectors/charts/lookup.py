"""What the chart shows at a position, and on a way."""

import math

import numpy as np

from detectors.charts.chart import (
    LEVEL_SHIFT,
    LEVELS,
    PIXELS_PER_DEGREE,
    ROW_SHIFT,
    SEGMENT_M,
    TILE,
    TILE_BITS,
    Chart,
    Feature,
    Raster,
    Segments,
)
from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.geodesy import METRES_PER_DEGREE, displaced, wrap_longitude
from detectors.core.tally import first_at_or_after
from schemas.reports import Rows


@kernel
def feature_at(raster: Raster, lat: float, lon: float) -> int:
    """Its number; 0 where no chart covers the position."""
    north, east = int((lat + 90.0) * PIXELS_PER_DEGREE), int((lon + 180.0) % 360.0 * PIXELS_PER_DEGREE)
    for level in range(LEVELS):
        if raster.levels >> level & 1:
            row, column = north >> level, east >> level
            key = level << LEVEL_SHIFT | (row >> TILE_BITS) << ROW_SHIFT | column >> TILE_BITS
            at = first_at_or_after(raster.keys, key)
            while at < len(raster.keys) and raster.keys[at] == key:
                tile = raster.tiles[at]
                pixel = raster.blocks[tile.block, row % TILE, column % TILE]
                if pixel:
                    return int(tile.first + pixel - 1)
                at += 1
    return 0


@kernel
def ground_at(chart: Chart, lat: float, lon: float) -> Feature:
    ground: Feature = chart.features[feature_at(chart.ground, lat, lon)]
    return ground


@kernel
def _features_at(raster: Raster, lats: Rows, lons: Rows) -> Rows:
    return np.array([feature_at(raster, lats[at], lons[at]) for at in range(len(lats))])


def grounds_at(chart: Chart, lats: Rows, lons: Rows) -> Rows:
    return chart.features[_features_at(chart.ground, np.array(lats, float), np.array(lons, float))]


@kernel
def area_at(chart: Chart, lat: float, lon: float) -> Feature:
    area: Feature = chart.features[feature_at(chart.areas, lat, lon)]
    return area


@kernel
def _within(near: float, far: float, low: float, high: float) -> tuple[float, float]:
    """The shares of the way from `near` to `far` between which it lies from `low` to `high`."""
    if abs(far - near) < 1e-6:
        return (0.0, 1.0) if low <= near <= high else (1.0, 0.0)
    first, last = (low - near) / (far - near), (high - near) / (far - near)
    return max(0.0, min(first, last)), min(1.0, max(first, last))


@kernel
def first_on_way(
    chart: Chart, segments: Segments, lat: float, lon: float, course_rad: float, length_m: float, half_width_m: float
) -> tuple[float, int]:
    """The distance to the first segment in a straight corridor, and its feature; or infinity and 0."""
    nearest_m, found = math.inf, 0
    if len(segments.keys) == 0:
        return nearest_m, found
    sine, cosine = math.sin(course_rad), math.cos(course_rad)
    middle_lat, middle_lon = displaced(lat, lon, 0.5 * length_m * sine, 0.5 * length_m * cosine)
    per_lon = METRES_PER_DEGREE * math.cos(math.radians(middle_lat))
    margin_m = half_width_m + 0.5 * SEGMENT_M
    north_m, east_m = 0.5 * length_m * abs(cosine) + margin_m, 0.5 * length_m * abs(sine) + margin_m
    south = grid.row_of(max(-90.0, middle_lat - north_m / METRES_PER_DEGREE), SEGMENT_M)
    for row in range(south, grid.row_of(middle_lat + north_m / METRES_PER_DEGREE, SEGMENT_M) + 1):
        columns, at = grid.columns_in(row, SEGMENT_M), -1
        easting = (middle_lon + 180.0) / 360.0 * columns
        for column in range(math.floor(easting - east_m / SEGMENT_M), math.floor(easting + east_m / SEGMENT_M) + 1):
            key = grid.key_at(row, column % columns)
            if at < 0 or column % columns == 0:
                at = first_at_or_after(segments.keys, key)
            while at < len(segments.keys) and segments.keys[at] == key:
                segment = segments.rows[at]
                at += 1
                east, to_east = (
                    wrap_longitude(segment.lon - lon) * per_lon,
                    wrap_longitude(segment.to_lon - lon) * per_lon,
                )
                north, to_north = (segment.lat - lat) * METRES_PER_DEGREE, (segment.to_lat - lat) * METRES_PER_DEGREE
                ahead, to_ahead = east * sine + north * cosine, to_east * sine + to_north * cosine
                aside, to_aside = east * cosine - north * sine, to_east * cosine - to_north * sine
                enters, leaves = _within(aside, to_aside, -half_width_m, half_width_m)
                begins, ends = _within(ahead, to_ahead, 0.0, length_m)
                enters, leaves = max(enters, begins), min(leaves, ends)
                metres = ahead + (to_ahead - ahead) * (enters if to_ahead > ahead else leaves)
                if enters <= leaves and metres < nearest_m:
                    outdone = ground_at(chart, segment.lat, segment.lon).scale < chart.features[segment.feature].scale
                    nearest_m, found = (nearest_m, found) if outdone else (metres, segment.feature)
    return nearest_m, found

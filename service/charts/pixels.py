"""Paints shapes onto the chart's worldwide lattice."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from detectors.charts.chart import LEVEL_SHIFT, PIXELS_PER_DEGREE, ROW_SHIFT, TILE, Raster, Tile
from schemas.reports import Rows

_CANVAS = 64 * TILE
"""Pixels a side, painted at a time."""


def paint(shapes: Sequence[Any], features: Sequence[int], level: int) -> Raster:
    """Later shapes cover earlier ones. An area takes the pixels whose middle it holds, and a line those it meets."""
    per_degree = PIXELS_PER_DEGREE / 2**level
    in_pixels = shapely.transform(np.array(shapes, object), lambda points: (points + np.array([180, 90])) * per_degree)
    tree, around = shapely.STRtree(in_pixels), round(360 * per_degree) // TILE
    keys, places, blocks = [], [], dict[bytes, int]()
    for west, south in _canvases(shapely.bounds(in_pixels)):
        canvas = np.zeros((_CANVAS, _CANVAS), np.uint16)
        for number in np.sort(tree.query(shapely.box(west, south, west + _CANVAS, south + _CANVAS))):
            for part in shapely.get_parts(in_pixels[number]):
                (_fill if part.geom_type == "Polygon" else _trace)(canvas, part, (west, south), features[number] + 1)
        tiles = canvas.reshape(_CANVAS // TILE, TILE, _CANVAS // TILE, TILE).swapaxes(1, 2)
        for row, column in np.argwhere(tiles.any(axis=(2, 3))).tolist():
            keys.append(level << LEVEL_SHIFT | (south // TILE + row) << ROW_SHIFT | (west // TILE + column) % around)
            places.append(blocks.setdefault(tiles[row, column].tobytes(), len(blocks)))
    index = np.array([(place, 0) for place in places], Tile.dtype)
    pixels = np.frombuffer(b"".join(blocks), np.uint16).reshape(-1, TILE, TILE)
    return Raster(np.array(keys, np.int64), index, pixels, 1 << level)


def _canvases(bounds: Rows) -> Iterator[tuple[int, int]]:
    spans = np.unique(np.floor(bounds / _CANVAS).astype(int), axis=0).tolist()
    places = {
        (x, y) for west, south, east, north in spans for x in range(west, east + 1) for y in range(south, north + 1)
    }
    return ((x * _CANVAS, y * _CANVAS) for x, y in sorted(places))


def _trace(canvas: Rows, shape: Any, corner: tuple[int, int], value: int) -> None:
    points = np.floor(shapely.get_coordinates(shapely.segmentize(shape, 0.5)) - corner).astype(int)
    points = points[((points >= 0) & (points < _CANVAS)).all(axis=1)]
    canvas[points[:, 1], points[:, 0]] = value


def _fill(canvas: Rows, polygon: Any, corner: tuple[int, int], value: int) -> None:
    """Along each row of pixels, the inside begins and ends at every edge that crosses it."""
    points, rings = shapely.get_coordinates(shapely.get_rings(polygon), return_index=True)
    points = points - corner - 0.5
    west, south, east, north = np.clip(np.ceil([*points.min(axis=0), *points.max(axis=0)]), 0, _CANVAS).astype(int)
    if west == east or south == north:
        return
    (x, y), (to_x, to_y) = points[:-1][rings[1:] == rings[:-1]].T, points[1:][rings[1:] == rings[:-1]].T
    low, high = (np.clip(np.ceil(end(y, to_y)), south, north).astype(int) for end in (np.minimum, np.maximum))
    edges = np.repeat(np.arange(len(x)), high - low)
    rows = np.arange(len(edges)) - np.cumsum(high - low)[edges] + high[edges]
    crossings = x[edges] + (rows - y[edges]) * (to_x - x)[edges] / (to_y - y)[edges]
    flips = np.zeros((north - south, east - west + 1), np.bool_)
    np.logical_xor.at(flips, (rows - south, np.clip(np.ceil(crossings), west, east).astype(int) - west), True)
    canvas[south:north, west:east][np.logical_xor.accumulate(flips, axis=1)[:, :-1]] = value


def pixel_degrees(level: int) -> float:
    return math.ldexp(1.0 / PIXELS_PER_DEGREE, level)

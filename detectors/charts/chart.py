"""A chart, prepared for the detectors: areas as pixels, and thin things as short segments.

Pixels lie on a worldwide lattice of square degrees, in tiles. Each level has pixels twice as large as the last, and a
chart takes the level that suits its scale. Tiles are sorted by level, place and scale, so the first that has something
to say of a position is of the largest scale there.
"""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from detectors.core.records import F4, F8, I4, U1, Record
from schemas.reports import Rows

# What a feature is.
UNCHARTED = 0
OPEN = 1
"""Covered by the chart, with nothing more to say."""
WATER, LAND, OBSTRUCTION, QUAY = 2, 3, 4, 5
BRIDGE_PIER, PLATFORM, WIND_TURBINE = 6, 7, 8
CABLE, PIPELINE = 9, 10
LANE, SEPARATION, ANCHORAGE, BRIDGE = 11, 12, 13, 14

PIXELS_PER_DEGREE = 8192
"""At level 0, which makes a pixel 14 m tall: about a millimetre on a harbour chart."""
TILE_BITS = 5
TILE = 1 << TILE_BITS
LEVELS = 10
LEVEL_SHIFT, ROW_SHIFT = 48, 24  # in a tile's key, above its column
SEGMENT_M = 300.0
"""The longest. Segments are filed by the cell of this size that holds their middle."""


class Feature(Record):
    least_m: F4  # the range of depth under chart datum; NaN when unknown, like the next
    most_m: F4
    direction_rad: F4  # of a lane
    scale: F4  # the denominator of its chart's
    kind: U1
    name: Annotated[bytes, "S63"]


class Tile(Record):
    block: I4  # its pixels; equal tiles of one chart share them
    first: I4  # what a pixel's value is added to, to give its feature


class Segment(Record):
    lat: F8
    lon: F8
    to_lat: F8
    to_lon: F8
    feature: I4


class Raster(NamedTuple):
    keys: Rows
    tiles: Rows
    blocks: Rows
    """A pixel of 0 leaves the position to a smaller scale."""
    levels: int
    """A bit for each that has tiles."""


class Segments(NamedTuple):
    keys: Rows
    rows: Rows


class Chart(NamedTuple):
    features: Rows
    """The first stands for uncharted water."""
    ground: Raster
    """Land, depth and obstructions."""
    areas: Raster
    """Lanes, anchorages, and areas of cables and pipelines."""
    structures: Segments
    cables: Segments
    """And pipelines, and the edges of their areas."""


def joined(charts: Sequence[Chart]) -> Chart:
    """Give the largest scales first."""
    firsts = np.cumsum([1, *(len(chart.features) for chart in charts)])[:-1].tolist()
    uncharted = np.zeros(1, Feature.dtype)
    uncharted[["least_m", "most_m", "direction_rad", "scale"]] = np.nan, np.nan, np.nan, np.inf
    return Chart(
        np.concatenate([uncharted, *(chart.features for chart in charts)], dtype=Feature.dtype),
        _joined_rasters([chart.ground for chart in charts], firsts),
        _joined_rasters([chart.areas for chart in charts], firsts),
        _joined_segments([chart.structures for chart in charts], firsts),
        _joined_segments([chart.cables for chart in charts], firsts),
    )


def _joined_rasters(rasters: Sequence[Raster], firsts: Sequence[int]) -> Raster:
    keys, tiles = _end_to_end([each.keys for each in rasters], [each.tiles for each in rasters], Tile.dtype)
    order, counts = np.argsort(keys, kind="stable"), [len(each.keys) for each in rasters]
    tiles["first"] += np.repeat(np.array(firsts, np.int32), counts)
    tiles["block"] += np.repeat(np.cumsum([0, *(len(each.blocks) for each in rasters)], dtype=np.int32)[:-1], counts)
    blocks = np.concatenate([np.zeros((0, TILE, TILE), np.uint16), *(each.blocks for each in rasters)])
    return Raster(keys[order], tiles[order], blocks, sum(1 << int(level) for level in np.unique(keys >> LEVEL_SHIFT)))


def _joined_segments(parts: Sequence[Segments], firsts: Sequence[int]) -> Segments:
    keys, rows = _end_to_end([each.keys for each in parts], [each.rows for each in parts], Segment.dtype)
    rows["feature"] += np.repeat(np.array(firsts, np.int32), [len(each.keys) for each in parts])
    order = np.argsort(keys, kind="stable")
    return Segments(keys[order], rows[order])


def _end_to_end(keys: Sequence[Rows], rows: Sequence[Rows], dtype: np.dtype[Any]) -> tuple[Rows, Rows]:
    return np.concatenate([np.zeros(0, np.int64), *keys]), np.concatenate([np.zeros(0, dtype), *rows], dtype=dtype)


NO_CHART = joined([])

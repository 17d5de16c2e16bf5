"""Prepares what a chart's files hold for the detectors and the map."""

import math
from collections import Counter
from typing import Any

import numpy as np
import shapely

from detectors.charts import chart
from detectors.charts.chart import SEGMENT_M, Chart, Feature, Raster, Segment, Segments
from detectors.core import grid
from detectors.core.geodesy import METRES_PER_DEGREE
from schemas.errors import UnusableInput
from schemas.layout import pack_arrays, unpack_arrays
from schemas.reports import Rows
from service.charts.pixels import paint, pixel_degrees
from service.charts.reading import Content
from service.charts.sheet import Sheet
from service.charts.vocabulary import Meaning

PAPER_PIXEL_M = 0.0005
"""A pixel is at most this large on the paper chart, on which a line is a quarter of a millimetre wide."""
USUAL_SCALE = 25_000.0
"""For a file that states none, unless it covers too much water for that."""
MAX_PIXELS = 1 << 27

# Each in the order of painting.
_GROUND = (chart.OPEN, chart.WATER, chart.OBSTRUCTION, chart.QUAY, chart.LAND)
_AREAS = (chart.OPEN, chart.CABLE, chart.PIPELINE, chart.LANE, chart.SEPARATION, chart.ANCHORAGE)
STRUCTURES = (chart.BRIDGE_PIER, chart.PLATFORM, chart.WIND_TURBINE)
_CABLES = (chart.CABLE, chart.PIPELINE)
_SOLID = (chart.OBSTRUCTION, chart.QUAY, chart.LAND)
"""Even a point or a line of these is ground, and no area of them is too thin to take a pixel."""
_POLYGON = shapely.GeometryType.POLYGON


def prepare(content: Content) -> tuple[Sheet, bytes]:
    """The sheet, and its shapes as `unpack_shapes` takes them."""
    meanings = list(dict.fromkeys(meaning for _, meaning in content.shapes))
    if len(meanings) >= np.iinfo(np.uint16).max:
        raise UnusableInput(f"has {len(meanings):,} different features; cut it to the waters that you watch")
    number_of = {meaning: number for number, meaning in enumerate(meanings)}
    shapes, owners = _single_parts([shape for shape, _ in content.shapes])
    numbers = np.array([number_of[meaning] for _, meaning in content.shapes])[owners]
    features = _features(meanings)
    kinds, is_area = features["kind"][numbers], shapely.get_type_id(shapes) == _POLYGON
    on_ground = np.isin(kinds, _SOLID) | (np.isin(kinds, _GROUND) & is_area)
    level = _level(content.scale, shapes[on_ground])
    scale = content.scale if content.scale > 0 else USUAL_SCALE * 2**level
    # The structures and cables of a file with no scale are the operator's own, and no chart outdoes them.
    features["scale"] = np.where(np.isin(features["kind"], _GROUND) | (content.scale > 0), scale, 0.0)

    def raster(order: tuple[int, ...], chosen: Rows) -> Raster:
        places = sorted(
            np.flatnonzero(chosen), key=lambda at: (order.index(kinds[at]), -features["least_m"][numbers[at]])
        )
        outlined = [at for at in places if is_area[at] and kinds[at] in _SOLID and _is_thin(shapes[at], level)]
        drawn = [*shapes[places], *shapely.boundary(shapes[outlined])]
        return paint(drawn, numbers[places + outlined].tolist(), max(level, _level(math.nan, shapes[chosen])))

    def segments(wanted: tuple[int, ...]) -> Segments:
        return _segments(shapes[np.isin(kinds, wanted)], numbers[np.isin(kinds, wanted)])

    areas = raster(_AREAS, np.isin(kinds, _AREAS) & is_area)
    prepared = Chart(features, raster(_GROUND, on_ground), areas, segments(STRUCTURES), segments(_CABLES))
    counts = Counter(str(meaning.kind) for _, meaning in content.shapes)
    about = {"scale": scale, "edition": content.edition, "issued": content.issued, "cautions": content.cautions}
    about |= {"bounds": shapely.total_bounds(shapes).tolist(), "counts": counts}
    about["unjudged_lanes"] = int(
        ((kinds == chart.LANE) & (~is_area | np.isnan(features["direction_rad"][numbers]))).sum()
    )
    drawn = is_area | ~np.isin(kinds, (chart.OPEN, chart.WATER))
    return Sheet(prepared, about), _pack_shapes(shapes[drawn], numbers[drawn])


def _single_parts(shapes: list[Any]) -> tuple[Rows, Rows]:
    parts, owners = np.array(shapes, object), np.arange(len(shapes))
    while (shapely.get_type_id(parts) > _POLYGON).any():
        parts, places = shapely.get_parts(parts, return_index=True)
        owners = owners[places]
    parts, owners = parts[~shapely.is_empty(parts)], owners[~shapely.is_empty(parts)]
    return np.where(shapely.length(parts) > 0, parts, shapely.centroid(parts)), owners


def _features(meanings: list[Meaning]) -> Rows:
    features = np.zeros(len(meanings), Feature.dtype)
    for field in ("kind", "least_m", "most_m"):
        features[field] = [getattr(meaning, field) for meaning in meanings]
    features["direction_rad"] = np.radians([meaning.direction_deg for meaning in meanings])
    features["name"] = [meaning.name.encode(errors="replace") for meaning in meanings]
    return features


def _level(scale: float, shapes: Rows) -> int:
    """The finest that the scale deserves and the extent allows."""
    level = math.floor(math.log2(scale * PAPER_PIXEL_M / (pixel_degrees(0) * METRES_PER_DEGREE))) if scale > 0 else 0
    west, south, east, north = shapely.bounds(shapes).T if len(shapes) else np.zeros((4, 1))
    width = min(east.max() - west.min(), (west % 360.0 + east - west).max() - (west % 360.0).min())  # across 180°
    crowding = width * (north.max() - south.min()) / pixel_degrees(0) ** 2 / MAX_PIXELS
    return min(chart.LEVELS - 1, max(0, level, math.ceil(0.5 * math.log2(max(1.0, crowding)))))


def _is_thin(polygon: Any, level: int) -> bool:
    return bool(polygon.area < pixel_degrees(level) * polygon.length)


def _segments(shapes: Rows, numbers: Rows) -> Segments:
    outlines = np.where(shapely.get_type_id(shapes) == _POLYGON, shapely.boundary(shapes), shapes)
    lines, owners = shapely.get_parts(outlines, return_index=True)
    points, line_of = shapely.get_coordinates(
        shapely.segmentize(lines, SEGMENT_M / METRES_PER_DEGREE), return_index=True
    )
    joins, alone = np.flatnonzero(np.diff(line_of) == 0), np.flatnonzero(np.bincount(line_of)[line_of] == 1)
    starts, ends = np.r_[joins, alone], np.r_[joins + 1, alone]
    rows = np.zeros(len(starts), Segment.dtype)
    rows["feature"] = numbers[owners[line_of[starts]]]
    (rows["lon"], rows["lat"]), (rows["to_lon"], rows["to_lat"]) = points[starts].T, points[ends].T
    middles = (0.5 * (points[starts] + points[ends])).tolist()
    return Segments(np.array([grid.cell_key(lat, lon, SEGMENT_M) for lon, lat in middles], np.int64), rows)


def _pack_shapes(shapes: Rows, numbers: Rows) -> bytes:
    encoded = shapely.to_wkb(shapes)
    ends = np.cumsum([len(each) for each in encoded], dtype=np.int64)
    return pack_arrays({"wkb": np.frombuffer(b"".join(encoded), np.uint8), "ends": ends, "features": numbers})


def unpack_shapes(packed: bytes) -> tuple[Rows, Rows]:
    """The shapes, and the number of each one's feature."""
    arrays, _ = unpack_arrays(packed)
    encoded = [part.tobytes() for part in np.split(arrays["wkb"], arrays["ends"])[:-1]]
    return shapely.from_wkb(np.array(encoded, object)), arrays["features"]

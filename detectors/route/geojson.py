"""The learned lanes and the route field, as GeoJSON of a bounded size for a map."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.knowledge import Knowledge
from detectors.core.tally import Integers, Tally
from detectors.route import field as route_field
from detectors.traffic import traffic_map
from schemas.units import KNOT_MPS

Box = tuple[float, float, float, float]
"""West, south, east and north. West is greater than east across the antimeridian."""
Floats = NDArray[np.float64]

MAX_FEATURES = 4000
MIN_LANE_VESSELS = 2
MIN_LANE_PASSAGES = 1.0
MIN_FIELD_PASSAGES = 1.0


def lanes(knowledge: Knowledge, box: Box | None = None) -> dict[str, Any]:
    """A stroke along the traffic for each cell and direction, at the finest scale of the chart that fits."""
    tally = traffic_map.traffic_map_of(knowledge)
    for scale, size_m in enumerate(traffic_map.CELL_SIZES_M):
        first, last = np.searchsorted(
            tally.keys, [scale << traffic_map.SCALE_SHIFT, (scale + 1) << traffic_map.SCALE_SHIFT]
        )
        keys, values = tally.keys[first:last] - (scale << traffic_map.SCALE_SHIFT), tally.values[first:last]
        merged = Tally.of(keys - keys % grid.LAYERS + keys % traffic_map.CLASS_LAYERS, values, traffic_map.MASKS)
        keys, values = merged.keys, merged.values
        sailed = (keys % grid.LAYERS < traffic_map.SECTORS) & (values[:, traffic_map.SECONDS] > 0)
        wanted = sailed & _inside(keys, size_m, box)
        keys, courses, values = _main_directions(
            Tally(keys[wanted], values[wanted], traffic_map.MASKS), traffic_map.METRES
        )
        passages, vessels = values[:, traffic_map.METRES] / size_m, np.bitwise_count(values[:, traffic_map.VESSELS])
        shown = np.flatnonzero((passages >= MIN_LANE_PASSAGES) & (vessels >= MIN_LANE_VESSELS))
        if len(shown) <= 2 * MAX_FEATURES:
            break
    shown = shown[np.argsort(-passages[shown], kind="stable")[:MAX_FEATURES]]
    properties = {
        "passages": passages[shown].round(1),
        "vessels": vessels[shown],
        "speed_kn": (values[shown, traffic_map.METRES] / values[shown, traffic_map.SECONDS] / KNOT_MPS).round(1),
    }
    return _strokes(keys[shown], size_m, courses[shown], np.zeros(len(shown)), 1.1 * size_m, properties)


def field(knowledge: Knowledge, box: Box | None = None) -> dict[str, Any]:
    """An arc for each node and direction, curved as ships turn there. Nodes are merged until they fit."""
    tally = route_field.field_of(knowledge)
    size_m = float(route_field.spacing_of(tally.keys, 1))
    keys = tally.keys % (1 << route_field.SPACING_SHIFT)
    wanted = _inside(keys, size_m, box)
    nodes, merged = Tally(keys[wanted], tally.values[wanted]), 1
    while True:
        keys, courses, values = _main_directions(nodes, route_field.INFORMATION)
        passages = values[:, route_field.INFORMATION] / route_field.PASSAGE / merged
        shown = np.flatnonzero(passages >= MIN_FIELD_PASSAGES)
        if len(shown) <= MAX_FEATURES:
            break
        nodes = Tally.of(_coarser(nodes.keys, size_m, 2.0 * size_m), nodes.values)
        size_m, merged = 2.0 * size_m, 2 * merged
    information = values[shown, route_field.INFORMATION] + route_field.PRIOR_PASSAGES * route_field.PASSAGE
    curvature = values[shown, route_field.CURVATURE] / information / route_field.PER_METRE
    surge = values[shown, route_field.SURGE] / information / route_field.PER_METRE
    properties = {
        "passages": passages[shown].round(1),
        "turn_deg_per_km": np.degrees(1000.0 * curvature).round(1),
        "speed_change_percent_per_km": (100.0 * 1000.0 * surge).round(1),
    }
    turns = np.clip(curvature * size_m, -0.5 * math.pi, 0.5 * math.pi)
    return _strokes(keys[shown], size_m, courses[shown], turns, 0.9 * size_m, properties)


@kernel
def cell_centres(keys: Integers, size_m: float) -> tuple[Floats, Floats]:
    lats, lons = np.empty(len(keys)), np.empty(len(keys))
    for row in range(len(keys)):
        lats[row], lons[row] = grid.cell_centre(keys[row], size_m)
    return lats, lons


@kernel
def _coarser(keys: Integers, size_m: float, to_size_m: float) -> Integers:
    coarser = np.empty(len(keys), np.int64)
    for row in range(len(keys)):
        lat, lon = grid.cell_centre(keys[row], size_m)
        coarser[row] = grid.cell_key(lat, lon, to_size_m) | keys[row] % grid.LAYERS
    return coarser


def _inside(keys: Integers, size_m: float, box: Box | None) -> NDArray[np.bool_]:
    if box is None:
        return np.ones(len(keys), bool)
    west, south, east, north = box
    lats, lons = cell_centres(keys, size_m)
    between = (lons >= west) & (lons <= east) if west <= east else (lons >= west) | (lons <= east)
    return between & (lats >= south) & (lats <= north)


def _main_directions(tally: Tally, weight: int) -> tuple[Integers, Floats, Integers]:
    """The sectors that outweigh both of their neighbours, each joined with them: keys, mean courses and sums."""
    if not len(tally):
        return tally.keys, np.zeros(0), tally.values
    sectors = tally.keys % grid.LAYERS
    sides = []
    for step in (-1, 1):
        keys = tally.keys - sectors + (sectors + step) % traffic_map.SECTORS
        rows = np.minimum(np.searchsorted(tally.keys, keys), len(tally) - 1)
        sides.append(tally.values[rows] * (tally.keys[rows] == keys)[:, None])
    port, starboard = sides
    peaks = (tally.values[:, weight] > port[:, weight]) & (tally.values[:, weight] >= starboard[:, weight])
    port, middle, starboard = port[peaks], tally.values[peaks], starboard[peaks]
    joined, sums = port | middle | starboard, middle.shape[1] - tally.masks
    joined[:, :sums] = (port + middle + starboard)[:, :sums]
    lean = (starboard[:, weight] - port[:, weight]) / joined[:, weight]
    return tally.keys[peaks], (sectors[peaks] + lean) * 2.0 * math.pi / traffic_map.SECTORS, joined


def _strokes(
    keys: Integers, size_m: float, courses: Floats, turns: Floats, length_m: float, properties: dict[str, NDArray[Any]]
) -> dict[str, Any]:
    lats, lons = cell_centres(keys, size_m)
    shares = np.array([-0.5, 0.0, 0.5] if turns.any() else [-0.5, 0.5])
    bearings = courses[:, None] + 0.5 * turns[:, None] * shares
    degrees = length_m * shares / METRES_PER_DEGREE
    point_lats = np.clip(lats[:, None] + degrees * np.cos(bearings), -90.0, 90.0)
    point_lons = np.clip(lons[:, None] + degrees * np.sin(bearings) / np.cos(np.radians(lats))[:, None], -180.0, 180.0)
    lines = np.stack([point_lons, point_lats], axis=-1).round(5).tolist()
    columns = {"course_deg": np.degrees(courses).round() % 360, "cell_m": np.full(len(keys), size_m), **properties}
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": line},
            "properties": dict(zip(columns, row, strict=True)),
        }
        for line, row in zip(lines, rows, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}

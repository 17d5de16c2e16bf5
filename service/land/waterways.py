"""Takes the water that ships sail out of the land. The world's coastline, like a small-scale chart's, omits rivers."""

import math
from typing import Any

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from detectors.core import grid
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.knowledge import Knowledge
from detectors.route.geojson import cell_centres
from detectors.traffic import traffic_map
from schemas.boxes import Box
from schemas.reports import Rows
from service.land.world import polygons_in

HALF_WIDTH_M = 130.0
"""Around each position. It covers the corners of the traffic map's finest cell."""
QUAYSIDE_M = 200.0
"""How far inside a chart's shore the traffic map may put a ship that lies alongside."""
MAX_STEP_M = 3000.0
"""Two positions of a track that are farther apart say nothing of the water between them."""
_FINEST_M, _COARSEST_M = 25.0, 1500.0
_CELLS_ACROSS = 800


def cell_size_m(box: Box) -> float:
    narrowing = math.cos(math.radians(0.5 * (box.south + box.north)))
    extent_m = METRES_PER_DEGREE * max(box.north - box.south, narrowing * (box.east - box.west))
    return max(_FINEST_M, extent_m / _CELLS_ACROSS)


def shows_waterways(box: Box) -> bool:
    return cell_size_m(box) <= _COARSEST_M


def learned_water(knowledge: Knowledge) -> Rows:
    """Longitude and latitude of each of the traffic map's finest cells."""
    keys = traffic_map.traffic_map_of(knowledge).keys
    finest = keys[keys >> traffic_map.SCALE_SHIFT == traffic_map.FINE]
    lats, lons = cell_centres(np.unique(finest - finest % grid.LAYERS), traffic_map.CELL_SIZES_M[traffic_map.FINE])
    return np.column_stack([lons, lats])


def along(lats: Rows, lons: Rows) -> Rows:
    """A track's positions, and enough between them to leave no gap."""
    steps_m = METRES_PER_DEGREE * np.hypot(np.diff(lats), np.diff(lons) * np.cos(np.radians(lats[1:])))
    counts = np.where(steps_m > MAX_STEP_M, 1, 1 + steps_m // (0.5 * HALF_WIDTH_M))
    marks = np.r_[0, np.cumsum(counts)]
    return np.column_stack([np.interp(np.arange(marks[-1] + 1), marks, each) for each in (lons, lats)])


def far_inland(land: Any, sailed: Rows) -> Rows:
    """The positions that belie a chart's land: those well inside it, and the way to them. Others are at its quays."""
    shapely.prepare(land)
    ashore: Rows = sailed[shapely.contains_xy(land, sailed[:, 0], sailed[:, 1])]
    if not len(ashore):
        return ashore
    metres = METRES_PER_DEGREE * np.array([math.cos(math.radians(ashore[0, 1])), 1.0])
    coast = shapely.transform(shapely.boundary(land), lambda points: points * metres)
    shapely.prepare(coast)
    inland = ashore[~shapely.dwithin(coast, shapely.points(ashore * metres), QUAYSIDE_M)]
    distances, _ = KDTree(inland * metres).query(ashore * metres, distance_upper_bound=3 * QUAYSIDE_M)
    return ashore.compress(np.isfinite(distances), axis=0)


def without_water(land: list[Any], box: Box, sailed: Rows) -> list[Any]:
    """`sailed` is longitudes and latitudes. They are painted on a grid, since joining thousands of discs is slow."""
    size_m = cell_size_m(box)
    cell = size_m / METRES_PER_DEGREE / np.array([max(0.05, math.cos(math.radians(box.north))), 1.0])
    reach = max(1.5, HALF_WIDTH_M / size_m + 0.5)
    origin = np.array(box[:2]) - (reach + 1) * cell
    shape = np.ceil((np.array(box[2:]) - origin) / cell + reach + 1).astype(int)
    cells = np.floor((sailed - origin) / cell)
    cells = cells[((cells >= 0) & (cells < shape)).all(axis=1)].astype(int)
    if not land or not len(cells):
        return land
    corner = cells.min(axis=0) - math.ceil(2 * reach)  # the grid need only span the water
    origin, cells = origin + corner * cell, cells - corner
    dry = np.ones(cells.max(axis=0) + math.ceil(2 * reach) + 1, bool)
    dry[tuple(cells.T)] = False
    distances = ndimage.distance_transform_edt(dry)
    # Blurring rounds off the traffic map's square cells, but must not close a channel one track wide.
    is_wet = (ndimage.gaussian_filter(1.0 * (distances <= reach), 0.6 * reach) > 0.45) | (
        distances <= max(1.5, 0.75 * reach)
    )
    columns, ends = np.nonzero(np.diff(is_wet, prepend=False, append=False))
    strips = shapely.box(columns[::2], ends[::2], columns[::2] + 1, ends[1::2])
    in_cells = shapely.transform(np.array(land, object), lambda points: (points - origin) / cell)
    wet = np.unique(shapely.STRtree(strips).query(in_cells, "intersects")[1])
    water = shapely.simplify(shapely.union_all(strips[wet]), 0.8)
    water = shapely.make_valid(shapely.transform(water, lambda points: origin + points * cell), method="structure")
    return polygons_in(shapely.difference(np.array(land, object), water))

"""Whether there is water enough for a ship: by the chart, or with none by where ships have sailed."""

import math
from typing import NamedTuple

import numpy as np

from detectors.charts import chart
from detectors.charts.chart import Chart, Feature
from detectors.charts.lookup import ground_at
from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.geodesy import METRES_PER_DEGREE, displaced
from detectors.core.tally import first_at_or_after, vessel_count
from detectors.dangers.hulls import CARGO_DRAUGHTS_PER_LENGTH, SHORTEST_SHIP_M
from detectors.tracking.ships import SHIP
from detectors.traffic import traffic_map
from detectors.traffic.lanes import CELL_M
from detectors.traffic.traffic_map import CLASS_LAYERS, EAST_M, METRES, NORTH_M, VESSELS, TrafficMap

WIDE_RANGE_M = 5.0
"""A depth area with a wider range than this says little, and is taken at its deep end."""
LEAST_SHIP_DRAUGHT_M = CARGO_DRAUGHTS_PER_LENGTH * SHORTEST_SHIP_M
TIDE_SHARE = 0.25
"""Of her draught: where ships are seen to sail, so much more than is charted may be tide or newer dredging."""
VOUCHING_SHIPS = 2
RINGS, SPOKES = 6, 10
BERTH_FACE_M = 100.0
"""A berth has deep water this near the land. A natural shore shelves further out."""


class Waters(NamedTuple):
    chart: Chart
    traffic: TrafficMap


@kernel
def is_shore(ground: Feature) -> bool:
    return ground.kind in (chart.LAND, chart.QUAY)


@kernel
def likely_depth_m(ground: Feature) -> float:
    """NaN where the chart gives none."""
    if is_shore(ground):
        return -math.inf
    return np.float64(ground.most_m - 0.5 * min(ground.most_m - ground.least_m, WIDE_RANGE_M))


@kernel
def is_sailed_anyway(waters: Waters, lat: float, lon: float, needs_m: float) -> bool:
    """Ships pass through this cell of the traffic map where the chart says that they cannot, so the chart is wrong."""
    keys, values = waters.traffic
    cell = grid.cell_key(lat, lon, CELL_M)
    at, ships = first_at_or_after(keys, cell + SHIP * CLASS_LAYERS), 0
    while at < len(keys) and keys[at] < cell + (SHIP + 1) * CLASS_LAYERS:
        if values[at, METRES] > 0:
            middle_lat, middle_lon = grid.cell_centre(cell, CELL_M)
            east_m, north_m = values[at, EAST_M] / values[at, METRES], values[at, NORTH_M] / values[at, METRES]
            track_lat, track_lon = displaced(middle_lat, middle_lon, east_m, north_m)
            depth_m = likely_depth_m(ground_at(waters.chart, track_lat, track_lon))
            # Between the two it may be smaller ships that pass.
            if depth_m <= min(needs_m, LEAST_SHIP_DRAUGHT_M) or (1.0 - TIDE_SHARE) * needs_m <= depth_m <= needs_m:
                ships |= values[at, VESSELS]
        at += 1
    return vessel_count(ships) >= VOUCHING_SHIPS


@kernel
def is_used(traffic: TrafficMap, lat: float, lon: float) -> bool:
    """A ship, or a vessel that handles like one, has been in one of the four nearest cells of the traffic map."""
    south = grid.row_of(max(-90.0, lat - 0.5 * CELL_M / METRES_PER_DEGREE), CELL_M)
    for row in range(south, south + 2):
        columns = grid.columns_in(row, CELL_M)
        west = math.floor((lon + 180.0) / 360.0 * columns - 0.5)
        for column in range(west, west + 2):
            cell = grid.key_at(row, column % columns)
            at = first_at_or_after(traffic.keys, cell)
            if (
                at < len(traffic.keys)
                and traffic.keys[at] < cell + grid.LAYERS
                and traffic_map.class_at(traffic, at) <= SHIP
            ):
                return True
    return False


@kernel
def is_near_shore(sea: Chart, lat: float, lon: float, reach_m: float) -> bool:
    for ring in range(RINGS + 1):
        for spoke in range(SPOKES):
            metres, bearing_rad = reach_m * ring / RINGS, math.tau * (spoke + 0.5 * ring) / SPOKES
            near_lat, near_lon = displaced(lat, lon, metres * math.sin(bearing_rad), metres * math.cos(bearing_rad))
            if is_shore(ground_at(sea, near_lat, near_lon)):
                return True
    return False

"""Paints the legs that vessels sail onto the traffic map."""

import math
from typing import Any

import numpy as np

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.detector import Learner
from detectors.core.geodesy import displaced, displacement_m, wrap_angle
from detectors.core.knowledge import Knowledge
from detectors.core.tally import Integers, Tally, vessel_bit
from detectors.tracking.fixes import UNDER_WAY_MPS, Leg
from detectors.traffic import traffic_map
from detectors.traffic.traffic_map import CELL_SIZES_M, SECTOR_RAD
from schemas.reports import Rows
from schemas.settings import Settings

MAX_LEG_S = 400.0
MAX_LEG_M = 6000.0
SPACING_CELLS = 0.7
"""Between the points of a leg, so that it marks every cell that it crosses but for corners."""


@kernel
def _points(leg: Leg, scale: int) -> int:
    length = math.hypot(leg.east_m, leg.north_m)
    if not (leg.sound and 0.0 < leg.duration_s <= MAX_LEG_S and length <= MAX_LEG_M):
        return 0
    return 1 + int(length / (SPACING_CELLS * CELL_SIZES_M[scale]))


@kernel
def _paint_point(sighting: Any, scale: int, back: float, values: Integers) -> int:
    """Fills in one row for the point that lies a share of the leg back, and gives its key."""
    leg, size_m = sighting.leg, CELL_SIZES_M[scale]
    length, course = math.hypot(leg.east_m, leg.north_m), math.atan2(leg.east_m, leg.north_m)
    under_way = length >= UNDER_WAY_MPS * leg.duration_s
    sector = traffic_map.sector_of(course) if under_way else traffic_map.STOPPED
    lat, lon = displaced(sighting.lat, sighting.lon, -back * leg.east_m, -back * leg.north_m)
    cell = grid.cell_key(lat, lon, size_m)
    values[traffic_map.VESSELS] = vessel_bit(sighting.mmsi)
    if not sighting.in_alert:
        centre_lat, centre_lon = grid.cell_centre(cell, size_m)
        east_m, north_m = displacement_m(centre_lat, centre_lon, lat, lon)
        values[traffic_map.METRES] = metres = round(length / _points(leg, scale))
        values[traffic_map.SECONDS] = round(leg.duration_s / _points(leg, scale))
        values[traffic_map.LEAN_MRAD] = metres * round(1000.0 * wrap_angle(course - sector * SECTOR_RAD)) * under_way
        values[traffic_map.EAST_M], values[traffic_map.NORTH_M] = metres * round(east_m), metres * round(north_m)
        values[traffic_map.SPEEDS] = traffic_map.speed_bit(length / leg.duration_s)
    return int((scale << traffic_map.SCALE_SHIFT) | cell | (sighting.ship_class * traffic_map.CLASS_LAYERS + sector))


@kernel
def _paint(sightings: Rows) -> tuple[Integers, Integers]:
    total = 0
    for sighting in sightings:
        for scale in range(len(CELL_SIZES_M)):
            total += _points(sighting.leg, scale)
    keys, values = np.empty(total, np.int64), np.zeros((total, traffic_map.COLUMNS), np.int64)
    at = 0
    for sighting in sightings:
        for scale in range(len(CELL_SIZES_M)):
            points = _points(sighting.leg, scale)
            for point in range(points):
                keys[at] = _paint_point(sighting, scale, (point + 0.5) / points, values[at])
                at += 1
    return keys, values


def _tally(sightings: Rows, knowledge: Knowledge, settings: Settings) -> Tally:
    return Tally.of(*_paint(sightings), traffic_map.MASKS)


LEARNER = Learner(traffic_map.NAME, _tally, fades=True)

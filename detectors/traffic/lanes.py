"""The earlier tracks around a vessel, from the finest cells of the traffic map: its lane, and its nearest precedent.

Each row of the map stands for a short piece of track, through the mean position of its traffic and along its mean
course. A piece counts in both directions, since ships each way use the same channel.
"""

import math

import numpy as np

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.records import F4, U1, Record, Table
from detectors.core.tally import first_at_or_after, vessel_bit, vessel_count
from detectors.tracking.fixes import Fix
from detectors.tracking.ships import SHIP, WORKBOAT
from detectors.traffic import traffic_map
from detectors.traffic.places import ALIGNED_RAD, LANE_VESSELS
from detectors.traffic.traffic_map import (
    CLASS_LAYERS,
    EAST_M,
    LEAN_MRAD,
    METRES,
    NORTH_M,
    VESSELS,
    TrafficMap,
    class_at,
)

CELL_M = traffic_map.CELL_SIZES_M[traffic_map.FINE]
REACH_CELLS = 7
REACH_M = REACH_CELLS * CELL_M
IN_LINE_M = 2.0 * CELL_M
ON_TRACK_M = 100.0
"""The map places a track no more exactly than this."""
LOOK_AHEAD_S = 90.0
"""A course across a track counts as the distance that it opens in this time."""
OWN_ROUTE_M = 3.0 * CELL_M
"""A ship's own track is a precedent for her only once she has sailed it about three times."""
KNOWN_WATER_CELLS = 20
CHANNEL_WIDTH_M = 150.0
BERTH_M = 400.0
"""The length of the longest ships."""

_SINES = np.sin(traffic_map.SECTOR_RAD * np.arange(traffic_map.CLASS_LAYERS))
_COSINES = np.cos(traffic_map.SECTOR_RAD * np.arange(traffic_map.CLASS_LAYERS))


class Lane(Record):
    precedent_m: F4  # to the nearest earlier track, in position and course; REACH_M at most, like the next
    stop_m: F4  # to the nearest place where vessels of its kind have stopped
    width_m: F4  # the standard deviation of the traffic abeam; 0 with none
    vessels: U1  # distinct, in line with it


LANE = Lane.dtype


@kernel
def room_for_lanes() -> Table[Lane]:
    return np.zeros(2, LANE)


@kernel
def is_on_lane(lane: Lane) -> bool:
    """The vessel that is judged makes one more."""
    return lane.vessels + 1 >= LANE_VESSELS and lane.precedent_m < ON_TRACK_M


@kernel
def strength(vessels: float, width_m: float) -> float:
    """About 0 in open water, and over 3 in a narrow channel that many keep to."""
    return math.log1p(vessels) * 2.0 * ON_TRACK_M / (width_m + ON_TRACK_M)


@kernel
def away_from_berths(lane: Lane) -> float:
    """From near 0 at a berth or an anchorage, up to 1."""
    return min(1.0, (lane.stop_m + 0.5 * ON_TRACK_M) / BERTH_M)


@kernel
def _rows_near(traffic: TrafficMap, scale: int, row: int, lon: float, reach: int, part: int) -> tuple[int, int, float]:
    """The first and last keys within reach in one row of cells, and the longitude in columns.

    The second part is what lies across the antimeridian, and is nearly always empty.
    """
    columns = grid.columns_in(row, traffic_map.CELL_SIZES_M[scale])
    easting = (lon + 180.0) / 360.0 * columns
    if part:
        easting += columns if easting < 0.5 * columns else -columns
    west, east = max(0, math.floor(easting) - reach), min(columns, math.floor(easting) + reach + 1)
    if west >= east:
        return 0, 0, easting
    first, end = ((scale << traffic_map.SCALE_SHIFT) | grid.key_at(row, west), grid.key_at(0, east - west))
    return first_at_or_after(traffic.keys, first), first + end, easting


@kernel
def survey(traffic: TrafficMap, fix: Fix, lat: float, lon: float, course_rad: float, lane: Lane) -> None:
    """For the vessel of this fix, at any position and course."""
    keys, values = traffic
    east_way, north_way, ahead_m = math.sin(course_rad), math.cos(course_rad), LOOK_AHEAD_S * fix.speed_mps
    precedent = any_track = stop = REACH_M**2
    abeam_weight = abeam_sum = abeam_squares = 0.0
    in_line, own, middle = 0, vessel_bit(fix.mmsi), grid.row_of(lat, CELL_M)
    for row in range(max(0, middle - REACH_CELLS), middle + REACH_CELLS + 1):
        row_north_m = (grid.row_latitude(row, CELL_M) - lat) * METRES_PER_DEGREE
        for part in range(1 + (abs(lon) > 179.0)):
            at, end, easting = _rows_near(traffic, traffic_map.FINE, row, lon, REACH_CELLS, part)
            while at < len(keys) and keys[at] < end:
                metres, sector, kind = values[at, METRES], keys[at] % CLASS_LAYERS, class_at(traffic, at)
                per_metre = 1.0 / max(1, metres)
                east = (grid.column_of(keys[at]) + 0.5 - easting) * CELL_M + values[at, EAST_M] * per_metre
                north = row_north_m + values[at, NORTH_M] * per_metre
                if sector == traffic_map.STOPPED:
                    if kind == SHIP or (fix.ship_class != SHIP and kind != WORKBOAT):
                        stop = min(stop, east**2 + north**2)
                else:
                    lean = 0.001 * values[at, LEAN_MRAD] * per_metre  # a small angle
                    sine = _SINES[sector] * (1.0 - 0.5 * lean**2) + _COSINES[sector] * lean
                    cosine = _COSINES[sector] * (1.0 - 0.5 * lean**2) - _SINES[sector] * lean
                    aside, beyond = east * cosine - north * sine, abs(east * sine + north * cosine) - 0.5 * CELL_M
                    apart, crossing = aside**2 + max(0.0, beyond) ** 2, sine * north_way - cosine * east_way
                    if apart < IN_LINE_M**2 and abs(crossing) < math.sin(ALIGNED_RAD):
                        in_line |= values[at, VESSELS]
                    if values[at, VESSELS] != own or fix.ship_class != SHIP or metres >= OWN_ROUTE_M:
                        any_track = min(any_track, apart + (ahead_m * crossing) ** 2)
                        precedent = min(precedent, apart + (ahead_m * crossing) ** 2) if metres else precedent
                    if beyond < IN_LINE_M - ON_TRACK_M:
                        aside *= math.copysign(1.0, sine * east_way + cosine * north_way)
                        abeam_weight, abeam_sum = abeam_weight + metres, abeam_sum + metres * aside
                        abeam_squares += metres * aside**2
                at += 1
    lane.vessels, lane.stop_m = vessel_count(in_line), math.sqrt(stop)
    # Tracks sailed in alert have no metres. They count once there are enough of them to make a lane.
    lane.precedent_m = math.sqrt(any_track if lane.vessels + 1 >= LANE_VESSELS else precedent)
    abeam_weight = max(1.0, abeam_weight)
    lane.width_m = math.sqrt(max(0.0, abeam_squares / abeam_weight - (abeam_sum / abeam_weight) ** 2))


@kernel
def is_known_water(traffic: TrafficMap, lat: float, lon: float) -> bool:
    """Enough vessels have been seen within about 25 nm that an empty map here means open water, not ignorance."""
    seen, middle = 0, grid.row_of(lat, traffic_map.CELL_SIZES_M[traffic_map.COARSE])
    for row in range(max(0, middle - KNOWN_WATER_CELLS), middle + KNOWN_WATER_CELLS + 1):
        for part in range(2):
            at, end, _ = _rows_near(traffic, traffic_map.COARSE, row, lon, KNOWN_WATER_CELLS, part)
            while at < len(traffic.keys) and traffic.keys[at] < end:
                seen |= traffic.values[at, VESSELS]
                at += 1
    return vessel_count(seen) >= LANE_VESSELS

"""What the traffic map knows of the water around a position."""

import math
from typing import Annotated

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.geodesy import METRES_PER_DEGREE, wrap_angle
from detectors.core.records import F4, F8, U1, Record, Table
from detectors.core.tally import first_at_or_after, vessel_count
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS, Fix
from detectors.tracking.ships import WORKBOAT
from detectors.traffic import traffic_map
from detectors.traffic.traffic_map import CELL_SIZES_M, METRES, SECONDS, SECTORS, VESSELS, TrafficMap

LOOKUP_INTERVAL_S = 15.0
STILL_LOOKUP_INTERVAL_S = 900.0
STILL_WITHIN_M = 30.0
ALIGNED_RAD = math.radians(20.0)

LANE_VESSELS = 4
"""A lane is water that this many different vessels have sailed in line."""
STOPPING_PLACE_S = 600.0
"""Vessels that merely pass slowly leave less time than this on the map."""

Amounts = Annotated[Table[F4], len(CELL_SIZES_M)]
Counts = Annotated[Table[U1], len(CELL_SIZES_M)]


class Place(Record):
    """The traffic in the four cells nearest to a position, at each scale. Ships here are all but the workboats."""

    passages: Amounts  # in any direction
    passages_along: Amounts  # within about 45° of this vessel's course
    speed_along_mps: Amounts  # NaN without passages
    stopped_s: Amounts
    vessels: Counts  # distinct, under way
    vessels_along: Counts
    ships_along: Counts
    vessels_stopped: Counts
    ships_stopped: Counts
    vessels_in_line: Counts  # within 20° of this vessel's course, or of its reciprocal
    ships_in_line: Counts


class LastLookup(Record):
    time: F8
    east_m: F8
    north_m: F8
    place: Place


@kernel
def is_lane(place: Place) -> bool:
    return place.ships_in_line[traffic_map.MEDIUM] >= LANE_VESSELS


@kernel
def is_stopping_place(place: Place, scale: int) -> bool:
    return place.stopped_s[scale] >= STOPPING_PLACE_S


@kernel
def look_up(traffic: TrafficMap, lat: float, lon: float, course_rad: float, place: Place) -> None:
    keys, values = traffic
    own_sector = -1 if math.isnan(course_rad) else traffic_map.sector_of(course_rad)
    for scale in range(len(CELL_SIZES_M)):
        size = CELL_SIZES_M[scale]
        metres = along_m = along_s = stopped_s = 0
        vessels = vessels_along = ships_along = vessels_stopped = ships_stopped = vessels_in_line = ships_in_line = 0
        south = grid.row_of(max(-90.0, lat - 0.5 * size / METRES_PER_DEGREE), size)
        for row in range(south, south + 2):
            columns = grid.columns_in(row, size)
            west = math.floor((lon + 180.0) / 360.0 * columns - 0.5)
            at = 0
            for column in range(west, west + 2):
                cell = (scale << traffic_map.SCALE_SHIFT) | grid.key_at(row, column % columns)
                if column == west or column % columns == 0:
                    at = first_at_or_after(keys, cell)
                while at < len(keys) and keys[at] < cell + grid.LAYERS:
                    sector, seen = keys[at] % traffic_map.CLASS_LAYERS, values[at, VESSELS]
                    ships_seen = seen if traffic_map.class_at(traffic, at) != WORKBOAT else 0
                    if sector == traffic_map.STOPPED:
                        stopped_s += values[at, SECONDS]
                        vessels_stopped, ships_stopped = vessels_stopped | seen, ships_stopped | ships_seen
                    else:
                        metres, vessels = metres + values[at, METRES], vessels | seen
                        if own_sector >= 0 and (sector - own_sector + 1 + SECTORS) % SECTORS <= 2:
                            along_m, along_s = along_m + values[at, METRES], along_s + values[at, SECONDS]
                            vessels_along, ships_along = vessels_along | seen, ships_along | ships_seen
                        if own_sector >= 0 and (sector - own_sector + 1 + SECTORS) % (SECTORS // 2) <= 2:
                            off_course = abs(wrap_angle(traffic_map.course_at(traffic, at) - course_rad))
                            if min(off_course, math.pi - off_course) <= ALIGNED_RAD:
                                vessels_in_line, ships_in_line = vessels_in_line | seen, ships_in_line | ships_seen
                    at += 1
        place.passages[scale], place.passages_along[scale] = metres / (2.0 * size), along_m / (2.0 * size)
        place.speed_along_mps[scale], place.stopped_s[scale] = along_m / along_s if along_s else math.nan, stopped_s
        place.vessels[scale], place.vessels_along[scale] = vessel_count(vessels), vessel_count(vessels_along)
        place.ships_along[scale], place.ships_stopped[scale] = vessel_count(ships_along), vessel_count(ships_stopped)
        place.vessels_stopped[scale] = vessel_count(vessels_stopped)
        place.vessels_in_line[scale] = vessel_count(vessels_in_line)
        place.ships_in_line[scale] = vessel_count(ships_in_line)


@kernel
def _is_stale(last: LastLookup, fix: Fix) -> bool:
    moved = abs(fix.east_m - last.east_m) + abs(fix.north_m - last.north_m) > STILL_WITHIN_M
    interval_s = LOOKUP_INTERVAL_S if moved or fix.speed_mps >= UNDER_WAY_MPS else STILL_LOOKUP_INTERVAL_S
    return fix.restart or fix.jumped or fix.time - last.time >= interval_s


@kernel
def look_up_fixes(fixes: Table[Fix], lookups: Table[LastLookup], traffic: TrafficMap, places: Table[Place]) -> None:
    """A row that is not a FIX gets the place of its vessel's last one."""
    for row in range(len(fixes)):
        fix = fixes[row]
        if fix.slot < 0:
            continue
        last = lookups[fix.slot]
        if fix.event == FIX and _is_stale(last, fix):
            last.time, last.east_m, last.north_m = fix.time, fix.east_m, fix.north_m
            look_up(traffic, fix.lat, fix.lon, fix.course_rad, last.place)
        places[row] = last.place

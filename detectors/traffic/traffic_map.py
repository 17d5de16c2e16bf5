"""The traffic map: who sails where, which way and how fast, and where they stop. It gives detectors their context.

It is kept at three scales, because a river is known to 150 m after a day while the open sea never is.
"""

import math

import numpy as np

from detectors.core import grid
from detectors.core.compiled import Record, kernel, record_type
from detectors.core.detector import Learner
from detectors.core.geodesy import METRES_PER_DEGREE, displaced, wrap_angle
from detectors.core.knowledge import Knowledge
from detectors.core.tally import Integers, Tally, first_at_or_after, vessel_bit, vessel_count
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from schemas.errors import UnusableInput
from schemas.reports import Rows
from schemas.settings import Settings

FINE, MEDIUM, COARSE = 0, 1, 2
CELL_SIZES_M = (150.0, 600.0, 2400.0)
SCALE_SHIFT = 56  # a key's scale lies above its grid key

SECTORS = 12
SECTOR_RAD = 2.0 * math.pi / SECTORS
STOPPED = SECTORS
"""A cell has a layer for each sector of course, and this one for vessels that are not under way."""

# Columns. A vessel in alert adds only to the last two, so that a new route takes several vessels to open.
METRES, SECONDS, SHIP_METRES, TURN_MRAD, LEAN_METRE_MRAD, VESSELS, SHIPS = range(7)
_COLUMNS, _MASKS = 7, 2

MAX_LEG_S = 400.0
MAX_LEG_M = 6000.0
LOOKUP_INTERVAL_S = 15.0
STILL_LOOKUP_INTERVAL_S = 900.0
STILL_WITHIN_M = 30.0
ALIGNED_RAD = math.radians(20.0)

_BY_SCALE = (len(CELL_SIZES_M),)
PLACE = record_type(
    ("passages", "f4", _BY_SCALE),  # in any direction
    ("passages_along", "f4", _BY_SCALE),  # within about 45° of this vessel's course
    ("ship_passages_along", "f4", _BY_SCALE),  # the same, by ships that keep to lanes
    ("speed_along_mps", "f4", _BY_SCALE),  # NaN without passages, like the next
    ("turn_along_rad_per_km", "f4", _BY_SCALE),
    ("stopped_s", "f4", _BY_SCALE),
    ("vessels", "u1", _BY_SCALE),  # distinct, under way
    ("vessels_along", "u1", _BY_SCALE),
    ("ships_along", "u1", _BY_SCALE),
    ("vessels_stopped", "u1", _BY_SCALE),
    ("ships_stopped", "u1", _BY_SCALE),
    ("passages_aligned", "f4", _BY_SCALE),  # within 20° of this vessel's course
    ("passages_opposed", "f4", _BY_SCALE),  # within 20° of its reciprocal
    ("vessels_in_line", "u1", _BY_SCALE),  # either of those two
    ("ships_in_line", "u1", _BY_SCALE),
)
"""The traffic in the four cells nearest to a position, at each scale."""

LAST_LOOKUP = record_type(("time", "f8"), ("east_m", "f8"), ("north_m", "f8"), ("place", PLACE))


def traffic_map_of(knowledge: Knowledge) -> Tally:
    chart = knowledge.tallies.get(LEARNER.name) or Tally.empty(_COLUMNS, _MASKS)
    if chart.values.shape != (len(chart), _COLUMNS):
        raise UnusableInput("The model's traffic map has the wrong columns; train the model again")
    return chart


@kernel
def keeps_to_lanes(category: int) -> bool:
    """Cargo ships, tankers and passenger ships, and whatever has not said that it is something else."""
    return category in (ships.CARGO, ships.PASSENGER, ships.OTHER, ships.UNKNOWN)


@kernel
def sector_of(course_rad: float) -> int:
    return int((course_rad / (2.0 * math.pi) + 1.0) * SECTORS + 0.5) % SECTORS


@kernel
def _off_course_rad(values: Integers, at: int, sector: int, course_rad: float) -> float:
    """The angle between a course and the mean course of one layer's traffic."""
    lean = 0.001 * values[at, LEAN_METRE_MRAD] / max(1, values[at, METRES])
    return abs(wrap_angle(sector * SECTOR_RAD + lean - course_rad))


@kernel
def look_up(keys: Integers, values: Integers, lat: float, lon: float, course_rad: float, place: Record) -> None:
    sector = -1 if math.isnan(course_rad) else sector_of(course_rad)
    for scale in range(len(CELL_SIZES_M)):
        size = CELL_SIZES_M[scale]
        metres = along_m = along_s = ship_along_m = turn_mrad = stopped_s = 0
        vessels = vessels_along = ships_along = vessels_stopped = ships_stopped = 0
        aligned_m = opposed_m = vessels_in_line = ships_in_line = 0
        south = grid.row_of(max(-90.0, lat - 0.5 * size / METRES_PER_DEGREE), size)
        for row in range(south, south + 2):
            columns = grid.columns_in(row, size)
            west = math.floor((lon + 180.0) / 360.0 * columns - 0.5)
            at = 0
            for column in range(west, west + 2):
                cell = (scale << SCALE_SHIFT) | grid.key_at(row, column % columns)
                if column == west or column % columns == 0:
                    at = first_at_or_after(keys, cell)
                while at < len(keys) and keys[at] < cell + grid.LAYERS:
                    layer = keys[at] - cell
                    if layer == STOPPED:
                        stopped_s += values[at, SECONDS]
                        vessels_stopped |= values[at, VESSELS]
                        ships_stopped |= values[at, SHIPS]
                    else:
                        metres += values[at, METRES]
                        vessels |= values[at, VESSELS]
                        if sector >= 0 and (layer - sector + 1 + SECTORS) % SECTORS <= 2:
                            along_m += values[at, METRES]
                            along_s += values[at, SECONDS]
                            ship_along_m += values[at, SHIP_METRES]
                            turn_mrad += values[at, TURN_MRAD]
                            vessels_along |= values[at, VESSELS]
                            ships_along |= values[at, SHIPS]
                        if sector >= 0 and (layer - sector + 1 + SECTORS) % (SECTORS // 2) <= 2:
                            off_course = _off_course_rad(values, at, layer, course_rad)
                            if min(off_course, math.pi - off_course) <= ALIGNED_RAD:
                                aligned_m += values[at, METRES] if off_course <= ALIGNED_RAD else 0
                                opposed_m += values[at, METRES] if off_course > ALIGNED_RAD else 0
                                vessels_in_line |= values[at, VESSELS]
                                ships_in_line |= values[at, SHIPS]
                    at += 1
        across = 2.0 * size
        place.passages[scale], place.passages_along[scale] = metres / across, along_m / across
        place.ship_passages_along[scale], place.stopped_s[scale] = ship_along_m / across, stopped_s
        place.speed_along_mps[scale] = along_m / along_s if along_s else math.nan
        place.turn_along_rad_per_km[scale] = turn_mrad / along_m if along_m else math.nan
        place.vessels[scale], place.vessels_along[scale] = vessel_count(vessels), vessel_count(vessels_along)
        place.ships_along[scale] = vessel_count(ships_along)
        place.vessels_stopped[scale] = vessel_count(vessels_stopped)
        place.ships_stopped[scale] = vessel_count(ships_stopped)
        place.passages_aligned[scale], place.passages_opposed[scale] = aligned_m / across, opposed_m / across
        place.vessels_in_line[scale] = vessel_count(vessels_in_line)
        place.ships_in_line[scale] = vessel_count(ships_in_line)


@kernel
def _is_stale(last: Record, fix: Record) -> bool:
    moved = abs(fix.east_m - last.east_m) + abs(fix.north_m - last.north_m) > STILL_WITHIN_M
    interval_s = LOOKUP_INTERVAL_S if moved or fix.speed_mps >= UNDER_WAY_MPS else STILL_LOOKUP_INTERVAL_S
    return bool(fix.restart or fix.jumped or fix.time - last.time >= interval_s)


@kernel
def look_up_fixes(fixes: Rows, lookups: Rows, keys: Integers, values: Integers, places: Rows) -> None:
    """A row that is not a FIX gets the place of its vessel's last one."""
    for row in range(len(fixes)):
        fix = fixes[row]
        if fix.slot < 0:
            continue
        last = lookups[fix.slot]
        if fix.event == FIX and _is_stale(last, fix):
            last.time, last.east_m, last.north_m = fix.time, fix.east_m, fix.north_m
            look_up(keys, values, fix.lat, fix.lon, fix.course_rad, last.place)
        places[row] = last.place


def _tally(sightings: Rows, knowledge: Knowledge, settings: Settings) -> Tally:
    return Tally.of(*_paint(sightings), _MASKS)


@kernel
def _samples(sighting: Record, scale: int) -> int:
    leg = sighting.leg
    length = math.hypot(leg.east_m, leg.north_m)
    if not (leg.sound and 0.0 < leg.duration_s <= MAX_LEG_S and length <= MAX_LEG_M):
        return 0
    return 1 + int(length / (0.7 * CELL_SIZES_M[scale]))


@kernel
def _paint(sightings: Rows) -> tuple[Integers, Integers]:
    total = 0
    for sighting in sightings:
        for scale in range(len(CELL_SIZES_M)):
            total += _samples(sighting, scale)
    keys, values = np.empty(total, np.int64), np.zeros((total, _COLUMNS), np.int64)
    at = 0
    for sighting in sightings:
        leg = sighting.leg
        length = math.hypot(leg.east_m, leg.north_m)
        under_way = length >= UNDER_WAY_MPS * leg.duration_s
        course = math.atan2(leg.east_m, leg.north_m)
        layer = sector_of(course) if under_way else STOPPED
        lean_mrad = round(1000.0 * wrap_angle(course - layer * SECTOR_RAD)) if under_way else 0
        turn = abs(wrap_angle(sighting.course_rad - leg.start_course_rad))
        is_ship = keeps_to_lanes(sighting.category)
        for scale in range(len(CELL_SIZES_M)):
            samples = _samples(sighting, scale)
            for sample in range(samples):
                back = (sample + 0.5) / samples
                lat, lon = displaced(sighting.lat, sighting.lon, -back * leg.east_m, -back * leg.north_m)
                keys[at] = (scale << SCALE_SHIFT) | grid.cell_key(lat, lon, CELL_SIZES_M[scale]) | layer
                values[at, VESSELS] = vessel_bit(sighting.mmsi)
                values[at, SHIPS] = values[at, VESSELS] if is_ship else 0
                if not sighting.in_alert:
                    values[at, METRES] = round(length / samples)
                    values[at, SECONDS] = round(leg.duration_s / samples)
                    values[at, SHIP_METRES] = values[at, METRES] if is_ship else 0
                    values[at, LEAN_METRE_MRAD] = values[at, METRES] * lean_mrad
                    values[at, TURN_MRAD] = round(1000.0 * turn / samples) if under_way and turn >= 0.0 else 0
                at += 1
    return keys, values


LEARNER = Learner("chart", _tally)

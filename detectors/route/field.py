"""The route field: how ships turn and change speed, by position and course, in Wendland basis functions.

Each node holds information (how much was sailed near it) and information-weighted sums, so that model updates add up.
Both quantities are per metre sailed, which lets a slow barge and a fast ferry teach each other the same bend:

    turn rate = curvature · v        acceleration = surge · v²
"""

import math
from typing import NamedTuple

import numpy as np

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.detector import Learner
from detectors.core.geodesy import METRES_PER_DEGREE, displaced, wrap_angle
from detectors.core.knowledge import Knowledge
from detectors.core.tally import Integers, Tally, first_at_or_after
from detectors.route.settings import RouteSettings
from detectors.tracking import ships
from detectors.tracking.fixes import UNDER_WAY_MPS
from detectors.tracking.legs import Sighting
from detectors.traffic import traffic_map
from schemas.errors import UnusableInput
from schemas.reports import Rows
from schemas.settings import Settings

HEADINGS = traffic_map.SECTORS
HEADING_STEP_RAD = 2.0 * math.pi / HEADINGS
SUPPORT_NODES = 2.0
"""The radius of a basis function, in nodes of position and of heading alike."""
REACH_NODES = 1.36
"""Beyond this a basis function is under 1% of its peak, and is left out. So three nodes on each axis suffice."""
_NODES_NEAR = 3**3
SPACING_SHIFT = 52  # a key's spacing, in metres, lies above its grid key

INFORMATION, CURVATURE, SURGE, CURVATURE_SQUARED = range(4)
_COLUMNS = 4
PASSAGE = 1000
"""The information that a node gets from sailing one spacing at the peak of its basis function."""
PER_METRE = 1e6
"""Curvature and surge are stored in millionths."""
PRIOR_PASSAGES = 0.5
"""The weight of the prior, which says straight on at a steady speed."""

MAX_LEG_S = 200.0
MAX_LEG_TURN_RAD = math.radians(100.0)
MAX_PER_METRE = 0.02  # a turning circle of 50 m
MAX_LEG_SAMPLES = 64


class Field(NamedTuple):
    """A tally of the field, as a kernel takes it."""

    keys: Integers
    values: Integers

    @classmethod
    def of(cls, tally: Tally) -> "Field":
        return cls(tally.keys, tally.values)


def field_of(knowledge: Knowledge) -> Tally:
    field = knowledge.remembered(LEARNER.name) or Tally.empty(_COLUMNS)
    if field.values.shape != (len(field), _COLUMNS) or (len(field) and field.keys[0] >> SPACING_SHIFT < 1):
        raise UnusableInput("The model's route field is damaged; train the model again")
    return field


@kernel
def spacing_of(keys: Integers, default_m: int) -> int:
    return keys[0] >> SPACING_SHIFT if len(keys) else default_m


@kernel
def wendland(radius: float) -> float:
    """Eq. 10."""
    rest = max(0.0, 1.0 - radius) ** 2
    return rest * rest * rest * (35.0 * radius * radius + 18.0 * radius + 3.0) / 3.0


@kernel
def _basis(nodes_squared: float) -> float:
    return wendland(math.sqrt(nodes_squared) / SUPPORT_NODES) if nodes_squared < REACH_NODES**2 else 0.0


@kernel
def _in_headings(course_rad: float) -> float:
    """A course from 0 up to HEADINGS."""
    return (wrap_angle(course_rad - math.pi) + math.pi) / HEADING_STEP_RAD


@kernel
def _row_near(lat: float, lon: float, spacing_m: int, offset: int) -> tuple[int, int, float, float]:
    """A row of nodes near a position: its number, its columns, and the position's place along it and off it."""
    northing = (lat + 90.0) * METRES_PER_DEGREE / spacing_m
    row = max(0, int(northing) + offset)
    columns = grid.columns_in(row, float(spacing_m))
    return row, columns, (lon + 180.0) / 360.0 * columns, northing - row - 0.5


@kernel
def field_at(field: Field, lat: float, lon: float, course_rad: float) -> tuple[float, float, float, float]:
    """Curvature (rad/m, to starboard), surge (1/m), the variance of curvature among ships, and the passages seen."""
    keys, values = field
    if len(keys) == 0:
        return 0.0, 0.0, 0.0, 0.0
    spacing_m = keys[0] >> SPACING_SHIFT
    course = _in_headings(course_rad)
    information = curvature = surge = squared = 0.0
    for offset in range(-1, 2):
        row, columns, easting, north = _row_near(lat, lon, spacing_m, offset)
        if abs(north) >= REACH_NODES:
            continue
        at = -1
        for column in range(int(easting) - 1, int(easting) + 2):
            apart = north**2 + (easting - column - 0.5) ** 2
            cell = (spacing_m << SPACING_SHIFT) | grid.key_at(row, column % columns)
            if at < 0 or column % columns == 0:
                at = first_at_or_after(keys, cell)
            while at < len(keys) and keys[at] < cell + HEADINGS:
                off_course = abs(keys[at] - cell - course)
                weight = _basis(apart + min(off_course, HEADINGS - off_course) ** 2)
                if weight > 0.0:
                    information += weight * values[at, INFORMATION]
                    curvature += weight * values[at, CURVATURE]
                    surge += weight * values[at, SURGE]
                    squared += weight * values[at, CURVATURE_SQUARED]
                at += 1
    total = information + PRIOR_PASSAGES * PASSAGE
    variance = max(0.0, squared / total - (curvature / total) ** 2) / PER_METRE**2
    return curvature / total / PER_METRE, surge / total / PER_METRE, variance, information / PASSAGE


@kernel
def teaches(ship_type: int, category: int) -> bool:
    """Table I's types, and ships that have stated none."""
    return ship_type == 30 or 60 <= ship_type <= 90 or category == ships.UNKNOWN


@kernel
def _samples(sighting: Sighting, spacing_m: int) -> int:
    leg = sighting.leg
    if sighting.in_alert or not leg.sound or not teaches(sighting.ship_type, sighting.category):
        return 0
    length = math.hypot(leg.east_m, leg.north_m)
    under_way = leg.start_speed_mps >= UNDER_WAY_MPS and sighting.speed_mps >= UNDER_WAY_MPS
    if not (under_way and 0.0 < leg.duration_s <= MAX_LEG_S and length >= UNDER_WAY_MPS * leg.duration_s):
        return 0
    if not abs(wrap_angle(sighting.course_rad - leg.start_course_rad)) <= MAX_LEG_TURN_RAD:
        return 0
    return min(MAX_LEG_SAMPLES, 1 + int(length / (1.5 * spacing_m)))


@kernel
def _teach(
    field: Field,
    at: int,
    spacing_m: int,
    place: tuple[float, float, float],
    taught: tuple[float, float, float],
) -> int:
    (keys, values), (lat, lon, course_rad) = field, place
    passages, curvature, surge = taught
    course = _in_headings(course_rad)
    nearest = int(course + 0.5)
    for offset in range(-1, 2):
        row, columns, easting, north = _row_near(lat, lon, spacing_m, offset)
        for column in range(int(easting) - 1, int(easting) + 2):
            apart = north**2 + (easting - column - 0.5) ** 2
            for heading in range(nearest - 1, nearest + 2):
                information = round(PASSAGE * passages * _basis(apart + (heading - course) ** 2))
                if information > 0:
                    keys[at] = (spacing_m << SPACING_SHIFT) | grid.key_at(row, column % columns) | heading % HEADINGS
                    values[at, INFORMATION] = information
                    values[at, CURVATURE] = round(information * curvature * PER_METRE)
                    values[at, SURGE] = round(information * surge * PER_METRE)
                    values[at, CURVATURE_SQUARED] = round(information * (curvature * PER_METRE) ** 2)
                    at += 1
    return at


@kernel
def _paint(sightings: Rows, spacing_m: int) -> tuple[Integers, Integers]:
    most = 0
    for sighting in sightings:
        most += _NODES_NEAR * _samples(sighting, spacing_m)
    keys, values = np.empty(most, np.int64), np.empty((most, _COLUMNS), np.int64)
    at = 0
    for sighting in sightings:
        samples = _samples(sighting, spacing_m)
        if samples == 0:
            continue
        leg = sighting.leg
        length = math.hypot(leg.east_m, leg.north_m)
        turn = wrap_angle(sighting.course_rad - leg.start_course_rad)
        curvature = min(MAX_PER_METRE, max(-MAX_PER_METRE, turn / length))
        surge = min(MAX_PER_METRE, max(-MAX_PER_METRE, math.log(sighting.speed_mps / leg.start_speed_mps) / length))
        for sample in range(samples):
            share = (sample + 0.5) / samples
            course = leg.start_course_rad + share * turn
            if sighting.velocity_reported:
                bulge = 0.5 * turn * share * (1.0 - share)  # of the arc over its chord
                east = (share - 1.0) * leg.east_m - bulge * leg.north_m
                north = (share - 1.0) * leg.north_m + bulge * leg.east_m
            elif share >= 0.5:  # courses from positions are half a leg old, so the turn was about the leg's start
                east, north = (share - 1.5) * leg.east_m, (share - 1.5) * leg.north_m
            else:
                before = (share - 0.5) * leg.start_speed_mps * leg.duration_s
                east = before * math.sin(leg.start_course_rad) - leg.east_m
                north = before * math.cos(leg.start_course_rad) - leg.north_m
            lat, lon = displaced(sighting.lat, sighting.lon, east, north)
            at = _teach(
                Field(keys, values), at, spacing_m, (lat, lon, course), (length / samples / spacing_m, curvature, surge)
            )
    return keys[:at], values[:at]


_SIGHTINGS_AT_ONCE = 4096  # bounds the memory that is needed before equal keys are summed


def field_from(sightings: Rows, spacing_m: int) -> Tally:
    starts = range(0, len(sightings), _SIGHTINGS_AT_ONCE)
    parts = [Tally.of(*_paint(sightings[start : start + _SIGHTINGS_AT_ONCE], spacing_m)) for start in starts]
    while len(parts) > 1:
        parts = [sum(parts[first + 1 : first + 2], parts[first]) for first in range(0, len(parts), 2)]
    return parts[0] if parts else Tally.empty(_COLUMNS)


def _tally(sightings: Rows, knowledge: Knowledge, settings: Settings) -> Tally:
    return field_from(
        sightings, spacing_of(field_of(knowledge).keys, settings.section("route_ekf", RouteSettings).spacing_m)
    )


LEARNER = Learner("route_field", _tally, fades=True)

"""The mixture of eq. 1 on the globe, with an index so that a segment meets only the components near it.

The regimes share their components, and each has its own weights. One pass then gives every regime's density.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.geodesy import METRES_PER_DEGREE, wrap_longitude
from detectors.core.records import F8, I4, I8, Flag, Record, Table
from detectors.core.tally import Integers, first_at_or_after
from detectors.pattern.gaussians import (
    EAST,
    FAR,
    NORTH,
    Conditional,
    Floats,
    Gaussian,
    conditionals_of,
    distance_squared,
)
from detectors.pattern.segments import Segment
from detectors.pattern.settings import MAX_REGIMES
from schemas.reports import Rows

ALL_DAY = MAX_REGIMES
"""The place of the all-day model, after the regimes'."""
MODELS = MAX_REGIMES + 1

INDEX_CELL_M = 2000.0
REACH_SD = 5.0
MAX_REACH_M = 40_000.0
EXPLAINED_WITHIN = 25.0
"""A squared Mahalanobis distance that 99.97% of a component's own segments are within."""
_MAX_LANES_MET = 8


class Component(Record):
    gaussian: Gaussian
    lat: F8  # the origin of the Gaussian's plane
    lon: F8
    metres_per_degree_east: F8
    weights: Annotated[Table[F8], MODELS]
    area: I4
    lane: I4  # -1 for a component learned from the stream
    of_ships: Flag  # fitted to vessels of the class SHIP alone
    vessels: I8  # the set of those that it was fitted to; empty in a model of format 1


class Match(Record):
    densities: Annotated[Table[F8], MODELS]
    lanes: Annotated[Table[I4], _MAX_LANES_MET]  # with the next: the trained lanes that explain the segment
    lane_densities: Annotated[Table[F8], _MAX_LANES_MET]
    lane_count: I4
    lane: I4  # the most responsible of them, or -1
    responsibility: F8


class Mixture(NamedTuple):
    components: Table[Component]
    cells: Integers
    """Sorted grid keys, one for each entry of `members`."""
    members: Integers
    conditionals: Table[Conditional]
    """By component."""

    @classmethod
    def of(cls, components: Rows) -> "Mixture":
        nothing = np.zeros(0, np.int64)
        count = _list_cells(components, nothing, nothing)
        cells, members = np.zeros(count, np.int64), np.zeros(count, np.int64)
        _list_cells(components, cells, members)
        order = np.argsort(cells, kind="stable")
        return cls(components, cells[order], members[order], conditionals_of(components["gaussian"]))


@kernel
def place_on_plane(component: Component, east_m: float, north_m: float) -> tuple[float, float]:
    lat = min(90.0, max(-90.0, component.lat + north_m / METRES_PER_DEGREE))
    return lat, wrap_longitude(component.lon + east_m / component.metres_per_degree_east)


@kernel
def _list_cells(components: Table[Component], cells: Integers, members: Integers) -> int:
    """Counts the cells that each component reaches, and lists them if there is room."""
    count = 0
    for index in range(len(components)):
        gaussian = components[index].gaussian
        lat, lon = place_on_plane(components[index], gaussian.mean[EAST], gaussian.mean[NORTH])
        north = min(MAX_REACH_M, REACH_SD * gaussian.north_sd_m) / METRES_PER_DEGREE
        east = min(MAX_REACH_M, REACH_SD * gaussian.east_sd_m) / INDEX_CELL_M
        first_row, last_row = grid.row_of(max(-90.0, lat - north), INDEX_CELL_M), grid.row_of(lat + north, INDEX_CELL_M)
        for row in range(first_row, last_row + 1):
            columns = grid.columns_in(row, INDEX_CELL_M)
            middle = (lon + 180.0) / 360.0 * columns
            west = math.floor(middle - east)
            for column in range(west, min(west + columns, math.floor(middle + east) + 1)):
                if count < len(cells):
                    cells[count], members[count] = grid.key_at(row, column % columns), index
                count += 1
    return count


@kernel
def components_near(mixture: Mixture, segment: Segment) -> Integers:
    cell = grid.cell_key(segment.lat, segment.lon, INDEX_CELL_M)
    return mixture.members[first_at_or_after(mixture.cells, cell) : first_at_or_after(mixture.cells, cell + 1)]


@kernel
def position_on_plane(component: Component, segment: Segment) -> tuple[float, float]:
    east = segment.lon - component.lon
    east = (wrap_longitude(east) if abs(east) > 180.0 else east) * component.metres_per_degree_east
    return east, (segment.lat - component.lat) * METRES_PER_DEGREE


@kernel
def density_of(component: Component, segment: Segment) -> tuple[float, float]:
    """The unweighted density, and the squared Mahalanobis distance."""
    east, north = position_on_plane(component, segment)
    features = segment.run_east_m, segment.run_north_m, east, north, segment.bend_east_m, segment.bend_north_m
    distance = distance_squared(component.gaussian, features)
    return math.exp(component.gaussian.log_peak - 0.5 * distance) if distance < FAR else 0.0, distance


@kernel
def evaluate(mixture: Mixture, segment: Segment, match: Match) -> None:
    """Every model's density, and the lane with the greatest weighted responsibility."""
    for model in range(MODELS):
        match.densities[model] = 0.0
    match.lane_count, match.lane, match.responsibility = 0, -1, 0.0
    for index in components_near(mixture, segment):
        component = mixture.components[index]
        density, distance = density_of(component, segment)
        if density > 0.0:
            for model in range(MODELS):
                match.densities[model] += density * component.weights[model]
            if distance < EXPLAINED_WITHIN and component.lane >= 0:
                _credit(match, component.lane, density * component.weights[ALL_DAY])
    trained = 0.0
    for place in range(match.lane_count):
        trained += match.lane_densities[place]
        if match.lane_densities[place] > match.responsibility:
            match.lane, match.responsibility = match.lanes[place], match.lane_densities[place]
    if trained > 0.0:
        match.responsibility /= trained


@kernel
def _credit(match: Match, lane: int, density: float) -> None:
    weakest = 0
    for place in range(match.lane_count):
        if match.lanes[place] == lane:
            match.lane_densities[place] += density
            return
        if match.lane_densities[place] < match.lane_densities[weakest]:
            weakest = place
    if match.lane_count < _MAX_LANES_MET:
        weakest = match.lane_count
        match.lane_count += 1
    elif density < match.lane_densities[weakest]:
        return
    match.lanes[weakest], match.lane_densities[weakest] = lane, density


def densities(mixture: Mixture, segments: Rows) -> Floats:
    """A row for each segment, with a column for each regime and the last for the all-day model."""
    matches = np.zeros(len(segments), Match.dtype)
    evaluate_all(mixture, np.ascontiguousarray(segments), matches)
    return np.ascontiguousarray(matches["densities"])


@kernel
def evaluate_all(mixture: Mixture, segments: Table[Segment], matches: Table[Match]) -> None:
    for row in range(len(segments)):
        evaluate(mixture, segments[row], matches[row])

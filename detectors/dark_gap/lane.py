"""How long the usual way between two places takes: the shortest over water that the traffic map has seen sailed."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.geodesy import displaced
from detectors.core.tally import Integers, first_at_or_after
from detectors.dark_gap.gap import Gap
from detectors.traffic.places import LANE_VESSELS, Place, look_up
from detectors.traffic.traffic_map import CELL_SIZES_M, COARSE, FINE, MEDIUM, SCALE_SHIFT, TrafficMap

PLACE = Place.dtype
SIDE = 97
"""The search covers a square of this many steps, around the middle of the two places."""
MIN_MARGIN_M = 8000.0
UNSAILED_COST = 8
"""A way round over sailed water is preferred to a direct one until it is this much longer."""
MIN_SAILED_SHARE = 0.9
"""With less, the search has only strayed to wherever another ship happened to sail."""
_ZIGZAG = 1.12  # diagonal steps mixed with straight ones make a way too long by about this

MAX_HASTE = 1.6
"""A ship is not expected to go faster than this many times the speed usual at a place."""
MIN_STOPPING_SHARE = 0.75
LONGEST_WAIT_S = 3600.0
"""Where those who stop stay longer, it is a berth and not a lock."""


class _Square(NamedTuple):
    """It is turned to lie along the direct line, so that a straight way has no zigzag."""

    gap: Gap
    steps: int
    start: int
    scale: int


@kernel
def lane_time_s(traffic: TrafficMap, gap: Gap) -> float:
    """At the ship's own speed, slowed where others go slowly, with the longest usual wait. 0 if no way is known."""
    if gap.chord_m < CELL_SIZES_M[FINE]:
        return 0.0
    steps = math.ceil(SIDE * gap.chord_m / (gap.chord_m + 2.0 * max(MIN_MARGIN_M, gap.chord_m)))
    step_m = gap.chord_m / steps
    # A cell must be larger than a step, or the search would step over a narrow lane.
    scale = MEDIUM if step_m <= CELL_SIZES_M[MEDIUM] else COARSE
    square = _Square(gap, steps, (SIDE - steps) // 2 * SIDE + SIDE // 2, scale)
    node, place = square.start + steps * SIDE, np.zeros(1, PLACE)[0]
    previous, costs = _search(traffic.keys, square, node)
    length_m = sailed_m = duration_s = wait_s = 0.0
    while node != square.start:
        (east, north), (from_east, from_north) = _offset_m(square, node), _offset_m(square, previous[node])
        hop_m = math.hypot(east - from_east, north - from_north)
        hop_m = hop_m / _ZIGZAG if hop_m > 1.2 * step_m else hop_m
        lat, lon = displaced(gap.lat, gap.lon, east, north)
        look_up(traffic, lat, lon, math.atan2(east - from_east, north - from_north), place)
        length_m, sailed_m = length_m + hop_m, sailed_m + hop_m * (costs[node] == 1)
        limit_mps = MAX_HASTE * place.speed_along_mps[scale] if place.ships_along[scale] >= LANE_VESSELS else math.inf
        duration_s += hop_m / (limit_mps if 0.0 < limit_mps < gap.speed_mps else gap.speed_mps)
        wait_s, node = max(wait_s, _usual_wait_s(place)), previous[node]
    return duration_s + wait_s if sailed_m >= MIN_SAILED_SHARE * length_m else 0.0


@kernel
def _usual_wait_s(place: Place) -> float:
    wait_s = place.stopped_s[FINE] / max(1.0, place.passages[FINE], place.vessels[FINE])
    most_stop = place.ships_stopped[FINE] >= max(LANE_VESSELS, MIN_STOPPING_SHARE * place.vessels[FINE])
    return wait_s if most_stop and wait_s <= LONGEST_WAIT_S else 0.0


@kernel
def _offset_m(square: _Square, node: int) -> tuple[float, float]:
    along, aside = (node // SIDE - square.start // SIDE) / square.steps, (node % SIDE - SIDE // 2) / square.steps
    east_m, north_m = square.gap.east_m, square.gap.north_m
    return along * east_m + aside * north_m, along * north_m - aside * east_m


@kernel
def _cost(keys: Integers, square: _Square, node: int) -> int:
    east, north = _offset_m(square, node)
    lat, lon = displaced(square.gap.lat, square.gap.lon, east, north)
    cell = (square.scale << SCALE_SHIFT) | grid.cell_key(lat, lon, CELL_SIZES_M[square.scale])
    at = first_at_or_after(keys, cell)
    return 1 if at < len(keys) and keys[at] < cell + grid.LAYERS else UNSAILED_COST


@kernel
def _search(keys: Integers, square: _Square, goal: int) -> tuple[Integers, Integers]:
    """A*. Gives each node's predecessor, and the cost of a step onto it."""
    totals, previous, costs = np.full(SIDE**2, np.inf), np.zeros(SIDE**2, np.int64), np.zeros(SIDE**2, np.int64)
    totals[square.start] = 0.0
    frontier = [(0.0, square.start)]
    while frontier[0][1] != goal:
        node = heapq.heappop(frontier)[1]
        row, column = node // SIDE, node % SIDE
        for to_row in range(max(0, row - 1), min(SIDE, row + 2)):
            for to_column in range(max(0, column - 1), min(SIDE, column + 2)):
                to = to_row * SIDE + to_column
                costs[to] = costs[to] or _cost(keys, square, to)
                total = totals[node] + costs[to] * math.hypot(to_row - row, to_column - column)
                if total < totals[to]:
                    totals[to], previous[to] = total, node
                    heapq.heappush(frontier, (total + math.hypot(to_row - goal // SIDE, to_column - goal % SIDE), to))
    return previous, costs

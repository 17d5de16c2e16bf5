"""The usual passage between two places: the shortest way over water that the traffic map has seen sailed."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from detectors.core import grid
from detectors.core.compiled import Record, kernel
from detectors.core.geodesy import displaced
from detectors.core.tally import Integers, first_at_or_after
from detectors.traffic import traffic_map
from detectors.traffic.places import Place, look_up

PLACE = Place.dtype
SIDE = 97
"""The search covers a square of this many steps, around the middle of the two places."""
MARGIN_SHARE = 0.8
MIN_MARGIN_M = 8000.0
UNSAILED_COST = 3.0
OFF_LANE_COST = 8.0
"""A way round over sailed water is preferred to a direct one until it is this much longer: more from a lane."""
_ZIGZAG = 1.12  # diagonal steps mixed with straight ones make a way too long by about this

MIN_VESSELS = 3
"""Fewer do not show what is usual at a place."""
MAX_HASTE = 1.6
"""A ship is not expected to go faster than this many times the speed usual at a place."""
MIN_STOPPING_SHARE = 0.75
LONGEST_WAIT_S = 3600.0
"""Where those who stop stay longer, it is a berth and not a lock."""


class Passage(NamedTuple):
    duration_s: float
    """Without the wait."""
    wait_s: float
    """The longest usual wait on the way, at a place where most passers-by stop."""
    sailed_share: float


@kernel
def usual_passage(
    keys: Integers, values: Integers, last: Record, east_m: float, north_m: float, speed_mps: float
) -> Passage:
    """From a contact to a place that lies `east_m` and `north_m` from it, for a ship of this speed."""
    lat, lon, chord_m = last.lat, last.lon, math.hypot(east_m, north_m)
    if len(keys) == 0 or chord_m < traffic_map.CELL_SIZES_M[traffic_map.FINE]:
        return Passage(chord_m / speed_mps, 0.0, 0.0)
    steps = math.ceil(SIDE * chord_m / (chord_m + 2.0 * max(MIN_MARGIN_M, MARGIN_SHARE * chord_m)))
    # The square is turned to lie along the direct line, so that a straight way has no zigzag.
    frame = _Frame(lat, lon, east_m / steps, north_m / steps, (SIDE - steps) // 2)
    step_m = chord_m / steps
    # A cell must be larger than a step, or the search would step over a narrow lane.
    scale = traffic_map.MEDIUM if step_m <= traffic_map.CELL_SIZES_M[traffic_map.MEDIUM] else traffic_map.COARSE
    start = frame.origin * SIDE + SIDE // 2
    node = start + steps * SIDE
    previous, sailed = _search(keys, frame, scale, start, node, OFF_LANE_COST if last.on_lane else UNSAILED_COST)

    place = np.zeros(1, PLACE)[0]
    length_m = sailed_m = duration_s = wait_s = 0.0
    while node != start:
        (east, north), (from_east, from_north) = _offset(frame, node), _offset(frame, previous[node])
        hop_m = math.hypot(east - from_east, north - from_north)
        hop_m = hop_m / _ZIGZAG if hop_m > 1.2 * step_m else hop_m
        at_lat, at_lon = displaced(lat, lon, east, north)
        course = math.atan2(east - from_east, north - from_north)
        look_up(traffic_map.TrafficMap(keys, values), at_lat, at_lon, course, place)
        length_m += hop_m
        sailed_m += hop_m if sailed[node] > 0 else 0.0
        is_slow = place.ships_along[scale] >= MIN_VESSELS and MAX_HASTE * place.speed_along_mps[scale] < speed_mps
        duration_s += hop_m / (MAX_HASTE * place.speed_along_mps[scale] if is_slow else speed_mps)
        wait_s = max(wait_s, _usual_wait_s(place))
        node = previous[node]
    return Passage(duration_s, wait_s, sailed_m / length_m)


@kernel
def _usual_wait_s(place: Record) -> float:
    scale = traffic_map.FINE
    wait_s = float(place.stopped_s[scale] / max(1.0, place.passages[scale], place.vessels[scale]))
    most_stop = place.ships_stopped[scale] >= max(MIN_VESSELS, MIN_STOPPING_SHARE * place.vessels[scale])
    return wait_s if most_stop and wait_s <= LONGEST_WAIT_S else 0.0


class _Frame(NamedTuple):
    lat: float
    lon: float
    step_east_m: float
    step_north_m: float
    origin: int


@kernel
def _offset(frame: _Frame, node: int) -> tuple[float, float]:
    along, aside = node // SIDE - frame.origin, node % SIDE - SIDE // 2
    return (
        along * frame.step_east_m + aside * frame.step_north_m,
        along * frame.step_north_m - aside * frame.step_east_m,
    )


@kernel
def _is_sailed(keys: Integers, frame: _Frame, scale: int, node: int) -> bool:
    east, north = _offset(frame, node)
    lat, lon = displaced(frame.lat, frame.lon, east, north)
    cell = (scale << traffic_map.SCALE_SHIFT) | grid.cell_key(lat, lon, traffic_map.CELL_SIZES_M[scale])
    at = first_at_or_after(keys, cell)
    return at < len(keys) and keys[at] < cell + grid.LAYERS


@kernel
def _search(
    keys: Integers, frame: _Frame, scale: int, start: int, goal: int, unsailed_cost: float
) -> tuple[Integers, Integers]:
    """A*. Gives each node's predecessor, and 1 for a node that has been sailed."""
    costs = np.full(SIDE * SIDE, np.inf)
    previous, sailed = np.zeros(SIDE * SIDE, np.int64), np.zeros(SIDE * SIDE, np.int64)
    costs[start] = 0.0
    frontier = [(0.0, start)]
    while True:
        node = heapq.heappop(frontier)[1]
        if node == goal:
            return previous, sailed
        row, column = node // SIDE, node % SIDE
        for to_row in range(max(0, row - 1), min(SIDE, row + 2)):
            for to_column in range(max(0, column - 1), min(SIDE, column + 2)):
                to = to_row * SIDE + to_column
                if sailed[to] == 0:
                    sailed[to] = 1 if _is_sailed(keys, frame, scale, to) else -1
                hop = math.hypot(to_row - row, to_column - column)
                cost = costs[node] + (hop if sailed[to] > 0 else hop * unsailed_cost)
                if cost < costs[to]:
                    costs[to], previous[to] = cost, node
                    heapq.heappush(frontier, (cost + math.hypot(to_row - goal // SIDE, to_column - goal % SIDE), to))

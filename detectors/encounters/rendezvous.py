"""Vessels that lie together, away from all others and from any place where vessels stop."""

import math

from detectors.core.compiled import kernel
from detectors.core.geodesy import displacement_m
from detectors.encounters import index
from detectors.encounters.index import Entry
from detectors.encounters.meeting import Meeting, Surroundings, name_other
from detectors.tracking import ships
from detectors.traffic import traffic_map
from detectors.traffic.places import look_up
from schemas.units import KNOT_MPS

SOLITUDE_M = 3000.0
MAX_COMPANIONS = 4
HARBOUR_VESSELS = 12
"""This many at rest in the cells around are a harbour, and end the search."""
ADRIFT_MPS = 0.5 * KNOT_MPS
PASSING_STOPPERS = 2
PASSING_STOP_S = 3600.0
"""More earlier stops than these two allow make a stopping place."""
FAIRWAY_VESSELS = 8


@kernel
def find_companion(around: Surroundings, own: Entry, distance_m: float, meeting: Meeting) -> bool:
    """Fills in the meeting with the nearest one, if there is any."""
    if _is_exempt(own) or not (own.arrived or _is_adrift(own)):
        return False
    entries, heads, found, place = around.entries, around.heads, around.found, around.places[0]
    count = index.neighbours(entries, heads, own, index.STILL, SOLITUDE_M, index.STILL_AGE_S, found[:HARBOUR_VESSELS])
    if count == HARBOUR_VESSELS:
        return False
    companions, stay_s = 0, own.time - own.still_since
    nearest, nearest_m = 0, math.inf
    for at in range(count):
        other = entries[found[at]]
        east, north = displacement_m(own.lat, own.lon, other.lat, other.lon)
        range_m = math.hypot(east, north)
        if distance_m < range_m < SOLITUDE_M:
            return False
        if range_m <= distance_m:
            companions += 1
            stay_s += other.time - other.still_since
            is_nearer = range_m < nearest_m or (range_m == nearest_m and other.mmsi < entries[nearest].mmsi)
            if is_nearer and not _is_exempt(other):
                nearest, nearest_m = found[at], range_m
    other = entries[nearest]
    if not nearest or companions > MAX_COMPANIONS or not _have_met(own, other):
        return False
    look_up(around.traffic, own.lat, own.lon, math.nan, place)
    # The traffic map learns from this very stay, which must not excuse itself.
    others_stopped = place.vessels_stopped[traffic_map.COARSE] - (companions + 1)
    if others_stopped > PASSING_STOPPERS or place.stopped_s[traffic_map.MEDIUM] - stay_s > PASSING_STOP_S:
        return False
    warns = (_is_trader(own) or _is_trader(other)) and place.vessels[traffic_map.FINE] < FAIRWAY_VESSELS
    name_other(meeting, other, nearest_m, warns)
    return True


@kernel
def _is_exempt(vessel: Entry) -> bool:
    is_ships_boat = vessel.mmsi // 10_000_000 == 98
    return vessel.category in (ships.TOWING, ships.SERVICE) or vessel.status == ships.MOORED or is_ships_boat


@kernel
def _is_adrift(vessel: Entry) -> bool:
    return vessel.east_mps**2 + vessel.north_mps**2 >= ADRIFT_MPS**2 and vessel.status != ships.AT_ANCHOR


@kernel
def _have_met(own: Entry, other: Entry) -> bool:
    """Two that have only ever been seen lying still are neighbours."""
    if own.status == other.status == ships.AT_ANCHOR or own.category == other.category == ships.LEISURE:
        return False
    return own.arrived or _is_adrift(other)


@kernel
def _is_trader(vessel: Entry) -> bool:
    return vessel.category in (ships.CARGO, ships.UNKNOWN)

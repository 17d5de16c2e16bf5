"""Two ships that hold their courses and will not clear each other."""

import math

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.geodesy import displaced, displacement_m
from detectors.core.records import Table
from detectors.encounters import index
from detectors.encounters.index import Entry, Heads
from detectors.encounters.meeting import Meeting, Surroundings, name_other
from detectors.tracking import ships
from detectors.tracking.legs import Sighting
from detectors.tracking.track import presumed_category
from detectors.traffic import traffic_map
from detectors.traffic.places import Place, look_up
from schemas.units import KNOT_MPS

MIN_SPEED_MPS = 4.0 * KNOT_MPS
MIN_CLOSING_MPS = 1.5 * KNOT_MPS
OTHER_SPEED_MPS = 25.0 * KNOT_MPS
"""The search allows for another ship this fast. A faster one finds this ship in its own search."""
MAX_AGE_S = 200.0

# A ship's room is an ellipse that reaches one length ahead and astern, and one beam to each side.
USUAL_LENGTH_M = 100.0
LENGTH_TO_BEAM = 6.0
MIN_ROOM_AHEAD_M = 50.0
MIN_ROOM_ABEAM_M = 18.0

CROSSING_RAD = (math.radians(25.0), math.radians(155.0))
STEADY_CROSSING_S = 150.0
STEADY_IN_LINE_S = 240.0
FAIRWAY_VESSELS = 3
HARBOUR_VESSELS = 3
HARBOUR_REACH_M = 2000.0


@kernel
def find_threat(around: Surroundings, own: Entry, warning_s: float, domain_scale: float, meeting: Meeting) -> bool:
    """Fills in the meeting with the most pressing one, if there is any."""
    if own.time - own.steady_since < STEADY_CROSSING_S:
        return False
    entries, heads, found, place = around.entries, around.heads, around.found, around.places[0]
    reach_m = warning_s * (math.hypot(own.east_mps, own.north_mps) + OTHER_SPEED_MPS)
    soonest_s = warning_s
    for at in range(index.neighbours(entries, heads, own, index.MOVING, reach_m, MAX_AGE_S, found)):
        other = entries[found[at]]
        steady_s = min(own.time - own.steady_since, other.time - other.steady_since)
        if steady_s < STEADY_CROSSING_S:
            continue
        east, north = displacement_m(own.lat, own.lon, other.lat, other.lon)
        east += (own.time - other.time) * other.east_mps
        north += (own.time - other.time) * other.north_mps
        east_mps, north_mps = float(other.east_mps - own.east_mps), float(other.north_mps - own.north_mps)
        closing = math.sqrt(east_mps**2 + north_mps**2)
        closest_in_s = -(east * east_mps + north * north_mps) / closing**2
        is_tie = closest_in_s == soonest_s < warning_s and other.mmsi < meeting.other_mmsi
        if closing < MIN_CLOSING_MPS or not (0.0 < closest_in_s < soonest_s or is_tie):
            continue
        across = north_mps / closing, -east_mps / closing
        closest_m = abs(east * across[0] + north * across[1])
        room_m = domain_scale * (_room_towards(own, *across) + _room_towards(other, *across))
        if closest_m >= room_m:
            continue
        angle = _angle_between(own, other)
        crossing = CROSSING_RAD[0] < angle < CROSSING_RAD[1]
        lat, lon = displaced(own.lat, own.lon, closest_in_s * own.east_mps, closest_in_s * own.north_mps)
        look_up(around.traffic, lat, lon, math.nan, place)
        if place.vessels_stopped[traffic_map.MEDIUM] >= HARBOUR_VESSELS:
            continue  # a terminal or an anchorage, where they will have slowed or turned by then
        if crossing or (steady_s >= STEADY_IN_LINE_S and not _is_confined(entries, heads, own, place)):
            soonest_s = closest_in_s
            name_other(meeting, other, math.hypot(east, north), True)
            meeting.closest_m, meeting.closest_in_s = closest_m, closest_in_s
            meeting.room_m, meeting.angle_rad = room_m, angle
    return soonest_s < warning_s


@kernel
def is_watched(sighting: Sighting) -> bool:
    """Tugs and pilots go alongside for a living, and yachts race."""
    exempt = presumed_category(sighting.category, sighting.ship_type, sighting.ship_class) in (
        ships.TOWING,
        ships.SERVICE,
        ships.LEISURE,
    )
    return sighting.speed_mps >= MIN_SPEED_MPS and not exempt and not math.isnan(sighting.course_rad)


@kernel
def _room_towards(vessel: Entry, east: float, north: float) -> float:
    """How far the vessel's ellipse reaches in the direction of a unit vector."""
    length_m = float(vessel.length_m) if vessel.length_m else USUAL_LENGTH_M
    beam_m = float(vessel.beam_m) if vessel.beam_m else length_m / LENGTH_TO_BEAM
    ahead = (vessel.east_mps * east + vessel.north_mps * north) ** 2 / (vessel.east_mps**2 + vessel.north_mps**2)
    return math.sqrt(max(length_m, MIN_ROOM_AHEAD_M) ** 2 * ahead + max(beam_m, MIN_ROOM_ABEAM_M) ** 2 * (1.0 - ahead))


@kernel
def _angle_between(own: Entry, other: Entry) -> float:
    cross = own.east_mps * other.north_mps - own.north_mps * other.east_mps
    return abs(math.atan2(cross, own.east_mps * other.east_mps + own.north_mps * other.north_mps))


@kernel
def _is_confined(entries: Table[Entry], heads: Table[Heads], own: Entry, place: Place) -> bool:
    """In a fairway ships meet and overtake on one line, and make room only at the end."""
    if place.vessels[traffic_map.MEDIUM] >= FAIRWAY_VESSELS:
        return True
    # Until the traffic map has learned a harbour, the ships at rest give it away.
    found = np.empty(HARBOUR_VESSELS, np.int32)
    return index.neighbours(entries, heads, own, index.STILL, HARBOUR_REACH_M, index.STILL_AGE_S, found) == len(found)

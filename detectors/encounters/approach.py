"""Finds the vessels that one under way may strike, and says in what setting they meet."""

import math

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.geodesy import displaced, displacement_m
from detectors.core.records import Table
from detectors.encounters import index
from detectors.encounters.forecast import Passing, chance_within, forecast_passing, offset_of, way_of
from detectors.encounters.index import Entry
from detectors.encounters.meeting import APPROACH, Limits, Meeting, Surroundings, name_other
from detectors.encounters.motion import CRAFT, SHIP, STEADY_S
from detectors.tracking import ships
from detectors.traffic import traffic_map
from detectors.traffic.places import is_stopping_place, look_up
from schemas.units import KNOT_MPS

# Settings. Stored precedents refer to them by number.
OPEN_WATER, FAIRWAY, AT_REST, WITH_CRAFT = range(4)
ORDINARY = -1
SETTING_NAMES = ("open water", "fairway", "vessel at rest", "with small craft")
LEAST_CHANCES = (0.2, 0.2, 0.35, 0.6)
"""By setting: what ordinary traffic seldom reaches."""
NOTED_SHARE = 0.5
"""A meeting that reaches this share of that is followed, and may become a precedent."""
SURE_CHANCE = 0.8
UNSURE_HORIZON_SHARE = 0.7
"""Of the warning time. A less sure forecast waits until then, since most are cleared by a turn that is not yet due."""

MIN_SPEED_MPS = 4.0 * KNOT_MPS
MIN_CLOSING_MPS = 1.5 * KNOT_MPS
OTHER_SPEED_MPS = 25.0 * KNOT_MPS
"""The search allows for another ship this fast. A faster one finds this ship in its own search."""
MAX_AGE_S = 200.0
LONGEST_HULL_M = 400.0

FAIRWAY_VESSELS = 3
HARBOUR_VESSELS = 3
HARBOUR_REACH_M = 2000.0
RIVER_WINDING_PER_S = math.radians(2.0) / 60.0
BERTH_NEIGHBOURS = 2
BERTH_REACH_M = 1000.0


@kernel
def find_threats(around: Surroundings, own: Entry, limits: Limits, meetings: Table[Meeting], first: int) -> int:
    """From row `first`, writes a meeting for each vessel that comes near to a warning. Gives their number."""
    entries, found, count, speed_mps = around.entries, around.found, 0, abs(way_of(own))
    reach_m = limits.warning_s * (speed_mps + OTHER_SPEED_MPS)
    near = index.neighbours(entries, around.heads, own, index.MOVING, reach_m, MAX_AGE_S, found)
    if own.role == SHIP and speed_mps >= MIN_SPEED_MPS:
        reach_m = limits.warning_s * speed_mps + LONGEST_HULL_M
        near += index.neighbours(entries, around.heads, own, index.STILL, reach_m, index.STILL_AGE_S, found[near:])
    for at in range(near):
        other = entries[found[at]]
        if _is_watched(own, other) and _may_meet(own, other, limits):
            count += _judge(around, own, other, limits, meetings[first + count])
    return count


@kernel
def _is_watched(own: Entry, other: Entry) -> bool:
    if other.cell & index.STILL:
        return bool(other.status != ships.MOORED and other.role >= (CRAFT if other.status == ships.AT_ANCHOR else SHIP))
    speeds = abs(way_of(own)), abs(way_of(other))
    if own.role == other.role == SHIP:
        return max(speeds) >= MIN_SPEED_MPS
    steady_s = min(own.time - own.steady_since, other.time - other.steady_since)
    return bool(steady_s >= STEADY_S and min(speeds) >= MIN_SPEED_MPS)


@kernel
def _may_meet(own: Entry, other: Entry, limits: Limits) -> bool:
    """A quick test between the antennas, which spares most pairs the forecast."""
    relative = way_of(other) - way_of(own)
    closing_mps, slack_m = abs(relative), 2.0 * LONGEST_HULL_M * max(1.0, limits.domain_scale)
    if closing_mps < MIN_CLOSING_MPS:
        return False
    ahead = -offset_of(own, other) * relative.conjugate() / closing_mps
    is_soon = 0.0 < ahead.real < closing_mps * limits.warning_s + slack_m
    return is_soon and abs(ahead.imag) < slack_m


@kernel
def _judge(around: Surroundings, own: Entry, other: Entry, limits: Limits, meeting: Meeting) -> bool:
    passing = forecast_passing(own, other)
    at_most = chance_within(passing, limits.domain_scale * passing.rooms_m)
    is_sure = at_most >= SURE_CHANCE and passing.closest_in_s < limits.warning_s
    is_due = is_sure or passing.contact_in_s < UNSURE_HORIZON_SHARE * limits.warning_s
    if not (is_due and passing.closest_in_s > 0.0 and at_most >= NOTED_SHARE * min(LEAST_CHANCES)):
        return False
    run = passing.closest_in_s * way_of(own)
    lat, lon = displaced(own.lat, own.lon, run.imag, run.real)
    meeting.confined = _are_on_river(own, other) or _is_in_harbour(around, own, lat, lon)
    setting = _setting_of(around, own, other, passing, meeting.confined)
    if setting == ORDINARY:
        return False
    close_passing = setting == FAIRWAY or (setting == AT_REST and other.status != ships.AT_ANCHOR)
    width_m = limits.domain_scale * (passing.hulls_m if close_passing else passing.rooms_m)
    meeting.chance = chance_within(passing, width_m)
    meeting.rule, meeting.setting, meeting.lat, meeting.lon = APPROACH, setting, lat, lon
    name_other(meeting, other, passing.range_m, True)
    meeting.closest_m, meeting.closest_in_s = passing.closest_m, passing.closest_in_s
    meeting.contact_in_s, meeting.hulls_m, meeting.room_m = passing.contact_in_s, passing.hulls_m, width_m
    turn = way_of(other) / way_of(own)
    meeting.angle_rad, meeting.error_m = abs(math.atan2(turn.imag, turn.real)), passing.error_m
    meeting.other_at_rest, meeting.other_at_anchor = other.cell & index.STILL != 0, other.status == ships.AT_ANCHOR
    return meeting.chance >= NOTED_SHARE * LEAST_CHANCES[setting]


@kernel
def _setting_of(around: Surroundings, own: Entry, other: Entry, passing: Passing, confined: bool) -> int:
    if other.cell & index.STILL:
        # At a steady loss of way, she stops in half the distance that she would run in the time that it takes.
        stops_short = 2.0 * own.slowing_per_s * passing.contact_in_s > 1.0
        return ORDINARY if stops_short or _is_berthed(around, own, other) else AT_REST
    if own.role != SHIP or other.role != SHIP or (confined and (_may_be_ferry(own) or _may_be_ferry(other))):
        return ORDINARY if confined else WITH_CRAFT
    return FAIRWAY if confined or (_is_in_fairway(around, own) and _is_in_fairway(around, other)) else OPEN_WATER


@kernel
def _may_be_ferry(vessel: Entry) -> bool:
    return vessel.category == ships.PASSENGER and vessel.ship_class != ships.SHIP


@kernel
def _are_on_river(own: Entry, other: Entry) -> bool:
    """Two that meet from opposite ways, and have both been turning all the time."""
    opposed = way_of(other) * way_of(own).conjugate()
    return opposed.real < -abs(opposed.imag) and min(own.winding_per_s, other.winding_per_s) > RIVER_WINDING_PER_S


@kernel
def _is_in_harbour(around: Surroundings, own: Entry, lat: float, lon: float) -> bool:
    """Until the traffic map has learned a harbour, the vessels at rest give it away."""
    look_up(around.traffic, lat, lon, math.nan, around.places[0])
    is_known = around.places[0].vessels_stopped[traffic_map.MEDIUM] >= HARBOUR_VESSELS
    return is_known or _are_at_rest(around, own, HARBOUR_REACH_M, HARBOUR_VESSELS)


@kernel
def _is_berthed(around: Surroundings, own: Entry, other: Entry) -> bool:
    """Among other vessels at rest, or at a stopping place beside the fairway that this ship follows."""
    if other.status == ships.AT_ANCHOR:
        return False
    look_up(around.traffic, other.lat, other.lon, math.nan, around.places[0])
    is_on_bank = is_stopping_place(around.places[0], traffic_map.FINE) and _is_in_fairway(around, own)
    return is_on_bank or _are_at_rest(around, other, BERTH_REACH_M, BERTH_NEIGHBOURS)


@kernel
def _is_in_fairway(around: Surroundings, vessel: Entry) -> bool:
    look_up(around.traffic, vessel.lat, vessel.lon, math.atan2(vessel.east_mps, vessel.north_mps), around.places[0])
    return around.places[0].vessels_in_line[traffic_map.FINE] >= FAIRWAY_VESSELS


@kernel
def _are_at_rest(around: Surroundings, vessel: Entry, reach_m: float, count: int) -> bool:
    """Whether so many other vessels lie within reach of this one."""
    found = np.empty(len(around.entries), np.int32)
    for at in range(
        index.neighbours(around.entries, around.heads, vessel, index.STILL, reach_m, index.STILL_AGE_S, found)
    ):
        other = around.entries[found[at]]
        east_m, north_m = displacement_m(vessel.lat, vessel.lon, other.lat, other.lon)
        count -= math.hypot(east_m, north_m) < reach_m
    return count <= 0

"""Keeps a vessel's entry up to date: what it is, how it moves, and how steadily."""

import math

from detectors.core.compiled import kernel
from detectors.core.geodesy import displacement_m
from detectors.encounters import index
from detectors.encounters.index import Entry
from detectors.tracking import ships
from detectors.tracking.fixes import UNDER_WAY_MPS
from detectors.tracking.history import MAX_GAP_S, PROVING_MPS
from detectors.tracking.legs import Sighting
from detectors.tracking.track import presumed_category

# Roles.
ATTENDANT = 0  # tugs and pilots, which go alongside for a living, and yachts, which race
CRAFT = 1  # ferries and fishing boats, which pass close and can give way at the last moment
SHIP = 2

WARSHIP = 35
SHIP_ROLE_LENGTH_M = 50
AT_REST_SMOOTHING_S = 60.0
CHANGE_MEMORY_S = 40.0
WINDING_MEMORY_S = 400.0
MAX_WINDING_PER_S = math.radians(5.0) / 60.0
"""So that one sharp turn does not look like a river."""
UNKNOWN_CHANGE_PER_S = 0.001
STEADY_SHARE = 0.1
"""A vessel is steady while its velocity stays within this share of what it was: about 6° of course."""
STEADY_S = 150.0
NEWCOMER_STEADY_S = 120.0
CONTRADICTION_SHARE = 0.25


@kernel
def follow(entry: Entry, sighting: Sighting) -> bool:
    """Whether its positions are believed over the speed and course that it reports."""
    elapsed_s = abs(sighting.time - entry.time)
    related = not (sighting.restart or sighting.jumped) and 0.0 < elapsed_s <= MAX_GAP_S
    reported, made_good = complex(sighting.north_mps, sighting.east_mps), complex(math.nan, math.nan)
    if related:
        east_m, north_m = displacement_m(entry.lat, entry.lon, sighting.lat, sighting.lon)
        made_good = complex(north_m, east_m) / elapsed_s
    contradicted = _is_contradicted(entry, reported, made_good)
    velocity, before = (made_good, entry.made_good + 0j) if contradicted else (reported, velocity_of(entry))
    entry.reported, entry.made_good = reported, made_good

    _follow_change(entry, sighting, velocity / before if related and abs(before) > 0.0 else 0j, elapsed_s)
    if not related or abs(velocity - entry.steady_velocity) > STEADY_SHARE * abs(velocity):
        # One first heard at a ship's speed has most likely been holding its course. A slower one may be in a canal.
        new_at_sea = elapsed_s >= index.FORGET_AFTER_S and abs(velocity) >= PROVING_MPS
        entry.steady_since, entry.steady_velocity = sighting.time - NEWCOMER_STEADY_S * new_at_sea, velocity
    under_way = abs(velocity) >= UNDER_WAY_MPS or sighting.speed_mps >= UNDER_WAY_MPS
    if related and not under_way and abs(before) < UNDER_WAY_MPS:
        velocity += (before - velocity) * AT_REST_SMOOTHING_S / (elapsed_s + AT_REST_SMOOTHING_S)
    entry.east_mps, entry.north_mps = velocity.imag, velocity.real
    if under_way or elapsed_s >= index.FORGET_AFTER_S:
        entry.still_since, entry.arrived = sighting.time, under_way
    _describe(entry, sighting)
    return contradicted


@kernel
def velocity_of(entry: Entry) -> complex:
    """North + i east, so that its angle is the course."""
    return complex(entry.north_mps + 0.0, entry.east_mps + 0.0)


@kernel
def _is_contradicted(entry: Entry, reported: complex, made_good: complex) -> bool:
    """Two legs in a row agree with each other and not with the reports, as after no manoeuvre or wrong time."""
    discrepancy = abs(made_good - reported)
    restlessness = max(abs(made_good - entry.made_good), abs(reported - entry.reported))
    is_large = discrepancy > max(UNDER_WAY_MPS, CONTRADICTION_SHARE * abs(made_good))
    return bool(is_large and abs(entry.made_good) >= 0.0 and restlessness < CONTRADICTION_SHARE * discrepancy)


@kernel
def _follow_change(entry: Entry, sighting: Sighting, ratio: complex, elapsed_s: float) -> None:
    """`ratio` is the new velocity over the old, or 0 if there is none."""
    if ratio == 0j:
        entry.turning_per_s = entry.surging_per_s = UNKNOWN_CHANGE_PER_S
        entry.slowing_per_s = entry.winding_per_s = 0.0
        return
    turn, surge = abs(math.atan2(ratio.imag, ratio.real)) / elapsed_s, math.log(abs(ratio)) / elapsed_s
    entry.winding_per_s -= math.expm1(-elapsed_s / WINDING_MEMORY_S) * (
        min(turn, MAX_WINDING_PER_S) - entry.winding_per_s
    )
    if not math.isnan(sighting.turn_radps):
        turn = 0.5 * (turn + abs(sighting.turn_radps))  # it shows the start and end of a turn before the course does
    weight = -math.expm1(-elapsed_s / CHANGE_MEMORY_S)
    entry.turning_per_s += weight * (turn - entry.turning_per_s)
    entry.surging_per_s += weight * (abs(surge) - entry.surging_per_s)
    entry.slowing_per_s += weight * (-surge - entry.slowing_per_s)


@kernel
def _describe(entry: Entry, sighting: Sighting) -> None:
    entry.time, entry.lat, entry.lon = sighting.time, sighting.lat, sighting.lon
    entry.feed, entry.muted, entry.name, entry.status = sighting.feed, sighting.muted, sighting.name, sighting.status
    entry.length_m, entry.beam_m, entry.heading_rad = sighting.length_m, sighting.beam_m, sighting.heading_rad
    entry.to_bow_m, entry.to_port_m = sighting.to_bow_m, sighting.to_port_m
    entry.category = presumed_category(sighting.category, sighting.ship_type, sighting.ship_class)
    entry.ship_class, entry.role = sighting.ship_class, _role_of(entry, sighting)


@kernel
def _role_of(entry: Entry, sighting: Sighting) -> int:
    """One that states no size is judged by how it moves."""
    is_large = sighting.length_m >= SHIP_ROLE_LENGTH_M
    may_be_large = not sighting.length_m and abs(velocity_of(entry)) >= PROVING_MPS
    if sighting.ship_type == WARSHIP:
        return SHIP if is_large or may_be_large else CRAFT
    if entry.category == ships.LEISURE and not is_large:
        return ATTENDANT
    is_large = is_large or (may_be_large and entry.time - entry.steady_since >= STEADY_S)
    if sighting.category in (ships.TOWING, ships.SERVICE):
        return CRAFT if sighting.ship_class == ships.SHIPLIKE else ATTENDANT
    is_unwieldy = sighting.ship_class == ships.SHIPLIKE or sighting.category == ships.CARGO
    return SHIP if sighting.ship_class == ships.SHIP or (is_unwieldy and is_large) else CRAFT

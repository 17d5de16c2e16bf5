"""A hull's size and draught: as stated, or else estimated from her type."""

import math

from detectors.core.compiled import kernel
from detectors.tracking import ships
from detectors.tracking.fixes import Fix

SHORTEST_SHIP_M = 80.0
"""For a cargo ship or tanker that states no length. Too small an estimate only delays a warning; too large a one
would put her aground in water where she belongs."""
SHORTEST_BOAT_M = 15.0
LENGTHS_PER_BEAM = 6.5
CARGO_DRAUGHTS_PER_LENGTH = 1.0 / 28.0
"""Laden, a cargo ship draws about an eighteenth of her length, and in ballast little more than half of that."""
LADEN = 28.0 / 18.0
SHALLOW_DRAUGHTS_PER_LENGTH = 1.0 / 36.0
TUG_DRAUGHTS_PER_LENGTH = 1.0 / 10.0
DRAUGHTS_PER_BEAM = 1.0 / 4.0
"""It bounds the estimate for a river barge, which is long and narrow."""


@kernel
def length_of(length_m: int, ship_type: int) -> float:
    if length_m:
        return float(length_m)
    return SHORTEST_SHIP_M if ships.category_of(ship_type, False) in (ships.CARGO, ships.UNKNOWN) else SHORTEST_BOAT_M


@kernel
def beam_of(beam_m: int, length_m: int, ship_type: int) -> float:
    return float(beam_m) if beam_m else length_of(length_m, ship_type) / LENGTHS_PER_BEAM


@kernel
def draught_of(stated_dm: int, ship_type: int, length_m: int, beam_m: int) -> float:
    """In metres. With none stated it is an estimate, of the least that such a vessel draws in service."""
    if stated_dm:
        return 0.1 * stated_dm
    category, share = ships.category_of(ship_type, False), SHALLOW_DRAUGHTS_PER_LENGTH
    if category == ships.CARGO:
        share = CARGO_DRAUGHTS_PER_LENGTH
    elif category in (ships.TOWING, ships.FISHING) and length_m < 50:  # a longer tug states the length of her tow
        share = TUG_DRAUGHTS_PER_LENGTH
    return min(share * length_of(length_m, ship_type), DRAUGHTS_PER_BEAM * beam_m if beam_m else 99.0)


@kernel
def bow_ahead_m(to_bow_m: int, length_m: int, ship_type: int) -> float:
    """Of the antenna, which is taken to be amidships if its place is not stated."""
    return float(to_bow_m) if to_bow_m else 0.5 * length_of(length_m, ship_type)


@kernel
def reach_m(fix: Fix, course_rad: float) -> float:
    """How far the hull reaches beyond the antenna in this direction."""
    bow_m = bow_ahead_m(fix.to_bow_m, fix.length_m, fix.ship_type)
    if math.isnan(fix.heading_rad):
        return bow_m
    ahead, stern_m = math.cos(course_rad - fix.heading_rad), length_of(fix.length_m, fix.ship_type) - bow_m
    return max(ahead * bow_m, -ahead * stern_m, 0.5 * beam_of(fix.beam_m, fix.length_m, fix.ship_type))


def draught_in_words(fix: Fix) -> str:
    draught_m = draught_of(int(fix.draught_dm), int(fix.ship_type), int(fix.length_m), int(fix.beam_m))
    return (
        f"Draught {draught_m:.1f} m"
        if fix.draught_dm
        else f"Draught not stated; estimated at {draught_m:.1f} m or more"
    )

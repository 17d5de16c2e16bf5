"""A hull's size and draught: as stated, or else estimated from her type."""

from detectors.core.compiled import kernel
from detectors.tracking import ships

SHORTEST_SHIP_M = 80.0
"""For a cargo ship or tanker that states no length. Too small an estimate only delays a warning; too large a one
would put her aground in water where she belongs."""
SHORTEST_BOAT_M = 15.0
LENGTHS_PER_BEAM = 6.5
CARGO_DRAUGHTS_PER_LENGTH = 1.0 / 28.0
"""Laden, a cargo ship draws about an eighteenth of her length, and in ballast little more than half of that."""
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

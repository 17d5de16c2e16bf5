"""Sorts vessels: into categories by their AIS ship type, and into classes by how they handle."""

from detectors.core.compiled import kernel
from detectors.tracking.fixes import Fix

UNKNOWN = 0
CARGO = 1  # and tankers
PASSENGER = 2  # and high-speed craft
FISHING = 3
TOWING = 4
SERVICE = 5  # pilots, rescue, law enforcement, dredgers, the navy
LEISURE = 6
OTHER = 7

# Classes. A statistic is ranked among the vessels of one class.
SHIPLIKE = 0  # of another type, such as a passenger vessel, but has only ever moved like a ship
SHIP = 1  # cargo ships, tankers, others of their size that keep to lanes, and untyped vessels that move like them
NIMBLE = 2  # ferries, launches and the like, which start and stop at will
WORKBOAT = 3  # tugs, pilots, fishing boats and yachts, which go where their work is
CLASS_NAMES = ("shiplike", "ship", "nimble", "workboat")
SHIP_LENGTH_M = 100  # where the IMO's manoeuvring standards begin

AT_ANCHOR = 1
NOT_UNDER_COMMAND = 2
RESTRICTED_MANOEUVRABILITY = 3
MOORED = 5


@kernel
def category_of(ship_type: int, class_b: bool) -> int:
    if 70 <= ship_type <= 89:
        return CARGO
    if 60 <= ship_type <= 69 or 40 <= ship_type <= 49:
        return PASSENGER
    if ship_type == 30:
        return FISHING
    if ship_type in (31, 32, 52):
        return TOWING
    if 33 <= ship_type <= 35 or 50 <= ship_type <= 59:
        return SERVICE
    if ship_type in (36, 37):
        return LEISURE
    if ship_type == 0:
        return LEISURE if class_b else UNKNOWN
    return OTHER


@kernel
def keeps_to_lanes(category: int) -> bool:
    """Cargo ships, tankers and passenger ships, and whatever has not said that it is something else."""
    return category in (CARGO, PASSENGER, OTHER, UNKNOWN)


@kernel
def is_beacon(mmsi: int) -> bool:
    """A SART, a man-overboard unit or an EPIRB."""
    return mmsi // 1_000_000 in (970, 972, 974)


@kernel
def class_of(fix: Fix, nimble: bool, proven: bool) -> int:
    """The type and size say what they can, and the vessel's own motion says the rest.

    It is `proven` once it has kept up a ship's speed for some time.
    """
    if fix.ship_type and not keeps_to_lanes(fix.category):
        return SHIPLIKE if fix.length_m >= SHIP_LENGTH_M else WORKBOAT
    if fix.length_m >= SHIP_LENGTH_M or (
        not nimble and (fix.category == CARGO or (fix.category == UNKNOWN and proven))
    ):
        return SHIP
    return NIMBLE if nimble or fix.category == LEISURE else SHIPLIKE

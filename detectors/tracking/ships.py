"""Sorts ships by how they normally behave, from the AIS ship type."""

from detectors.core.compiled import kernel

UNKNOWN = 0
CARGO = 1  # and tankers
PASSENGER = 2  # and high-speed craft
FISHING = 3
TOWING = 4
SERVICE = 5  # pilots, rescue, law enforcement, dredgers, the navy
LEISURE = 6
OTHER = 7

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
def is_beacon(mmsi: int) -> bool:
    """A SART, a man-overboard unit or an EPIRB."""
    return mmsi // 1_000_000 in (970, 972, 974)

"""Severity is consequence: oddness makes a finding, and what the vessel may hit says how loudly it is told."""

from detectors.core.compiled import kernel
from detectors.core.detector import ALARM, INFO, WARNING
from detectors.tracking.fixes import Fix
from detectors.tracking.ships import NIMBLE, WORKBOAT
from detectors.traffic.lanes import CHANNEL_WIDTH_M
from detectors.traffic.places import LANE_VESSELS


@kernel
def is_channel(vessels: float, width_m: float) -> bool:
    """Traffic keeps this close together only where the water makes it."""
    return vessels + 1 >= LANE_VESSELS and width_m < CHANNEL_WIDTH_M


@kernel
def of_oddness(fix: Fix) -> int:
    return INFO if fix.ship_class == WORKBOAT else WARNING


@kernel
def of_lost_control(fix: Fix, in_channel: bool) -> int:
    """In a channel a ship has minutes before she meets the bank, and then she blocks it."""
    return ALARM if in_channel and fix.ship_class not in (NIMBLE, WORKBOAT) else of_oddness(fix)

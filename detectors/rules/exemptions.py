"""Who and where the rules about stopping leave alone."""

import functools
from typing import Annotated

import numpy as np
from pydantic import Field

from detectors.core.compiled import Record, kernel
from detectors.tracking import ships
from detectors.tracking.ships import keeps_to_lanes
from schemas.reports import Rows
from schemas.settings.section import DetectorSection

STOPPING_PLACE_S = 600.0
"""Vessels that merely pass slowly leave less time than this on the chart."""


class ShipRuleSettings(DetectorSection):
    exempt_ship_types: tuple[Annotated[int, Field(ge=0, le=255)], ...] = Field(
        (), description="AIS ship types that this rule leaves alone, besides its own exemptions"
    )


@functools.lru_cache(maxsize=16)
def type_table(ship_types: tuple[int, ...]) -> Rows:
    return np.isin(np.arange(256), ship_types)


@kernel
def is_exempt(fix: Record, exempt_types: Rows) -> bool:
    return bool(exempt_types[fix.ship_type] or ships.is_beacon(fix.mmsi))


@kernel
def stops_for_a_living(fix: Record) -> bool:
    """Tugs, pilots, fishing boats and small craft."""
    return not keeps_to_lanes(fix.category)


@kernel
def is_declared_ship(fix: Record) -> bool:
    return fix.category in (ships.CARGO, ships.PASSENGER)


@kernel
def says_made_fast(status: int) -> bool:
    return status in (ships.AT_ANCHOR, ships.MOORED)


@kernel
def is_stopping_place(place: Record, scale: int) -> bool:
    return bool(place.stopped_s[scale] >= STOPPING_PLACE_S)

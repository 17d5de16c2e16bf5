"""Whom the rules about stopping leave alone."""

import functools
from typing import Annotated, cast

import numpy as np
from pydantic import Field

from detectors.core.compiled import kernel
from detectors.core.detector import Step
from detectors.core.records import Table
from detectors.tracking import ships
from detectors.tracking.fixes import Fix
from schemas.reports import Rows
from schemas.settings.section import DetectorSection


class ShipRuleSettings(DetectorSection):
    exempt_ship_types: tuple[Annotated[int, Field(ge=0, le=255)], ...] = Field(
        (), description="AIS ship types that this rule leaves alone, besides its own exemptions"
    )


@functools.lru_cache(maxsize=16)
def type_table(ship_types: tuple[int, ...]) -> Rows:
    return np.isin(np.arange(256), ship_types)


def abstain(step: Step) -> None:
    """For a rule that lacks what it judges by, such as a chart. That also ends what it found while it had one."""
    cast(Rows, step.batch.readings)["score"] = np.nan


@kernel
def is_exempt(fix: Fix, exempt_types: Table[bool]) -> bool:
    return bool(exempt_types[fix.ship_type] or ships.is_beacon(fix.mmsi))


@kernel
def says_made_fast(status: int) -> bool:
    return status in (ships.AT_ANCHOR, ships.MOORED)

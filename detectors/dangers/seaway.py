"""How roughly the other ships nearby are steering, which tells a heavy sea from one ship's trouble."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.detector import Notice
from detectors.core.geodesy import great_circle_m
from detectors.core.knowledge import Arrays, Knowledge
from detectors.core.records import F4, F8, U4, Record, Table
from detectors.tracking.fixes import Fix
from schemas.layout import conform
from schemas.reports import Rows
from schemas.settings import Settings
from schemas.units import NAUTICAL_MILE_M

NAME = "seaway"
REACH_M = 100.0 * NAUTICAL_MILE_M
"""About the size of a weather system's swell."""
MEMORY_S = 6 * 3600.0
NOTABLE_MPS = 0.06
"""Smoother ships say nothing of the sea, since they may be large or in shelter."""
MAX_SHIPS = 2000


class Summary(Record):
    roughness_mps: F4


class Ship(Record):
    time: F8
    lat: F4
    lon: F4
    roughness_mps: F4
    mmsi: U4


def rough_ships(knowledge: Knowledge) -> Rows:
    return conform(knowledge.latest.get(NAME, np.zeros(0, Ship.dtype)), Ship.dtype)


@kernel
def roughness_near(ships: Table[Ship], fix: Fix) -> float:
    """The mean of the two roughest other ships within reach, so that one ship does not make a storm."""
    roughest = second = 0.0
    for ship in ships:
        counts = ship.roughness_mps > second and ship.mmsi != fix.mmsi and abs(fix.time - ship.time) < MEMORY_S
        if counts and great_circle_m(fix.lat, fix.lon, np.float64(ship.lat), np.float64(ship.lon)) < REACH_M:
            roughest, second = max(roughest, ship.roughness_mps), min(roughest, ship.roughness_mps)
    return 0.5 * (roughest + second)


class Seaway:
    """Keeps each ship's last rough sighting, and hands them to the vessel stage at the end of a period."""

    name = NAME

    def __init__(self, settings: Settings) -> None:
        self._ships: dict[int, tuple[float, float, float, float, int]] = {}

    def process(self, sightings: Rows, knowledge: Knowledge, caution: float) -> list[tuple[int, Notice]]:
        roughness = sightings["trailing_anchor"]["roughness_mps"]
        if len(rough := np.flatnonzero(roughness >= NOTABLE_MPS)):
            columns = (sightings["time"], sightings["lat"], sightings["lon"], roughness, sightings["mmsi"])
            self._ships |= {ship[-1]: ship for ship in zip(*(each[rough].tolist() for each in columns), strict=True)}
        return []

    def latest(self, knowledge: Knowledge) -> Arrays:
        newest = sorted(self._ships.values())[-MAX_SHIPS:]
        self._ships = {ship[-1]: ship for ship in newest}
        return {NAME: self.dump()["ships"]} if newest else {}

    def status(self, knowledge: Knowledge) -> Mapping[str, Mapping[str, Any]]:
        return {}

    def dump(self) -> Arrays:
        return {"ships": np.array(sorted(self._ships.values()), Ship.dtype)}

    def load(self, state: Arrays) -> None:
        self._ships = {ship[-1]: ship for ship in conform(state["ships"], Ship.dtype).tolist()}

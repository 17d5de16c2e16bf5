"""Tells fishing-net buoys from ships. They send a ship's messages, under a 979 number or an invented one."""

import functools
import re
from typing import Any

import numpy as np

from schemas.reports import IDENTITY, POSITION, SAFETY_TEXT, STATUS_UNKNOWN, Rows
from service.ingest.limits import MAX_ODD_NUMBERS
from service.ingest.messages import BEACONS, HEARD, POSITION_AND_IDENTITY, STATIC_DATA, STATION

BUOY_PREFIX = 979
"""Autonomous devices of group B (ITU-R M.585)."""
SHIP_NUMBERS = ((201_000_000, 775_999_999), (820_100_000, 877_599_999), (982_010_000, 987_759_999))
"""Ships, hand-held radios and ships' boats, each with a country's digits."""
FASTEST_DRIFT_KN = 5.0
SHORTEST_SHIP_M = 20
"""A buoy that states a size states a small one."""
_NINE_DIGITS = 100_000_000

# Buoys end their names in the battery's charge or voltage. Yachts are called NET PROFIT and OH BUOY, so words count
# only beside a number that no ship should have.
_BATTERY = re.compile(rb"(?:(?<!\d)(?:100|\d\d?) ?%|(?<!\d)1?\d(?:\.\d\d?V|V\d))$")
_GEAR = re.compile(rb"(?<![A-Z])(?:(?:FISH(?:ING)?)?NET|BUOY|BOUY)(?![A-Z])|\d%")


class BuoySieve:
    def __init__(self) -> None:
        self.names: dict[int, str] = {}
        """Of the stations that are named like buoys."""
        self.ships: dict[int, bool] = {}
        """The odd numbers that have behaved like ships."""

    def sift(self, messages: Rows) -> None:
        """Makes each buoy's positions STATION rows, and its other messages HEARD."""
        kinds, mmsis = messages["kind"], messages["mmsi"]
        naming = (kinds == IDENTITY) | (kinds == POSITION_AND_IDENTITY)
        named = zip(mmsis[naming].tolist(), messages["name"][naming].tolist(), strict=True)
        doubtful = ~is_ship_number(mmsis)
        if suspects := [*self.names, *(mmsi for mmsi, name in named if name and _has_battery(name))]:
            doubtful |= np.isin(mmsis, suspects)
        for place in np.flatnonzero(doubtful & (naming | (kinds == POSITION))).tolist():
            row, mmsi = messages[place], int(mmsis[place])
            if mmsi // 1_000_000 not in BEACONS and self._is_buoy(mmsi, row):
                row["name"] = self.names.get(mmsi, "").encode()
                row["kind"] = HEARD if row["kind"] == IDENTITY else STATION

    def _is_buoy(self, mmsi: int, row: Any) -> bool:
        if row["message_type"] == SAFETY_TEXT:
            return False  # whoever calls for help is heard
        odd = not is_ship_number(mmsi)
        if name := row["name"].upper():
            buoylike = _has_battery(name) or (odd and _GEAR.search(name) is not None)
            if mmsi // 1_000_000 == BUOY_PREFIX or (buoylike and (odd or not _states_a_ship(row))):
                _remember(self.names, mmsi, row["name"].decode())
            else:
                self.names.pop(mmsi, None)
                _remember(self.ships, mmsi, True)
        if mmsi in self.names or mmsi // 1_000_000 == BUOY_PREFIX:
            return True
        if not odd or mmsi in self.ships or mmsi < _NINE_DIGITS:  # a shorter one is a ship's, mistyped
            return False
        if row["kind"] == IDENTITY:
            behaves = _states_a_ship(row) or row["message_type"] == STATIC_DATA
        else:  # a table that gives no message type seldom gives a status, and then nothing is known
            drifts = row["status"] == STATUS_UNKNOWN and row["sog_kn"] < FASTEST_DRIFT_KN and not row["heading_deg"] > 0
            behaves = not (drifts and row["message_type"])
        if behaves:
            _remember(self.ships, mmsi, True)
        return not behaves and row["kind"] != IDENTITY


def is_ship_number(mmsi: Any) -> Any:
    """Of one, or of an array."""
    return functools.reduce(np.logical_or, ((low <= mmsi) & (mmsi <= high) for low, high in SHIP_NUMBERS))


@functools.lru_cache(maxsize=16_384)
def _has_battery(name: bytes) -> bool:
    return _BATTERY.search(name.upper()) is not None


def _states_a_ship(row: Any) -> bool:
    return bool(row["imo"] or row["length_m"] >= SHORTEST_SHIP_M)


def _remember(known: dict[int, Any], mmsi: int, value: Any) -> None:
    known.pop(mmsi, None)
    known[mmsi] = value
    if len(known) > MAX_ODD_NUMBERS:
        del known[next(iter(known))]

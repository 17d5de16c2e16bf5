"""Stations that have a position but are no ships, as messages of the kind STATION.

Such a row keeps an aid's type in `ship_type` and its flags in `status`, and an aircraft's altitude in `length_m`.
"""

import functools
from math import isnan
from typing import Any

from schemas.reports import REPORT, STATUS_UNKNOWN
from service.ingest.messages import (
    AID,
    AID_NUMBERS,
    AIRCRAFT,
    AIRCRAFT_NUMBERS,
    POSITION_TYPES,
    Identity,
    pack_identity,
)

LONGEST_NAME = REPORT["name"].itemsize
# ITU-R M.1371, message 21
AID_TYPES = (
    None, "Reference point", "Racon", "Fixed offshore structure", "Emergency wreck marking buoy",
    "Light without sectors", "Light with sectors", "Leading light, front", "Leading light, rear",
    "North cardinal beacon", "East cardinal beacon", "South cardinal beacon", "West cardinal beacon",
    "Port-hand beacon", "Starboard-hand beacon", "Preferred-channel port-hand beacon",
    "Preferred-channel starboard-hand beacon", "Isolated danger beacon", "Safe water beacon", "Special beacon",
    "North cardinal mark", "East cardinal mark", "South cardinal mark", "West cardinal mark",
    "Port-hand mark", "Starboard-hand mark", "Preferred-channel port-hand mark",
    "Preferred-channel starboard-hand mark", "Isolated danger mark", "Safe water mark", "Special mark",
    "Light vessel or rig",
)  # fmt: skip
_FIXED_AIDS = (1, 2, 3, *range(5, 20))
_UNKNOWN_ALTITUDE_M = 4095
_FLAGS = (False, True, None)  # `status` is a number of two such digits


def type_of(message_type: int, mmsi: int) -> int:
    """AID, AIRCRAFT or 0. Some send a ship's messages, and some have a ship's number."""
    if message_type in (AID, AIRCRAFT):
        return message_type if mmsi else 0
    if message_type not in POSITION_TYPES:
        return 0
    if AID_NUMBERS[0] <= mmsi <= AID_NUMBERS[1]:
        return AID
    return AIRCRAFT if AIRCRAFT_NUMBERS[0] <= mmsi <= AIRCRAFT_NUMBERS[1] else 0


@functools.lru_cache(maxsize=4096)
def pack_aid(
    name: bytes, aid_type: int, off_position: bool | None, virtual: bool | None, second: float
) -> tuple[int, Identity]:
    """The row's status and identity. The flag counts only for an aid that floats and has a fix of its own."""
    if virtual or aid_type in _FIXED_AIDS or second >= 60:
        off_position = None
    return 3 * _FLAGS.index(virtual) + _FLAGS.index(off_position), pack_identity(aid_type, 0, 0, 0, name, b"", b"")


def pack_aircraft(name: bytes, altitude_m: float) -> tuple[int, Identity]:
    known = 0 <= altitude_m < _UNKNOWN_ALTITUDE_M
    return STATUS_UNKNOWN, pack_identity(0, round(altitude_m) + 1 if known else 0, 0, 0, name, b"", b"")


def is_off_position(status: int) -> bool | None:
    return _FLAGS[status % 3]


def particulars(row: Any) -> dict[str, Any]:
    """By the names of `Column`."""
    known: dict[str, Any] = {"name": row["name"].decode() or None}
    if row["message_type"] == AID:
        known |= {"aid_type": int(row["ship_type"]), "virtual": _FLAGS[row["status"] // 3]}
        known["off_position"] = is_off_position(row["status"])
    elif row["message_type"] == AIRCRAFT:
        known["altitude_m"] = int(row["length_m"]) - 1 if row["length_m"] else None
    return known


def describe(row: Any) -> dict[str, Any]:
    """The fields of `schemas.stations.Station`, with the time in seconds."""
    known = particulars(row)
    known["aid_type"] = AID_TYPES[known.get("aid_type", 0)]
    motion = {name: None if isnan(row[name]) else round(float(row[name]), 1) for name in ("sog_kn", "cog_deg")}
    kind = {AID: "aid", AIRCRAFT: "aircraft"}.get(int(row["message_type"]), "net_buoy")
    return {name: row[name].item() for name in ("mmsi", "time", "lat", "lon")} | {"kind": kind} | motion | known

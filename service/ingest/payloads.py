"""Decodes payloads with pyais, once they are known to be long enough: it makes up values for a short one."""

import functools
from datetime import UTC, datetime
from math import nan
from typing import Any, TypeAlias

from pyais import messages as ais
from pyais.bit_vector import bit_vector

from schemas.reports import IDENTITY, POSITION, STATUS_UNKNOWN
from service.ingest.counts import BadLine, Cause
from service.ingest.limits import EARLIEST_TIME_S, LATEST_TIME_S
from service.ingest.messages import (
    HEARD,
    MAX_MMSI,
    NO_IDENTITY,
    POSITION_AND_IDENTITY,
    Identity,
    is_ship,
    pack_identity,
)
from service.ingest.turns import UNKNOWN_TURN, Turn, from_code

Decoded: TypeAlias = tuple[int, int, int, float, float, float, float, float, int, int, Turn, Identity]
"""Kind, message type, MMSI, latitude, longitude, speed, course, heading, status, UTC second, turn and identity."""

BASE_STATION = 4
NO_SECOND = 60
_BEACON_ACTIVE = 14
_BEACONS = (970, 972, 974)
_LAST_TYPE = 28
_HEADER_BITS = 38
_SLOT_CHARACTERS = 28
# Where the last field that we use ends. Many ships send type 5 two bits short, which spoils one character at most.
_BITS_NEEDED = {1: 137, 2: 137, 3: 137, 5: 420, 18: 133, 19: 301, 24: 160, 27: 94}
_PART_B_BITS = 162
_BASE_TIME_BITS = 78
_SIX_BITS = bytes((code - 48 if code < 96 else code - 56) % 64 for code in range(256))
_TURNS = [from_code(code - 256 if code > 127 else code) for code in range(256)]
_CLASS_A: Any = ais.MessageType1.from_vector  # types 2 and 3 have the same fields
_CLASS_B: Any = ais.MessageType18.from_vector


def decode(payload: bytes, fill_bits: int) -> Decoded:
    message_type = _SIX_BITS[payload[0]]
    if len(payload) * 6 - fill_bits < _BITS_NEEDED.get(message_type, _HEADER_BITS):
        raise BadLine(Cause.SHORT_PAYLOAD)
    report: Any
    kind, identity, status, turn = POSITION, NO_IDENTITY, STATUS_UNKNOWN, UNKNOWN_TURN
    if 1 <= message_type <= 3 or message_type == 18:
        # pyais is several times faster at exactly one slot. Padding with ones reads as "not available".
        if len(payload) != _SLOT_CHARACTERS:
            payload = payload[:_SLOT_CHARACTERS].ljust(_SLOT_CHARACTERS, b"w")
        if message_type == 18:
            report = _CLASS_B(bit_vector(payload))
        else:
            report = _CLASS_A(bit_vector(payload))
            # Bits 42 to 49, because pyais rounds a gentle turn to none.
            status, turn = report.status, _TURNS[_SIX_BITS[payload[7]] << 2 | _SIX_BITS[payload[8]] >> 4]
        speed, course, heading, second = report.speed, report.course, report.heading, report.second
    elif message_type == 19:
        bits = bit_vector(payload, fill_bits)
        report = ais.MessageType19.from_vector(bits)
        speed, course, heading, second = report.speed, report.course, report.heading, report.second
        kind, identity = POSITION_AND_IDENTITY, _identity(report, ship_type=bits.get(263, 8))
    elif message_type == 27:
        report = ais.MessageType27.from_vector(bit_vector(payload, fill_bits))
        speed, course, heading, second = nan if report.speed == 63 else report.speed, report.course, nan, NO_SECOND
        status = report.status
    elif message_type in (5, 14, 24):
        return _static(payload, fill_bits)
    else:
        return _heard(payload[:7])

    mmsi, lat, lon = report.mmsi, report.lat, report.lon
    if not (200_000_000 <= mmsi < 992_000_000 or _is_valid_ship(mmsi)):
        return _heard(payload[:7])
    if not (-90.0 <= lat <= 90.0 and -180.0 <= lon <= 180.0):
        if lat != 91.0 and lon != 181.0:
            raise BadLine(Cause.BAD_POSITION)
        kind, lat, lon = HEARD if kind == POSITION else IDENTITY, 0.0, 0.0
    return kind, message_type, mmsi, lat, lon, speed, course, heading, status, second, turn, identity


def base_station_time(payload: bytes) -> float | None:
    if len(payload) * 6 < _BASE_TIME_BITS:
        return None
    report: Any = ais.MessageType4.from_vector(bit_vector(payload[:_SLOT_CHARACTERS].ljust(_SLOT_CHARACTERS, b"0")))
    try:
        moment = datetime(report.year, report.month, report.day, report.hour, report.minute, report.second, tzinfo=UTC)
    except ValueError:
        return None
    return moment.timestamp() if EARLIEST_TIME_S <= moment.timestamp() < LATEST_TIME_S else None


def _is_valid_ship(mmsi: int) -> bool:
    if mmsi > MAX_MMSI:
        raise BadLine(Cause.BAD_MMSI)
    return is_ship(mmsi)


@functools.lru_cache(maxsize=8192)
def _heard(header: bytes) -> Decoded:
    bits = bit_vector(header)
    if not 1 <= bits.get(0, 6) <= _LAST_TYPE:
        raise BadLine(Cause.UNKNOWN_TYPE)
    return _unlocated(HEARD, bits.get(0, 6), bits.get(8, 30), STATUS_UNKNOWN, NO_IDENTITY)


@functools.lru_cache(maxsize=16_384)  # a ship repeats these unchanged every six minutes
def _static(payload: bytes, fill_bits: int) -> Decoded:
    bits = bit_vector(payload, fill_bits)
    message_type, mmsi, status = bits.get(0, 6), bits.get(8, 30), STATUS_UNKNOWN
    if not _is_valid_ship(mmsi) or (message_type == 14 and mmsi // 1_000_000 not in _BEACONS):
        return _heard(payload[:7])
    # The ship type is taken as bits, because pyais folds the codes that it has no name for.
    if message_type == 5:
        destination = bits.get_str(302, min(120, (len(bits) - 302) // 6 * 6))
        identity = _identity(ais.MessageType5.from_vector(bits), bits.get(232, 8), destination)
    elif message_type == 14:
        text = _text(bits.get_str(40, min(120, (len(bits) - 40) // 6 * 6)))
        status = _BEACON_ACTIVE if b"ACTIVE" in text and b"TEST" not in text else STATUS_UNKNOWN
        identity = pack_identity(0, 0, 0, 0, text, b"", b"")
    else:
        part = bits.get(38, 2)
        if part > 1:
            raise BadLine(Cause.UNKNOWN_TYPE)
        if part == 1 and len(bits) < _PART_B_BITS:
            raise BadLine(Cause.SHORT_PAYLOAD)
        identity = _identity(ais.MessageType24.from_vector(bits), bits.get(40, 8) if part else 0)
    return _unlocated(IDENTITY, message_type, mmsi, status, identity)


def _unlocated(kind: int, message_type: int, mmsi: int, status: int, identity: Identity) -> Decoded:
    return kind, message_type, mmsi, 0.0, 0.0, nan, nan, nan, status, NO_SECOND, UNKNOWN_TURN, identity


def _identity(report: Any, ship_type: int, destination: str = "") -> Identity:
    sized = hasattr(report, "to_bow")
    return pack_identity(
        ship_type,
        report.to_bow + report.to_stern if sized else 0,
        report.to_port + report.to_starboard if sized else 0,
        getattr(report, "imo", 0),
        _text(getattr(report, "shipname", "")),
        _text(getattr(report, "callsign", "")),
        _text(destination),
        round(getattr(report, "draught", 0) * 10),
        report.to_bow if sized else 0,
        report.to_port if sized else 0,
    )


def _text(sixbit: str) -> bytes:
    return sixbit.partition("@")[0].strip().encode()  # "@" ends a text, and what follows is often noise

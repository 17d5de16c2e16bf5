"""Decodes payloads with pyais, once they are known to be long enough: it makes up values for a short one."""

import functools
from collections.abc import Callable
from datetime import UTC, datetime
from math import nan
from typing import Any, TypeAlias

from pyais import messages as ais
from pyais.bit_vector import bit_vector

from schemas.reports import IDENTITY, INOPERATIVE, NO_POSITION, POSITION, SAFETY_TEXT, STATUS_UNKNOWN
from service.ingest import safety, stations
from service.ingest.counts import BadLine, Cause
from service.ingest.limits import EARLIEST_TIME_S, LATEST_TIME_S
from service.ingest.messages import (
    AID,
    AIRCRAFT,
    HEARD,
    INOPERATIVE_SECOND,
    MAX_MMSI,
    NO_IDENTITY,
    POSITION_AND_IDENTITY,
    POSITION_TYPES,
    REPEATS,
    STATIC_DATA,
    STATION,
    UNKNOWN_COARSE_SPEED,
    Identity,
    is_ship,
    pack_identity,
)
from service.ingest.turns import UNKNOWN_TURN, Turn, from_code

Decoded: TypeAlias = tuple[int, int, int, float, float, float, float, float, int, int, Turn, Identity, int]
"""Kind, message type, MMSI, latitude, longitude, speed, course, heading, status, UTC second, turn, identity and
positioning."""

NO_SECOND = 60
_BINARY_BROADCAST = 8
_INLAND_SHIP_DATA = 200 << 6 | 10  # its area code and function, in the European standard for inland AIS
_INLAND_BITS = range(155, 175)
_LAST_TYPE = 28
_HEADER_BITS = 38
_SLOT_CHARACTERS = 28
# Where the last field that we use ends. Many ships send type 5 two bits short, which spoils one character at most.
_BITS_NEEDED = {1: 137, 2: 137, 3: 137, 5: 420, 18: 133, 19: 301, 24: 160, 27: 94}
_SHORTEST = [_BITS_NEEDED.get(message_type, _HEADER_BITS) for message_type in range(64)]
_PART_B_BITS = 162
_BASE_TIME_BITS = 78
_SIX_BITS = bytes((code - 48 if code < 96 else code - 56) % 64 for code in range(256))
_TURNS = [from_code(code - 256 if code > 127 else code) for code in range(256)]
IS_REPEATED = [code >> 4 in REPEATS for code in _SIX_BITS]
"""By a payload's second character."""
_STATION_BITS = {AIRCRAFT: 134, AID: 270}
_NAMELESS_AIRCRAFT = stations.pack_aircraft(b"", nan)
_CLASS_A: Any = ais.MessageType1.from_vector  # types 2 and 3 have the same fields
_CLASS_B: Any = ais.MessageType18.from_vector


def decode(payload: bytes, fill_bits: int) -> Decoded:
    message_type = _SIX_BITS[payload[0]]
    length = len(payload)
    if length * 6 - fill_bits < _SHORTEST[message_type]:
        raise BadLine(Cause.SHORT_PAYLOAD)
    if without_a_ships_position := _OTHER_TYPES[message_type]:
        return without_a_ships_position(payload, fill_bits)
    report: Any
    kind, identity, status, turn = POSITION, NO_IDENTITY, STATUS_UNKNOWN, UNKNOWN_TURN
    if message_type <= 3 or message_type == 18:
        # pyais is several times faster at exactly one slot. Padding with ones reads as "not available".
        if length != _SLOT_CHARACTERS:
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
    else:
        report = ais.MessageType27.from_vector(bit_vector(payload, fill_bits))
        speed = nan if report.speed == UNKNOWN_COARSE_SPEED else report.speed
        course, heading, second, status = report.course, nan, NO_SECOND, report.status

    mmsi, lat, lon = report.mmsi, report.lat, report.lon
    on_earth = -90.0 <= lat <= 90.0 and -180.0 <= lon <= 180.0
    if not (200_000_000 <= mmsi < 992_000_000 or _is_valid_ship(mmsi)):
        if not (on_earth and (station_type := stations.type_of(message_type, mmsi))):
            return _heard(payload[:7])
        status, identity = stations.pack_aid(b"", 0, None, None, 0) if station_type == AID else _NAMELESS_AIRCRAFT
        return STATION, station_type, mmsi, lat, lon, speed, course, heading, status, second, turn, identity, 0
    positioning = INOPERATIVE if second == INOPERATIVE_SECOND else 0
    if not on_earth:
        if lat != 91.0 and lon != 181.0:
            raise BadLine(Cause.BAD_POSITION)
        kind, lat, lon, positioning = IDENTITY, 0.0, 0.0, NO_POSITION
    return kind, message_type, mmsi, lat, lon, speed, course, heading, status, second, turn, identity, positioning


def sender(payload: bytes) -> int:
    return int(bit_vector(payload[:7]).get(8, 30))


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


def _other(payload: bytes, fill_bits: int) -> Decoded:
    return _heard(payload[:7])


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
    if not _is_valid_ship(mmsi):
        return _heard(payload[:7])
    # The ship type is taken as bits, because pyais folds the codes that it has no name for.
    if message_type == STATIC_DATA:
        destination = bits.get_str(302, min(120, (len(bits) - 302) // 6 * 6))
        identity = _identity(ais.MessageType5.from_vector(bits), bits.get(232, 8), destination)
    elif message_type in safety.TYPES:
        start = 40 if message_type == safety.BROADCAST else 72
        if not (text := _text(bits.get_str(start, min(safety.LONGEST_TEXT, (len(bits) - start) // 6) * 6))):
            return _heard(payload[:7])
        message_type, (status, identity) = SAFETY_TEXT, safety.pack_text(mmsi, text)
    else:
        part = bits.get(38, 2)
        if part > 1:
            raise BadLine(Cause.UNKNOWN_TYPE)
        if part == 1 and len(bits) < _PART_B_BITS:
            raise BadLine(Cause.SHORT_PAYLOAD)
        identity = _identity(ais.MessageType24.from_vector(bits), bits.get(40, 8) if part else 0)
    return _unlocated(IDENTITY, message_type, mmsi, status, identity)


@functools.lru_cache(maxsize=16_384)  # an aid lies still, so little but its second changes
def _station(payload: bytes, fill_bits: int) -> Decoded:
    bits = bit_vector(payload, fill_bits)
    message_type, mmsi = bits.get(0, 6), bits.get(8, 30)
    if len(bits) < _STATION_BITS[message_type] or not 0 < mmsi <= MAX_MMSI:
        return _heard(payload[:7])
    if message_type == AIRCRAFT:
        report: Any = ais.MessageType9.from_vector(bits)
        motion, (status, identity) = (report.speed, report.course), stations.pack_aircraft(b"", report.alt)
        lat, lon = report.lat, report.lon
    else:  # field by field, because aids outnumber ships in some waters and pyais is slow at their names
        motion, lat, lon = (nan, nan), _degrees(bits.get_signed(192, 27)), _degrees(bits.get_signed(164, 28))
        name = _aid_name(payload[7:28], payload[45:], fill_bits)
        flags = bits.get_bool(259), bits.get_bool(269)
        status, identity = stations.pack_aid(name, bits.get(38, 5), *flags, bits.get(253, 6))
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        return _heard(payload[:7])
    return STATION, message_type, mmsi, lat, lon, *motion, nan, status, NO_SECOND, UNKNOWN_TURN, identity, 0


def _degrees(steps: int) -> float:
    return round(steps / 600_000, 6)


@functools.lru_cache(maxsize=4096)
def _aid_name(name: bytes, extension: bytes, fill_bits: int) -> bytes:
    """From the characters that hold bits 43 to 162, and those that hold bit 272 and all after it."""
    first, rest = bit_vector(name), bit_vector(extension.ljust(1, b"0"), fill_bits if extension else 0)
    codes = [first.get(at, 6) for at in range(1, 121, 6)] + [rest.get(at, 6) for at in range(2, len(rest) - 5, 6)]
    return _text("".join(chr(code + 64 if code < 32 else code) for code in codes[: stations.LONGEST_NAME]))


@functools.lru_cache(maxsize=4096)
def _inland(payload: bytes, fill_bits: int) -> Decoded:
    """Length and beam come in decimetres, and the draught in centimetres."""
    bits = bit_vector(payload, fill_bits)
    mmsi = bits.get(8, 30)
    if len(bits) not in _INLAND_BITS or bits.get(40, 16) != _INLAND_SHIP_DATA or not _is_valid_ship(mmsi):
        return _heard(payload[:7])
    length, beam, draught = (
        round(value / 10) if (value := bits.get(start, width)) <= most else 0
        for start, width, most in ((104, 13, 8000), (117, 10, 1000), (144, 11, 2000))
    )
    identity = pack_identity(0, length, beam, 0, b"", b"", b"", draught, 0, 0)
    return _unlocated(IDENTITY, STATIC_DATA, mmsi, STATUS_UNKNOWN, identity)


def _unlocated(kind: int, message_type: int, mmsi: int, status: int, identity: Identity) -> Decoded:
    return kind, message_type, mmsi, 0.0, 0.0, nan, nan, nan, status, NO_SECOND, UNKNOWN_TURN, identity, 0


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


_READERS: dict[int, Callable[[bytes, int], Decoded]] = {
    **dict.fromkeys((STATIC_DATA, 24, *safety.TYPES), _static),
    **dict.fromkeys(_STATION_BITS, _station),
    _BINARY_BROADCAST: _inland,
}
_OTHER_TYPES = [None if code in POSITION_TYPES[1:] else _READERS.get(code, _other) for code in range(64)]

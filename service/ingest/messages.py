"""Messages: report rows as the readers make them, before ticks and sequence numbers.

They have three kinds of their own, which `timekeeper` resolves. Rows are moved as plain bytes, which is faster than
field by field and keeps their padding zero.
"""

import functools
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from schemas.reports import REPORT, Rows
from service.ingest.counts import Cause, ReadCounts
from service.ingest.limits import MAX_QUOTED_BYTES

STATION = 253
"""The position of an aid, an aircraft or a net buoy: see `stations`."""
POSITION_AND_IDENTITY = 254
HEARD = 255
"""A valid message that says nothing of a ship. It still moves the clocks."""

MAX_MMSI = 999_999_999
UNKNOWN_SPEED_KN = 102.3
UNKNOWN_AIRCRAFT_SPEED_KN = 1023
UNKNOWN_COARSE_SPEED, UNKNOWN_COARSE_COURSE = 63, 511  # in type 27
INOPERATIVE_SECOND = 63
REPEATS = (1, 2)
"""Values of the repeat indicator. 3 means "do not repeat", which some ships send themselves."""

BASE_STATION, STATIC_DATA, AIRCRAFT, AID, LONG_RANGE = 4, 5, 9, 21, 27
POSITION_TYPES = (0, 1, 2, 3, 18, 19, LONG_RANGE)
"""0 is a table's row that states none."""

COAST_STATIONS = (2_000_000, 7_999_999)  # 00MIDxxxx
AIRCRAFT_NUMBERS = (111_200_000, 111_799_999)  # 111MIDxxx
AID_NUMBERS = (992_000_000, 997_999_999)  # 99MIDxxxx
NOT_SHIPS = ((0, 0), COAST_STATIONS, AIRCRAFT_NUMBERS, AID_NUMBERS)
BEACONS = (970, 972, 974)

_FIELDS: Any = REPORT.fields
_BYTES = np.dtype((np.void, REPORT.itemsize))
_MOTION = ("time", "lat", "lon", "sog_kn", "cog_deg", "heading_deg")
_LABELS = ("mmsi", "feed", "receiver", "kind", "message_type", "status")
_PARTICULARS = ("ship_type", "length_m", "beam_m", "imo", "name", "call_sign", "destination")
_HULL = ("draught_dm", "to_bow_m", "to_port_m")
IDENTITY_FIELDS = _PARTICULARS + _HULL

Identity: TypeAlias = tuple[bytes, bytes]
"""Packed, in the two stretches of a row that it takes up."""


def _packer(fields: Any, names: Sequence[str], start: int = 0, size: int = 0) -> struct.Struct:
    layout = "="
    for name in names:
        kind, offset = fields[name]
        layout += f"{offset - start}x" + (f"{kind.itemsize}s" if kind.kind in "SV" else kind.char)
        start = offset + kind.itemsize
    return struct.Struct(layout + f"{max(size - start, 0)}x")


_particulars, _hull = (_packer(_FIELDS, names, _FIELDS[names[0]][1]) for names in (_PARTICULARS, _HULL))
_IDENTITY_VIEW = np.dtype(
    {
        "names": ["particulars", "hull"],
        "formats": [f"V{_particulars.size}", f"V{_hull.size}"],
        "offsets": [_FIELDS[_PARTICULARS[0]][1], _FIELDS[_HULL[0]][1]],
        "itemsize": REPORT.itemsize,
    }
)
NO_IDENTITY: Identity = bytes(_particulars.size), bytes(_hull.size)
pack_message = _packer(
    _FIELDS | dict(_IDENTITY_VIEW.fields or {}),
    (*_MOTION, *_LABELS, "particulars", "turn_deg_min", "turn_known", "repeated", "hull", "positioning"),
    size=REPORT.itemsize,
).pack
"""From the fields of _MOTION and _LABELS, an identity's first part, a Turn, `repeated`, the identity's second part, and
`positioning`."""


def pack_identity(*values: int | bytes) -> Identity:
    """From IDENTITY_FIELDS, of which the hull's may be left out."""
    particulars, hull = values[: len(_PARTICULARS)], values[len(_PARTICULARS) :]
    return _particulars.pack(*particulars), _hull.pack(*hull) if hull else NO_IDENTITY[1]


def identities(rows: Rows) -> Rows:
    """A view of each row's packed identity."""
    return rows.view(_IDENTITY_VIEW)


def take(rows: Rows, index: Rows) -> Rows:
    return rows.view(_BYTES)[index].view(REPORT)


def join(parts: Sequence[Rows]) -> Rows:
    return np.concatenate([part.view(_BYTES) for part in parts]).view(REPORT)


@functools.lru_cache(maxsize=65_536)
def is_ship(mmsi: int) -> bool:
    return not any(low <= mmsi <= high for low, high in NOT_SHIPS)


def feed_id(feed: bytes) -> int:
    return zlib.crc32(feed)


def receiver_id(feed: bytes, station: bytes) -> int:
    return zlib.crc32(feed + b"\0" + station)


def printable(text: bytes) -> str:
    """Outside text with its control characters and stray bytes escaped."""
    decoded = text.decode("utf-8", "backslashreplace")
    return decoded if decoded.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in decoded)


def settle(rows: Rows) -> Rows:
    """Make what is out of range unknown, and round so that a row survives being written as text."""
    rows["time"] = np.round(rows["time"], 3)
    flying = rows["message_type"] == AIRCRAFT
    fastest = np.where(flying, UNKNOWN_AIRCRAFT_SPEED_KN, UNKNOWN_SPEED_KN) if flying.any() else UNKNOWN_SPEED_KN
    for name, limit in (("sog_kn", fastest), ("cog_deg", 360), ("heading_deg", 360)):
        values = np.round(rows[name].astype("f8"), 3)
        rows[name] = np.where((values >= 0) & (values < limit), values, np.nan)
    return rows


@dataclass
class Batch:
    """What a run of lines gave."""

    packed: list[bytes] = field(default_factory=list)
    rejected: list[tuple[Cause, bytes]] = field(default_factory=list)
    names: dict[int, tuple[bytes, bytes]] = field(default_factory=dict)
    """The feed and the station, by receiver id."""
    details: dict[Cause, str] = field(default_factory=dict)
    """What was wrong with the first line that each cause rejected, where more can be said."""

    def reject(self, counts: ReadCounts, cause: Cause, line: bytes, detail: str = "") -> None:
        self.details.setdefault(cause, detail)
        counts.rejected[cause.value] += 1
        self.rejected.append((cause, line[:MAX_QUOTED_BYTES].rstrip(b"\r\n")))

    def receiver(self, feed: bytes, station: bytes) -> int:
        receiver = receiver_id(feed, station)
        self.names[receiver] = (feed, station)
        return receiver

    def rows(self) -> Rows:
        return settle(self.unsettled_rows())

    def unsettled_rows(self) -> Rows:
        return np.frombuffer(bytearray().join(self.packed), REPORT)

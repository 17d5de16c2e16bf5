"""Records of the area topic: a vessel partition's sightings of one origin, and how far it has got in that origin."""

import functools
import json
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors.stages.sightings import SIGHTING, take_rows
from schemas.layout import conform, describe, from_description
from schemas.reports import Rows
from service.stream.wire.outbox import Parcel
from service.stream.wire.versions import refuse_newer_record

SIGNATURE = b"WS\x01"
EVERY_VESSEL = 2**32 - 1
MAX_RECORD_BYTES = 60_000
"""So that a topic whose max.message.bytes is as low as 64 KiB takes every page."""
_MAX_LAYOUT_BYTES = 2**20
_HEADER = struct.Struct("<3sHHqIH")  # signature, partition, origin, sequence, MMSI, length of the layout
_LAYOUT = zlib.compress(json.dumps(describe(SIGHTING), separators=(",", ":")).encode())

Place = tuple[int, int]
"""A sequence and an MMSI, by which an origin's sightings are ordered."""


@dataclass(frozen=True)
class Page:
    partition: int
    origin: int
    through: Place
    """The partition has now sent every sighting up to and including this place."""
    rows: Rows


def place_of(row: Any) -> Place:
    return int(row["sequence"]), int(row["mmsi"])


def count_through(rows: Rows, place: Place) -> int:
    """How many of the ordered rows lie at or before the place."""
    first, end = (int(np.searchsorted(rows["sequence"], place[0], side)) for side in ("left", "right"))
    return first + int(np.searchsorted(rows["mmsi"][first:end], place[1], "right"))


def in_order(rows: Rows) -> Rows:
    return take_rows(rows, np.lexsort((rows["mmsi"], rows["sequence"])))


def sighting_parcels(sightings: Rows, partition: int, reached: Mapping[int, int]) -> list[Parcel]:
    """`reached` gives the last sequence processed, for each origin that has moved on."""
    values = [pack_page(page) for page in _pages(sightings, partition, reached)]
    return [Parcel("areas", 0, [b""] * len(values), values)] if values else []


def pack_page(page: Page) -> bytes:
    layout = _LAYOUT if len(page.rows) else b""
    header = _HEADER.pack(SIGNATURE, page.partition, page.origin, *page.through, len(layout))
    return b"".join((header, layout, np.ascontiguousarray(page.rows).view(np.uint8).data))


def unpack_page(value: bytes) -> Page | None:
    """None if the value is not a page."""
    refuse_newer_record(value, SIGNATURE)
    try:
        signature, partition, origin, sequence, mmsi, layout_size = _HEADER.unpack_from(value)
        if signature != SIGNATURE:
            return None
        start = _HEADER.size + layout_size
        layout = _read_layout(value[_HEADER.size : start])
        rows = np.frombuffer(bytearray(value[start:]), layout)
        return Page(partition, origin, (sequence, mmsi), rows if layout is SIGHTING else conform(rows, SIGHTING))
    except (struct.error, zlib.error, ValueError, KeyError, TypeError):
        return None


@functools.lru_cache(maxsize=8)
def _read_layout(packed: bytes) -> np.dtype[Any]:
    if packed in (_LAYOUT, b""):
        return SIGHTING
    return from_description(json.loads(zlib.decompressobj().decompress(packed, _MAX_LAYOUT_BYTES)))


def _pages(sightings: Rows, partition: int, reached: Mapping[int, int]) -> Iterator[Page]:
    most = MAX_RECORD_BYTES // SIGHTING.itemsize
    for origin, sequence in reached.items():
        rows = in_order(take_rows(sightings, sightings["origin"] == origin))
        while len(rows) > most:
            # Rows of one place stay together, so a page ends before the place that would overflow it.
            sequence_over, mmsi_over = place_of(rows[most])
            count = count_through(rows, (sequence_over, mmsi_over - 1)) or count_through(rows, place_of(rows[0]))
            yield Page(partition, origin, place_of(rows[count - 1]), rows[:count])
            rows = rows[count:]
        yield Page(partition, origin, (sequence, EVERY_VESSEL), rows)

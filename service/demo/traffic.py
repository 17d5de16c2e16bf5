"""The demo's traffic as NMEA: the bundled real tracks, merged with the staged voyages."""

import csv
import functools
import gzip
import json
import operator
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeAlias

from pyais.encode import encode_dict

from service.demo.helm import Voyage, sail
from service.demo.incidents import EARLIER_VOYAGES, VOYAGES

DATA = Path(__file__).parent / "data"
EARLIER_DAYS = DATA / "new-york-2020-12-01-to-07.csv.gz"
DEMO_DAY = DATA / "new-york-2020-12-08.csv.gz"

WEEK_BEGINS = datetime(2020, 12, 1, tzinfo=UTC).timestamp()
OPENS = datetime(2020, 12, 8, 14, tzinfo=UTC).timestamp()
"""The morning rush in New York. What came earlier that day is run through at once."""

_UNKNOWN_MOTION = {"speed": 102.3, "course": 360, "heading": 511, "status": 15}

Timed: TypeAlias = tuple[float, bytes]
"""A time, and the lines of one message."""


def demo_day() -> list[Timed]:
    """In order of time."""
    real = list(_real_positions())
    messages = [*identities(min(time for time, _ in real)), *real, *_staged(VOYAGES)]
    return sorted(messages, key=operator.itemgetter(0))


def earlier_messages() -> list[Timed]:
    """What the model learns from besides EARLIER_DAYS, in order of time."""
    return sorted([*identities(WEEK_BEGINS), *_staged(EARLIER_VOYAGES)], key=operator.itemgetter(0))


def identities(time: float) -> list[Timed]:
    """The names and types of those real vessels that are known by them."""
    return [_identity(time, **known) for known in json.loads((DATA / "identities.json").read_bytes())]


def _real_positions() -> Iterator[Timed]:
    with gzip.open(DEMO_DAY, "rt", encoding="ascii") as table:
        for row in csv.DictReader(table):
            time = datetime.fromisoformat(row["BaseDateTime"]).replace(tzinfo=UTC).timestamp()
            place = {"lat": float(row["LAT"]), "lon": float(row["LON"])}
            yield _message(time, type=1, mmsi=int(row["MMSI"]), **place, **_UNKNOWN_MOTION)


def _staged(voyages: tuple[Voyage, ...]) -> Iterator[Timed]:
    for voyage in voyages:
        departs = OPENS + 60 * voyage.departs_min
        yield _identity(departs, voyage.mmsi, voyage.name, "", voyage.ship_type, voyage.length_m, voyage.length_m // 7)
        for report in sail(voyage):
            motion = {"speed": report.sog_kn, "course": report.cog_deg, "heading": round(report.cog_deg) % 360}
            place = {"lat": report.lat, "lon": report.lon, "status": report.status}
            yield _message(departs + report.elapsed_s, type=1, mmsi=voyage.mmsi, **place, **motion)


def _identity(time: float, mmsi: int, name: str, call_sign: str, ship_type: int, length_m: int, beam_m: int) -> Timed:
    size = {"to_bow": length_m // 2, "to_stern": (length_m + 1) // 2}
    size |= {"to_port": beam_m // 2, "to_starboard": (beam_m + 1) // 2}
    return _message(time, type=5, mmsi=mmsi, shipname=name, callsign=call_sign, ship_type=ship_type, **size)


def _message(time: float, **fields: Any) -> Timed:
    tags = f"c:{time:.0f}"
    block = f"\\{tags}*{functools.reduce(operator.xor, tags.encode()):02X}\\"
    return time, "".join(f"{block}{sentence}\n" for sentence in encode_dict(fields, sentence_type="VDM")).encode()

"""Invented AIS, written bit by bit from the standard's layouts so that it owes nothing to the decoder."""

import functools
import operator
from datetime import UTC, datetime

import numpy as np

from detectors.core.settings import Settings
from schemas.reports import POSITION
from service.ingest.counts import ReadCounts
from service.ingest.files import read_reports
from service.ingest.messages import join
from service.ingest.router import Routed, Router

START = 1_700_000_010  # 2023-11-14T22:13:30Z, a multiple of the tick interval
SHIP = 219_000_001


def armoured(*fields):
    bits = ""
    for value, width in fields:
        if isinstance(value, str):
            bits += "".join(f"{ord(letter) % 64:06b}" for letter in value.ljust(width // 6, "@"))
        else:
            bits += f"{round(value) % (1 << width):0{width}b}"
    bits += "0" * (-len(bits) % 6)
    codes = (int(bits[at : at + 6], 2) for at in range(0, len(bits), 6))
    return "".join(chr(code + 48 if code < 40 else code + 56) for code in codes)


@functools.cache
def position(mmsi=SHIP, lat=55.5, lon=11.25, sog=10.0, cog=45.0, heading=44, status=0, second=60, kind=1, rot=0):
    motion = ((sog * 10, 10), (0, 1), (lon * 600_000, 28), (lat * 600_000, 27), (cog * 10, 12), (heading, 9))
    if kind == 19:
        size = ((8, 9), (4, 9), (2, 6), (1, 6))
        return armoured((19, 6), (0, 2), (mmsi, 30), (0, 8), *motion, (0, 10), ("TERN", 120), (36, 8), *size, (0, 11))
    before = ((0, 8),) if kind == 18 else ((status, 4), (rot, 8))
    return armoured((kind, 6), (0, 2), (mmsi, 30), *before, *motion, (second, 6), (0, 29 if kind == 18 else 25))


def voyage(mmsi=SHIP, name="ALPHA", destination="AARHUS", draught_dm=0):
    size = ((100, 9), (20, 9), (9, 6), (11, 6))
    names = (("OXAB2", 42), (name, 120))
    passage = ((0, 24), (draught_dm, 8), (destination, 120), (0, 2))
    return armoured((5, 6), (0, 2), (mmsi, 30), (0, 2), (9123456, 30), *names, (70, 8), *size, *passage)


def base_station(time, mmsi=2_190_001):
    at = datetime.fromtimestamp(time, UTC)
    clock = ((at.year, 14), (at.month, 4), (at.day, 5), (at.hour, 5), (at.minute, 6), (at.second, 6))
    return armoured((4, 6), (0, 2), (mmsi, 30), *clock, (0, 90))


def summed(text):
    return f"{text}*{functools.reduce(operator.xor, text.encode(), 0):02X}"


@functools.cache
def sentence(payload, part="1,1,", channel="A", talker="AIVDM", fill=0):
    return "!" + summed(f"{talker},{part},{channel},{payload},{fill}")


def fragments(payload, sequence=1, channel="A"):
    return sentence(payload[:30], f"2,1,{sequence}", channel), sentence(
        payload[30:], f"2,2,{sequence}", channel, fill=2
    )


def tag(fields):
    return f"\\{summed(fields)}\\"


def heard(start_s, end_s, station="", ships=4, every_s=10, skew_s=0):
    """A receiver's lines, each with the true time at which it was heard."""
    prefix = f"s:{station}," if station else ""
    return [
        (
            START + time + ship % every_s,
            tag(f"{prefix}c:{START + time + ship % every_s + skew_s}") + sentence(position(SHIP + ship)),
        )
        for time in range(start_s, end_s, every_s)
        for ship in range(ships)
    ]


def as_records(*receivers, key=b"feed", arrival=None):
    """Live, unless they all have one `arrival`."""
    timed = sorted((line for lines in receivers for line in lines), key=lambda line: line[0])
    return [(key, line.encode(), arrival or time) for time, line in timed]


def route(*lines, arrival=START, **settings):
    return Router(Settings(**settings), 0).process([(b"feed", line.encode(), arrival) for line in lines])


def together(results):
    results = list(results)
    return Routed(
        join([result.reports for result in results]),
        [alert for result in results for alert in result.alerts],
        [line for result in results for line in result.rejected],
    )


def read(*paths, **settings):
    counts = ReadCounts()
    return together(read_reports(paths, Settings(**settings), counts)), counts


def rows_of(routed, kind=POSITION):
    return routed.reports[routed.reports["kind"] == kind]


def causes(routed):
    return [line.cause for line in routed.rejected]


def same_rows(one, other):
    return np.array_equal(one.reports.view(np.uint8), other.reports.view(np.uint8))

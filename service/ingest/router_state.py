"""A router's state as bytes: a version, then deflated JSON followed by the table of clocks."""

import dataclasses
import json
import operator
import struct
import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from schemas.alerts import Alert
from schemas.errors import UnusableInput
from schemas.layout import conform
from service.ingest.clocks import Clock
from service.ingest.counts import ReadCounts
from service.ingest.envelopes import BARE, Envelope
from service.ingest.fragments import Partial
from service.ingest.lines import LineReader
from service.ingest.log_clock import LogClock
from service.ingest.silence import Watch
from service.ingest.timekeeper import Timekeeper

VERSION = 2
"""Raise it, and keep reading the old one, when Clock.dtype or anything written here changes."""

_HEADER = struct.Struct("<4sHI")
_MAGIC = b"WWRT"
_FORMAT_1_CLOCK = np.dtype([(name, Clock.dtype[name]) for name in (Clock.dtype.names or ())[:-1]], align=True)
_watch_values = operator.attrgetter(*(field.name for field in dataclasses.fields(Watch)))


def dump(readers: Iterable[LineReader], timekeeper: Timekeeper) -> bytes:
    state = {
        "sequence": timekeeper.sequence,
        "serial": timekeeper.serial,
        "names": sorted(timekeeper.names.items()),
        "watches": [(key, _watch_values(watch)) for key, watch in timekeeper.silence.watches.items()],
        "alerts": {key: alert.model_dump(mode="json") for key, alert in timekeeper.silence.book.open.items()},
        "odd_numbers": (list(timekeeper.buoys.names.items()), list(timekeeper.buoys.ships)),
        "aids_adrift": list(timekeeper.aids.adrift.items()),
        "aid_alerts": {key: alert.model_dump(mode="json") for key, alert in timekeeper.aids.book.open.items()},
        "readers": [_reader_state(reader) for reader in readers],
    }
    text = json.dumps(state, separators=(",", ":"), default=lambda raw: raw.decode("latin-1")).encode()
    return _HEADER.pack(_MAGIC, VERSION, len(text)) + zlib.compress(text + timekeeper.clocks.tobytes(), 1)


def load(stored: bytes, new_reader: Callable[[bytes], LineReader], timekeeper: Timekeeper) -> list[LineReader]:
    try:
        magic, version, length = _HEADER.unpack_from(stored)
        if magic != _MAGIC:
            raise ValueError
        if version > VERSION:
            raise UnusableInput(f"the router's stored state has the newer format {version}: upgrade Wakewatch")
        body = zlib.decompress(stored[_HEADER.size :])
        state = json.loads(body[:length])
        stored_clocks = np.frombuffer(body[length:], _FORMAT_1_CLOCK if version == 1 else Clock.dtype)
        timekeeper.set_clocks(conform(stored_clocks, Clock.dtype))
        timekeeper.sequence, timekeeper.serial = state["sequence"], state["serial"]
        timekeeper.names.update(state["names"])
        timekeeper.silence.watches = {key: Watch(*values) for key, values in state["watches"]}
        timekeeper.silence.book.open = {key: Alert.model_validate(alert) for key, alert in state["alerts"].items()}
        buoys, ships = state.get("odd_numbers", ((), ()))
        timekeeper.buoys.names, timekeeper.buoys.ships = dict(buoys), dict.fromkeys(ships, True)
        timekeeper.aids.adrift = {mmsi: (feed, time) for mmsi, (feed, time) in state.get("aids_adrift", ())}
        timekeeper.aids.book.open = {key: Alert(**alert) for key, alert in state.get("aid_alerts", {}).items()}
        return [_restored(new_reader(_raw(reader["feed"])), reader) for reader in state["readers"]]
    except (struct.error, zlib.error, ValueError, KeyError, TypeError):
        raise UnusableInput("the router's stored state is damaged") from None


def _reader_state(reader: LineReader) -> dict[str, Any]:
    counts = reader.counts
    return {
        "feed": reader.feed,
        "counts": (counts.lines, counts.positions, counts.skipped, counts.rejected),
        "pending": [vars(partial) for partial in reader.joiner.pending],
        "base_time": vars(reader.clock),
        "announced": reader.announced,
        "groups": list(reader.groups.values()),
        "previous_time": reader.previous_time,
        "motions": reader.json.motions.stated,
    }


def _restored(reader: LineReader, state: dict[str, Any]) -> LineReader:
    lines, positions, skipped, rejected = state["counts"]
    reader.counts = ReadCounts(lines, positions, skipped, Counter(rejected))
    reader.joiner.pending = [
        Partial(
            _raw(partial["series"]),
            _envelope(*partial["envelope"]),
            [_raw(payload) for payload in partial["payloads"]],
            [_raw(line) for line in partial["lines"]],
            partial["line_number"],
            partial["arrival"],
        )
        for partial in state["pending"]
    ]
    reader.clock = LogClock(**{name: value for name, value in state["base_time"].items() if name != "overruled"})
    reader.announced = _envelope(*state["announced"])
    reader.groups = {_raw(values[2]): _envelope(*values) for values in state["groups"]}
    reader.previous_time = state["previous_time"]
    reader.json.motions.stated = state.get("motions", {})
    return reader


def _envelope(time: float | None, station: str, group: str, opens_group: bool) -> Envelope:
    envelope = Envelope(time, _raw(station), _raw(group), opens_group)
    return BARE if envelope == BARE else envelope


def _raw(text: str) -> bytes:
    return text.encode("latin-1")

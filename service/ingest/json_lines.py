"""Reads and writes reports as JSON objects, one to a line."""

import functools
import json
from collections.abc import Iterator, Mapping
from math import isnan, nan
from typing import Any

from schemas.reports import IDENTITY, POSITION, STATUS_UNKNOWN, Rows
from schemas.settings.ingest import Column
from service.ingest import cells, turns
from service.ingest.columns import IDENTITY_COLUMNS, find_columns
from service.ingest.counts import BadLine, Cause, ReadCounts
from service.ingest.limits import MAX_NAME_BYTES
from service.ingest.messages import (
    HEARD,
    IDENTITY_FIELDS,
    MAX_MMSI,
    NO_IDENTITY,
    POSITION_AND_IDENTITY,
    Batch,
    feed_id,
    is_ship,
    pack_message,
)
from service.ingest.times import Calendar, from_epoch, plausible

_LARGEST_MEASURE = 1e6
_parse = json.JSONDecoder(parse_int=float).decode


class JsonReader:
    def __init__(self, feed: bytes, columns: Mapping[Column, str], *, untimed: bool) -> None:
        self._feed = feed
        self._feed_id = feed_id(feed)
        self._chosen = tuple(columns.items())
        self._untimed = untimed

    def read(self, line: bytes, calendar: Calendar, arrival: float | None, batch: Batch, counts: ReadCounts) -> None:
        try:
            report = _parse(line.removesuffix(b",").decode("utf-8", "surrogateescape"))
        except (ValueError, RecursionError):
            raise BadLine(Cause.MALFORMED) from None
        keys = _keys(tuple(report), self._chosen)
        values = {column: report[key] for column, key in keys}
        if report.get("class") == "AIS":
            _from_gpsd(report, values)
        get = values.get
        mmsi = get("mmsi")
        mmsi = mmsi if type(mmsi) is float else cells.mmsi(str(mmsi))
        if not (0 <= mmsi <= MAX_MMSI and mmsi.is_integer()):
            raise BadLine(Cause.BAD_MMSI)
        time = self._time(get("time"), get("date"), calendar, arrival)
        lat, lon, course = _measure(get("lat")), _measure(get("lon")), _measure(get("cog_deg"))
        message_type = _message_type(str(get("message_type")))
        identity = NO_IDENTITY
        if not values.keys().isdisjoint(IDENTITY_COLUMNS):
            identity = cells.identity(tuple(_text(get(column)) for column in IDENTITY_COLUMNS), "cp1252")

        located = message_type in cells.POSITION_TYPES and lat != 91 and lon != 181
        if not located and message_type in cells.IDENTITY_TYPES and is_ship(int(mmsi)):
            kind, lat, lon = IDENTITY, 0.0, 0.0
        elif not located or not is_ship(int(mmsi)):
            kind, lat, lon, identity = HEARD, 0.0, 0.0, NO_IDENTITY
            counts.skipped += 1
        elif abs(lat) <= 90 and abs(lon) <= 180:
            kind = POSITION if identity == NO_IDENTITY else POSITION_AND_IDENTITY
            counts.positions += 1
        else:
            raise BadLine(Cause.BAD_POSITION)
        motion = (
            _measure(get("sog_kn")),
            course + cells.NEGATIVE_COURSE_OFFSET_DEG if course < 0 else course,
            _measure(get("heading_deg")),
        )
        receiver = batch.receiver(self._feed, station_name(_text(get("receiver")), "cp1252"))
        labels = (int(mmsi), self._feed_id, receiver, kind, message_type, _status(str(get("status"))))
        turn = turns.from_rate(_measure(get("rot_deg_min")))
        batch.packed.append(pack_message(time, lat, lon, *motion, *labels, identity[0], *turn, identity[1]))

    def _time(self, time: Any, date: Any, calendar: Calendar, arrival: float | None) -> float:
        if type(time) is float and time > _LARGEST_MEASURE:
            return from_epoch(time) if time < 1e13 else calendar.read(f"{time:.0f}")
        if time is not None:
            return read_time(_text(date), _text(time), calendar)
        if arrival is not None:
            return plausible(arrival)
        if self._untimed:
            return nan
        raise BadLine(Cause.NO_TIME)


def read_time(date: str, time: str, calendar: Calendar) -> float:
    """From a time that may need the date of another column."""
    time = cells.trimmed(time)
    if date and 0 < time.find(":") <= 2:
        time = f"{cells.trimmed(date)} {time}"
    return calendar.read(time)


@functools.lru_cache(maxsize=1024)
def station_name(cell: str, code_page: str) -> bytes:
    return cells.unicode(cell, code_page).encode()[:MAX_NAME_BYTES].decode("utf-8", "ignore").strip().encode()


def write_json_lines(rows: Rows, names: Mapping[int, tuple[bytes, bytes]]) -> Iterator[bytes]:
    """Messages, such that reading them gives the same rows."""
    fields = ("mmsi", "time", "lat", "lon", "sog_kn", "cog_deg", "heading_deg", "status", "message_type", "kind")
    for place, (*values, receiver) in enumerate(rows[[*fields, "receiver"]].tolist()):
        mmsi, time, lat, lon, sog, cog, heading, status, message_type, kind = values
        if kind in (HEARD, IDENTITY):
            lat, lon = 91, 181
        if kind == HEARD and message_type in cells.IDENTITY_TYPES:
            message_type = 0
        line = f'{{"mmsi":{mmsi},"time":{time},"lat":{lat},"lon":{lon}'
        for name, value in (("sog_kn", sog), ("cog_deg", cog), ("heading_deg", heading)):
            if not isnan(value):
                line += f',"{name}":{value:g}'
        if rows["turn_known"][place]:
            line += f',"rot_deg_min":{rows["turn_deg_min"][place]:g}'
        if status != STATUS_UNKNOWN:
            line += f',"status":{status}'
        if message_type:
            line += f',"message_type":{message_type}'
        if station := names.get(receiver, (b"", b""))[1]:
            line += f',"receiver":{json.dumps(station.decode("utf-8", "replace"))}'
        if kind in (IDENTITY, POSITION_AND_IDENTITY):
            for name in IDENTITY_FIELDS:
                if known := rows[name][place].item():
                    name, known = ("draught_m", known / 10) if name == "draught_dm" else (name, known)
                    line += f',"{name}":{json.dumps(known.decode() if isinstance(known, bytes) else known)}'
        yield (line + "}\n").encode()


@functools.lru_cache(maxsize=64)
def _keys(keys: tuple[str, ...], chosen: tuple[tuple[Column, str], ...]) -> list[tuple[Column, str]]:
    return [(column, keys[place]) for column, place in find_columns(keys, dict(chosen)).items()]


_status = functools.lru_cache(maxsize=64)(cells.status)
_message_type = functools.lru_cache(maxsize=64)(cells.message_type)


def _measure(value: Any) -> float:
    if value is None:
        return nan
    measure: float = value if type(value) is float else cells.number(_text(value))
    return measure if abs(measure) < _LARGEST_MEASURE else nan


def _text(value: Any) -> str:
    if type(value) is float:
        return repr(value).removesuffix(".0")
    return value if type(value) is str else ""


def _from_gpsd(report: dict[str, Any], values: dict[Column, Any]) -> None:
    """gpsd's "unscaled" output keeps the units of the radio message."""
    values["message_type"] = report.get("type")
    if report.get("scaled") is False:
        coarse = report.get("type") == 27
        steps: dict[Column, int] = {"lat": 600_000, "lon": 600_000, "sog_kn": 10, "cog_deg": 10, "draught_m": 10}
        if coarse:
            steps = {"lat": 600, "lon": 600}
        for column, step in steps.items():
            if type(values.get(column)) is float:
                values[column] = round(values[column] / step, 6)
        if type(values.get("rot_deg_min")) is float:
            rate, known = turns.from_code(values["rot_deg_min"])
            values["rot_deg_min"] = rate if known else None
        if coarse and values.get("sog_kn") == 63:
            values["sog_kn"] = None

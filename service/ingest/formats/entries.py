"""Turns one row of a table, or one JSON object, into a message."""

import functools
from collections.abc import Mapping
from math import isnan, nan
from typing import Any, TypeAlias

from schemas.reports import IDENTITY, INOPERATIVE, NO_POSITION, POSITION, SAFETY_TEXT, STATUS_UNKNOWN
from schemas.settings.ingest import Column
from service.ingest import safety, stations, turns
from service.ingest.counts import BadLine, Cause, ReadCounts
from service.ingest.formats import cells, points
from service.ingest.formats.columns import IDENTITY_COLUMNS, Layout
from service.ingest.limits import MAX_NAME_BYTES
from service.ingest.messages import (
    AID,
    AIRCRAFT,
    HEARD,
    INOPERATIVE_SECOND,
    LONG_RANGE,
    MAX_MMSI,
    NO_IDENTITY,
    POSITION_AND_IDENTITY,
    POSITION_TYPES,
    REPEATS,
    STATIC_DATA,
    STATION,
    UNKNOWN_COARSE_COURSE,
    UNKNOWN_COARSE_SPEED,
    Batch,
    Identity,
    feed_id,
    is_ship,
    pack_message,
    receiver_id,
)
from service.ingest.times import Calendar, from_epoch

Values: TypeAlias = Mapping[Column, Any]

_MOTION: tuple[Column, ...] = ("lat", "lon", "sog_kn", "cog_deg", "heading_deg")
_STATIC_TYPES = (STATIC_DATA, 24)
_PLAINLY_EPOCH = (1e6, 1e13)  # above this range lie times such as 20240501100002


class Entries:
    """Of one feed."""

    def __init__(self, feed: bytes, code_page: str) -> None:
        self.feed_id = feed_id(feed)
        self.code_page = code_page
        self._feed = feed
        self._own_receiver = receiver_id(feed, b"")

    def add(self, values: Values, layout: Layout, time: float, batch: Batch, counts: ReadCounts) -> None:
        get = values.get
        number: Any = get("mmsi")
        is_usual = type(number) is float and 0 <= number <= MAX_MMSI and number.is_integer() and not layout.anonymous
        if not is_usual and isnan(number := read_mmsi(number, layout)):
            raise refusal(Cause.BAD_MMSI, values, layout, "mmsi")
        mmsi, message_type = int(number), layout.dialect.message_type
        if not message_type and "message_type" in values:
            message_type = _message_type(values["message_type"])
        lat, lon, sog, cog, heading = _motion(values, layout)
        if sog == UNKNOWN_COARSE_SPEED and (message_type == LONG_RANGE or cog == UNKNOWN_COARSE_COURSE):
            sog = nan
        status = _status(values["status"]) if "status" in values else STATUS_UNKNOWN
        second = cells.measure(values["second"]) if "second" in values else nan
        on_earth = abs(lat) <= 90 and abs(lon) <= 180
        kind, identity, positioning = HEARD, NO_IDENTITY, 0
        of_a_ship = is_ship(mmsi)
        station_type = 0 if of_a_ship and message_type in POSITION_TYPES else stations.type_of(message_type, mmsi)

        if station_type and on_earth:
            kind, message_type = STATION, station_type
            status, identity = self._station(values, station_type, second)
        elif station_type or not of_a_ship:
            pass
        elif message_type in safety.TYPES:
            if words := cells.label(cells.text(get("text") or get("name")), safety.LONGEST_TEXT, self.code_page):
                kind, message_type = IDENTITY, SAFETY_TEXT
                status, identity = safety.pack_text(mmsi, words)
        elif message_type in _STATIC_TYPES:
            kind, identity = IDENTITY, self._identity(values, layout)
        elif message_type in POSITION_TYPES:
            kind, identity = IDENTITY, self._identity(values, layout) if layout.has_identity else NO_IDENTITY
            if on_earth:
                kind = POSITION if identity == NO_IDENTITY else POSITION_AND_IDENTITY
                positioning = INOPERATIVE if second == INOPERATIVE_SECOND else 0
            elif lat == 91 or lon == 181:
                positioning = NO_POSITION
            elif not all(cells.is_blank(get(column)) for column in ("lat", "lon", "point")):
                raise refusal(Cause.BAD_POSITION, values, layout, "lat", "lon", "point")
            elif identity != NO_IDENTITY and not sog > 0 and _has_blank_position(values):
                message_type = STATIC_DATA
            elif message_type and "lat" in values:
                positioning = NO_POSITION
            else:
                raise refusal(Cause.BAD_POSITION, values, layout, "lat", "lon", "point")

        if kind in (POSITION, POSITION_AND_IDENTITY):
            counts.positions += 1
        elif kind != IDENTITY or positioning:
            counts.skipped += 1
        if kind in (HEARD, IDENTITY):
            lat = lon = 0.0
        repeated = "repeat" in values and cells.measure(values["repeat"]) in REPEATS
        rate, is_known = read_turn(values["rot_deg_min"], layout) if "rot_deg_min" in values else turns.UNKNOWN_TURN
        if "receiver" in values or self._own_receiver not in batch.names:
            receiver = self.receiver(get("receiver"), batch)
        else:
            receiver = self._own_receiver
        batch.packed.append(
            pack_message(
                time, lat, lon, sog, cog + cells.NEGATIVE_COURSE_OFFSET_DEG if cog < 0 else cog, heading,
                mmsi, self.feed_id, receiver, kind, message_type, status,
                identity[0], rate, is_known, repeated, identity[1], positioning,
            )
        )  # fmt: skip

    def receiver(self, value: Any, batch: Batch) -> int:
        return batch.receiver(self._feed, self.receiver_name(value))

    def receiver_name(self, value: Any) -> bytes:
        return b"" if value is None else _receiver_name(cells.text(value)[:MAX_NAME_BYTES], self.code_page)

    def _identity(self, values: Values, layout: Layout) -> Identity:
        if not any(map(values.get, IDENTITY_COLUMNS)):
            return NO_IDENTITY
        texts = tuple([cells.text(values[column]) if column in values else "" for column in IDENTITY_COLUMNS])
        return cells.identity(texts, self.code_page, layout.size_scales)

    def _station(self, values: Values, station_type: int, second: float) -> tuple[int, Identity]:
        get = values.get
        name = cells.label(cells.text(get("name")), stations.LONGEST_NAME, self.code_page)
        if station_type == AIRCRAFT:
            return stations.pack_aircraft(name, cells.measure(get("altitude_m")))
        assert station_type == AID
        aid_type = cells.whole(cells.text(get("aid_type", get("ship_type"))), len(stations.AID_TYPES) - 1)
        return stations.pack_aid(name, aid_type, cells.flag(get("off_position")), cells.flag(get("virtual")), second)


def read_mmsi(value: Any, layout: Layout) -> float:
    """NaN if it is none."""
    mmsi = cells.stand_in_mmsi(value) if layout.anonymous else cells.mmsi(value)
    return mmsi if 0 <= mmsi <= MAX_MMSI and mmsi == int(mmsi) else nan


def read_turn(value: Any, layout: Layout) -> turns.Turn:
    if value is None:
        return turns.UNKNOWN_TURN
    return (turns.from_code if layout.dialect.coded_turn else turns.from_rate)(scaled(value, "rot_deg_min", layout))


def read_time(date: Any, time: Any, calendar: Calendar) -> float:
    """From a time that may need the date of another column."""
    if type(time) is float and _PLAINLY_EPOCH[0] < time < _PLAINLY_EPOCH[1]:
        return from_epoch(time)
    if type(time) is not str:
        time = f"{time:.0f}" if type(time) is float and time >= _PLAINLY_EPOCH[1] else cells.text(time)
    cell = cells.trimmed(time)
    if date and 0 < cell.find(":") <= 2:
        cell = f"{cells.trimmed(cells.text(date))} {cell}"
    return calendar.read(cell)


def is_second(value: Any) -> bool:
    """AIS calls the second of a fix its time stamp, and so do the columns of some decoders."""
    if type(value) is not float:
        if len(value if type(value) is str else cells.text(value)) > len("63.0"):
            return False
        value = cells.measure(value)
    return bool(0 <= value <= INOPERATIVE_SECOND)


def scaled(value: Any, column: Column, layout: Layout) -> float:
    if value is None:
        return nan
    measure: float = value if type(value) is float and -1e6 < value < 1e6 else cells.measure(value)
    return round(measure * layout.scales[column], 6) if column in layout.scales else measure


def refusal(cause: Cause, values: Values, layout: Layout, *columns: Column) -> BadLine:
    """It says what the fields held."""
    held = [(layout.names[layout.places[column]], values[column]) for column in columns if column in layout.places]
    return BadLine(cause, " and ".join(f"{name} is {_described(value)}" for name, value in held))


def _described(value: Any) -> str:
    if type(value) is list or (type(value) is bytes and value[:1] in (b"\0", b"\1")):
        y, x = points.lat_lon(value)
        return "not a point" if isnan(x) else f"the point {x:g} {y:g}"
    return repr(cells.text(value)[:40])


def _has_blank_position(values: Values) -> bool:
    """Or no motion at all. A speed with no such field shows a position under a name that was not found."""
    return "lat" in values or "point" in values or "sog_kn" not in values


def _motion(values: Values, layout: Layout) -> list[float]:
    motion, scales = [], layout.scales
    for column in _MOTION:
        value = values.get(column)
        if value is None:
            value = nan
        elif scales or type(value) is not float or not -1e6 < value < 1e6:
            value = scaled(value, column, layout)
        motion.append(value)
    if "point" in values and isnan(motion[0]) and isnan(motion[1]):
        motion[:2] = points.lat_lon(values["point"])
    return motion


def _status(value: Any) -> int:
    return int(value) if type(value) is float and 0 <= value <= STATUS_UNKNOWN else cells.status(cells.text(value))


def _message_type(value: Any) -> int:
    return int(value) if type(value) is float and 0 <= value <= LONG_RANGE else cells.message_type(cells.text(value))


@functools.lru_cache(maxsize=1024)
def _receiver_name(cell: str, code_page: str) -> bytes:
    return cells.unicode(cell, code_page).encode()[:MAX_NAME_BYTES].decode("utf-8", "ignore").strip().encode()

"""Turns Arrow's columns into messages. Ships' positions are read a column at a time, and other rows by `entries`."""

import contextlib
from collections.abc import Callable, Mapping
from math import nan
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from schemas.reports import INOPERATIVE, Rows, blank_reports
from schemas.settings.ingest import Column
from service.ingest.counts import BadLine, ReadCounts
from service.ingest.formats import cells, entries, points
from service.ingest.formats.columns import IDENTITY_COLUMNS, Layout
from service.ingest.limits import EARLIEST_TIME_S, LATEST_TIME_S
from service.ingest.messages import (
    INOPERATIVE_SECOND,
    LONG_RANGE,
    NO_IDENTITY,
    NOT_SHIPS,
    POSITION_AND_IDENTITY,
    POSITION_TYPES,
    REPEATS,
    UNKNOWN_COARSE_COURSE,
    UNKNOWN_COARSE_SPEED,
    Batch,
    identities,
    join,
    take,
)
from service.ingest.times import Calendar

Array: TypeAlias = Any
"""Arrow's: of numbers, of flags, or of bytes that may be dictionary-encoded."""
Table: TypeAlias = dict[Column, Array]

_FULL_TIME_BYTES = len("2020-01-01T00:00:00")
_SAMPLE_ROWS = 100


class TableReader:
    def __init__(self, feed: bytes, layout: Layout, calendar: Calendar, code_page: str) -> None:
        self.counts = ReadCounts()
        self._layout = layout
        self._places: Mapping[Column, int] = {}
        self._calendar = Calendar("UTC", calendar.date_order) if layout.dialect.utc else calendar
        self._entries = entries.Entries(feed, code_page)
        self._earliest: float | None = None
        """Of the positions last read. Static data with no time of its own counts from then."""

    def read(self, columns: Mapping[int, Array], batch: Batch) -> tuple[Rows, list[tuple[int, BadLine]]]:
        """From columns by their place. Gives the rows, not yet settled, and the places of those that are refused."""
        if not len(columns[self._layout.places["mmsi"]]):
            return blank_reports(0), []
        self._places = self._places or self._with_true_time(columns)
        table = {column: columns[place] for column, place in self._places.items()}
        with np.errstate(all="ignore"):
            rows, ordinary = self._convert(table, batch)
        self.counts.lines += len(rows)
        self.counts.positions += int(np.count_nonzero(ordinary))
        if ordinary.all():
            return rows, []
        self._earliest = float(rows["time"][ordinary].min()) if ordinary.any() else self._earliest
        faults = self._read_one_by_one(table, np.flatnonzero(~ordinary), batch)
        return join([take(rows, ordinary), batch.unsettled_rows()]), faults

    def _with_true_time(self, columns: Mapping[int, Array]) -> Mapping[Column, int]:
        samples = {place: columns[place].drop_null()[:_SAMPLE_ROWS].to_pylist() for place in self._layout.times}
        seconds = [place for place, sample in samples.items() if 2 * sum(map(entries.is_second, sample)) > len(sample)]
        places = dict(self._layout.places)
        if seconds:
            places["time"] = next((place for place in samples if place not in seconds), places["time"])
            places.setdefault("second", seconds[0])
        return places

    def _convert(self, table: Table, batch: Batch) -> tuple[Rows, Rows]:
        layout, rows = self._layout, blank_reports(len(table["mmsi"]))
        mmsi = _each(lambda value: entries.read_mmsi(value, layout), table["mmsi"], "f8")
        rows["mmsi"], rows["time"], rows["feed"] = np.nan_to_num(mmsi), self._times(table), self._entries.feed_id
        rows["lat"] = rows["lon"] = nan
        for column in ("lat", "lon", "sog_kn", "cog_deg", "heading_deg"):
            if column in table:
                values = _numbers(table[column])
                values = np.round(values * layout.scales[column], 6) if column in layout.scales else values
                if column == "cog_deg":
                    values = np.where(values < 0, values + cells.NEGATIVE_COURSE_OFFSET_DEG, values)
                rows[column] = values
        if "point" in table and (lacking := np.isnan(rows["lat"]) & np.isnan(rows["lon"])).any():
            found = _each(points.lat_lon, table["point"], "f8,f8")[lacking]
            rows["lat"][lacking], rows["lon"][lacking] = found["f0"], found["f1"]
        self._label(rows, table, batch)
        coarse = (rows["message_type"] == LONG_RANGE) | (rows["cog_deg"] == UNKNOWN_COARSE_COURSE)
        rows["sog_kn"][coarse & (rows["sog_kn"] == UNKNOWN_COARSE_SPEED)] = nan
        if layout.has_identity:
            self._identify(rows, table)

        ordinary = (np.abs(rows["lat"]) <= 90) & (np.abs(rows["lon"]) <= 180) & ~np.isnan(mmsi)
        ordinary &= (rows["time"] >= EARLIEST_TIME_S) & (rows["time"] < LATEST_TIME_S)
        ordinary &= np.isin(rows["message_type"], POSITION_TYPES) & (not layout.dialect.message_type)
        for low, high in NOT_SHIPS:
            ordinary &= (mmsi < low) | (mmsi > high)
        return rows, ordinary

    def _label(self, rows: Rows, table: Table, batch: Batch) -> None:
        if "rot_deg_min" in table:
            turn = _each(lambda value: entries.read_turn(value, self._layout), table["rot_deg_min"], "f4,?")
            rows["turn_deg_min"], rows["turn_known"] = turn["f0"], turn["f1"]
        if "status" in table:
            rows["status"] = _each(lambda value: cells.status(cells.text(value)), table["status"], "u1")
        if "message_type" in table:
            rows["message_type"] = _each(lambda code: cells.message_type(cells.text(code)), table["message_type"], "u1")
        if "repeat" in table:
            rows["repeated"] = np.isin(_numbers(table["repeat"]), REPEATS)
        if "second" in table:
            rows["positioning"][_numbers(table["second"]) == INOPERATIVE_SECOND] = INOPERATIVE
        receivers = table.get("receiver", pa.array([b""]))
        rows["receiver"] = _each(lambda value: self._entries.receiver(value, batch), receivers, "u4")

    def _identify(self, rows: Rows, table: Table) -> None:
        given = [column for column in IDENTITY_COLUMNS if column in table]
        combinations, places = _combinations([table[column] for column in given])
        blank = [""] * len(combinations[0])
        texts = {column: list(map(cells.text, values)) for column, values in zip(given, combinations, strict=True)}
        packed = [
            cells.identity(key, self._entries.code_page, self._layout.size_scales)
            for key in zip(*(texts.get(column, blank) for column in IDENTITY_COLUMNS), strict=True)
        ]
        identities(rows)[:] = np.array(packed, identities(rows).dtype)[places]
        rows["kind"][np.array([each != NO_IDENTITY for each in packed], bool)[places]] = POSITION_AND_IDENTITY

    def _times(self, table: Table) -> Rows:
        """NaN where one cannot be read."""
        column = table["time"]
        if pa.types.is_binary(column.type) and (pc.min(pc.binary_length(column)).as_py() or 0) >= _FULL_TIME_BYTES:
            for zone in (None, "UTC") if self._calendar.zone.key == "UTC" else ("UTC",):
                with contextlib.suppress(pa.ArrowInvalid):  # Arrow reads ISO 8601, either all with a zone or none
                    column[:1].view(pa.string()).cast(pa.timestamp("us", zone))
                    return _numbers(column.view(pa.string()).cast(pa.timestamp("us", zone)).cast(pa.int64())) / 1e6
        (dates, times), places = _combinations([table.get("date", pa.nulls(len(column), pa.binary())), column])
        found: Rows = np.array(list(map(self._time, dates, times)), "f8")[places]
        return found

    def _time(self, date: Any, time: Any) -> float:
        try:
            return entries.read_time(date, time, self._calendar)
        except BadLine:
            return nan

    def _read_one_by_one(self, table: Table, places: Rows, batch: Batch) -> list[tuple[int, BadLine]]:
        columns = []
        for array in table.values():
            values, codes = _distinct(array.take(places))
            columns.append([values[code] for code in codes.tolist()])
        faults = []
        for place, row in zip(places.tolist(), zip(*columns, strict=True), strict=True):
            try:
                self._read_row(dict(zip(table, row, strict=True)), batch)
            except BadLine as bad:
                faults.append((place, BadLine(bad.cause, bad.detail)))  # without the frames that it holds on to
        return faults

    def _read_row(self, values: entries.Values, batch: Batch) -> None:
        try:
            time = entries.read_time(values.get("date"), values["time"], self._calendar)
        except BadLine as bad:
            unplaced = all(cells.is_blank(values.get(column)) for column in ("time", "lat", "lon", "point", "sog_kn"))
            if self._earliest is None or not unplaced or not any(map(values.get, IDENTITY_COLUMNS)):
                raise entries.refusal(bad.cause, values, self._layout, "date", "time") from None
            time = self._earliest
        self._entries.add(values, self._layout, time, batch, self.counts)


def _distinct(array: Array) -> tuple[list[Any], Rows]:
    """The values that occur, and each row's place among them."""
    if pa.types.is_dictionary(array.type):  # whose dictionary may hold far more than this batch uses
        used = array.indices.dictionary_encode(null_encoding="encode")
        return array.dictionary.take(used.dictionary).to_pylist(), used.indices.to_numpy()
    encoded = array.dictionary_encode(null_encoding="encode")
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def _combinations(arrays: list[Array]) -> tuple[list[list[Any]], Rows]:
    """The same for rows of several columns. The values come column by column."""
    columns = [_distinct(array) for array in arrays]
    places, count = np.zeros(len(arrays[0]), np.int64), 1
    for values, codes in columns:
        if count * len(values) > 2**62:
            places, count = np.unique(places, return_inverse=True)[1], len(places)
        places, count = places * len(values) + codes, count * len(values)
    encoded = pa.array(places).dictionary_encode()
    places = encoded.indices.to_numpy()
    examples = np.zeros(len(encoded.dictionary), np.int64)
    examples[places] = np.arange(len(places))
    return [[values[code] for code in codes[examples].tolist()] for values, codes in columns], places


def _each(read: Callable[[Any], Any], array: Array, dtype: str) -> Rows:
    """Reads each distinct value once."""
    values, places = _distinct(array)
    found: Rows = np.array(list(map(read, values)), dtype)[places]
    return found


def _numbers(array: Array) -> Rows:
    if not pa.types.is_dictionary(array.type):
        with contextlib.suppress(pa.ArrowInvalid):
            plain = array.view(pa.string()) if pa.types.is_binary(array.type) else array
            plain[:_SAMPLE_ROWS].cast(pa.float64(), safe=False)  # a failure costs as much as the column is long
            numbers: Rows = plain.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            return numbers
    return _each(cells.measure, array, "f8")

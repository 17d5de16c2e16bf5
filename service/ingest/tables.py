"""Reads CSV a block at a time and a column at a time."""

import csv
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any, TypeVar

import numpy as np

from schemas.reports import POSITION, Rows, blank_reports
from schemas.settings.ingest import Column, InputSettings
from service.ingest import cells, turns
from service.ingest.columns import IDENTITY_COLUMNS, REQUIRED, find_columns
from service.ingest.counts import BadLine, Cause, ReadCounts
from service.ingest.json_lines import read_time, station_name
from service.ingest.limits import MAX_LINE_BYTES
from service.ingest.messages import (
    HEARD,
    MAX_MMSI,
    NO_IDENTITY,
    NOT_SHIPS,
    POSITION_AND_IDENTITY,
    Batch,
    feed_id,
    identities,
    settle,
    take,
)
from service.ingest.times import Calendar

Cell = TypeVar("Cell", bound=Hashable)

_DELIMITERS = ",;\t| "
_LINES_ABOVE_HEADER = 50
_CAUSES = list(Cause)


@dataclass(frozen=True)
class Header:
    line_number: int
    delimiter: str
    names: list[str]
    columns: dict[Column, int]

    @property
    def missing(self) -> list[Column]:
        return [column for column in REQUIRED if column not in self.columns]

    @property
    def is_danish(self) -> bool:
        return "type of mobile" in (name.strip().lower() for name in self.names)


def likeliest_header(block: bytes, settings: InputSettings) -> Header | None:
    """The first line that names the most required columns."""
    best = None
    for number, raw in enumerate(block.splitlines()[:_LINES_ABOVE_HEADER]):
        line = cells.unicode(raw[:MAX_LINE_BYTES].decode("utf-8", "surrogateescape"), settings.code_page)
        if "VDM," in line or "VDO," in line:
            break
        for delimiter in filter(line.__contains__, _DELIMITERS):
            names = _split(line, delimiter)
            header = Header(number, delimiter, names, find_columns(names, settings.columns))
            if len(header.missing) < (len(best.missing) if best else len(REQUIRED)):
                best = header
        if best and not best.missing:
            break
    return best


class TableReader:
    def __init__(self, feed: bytes, header: Header, calendar: Calendar, code_page: str) -> None:
        self.counts = ReadCounts()
        self._feed = feed
        self._header = header
        self._calendar = calendar
        self._code_page = code_page
        self._lines_to_skip = header.line_number + 1

    def read(self, block: bytes, batch: Batch) -> Rows:
        text = block.decode("utf-8", "surrogateescape")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        lines = list(filter(None, text.split("\n")[self._lines_to_skip :]))
        self._lines_to_skip = 0
        lines, flat = self._cut(lines, batch)
        self.counts.lines += len(lines)
        width = len(self._header.names)
        table = {column: flat[place::width] for column, place in self._header.columns.items()}
        with np.errstate(all="ignore"):
            rows, faults = self._convert(table, batch)
            if faults.any():
                for place in np.flatnonzero(faults):
                    self._refuse(lines[place], _CAUSES[faults[place] - 1], batch)
                rows = take(rows, faults == 0)
            settle(rows)
        heard = int(np.count_nonzero(rows["kind"] == HEARD))
        self.counts.skipped += heard
        self.counts.positions += len(rows) - heard
        return rows

    def _cut(self, lines: list[str], batch: Batch) -> tuple[list[str], list[str]]:
        """The lines that have the header's shape, and all their cells in one list."""
        delimiter, width = self._header.delimiter, len(self._header.names)
        joined = delimiter.join(lines)
        regular = set(map(str.count, lines, repeat(delimiter))) == {width - 1}
        if regular and '"' not in joined and max(map(len, lines)) < MAX_LINE_BYTES:
            return lines, joined.split(delimiter)
        # Some exports leave out empty cells at the end. But a row that ends in a required one may be cut short.
        fewest = min(width, max(self._header.columns[column] for column in REQUIRED) + 2)
        kept, flat = [], []
        for line in lines:
            row = _split(line, delimiter) if len(line) < MAX_LINE_BYTES else []
            if len(row) == width or (len(row) >= fewest and not "".join(row[width:]).strip()):
                kept.append(line)
                flat += row[:width] + [""] * (width - len(row))
            else:
                self.counts.lines += 1
                self._refuse(line, Cause.MALFORMED if row else Cause.LINE_TOO_LONG, batch)
        return kept, flat

    def _refuse(self, line: str, cause: Cause, batch: Batch) -> None:
        if not line.replace(self._header.delimiter, "").strip('" \t\x1a\xa0'):
            self.counts.lines -= 1
        elif line.startswith("#") or line.lstrip("\ufeff").startswith(self._header.delimiter.join(self._header.names)):
            self.counts.skipped += 1
        else:
            batch.reject(self.counts, cause, line.encode("utf-8", "surrogateescape"))

    def _convert(self, table: dict[Column, list[str]], batch: Batch) -> tuple[Rows, Rows]:
        """The rows, and for each one more than the place of its fault in `Cause`, or zero."""
        count = len(table["mmsi"])
        rows = blank_reports(count)
        mmsi = _each(cells.mmsi, table["mmsi"], "f8")
        sound_mmsi = (mmsi >= 0) & (mmsi <= MAX_MMSI) & (mmsi == np.floor(mmsi))
        rows["mmsi"] = np.where(sound_mmsi, mmsi, 0)
        rows["time"] = time = self._times(table)
        for column in ("lat", "lon", "sog_kn", "cog_deg", "heading_deg"):
            if column in table:
                values = _numbers(table[column])
                if column == "cog_deg":
                    values[values < 0] += cells.NEGATIVE_COURSE_OFFSET_DEG
                rows[column] = values
        if "rot_deg_min" in table:
            turn = _each(lambda cell: turns.from_rate(cells.number(cell)), table["rot_deg_min"], "f4,?")
            rows["turn_deg_min"], rows["turn_known"] = turn["f0"], turn["f1"]
        if "status" in table:
            rows["status"] = _each(cells.status, table["status"], "u1")
        if "message_type" in table:
            rows["message_type"] = _each(cells.message_type, table["message_type"], "u1")
        rows["feed"] = feed_id(self._feed)
        stations = table.get("receiver", [""])
        rows["receiver"] = _each(
            lambda cell: batch.receiver(self._feed, station_name(cell, self._code_page)), stations, "u4"
        )
        rows["kind"] = POSITION
        if not table.keys().isdisjoint(IDENTITY_COLUMNS):
            self._identify(rows, table)

        heard = (rows["lat"] == 91) | (rows["lon"] == 181) | ~np.isin(rows["message_type"], cells.POSITION_TYPES)
        for low, high in NOT_SHIPS:
            heard |= (mmsi >= low) & (mmsi <= high)
        on_earth = (np.abs(rows["lat"]) <= 90) & (np.abs(rows["lon"]) <= 180)
        rows["kind"][heard], rows["lat"][heard], rows["lon"][heard] = HEARD, 0, 0
        identities(rows)[heard] = NO_IDENTITY
        faults = np.where(heard | on_earth, 0, _fault(Cause.BAD_POSITION))
        faults = np.where(time < 0, -time, faults)
        return rows, np.where(sound_mmsi, faults, _fault(Cause.BAD_MMSI)).astype(int)

    def _identify(self, rows: Rows, table: dict[Column, list[str]]) -> None:
        keys = zip(*(table.get(column) or repeat("", len(rows)) for column in IDENTITY_COLUMNS), strict=True)
        distinct: dict[tuple[str, ...], int] = {}
        places = np.array([distinct.setdefault(key, len(distinct)) for key in keys], int)
        packed = [cells.identity(key, self._code_page) for key in distinct]
        identities(rows)[:] = np.array(packed, identities(rows).dtype)[places]
        rows["kind"][np.array([each != NO_IDENTITY for each in packed], bool)[places]] = POSITION_AND_IDENTITY

    def _times(self, table: dict[Column, list[str]]) -> Rows:
        if (times := self._calendar.read_plain_column(table["time"])) is not None:
            return times
        if "date" in table:
            return _each(lambda pair: self._time(*pair), list(zip(table["date"], table["time"], strict=True)), "f8")
        return _each(lambda cell: self._time("", cell), table["time"], "f8")

    def _time(self, date: str, time: str) -> float:
        """Or else its fault, negated."""
        try:
            return read_time(date, time, self._calendar)
        except BadLine as bad:
            return -_fault(bad.cause)


def _fault(cause: Cause) -> int:
    return _CAUSES.index(cause) + 1


def _each(read: Callable[[Cell], Any], column: Sequence[Cell], dtype: str) -> Rows:
    """Reads each distinct cell once."""
    values = {cell: read(cell) for cell in set(column)}
    return np.fromiter(map(values.__getitem__, column), dtype, len(column))


def _numbers(column: list[str]) -> Rows:
    try:
        return np.fromiter(map(float, column), "f8", len(column))
    except ValueError:
        return _each(cells.number, column, "f8")


def _split(line: str, delimiter: str) -> list[str]:
    """A row is one line, so that a stray quote in a ship's name cannot swallow the rows after it."""
    if '"' in line:
        try:
            return next(csv.reader([line.rstrip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            return [cell.strip().strip('"') if cell.count('"') == 2 else cell for cell in line.split(delimiter)]
    return line.split(delimiter)

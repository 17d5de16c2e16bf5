"""What is said about a file: why it is refused, or what was assumed in reading it."""

import functools
import logging
import re
import shlex
from collections.abc import Collection
from typing import NamedTuple

from schemas.errors import UnusableInput
from schemas.settings.ingest import InputSettings
from service.ingest.counts import Cause, ReadCounts
from service.ingest.formats import cells
from service.ingest.formats.columns import REQUIRED, Layout, plain, unused
from service.ingest.limits import MAX_LINE_BYTES
from service.ingest.log_clock import ROLLOVER_S
from service.ingest.messages import Batch, printable

_QUOTED_CHARACTERS = 80
_LISTED_NAMES = 30
_SUSPECT_BEFORE_S = 1_262_304_000.0  # 2010: few logs are older, and a receiver that rolls over says so until 2029
_READABLE = "give NMEA, JSON, Parquet, or CSV with mmsi, time, lat and lon columns (see --column)"
_OR_A_POINT = ", or a column of points with --column point=NAME"
_OTHER_FILES = (
    (rb"\xd0\xcf\x11\xe0", "a spreadsheet: save it as CSV"),
    (rb"PK\x03\x04", "a zip within an archive: unpack the outer one first"),
    (rb"PAR1", "Parquet that was packed once more: unpack it first"),
    (rb"7z\xbc\xaf|Rar!|.{257}ustar|\x04\x22\x4d\x18", "an archive that is not zip: unpack it first"),
    (rb"SQLite format 3", "a database: export its table as CSV, or unpack it if it is a GeoPackage"),
    (rb"ARROW1|\x89HDF|CDF[\x01\x02]|Obj\x01", "a table in a form that is not read: convert it to Parquet or CSV"),
    (rb"(?i)\s*<(?:!doctype )?html", "a web page, as a download that failed leaves: fetch it again"),
    (rb"\s*<\?xml", "XML: ask its provider for CSV or JSON"),
    (rb"version https://git-lfs", "a Git LFS pointer: fetch the file with `git lfs pull`"),
    (rb"%PDF|\x89PNG|\xff\xd8\xff", f"a document or a picture: {_READABLE}"),
)
_REMEDIES = {
    Cause.BAD_MMSI: "an MMSI is a whole number of up to nine digits: name its column with --column mmsi=NAME, or "
    "export it unrounded",
    Cause.BAD_POSITION: "a position is a point in decimal degrees of WGS 84: convert it, or name its columns with "
    "--column lat=NAME --column lon=NAME",
    Cause.BAD_TIME: "a time has a date from 1990 to 2099: name its column with --column time=NAME, and a date that "
    "stands apart with --column date=NAME",
    Cause.NO_TIME: "name the column with --column time=NAME",
    Cause.BAD_CHECKSUM: "the sentences were changed after they were received: give the receiver's own log",
    Cause.LINE_TOO_LONG: f"a line may have {MAX_LINE_BYTES:,} bytes: put each message on one of its own",
    Cause.ORPHAN_FRAGMENT: "the other parts of these messages are missing: give the log whole and in its own order",
    Cause.MALFORMED: "mend that, or export the file again",
    Cause.NOT_AIS: _READABLE,
}

_log = logging.getLogger("wakewatch")


class _Example(NamedTuple):
    where: str
    detail: str


class Findings:
    def __init__(self, name: str, settings: InputSettings, start: bytes, *, numbered: bool) -> None:
        """`numbered` says that the lines which are read are the file's own."""
        self.messages = 0
        self._name, self._settings, self._start, self._numbered = name, settings, start, numbered
        self._lines = 0
        self._examples: dict[str, _Example] = {}

    def tell(self, news: str) -> None:
        _tell_once(f"{self._name}: {news}")

    def note(self, block: bytes, batch: Batch, messages: int) -> None:
        """Refuses a file whose dates can be read in two ways."""
        self.messages += messages
        for cause, line in batch.rejected:
            if cause not in self._examples:
                where = f"'{printable(line)[:_QUOTED_CHARACTERS]}'"
                if self._numbered and (at := block.find(line)) >= 0:
                    where = f"line {self._lines + len(block[: at + 1].splitlines()):,}, {where}"
                self._examples[cause] = _Example(
                    where, printable(batch.details.get(cause, "").encode(errors="replace"))
                )
        self._lines += block.count(b"\n") or block.count(b"\r")
        if example := self._examples.get(Cause.AMBIGUOUS_DATE):
            raise UnusableInput(
                f"{self._name}: day and month are ambiguous in {example.where}; "
                "pass --date-order day-first or month-first (the setting input.date_order)"
            )

    def finish(self, counts: ReadCounts, layouts: Collection[Layout], log_time: float | None = None) -> None:
        """Refuses a file of which nothing can be read."""
        if not self.messages:
            raise UnusableInput(self._refusal(counts, layouts))
        if counts.rejected.total() > self.messages:
            self.tell(f"most of it cannot be read {self._commonest_fault(counts)}")
        if log_time is not None and log_time < _SUSPECT_BEFORE_S:
            years = ROLLOVER_S / (365.25 * 86_400)
            self.tell(f"it is dated by a GPS clock that may be {years:.1f} years behind, and no other contradicts it")
        self._tell_of_columns(layouts)

    def _tell_of_columns(self, layouts: Collection[Layout]) -> None:
        layouts = [layout for layout in layouts if "mmsi" in layout.places]
        if not layouts or any("sentences" in layout.places for layout in layouts):
            return
        for column, name in unused(layouts).items():
            self.tell(f"the column {_shown(name)} was not used; if it holds {column}, add {_option(column, name)}")
        for column, name in self._settings.columns.items():
            if not any(plain(name) in plain(each) for layout in layouts for each in layout.names):
                self.tell(f"it has no column {name}, which was named for {column}")
        for provider in {layout.dialect.provider for layout in layouts if layout.anonymous}:
            first = cells.STAND_IN_MMSIS.start
            self.tell(f"{provider} withholds MMSIs, so its vessels have stand-in numbers from {first:,} up")

    def _refusal(self, counts: ReadCounts, layouts: Collection[Layout]) -> str:
        name = self._name
        if what := next((what for magic, what in _OTHER_FILES if re.match(magic, self._start, re.DOTALL)), None):
            return f"{name} is {what}"
        best = min(layouts, key=lambda layout: len(layout.missing), default=None)
        if not (self._numbered or counts.lines):
            return f"{name} is JSON with no reports in it: give an array of objects, each with named values"
        if best and best.missing and "sentences" not in best.places and not counts.rejected[Cause.MALFORMED]:
            guesses = unused([best])
            options = " ".join(_option(column, guesses.get(column, "NAME")) for column in best.missing)
            names = ", ".join(map(_shown, best.names[:_LISTED_NAMES]))
            return (
                f"{name} has no column for {', '.join(best.missing)}; name {'them' if best.missing[1:] else 'it'} "
                f"with {options} (the setting input.columns){_OR_A_POINT * ('lat' in best.missing)}. "
                f"Its columns are: {names}"
            )
        if counts.rejected[Cause.NO_TIME] and not (best and best.places.keys() >= set(REQUIRED)):
            return (
                f"{name}: times are missing: its lines state none, and no GPS sentence or base station gives one; "
                "record it with a time on each line, or read it with `wakewatch decode`, which needs none"
            )
        if counts.rejected.keys() == {Cause.NOT_AIS} and (first := _first_row(self._start)):
            options = " ".join(_option(column, "NAME") for column in REQUIRED)
            return (
                f"{name} looks like a table, but line 1, '{first}', names no column that is known; "
                f"name them with {options}, or put a header above its rows"
            )
        if not counts.rejected:
            return f"{name} holds no AIS" if counts.lines or self._start.strip() or layouts else f"{name} is empty"
        return f"nothing in {name} can be read {self._commonest_fault(counts)}"

    def _commonest_fault(self, counts: ReadCounts) -> str:
        cause = Cause(counts.rejected.most_common(1)[0][0])
        where, detail = self._examples[cause]
        remedy = _REMEDIES.get(cause, "give the receiver's own log")
        return f"({counts.causes()}), as in {where}{f', where {detail}' if detail else ''}; {remedy}"


def _first_row(start: bytes) -> str:
    """If the first two lines have the same number of cells, and enough for a report."""
    first, second, *_ = [*start.splitlines(), b"", b""]
    is_table = any(first.count(mark) == second.count(mark) >= len(REQUIRED) - 1 for mark in b",;\t|")
    return printable(first)[:_QUOTED_CHARACTERS] if is_table else ""


def _option(column: str, name: str) -> str:
    return f"--column {shlex.quote(f'{column}={_shown(name)}')}"


def _shown(name: str) -> str:
    return printable(name.strip()[:64].encode(errors="replace"))


@functools.lru_cache(maxsize=1024)
def _tell_once(news: str) -> None:
    """`train` and `evaluate` read their files several times."""
    _log.warning("%s", news)

"""Works out what a file holds, and reads the messages of several in order of time."""

import contextlib
import itertools
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from schemas.errors import UnusableInput
from schemas.reports import POSITION, Rows
from schemas.settings import Settings
from schemas.settings.ingest import DateOrder
from service.ingest import ordering
from service.ingest.counts import Cause, ReadCounts
from service.ingest.lines import LineReader
from service.ingest.messages import NO_IDENTITY, POSITION_AND_IDENTITY, Batch, Identity, identities, printable
from service.ingest.tables import Header, TableReader, likeliest_header
from service.ingest.times import Calendar, has_year_last, shown_date_order
from service.ingest.unpacking import Text, explained, open_texts

FEED = b"recording"
"""The feed's name, the same for every file so that a renamed file gives the same alerts."""

_SNIFFED_BYTES = 20_000
_JSON_LINE = re.compile(rb"(?:\s|[#/`].*\n)*+\{")
_JSON_ARRAY = re.compile(rb"\s*\[\s*\{")
_MAX_REMEMBERED = 500_000
_QUOTED_CHARACTERS = 80


@dataclass
class Recording:
    text: Text
    header: Header | None
    """Of a CSV file, also if it lacks required columns."""
    is_json: bool
    date_order: DateOrder | None

    @property
    def is_log(self) -> bool:
        return not self.is_json and (self.header is None or bool(self.header.missing))


class Recordings:
    """The files of one call. Use it in a `with` block."""

    def __init__(self, settings: Settings, counts: ReadCounts, *, untimed: bool = False) -> None:
        self.names: dict[int, tuple[bytes, bytes]] = {}
        self._settings = settings
        self._counts = counts
        self._untimed = untimed
        self._stack = contextlib.ExitStack()
        self._any_readable = False
        self._first_failure: UnusableInput | None = None

    def __enter__(self) -> "Recordings":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def open(self, paths: Sequence[Path], start: bytes = b"") -> list[Recording]:
        return [self._examine(text) for path in paths for text in open_texts(path, self._counts, self._stack, start)]

    def messages(self, recordings: Sequence[Recording]) -> Iterator[Rows]:
        """Logs keep their own order, and tables are sorted."""
        tables = itertools.chain.from_iterable(self._read(item) for item in recordings if not item.is_log)
        logs = [self._read(item) for item in recordings if item.is_log]
        if len(logs) == len(recordings) == 1:
            yield from logs[0]
        else:
            streams = [ordering.in_own_order(log, rank) for rank, log in enumerate(logs)]
            for _, rows in ordering.merge([*streams, _only_new_identities(ordering.sort(tables))]):
                yield rows
        if self._first_failure and not self._any_readable:
            raise self._first_failure

    def _examine(self, text: Text) -> Recording:
        first = next(text.blocks, b"")
        is_json = _JSON_LINE.match(first) is not None
        if _JSON_ARRAY.match(first):
            raise UnusableInput(f"{text.name} is a JSON array: give one object to a line, as `jq -c '.[]'` writes")
        header = None if is_json else likeliest_header(first, self._settings.input)
        text.blocks = itertools.chain([first], text.blocks)
        date_order = self._settings.input.date_order
        if date_order is None and header is not None and header.is_danish:
            date_order = "day-first"
        elif date_order is None and has_year_last(first[:_SNIFFED_BYTES]):
            date_order = self._look_ahead_for_date_order(text)
        return Recording(text, header, is_json, date_order)

    def _look_ahead_for_date_order(self, text: Text) -> DateOrder | None:
        date_order, sizes = None, []
        with explained(text.name):
            spool = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            for block in text.blocks:
                sizes.append(spool.write(block))
                if date_order := shown_date_order(block):
                    break
            spool.seek(0)
        text.blocks = itertools.chain(map(spool.read, sizes), text.blocks)
        return date_order

    def _read(self, recording: Recording) -> Iterator[Rows]:
        check = Check(recording)
        calendar = Calendar(self._settings.timezone, recording.date_order)
        lines = LineReader(FEED, calendar, self._settings.input.columns, untimed=self._untimed)
        table = None
        if recording.header and not recording.is_log:
            table = TableReader(FEED, recording.header, calendar, self._settings.input.code_page)
        counts = (table or lines).counts
        reported = ReadCounts()
        for block in itertools.chain(recording.text.blocks, [None]):
            batch = Batch()
            if block is None:
                lines.reject_orphans(lines.joiner.abandon(), batch)
            elif table is None:
                lines.read(block, batch)
            rows = table.read(block, batch) if table and block else batch.rows()
            self._counts.add_lines(counts.since(reported))
            reported = counts.since(ReadCounts())
            check.note(batch, len(rows))
            if len(self.names) < _MAX_REMEMBERED:
                self.names.update(batch.names)
            if len(rows):
                yield rows
        try:
            check.finish(counts)
            self._any_readable = True
        except UnusableInput as failure:
            if not recording.text.optional:
                raise
            self._first_failure = self._first_failure or failure


class Check:
    """Refuses a file of which nothing can be read, or whose dates can be read in two ways."""

    def __init__(self, recording: Recording) -> None:
        self.messages = 0
        self._recording = recording
        self._examples: dict[str, str] = {}

    def note(self, batch: Batch, messages: int) -> None:
        self.messages += messages
        for cause, line in batch.rejected:
            if cause not in self._examples:
                self._examples[cause] = printable(line)[:_QUOTED_CHARACTERS]
        if example := self._examples.get(Cause.AMBIGUOUS_DATE):
            raise UnusableInput(
                f"{self._recording.text.name}: day and month are ambiguous in '{example}'; "
                "pass --date-order day-first or month-first (the setting input.date_order)"
            )

    def finish(self, counts: ReadCounts) -> None:
        name, header = self._recording.text.name, self._recording.header
        if counts.rejected[Cause.NO_TIME] and not self.messages:
            raise UnusableInput(f"{name}: times are missing: its lines state none, and no base station gives one")
        if self.messages:
            return
        if header is not None and header.missing:
            raise UnusableInput(
                f"{name} has no column for {', '.join(header.missing)}; "
                f"name it with --column {header.missing[0]}=NAME (the setting input.columns)"
            )
        if not counts.rejected:
            raise UnusableInput(f"{name} holds no AIS" if counts.lines or header else f"{name} is empty")
        commonest = counts.rejected.most_common(1)[0][0]
        advice = "; give NMEA, JSON Lines, or CSV with mmsi, time, lat and lon columns (see --column)"
        raise UnusableInput(
            f"nothing in {name} can be read ({counts.causes()}), as in '{self._examples[commonest]}'"
            + (advice if commonest == Cause.NOT_AIS else "")
        )


def _only_new_identities(blocks: Iterable[ordering.Keyed]) -> Iterator[ordering.Keyed]:
    known: dict[int, Identity] = {}
    for keys, rows in blocks:
        repeated = rows["kind"] == POSITION_AND_IDENTITY
        places = np.flatnonzero(repeated)
        for place, mmsi, identity in zip(
            places.tolist(), rows["mmsi"][places].tolist(), identities(rows)[places].tolist(), strict=True
        ):
            if known.get(mmsi) != identity:
                if len(known) >= _MAX_REMEMBERED:
                    known.clear()
                known[mmsi] = identity
                repeated[place] = False
        rows["kind"][repeated] = POSITION
        identities(rows)[repeated] = NO_IDENTITY
        yield keys, rows

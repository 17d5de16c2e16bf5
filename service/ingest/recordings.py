"""Works out what a file holds, and reads the messages of several in order of time."""

import contextlib
import itertools
import re
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from schemas.errors import UnusableInput
from schemas.reports import POSITION, Rows
from schemas.settings import Settings
from schemas.settings.ingest import DateOrder
from service.ingest import ordering
from service.ingest.counts import ReadCounts
from service.ingest.findings import Findings
from service.ingest.formats.columns import Layout, Namer
from service.ingest.formats.headers import Header, likeliest_header
from service.ingest.formats.units import in_our_units
from service.ingest.lines import LineReader
from service.ingest.log_clock import with_a_sound_start
from service.ingest.messages import NO_IDENTITY, POSITION_AND_IDENTITY, Batch, Identity, identities, settle
from service.ingest.times import Calendar, has_year_last, shown_date_order
from service.ingest.unpacking import Content, explained, open_contents

FEED = b"recording"
"""The feed's name, the same for every file so that a renamed file gives the same alerts."""

_SNIFFED_BYTES = 20_000
_JSON_LINE = re.compile(rb"(?:[\s\x1e]|[#/`].*\n)*+\{")
_MAX_REMEMBERED = 500_000


@dataclass
class Recording:
    content: Content
    start: bytes = b""
    header: Header | None = None
    """Of a CSV file, also if it lacks required columns."""
    is_json: bool = False
    date_order: DateOrder | None = None

    @property
    def is_log(self) -> bool:
        is_table = self.content.batches is not None or (self.header is not None and not self.header.layout.missing)
        return not self.is_json and not is_table

    @property
    def layouts(self) -> list[Layout]:
        return [self.header.layout] if self.header else []

    def findings(self, settings: Settings) -> Findings:
        return Findings(self.content.name, settings.input, self.start, numbered=not self.content.is_document)


class _Reading(NamedTuple):
    pieces: Iterable[Any]
    read: Callable[[Any, Batch], Rows]
    counts: ReadCounts
    layouts: Collection[Layout]
    lines: LineReader | None = None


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
        opened = (open_contents(path, self._counts, self._stack, start) for path in paths)
        return [self._examine(content) for content in itertools.chain.from_iterable(opened)]

    def messages(self, recordings: Sequence[Recording]) -> Iterator[Rows]:
        """Logs keep their own order, and tables are sorted."""
        tables = itertools.chain.from_iterable(self._table(item) for item in recordings if not item.is_log)
        logs = [map(settle, self._read(item, item.findings(self._settings))) for item in recordings if item.is_log]
        if len(logs) == len(recordings) == 1:
            blocks: Iterator[Rows] = logs[0]
        else:
            streams = [ordering.in_own_order(log, rank) for rank, log in enumerate(logs)]
            blocks = (rows for _, rows in ordering.merge([*streams, _only_new_identities(ordering.sort(tables))]))
        for rows in blocks:
            self._counts.rows_given += len(rows)
            yield rows
        if self._first_failure and not self._any_readable:
            raise self._first_failure

    def _examine(self, content: Content) -> Recording:
        date_order = self._settings.input.date_order
        if content.batches is not None:
            return Recording(content, date_order=date_order)
        first = next(content.blocks, b"")
        is_json = _JSON_LINE.match(first) is not None
        header = None if is_json else likeliest_header(first, self._settings.input)
        recording = Recording(content, first[:_SNIFFED_BYTES], header, is_json, date_order)
        content.blocks = itertools.chain([with_a_sound_start(first) if recording.is_log else first], content.blocks)
        if date_order is None:
            usual = header and header.layout.dialect.date_order
            recording.date_order = usual or (
                self._shown_date_order(content) if has_year_last(recording.start) else None
            )
        return recording

    def _shown_date_order(self, content: Content) -> DateOrder | None:
        """It reads ahead until a date shows it."""
        date_order, sizes = None, []
        with explained(content.name):
            spool = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            for block in content.blocks:
                sizes.append(spool.write(block))
                if date_order := shown_date_order(block):
                    break
            spool.seek(0)
        content.blocks = itertools.chain(map(spool.read, sizes), content.blocks)
        return date_order

    def _table(self, recording: Recording) -> Iterator[Rows]:
        findings, counts = recording.findings(self._settings), self._counts
        stated = self._settings.input.speed_unit is not None
        for rows in in_our_units(self._read(recording, findings), findings.tell, speed_is_stated=stated):
            counts.on_progress("Reading", counts.bytes_read / max(1, counts.bytes_total))
            yield rows

    def _read(self, recording: Recording, findings: Findings) -> Iterator[Rows]:
        """The rows are not yet settled."""
        pieces, read, counts, layouts, lines = self._reading(recording)
        reported = ReadCounts()
        for piece in itertools.chain(pieces, [None] if lines else []):
            batch = Batch()
            rows = read(piece, batch)
            self._counts.add_lines(counts.since(reported))
            self._counts.rows_read += len(rows)
            reported = counts.since(ReadCounts())
            findings.note(piece if isinstance(piece, bytes) else b"", batch, len(rows))
            if len(self.names) < _MAX_REMEMBERED:
                self.names.update(batch.names)
            if len(rows):
                yield rows
        try:
            dated_by_log = lines.clock.time if lines and not lines.previous_time else None
            findings.finish(counts, [*layouts, *(lines.json.layouts.values() if lines else ())], dated_by_log)
            self._any_readable = True
        except UnusableInput as failure:
            if not recording.content.optional:
                raise
            self._first_failure = self._first_failure or failure

    def _reading(self, recording: Recording) -> _Reading:
        chosen = self._settings.input
        calendar = Calendar(self._settings.timezone, recording.date_order)
        if recording.is_log or recording.is_json:
            unit = chosen.speed_unit if recording.is_json else None
            lines = LineReader(
                FEED, calendar, chosen.columns, untimed=self._untimed, speed_unit=unit, whole_file=recording.is_json
            )

            def read(block: bytes | None, batch: Batch) -> Rows:
                if block is None:
                    lines.reject_orphans(lines.joiner.abandon(), batch)
                    lines.json.motions.finish(batch)
                else:
                    lines.read(block, batch)
                return batch.unsettled_rows()

            return _Reading(recording.content.blocks, read, lines.counts, recording.layouts, lines)

        from service.ingest.formats import columnar, delimited, tables  # Arrow takes a while to load

        if recording.header:
            table = tables.TableReader(FEED, recording.header.layout, calendar, chosen.code_page)
            blocks = delimited.gathered(recording.content.blocks)
            return _Reading(blocks, delimited.CsvReader(recording.header, table).read, table.counts, recording.layouts)
        batches = recording.content.batches or iter(())
        first = list(itertools.islice(batches, 1))
        layouts = [columnar.layout_of(each, Namer(chosen.columns, chosen.speed_unit)) for each in first]
        if not layouts or layouts[0].missing:
            return _Reading((), lambda _, batch: batch.rows(), ReadCounts(), layouts)
        calendar.date_order = calendar.date_order or layouts[0].dialect.date_order
        reader = columnar.BatchReader(layouts[0], tables.TableReader(FEED, layouts[0], calendar, chosen.code_page))
        return _Reading(itertools.chain(first, batches), reader.read, reader.counts, layouts)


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

"""A file as raw records. The same file gives the same records, at any speed; paced ones are cut finer."""

import itertools
import logging
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np

from schemas.reports import Rows
from schemas.settings import Settings
from service.ingest.counts import ReadCounts
from service.ingest.formats.own_json import write_json_lines
from service.ingest.lines import LineReader
from service.ingest.messages import Batch
from service.ingest.ordering import steady
from service.ingest.preamble import write_preamble
from service.ingest.recordings import FEED, Recording, Recordings
from service.ingest.times import Calendar

Timed: TypeAlias = list[tuple[float, bytes]]
"""Record values, each with its event time where they are paced."""

RECORD_LINES = 200
_BLOCKS_HELD = 16
_log = logging.getLogger("wakewatch")


def replay(path: Path, settings: Settings, *, paced: bool, start: bytes = b"") -> Generator[Timed, None, None]:
    counts = ReadCounts()
    with Recordings(settings, counts) as recordings:
        opened = recordings.open([path], start)
        if len(opened) == 1 and opened[0].is_log:
            yield from _log_records(opened[0], settings, paced)
            return
        preamble = write_preamble("UTC", None, recording=True)
        for rows in recordings.messages(opened):
            yield _records(preamble, list(write_json_lines(rows, recordings.names)), rows["time"] if paced else None)
    if counts.rejected:
        _log.warning("Rows of %s that were rejected, and so not sent: %s", path, counts.causes())


def _log_records(recording: Recording, settings: Settings, paced: bool) -> Iterator[Timed]:
    """The lines go as they are, so that the router counts and reports the bad ones."""
    preamble = write_preamble(settings.timezone, recording.date_order, recording=True)
    reader = LineReader(FEED, Calendar(settings.timezone, recording.date_order), settings.input.columns)
    findings = recording.findings(settings)
    held: list[Timed] = []
    for block in recording.content.blocks:
        lines, batch, times = block.splitlines(keepends=True), Batch(), None
        if paced:
            times = _line_times(lines, reader, batch)
        elif not findings.messages:
            reader.read(block, batch)
        findings.note(block, batch, len(batch.packed))
        held.append(_records(preamble, lines, times))
        if findings.messages or len(held) > _BLOCKS_HELD:  # so that the wrong file is refused before it is sent
            yield from filter(None, held)
            held = []
    if not findings.messages:
        findings.finish(reader.counts, recording.layouts)


def _line_times(lines: list[bytes], reader: LineReader, batch: Batch) -> Rows:
    """For each line, the time of the message that it belongs to or precedes."""
    messages_before = []
    for line in lines:
        messages_before.append(len(batch.packed))
        reader.read(line, batch)
    if not batch.packed:
        return np.zeros(len(lines))
    times: Rows = batch.rows()["time"].take(messages_before, mode="clip")
    return times


def _records(preamble: bytes, lines: list[bytes], times: Rows | None) -> Timed:
    cuts = set(range(0, len(lines), RECORD_LINES))
    if times is not None and len(times):
        times = steady(times)
        cuts.update((np.flatnonzero(np.diff(np.floor(times))) + 1).tolist())
    return [
        (0.0 if times is None else float(times[start]), preamble + b"".join(lines[start:end]))
        for start, end in itertools.pairwise([*sorted(cuts), len(lines)])
    ]

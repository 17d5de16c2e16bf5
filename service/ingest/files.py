"""Recorded traffic as report rows."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from schemas.reports import Rows
from schemas.settings import Settings
from service.ingest.counts import ReadCounts
from service.ingest.messages import join
from service.ingest.ordering import BATCH_ROWS
from service.ingest.recordings import Recordings
from service.ingest.router import Routed
from service.ingest.timekeeper import Timekeeper


def read_reports(paths: Sequence[Path], settings: Settings, counts: ReadCounts | None = None) -> Iterator[Routed]:
    """The files as one feed, merged by time. Rejected lines are only counted. `-` is standard input."""
    timekeeper = Timekeeper(settings, origin=0)
    with Recordings(settings, ReadCounts() if counts is None else counts) as recordings:
        for messages in _batches(recordings.messages(recordings.open(paths))):
            yield Routed(*timekeeper.advance(messages, np.full(len(messages), np.nan), recordings.names))


def _batches(blocks: Iterable[Rows]) -> Iterator[Rows]:
    held: list[Rows] = []
    for rows in blocks:
        held.append(rows)
        if sum(map(len, held)) >= BATCH_ROWS:
            yield join(held) if len(held) > 1 else rows
            held = []
    if held:
        yield join(held)

"""The router of one raw partition: records in, report rows out. It reads no clock, and batch cuts change nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import nan
from typing import TypeAlias

import numpy as np

from schemas.alerts import Alert
from schemas.feeds import FeedStatus, Rejected
from schemas.reports import Rows, blank_reports
from schemas.settings import Settings
from service.ingest import health, router_state
from service.ingest.clocks import FEED_KEY
from service.ingest.counts import BadLine, Cause
from service.ingest.fragments import MAX_WAIT_S
from service.ingest.limits import MAX_FEEDS, MAX_NAME_BYTES, MAX_RECORD_BYTES, MAX_RECORD_LINES
from service.ingest.lines import LineReader, running_checksum
from service.ingest.messages import STATION, Batch, printable, take
from service.ingest.preamble import MARK, read_preamble
from service.ingest.timekeeper import Timekeeper
from service.ingest.times import Calendar

RawRecord: TypeAlias = tuple[bytes | None, bytes | None, float]
"""The key, which names the feed; one or more lines; and when the record arrived, in seconds since 1970."""


@dataclass
class Routed:
    reports: Rows
    alerts: list[Alert] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    places: Rows = field(default_factory=lambda: np.zeros(0, int))
    """For each report, the place in the batch of the record that gave it."""
    stations: Rows = field(default_factory=lambda: blank_reports(0))
    """The positions of aids, aircraft and net buoys, which go no further than the API."""


class Router:
    def __init__(self, settings: Settings, origin: int) -> None:
        self._settings = settings
        self._origin = origin
        self._calendar = Calendar(settings.timezone, settings.input.date_order)
        self._timekeeper = Timekeeper(settings, origin)
        self._readers: dict[bytes, LineReader] = {}
        """The one unheard for longest comes first."""

    def process(self, records: Sequence[RawRecord]) -> Routed:
        batch, rejected = Batch(), []
        arrivals: list[float] = []
        places: list[int] = []
        sums, at = running_checksum(b"".join([value for _, value, _ in records if value])), 0
        reader, last_key = None, None
        for place, (key, value, arrival) in enumerate(records):
            if not value:
                continue
            if reader is None or key != last_key:
                rejected += self._make_room(key, arrival)
                reader, last_key = self._reader(key), key
            live = self._read(reader, value, arrival, batch, sums, at)
            at += len(value)
            arrivals += [arrival if live else nan] * (len(batch.packed) - len(arrivals))
            places += [place] * (len(batch.packed) - len(places))
            if batch.rejected:
                rejected += _take_rejected(batch, reader, arrival)
        messages = batch.rows()
        reports, alerts = self._timekeeper.advance(messages, np.array(arrivals, "f8"), batch.names)
        by_report = np.repeat(np.array(places, int), self._timekeeper.rows_per_message)
        return Routed(reports, alerts, rejected, by_report, take(messages, messages["kind"] == STATION))

    @property
    def rows_given(self) -> int:
        return self._timekeeper.sequence

    def idle(self, now_s: float) -> Routed:
        """Call about once a second while the partition has no lag, so that silence is the feed's and not ours."""
        batch, rejected = Batch(), []
        for reader in self._readers.values():
            if reader.joiner.pending:
                reader.reject_orphans(reader.joiner.expire(now_s - 2 * MAX_WAIT_S), batch)
                rejected += _take_rejected(batch, reader, now_s)
        clocks, silence = self._timekeeper.clocks, self._timekeeper.silence
        overdue = now_s - clocks["arrival"] >= self._settings.input.feed_silent_after_s
        for slot in np.flatnonzero(overdue & (clocks["key"] >= FEED_KEY)):
            clock = clocks[slot]
            silence.idle(int(clock["key"]), float(clock["near"].max()), now_s - float(clock["arrival"]))
        return Routed(blank_reports(0), silence.take_alerts(), rejected)

    def feeds(self) -> list[FeedStatus]:
        return health.feed_statuses(self._readers.values(), self._timekeeper)

    def dump(self) -> bytes:
        return router_state.dump(self._readers.values(), self._timekeeper)

    def load(self, state: bytes) -> None:
        """Raises UnusableInput for state that is damaged or from a newer version."""
        timekeeper = Timekeeper(self._settings, self._origin)
        readers = router_state.load(state, self._new_reader, timekeeper)
        self._timekeeper, self._readers = timekeeper, {reader.feed: reader for reader in readers}

    def _new_reader(self, feed: bytes) -> LineReader:
        return LineReader(feed, self._calendar, self._settings.input.columns)

    def _reader(self, key: bytes | None) -> LineReader:
        feed = (key or b"")[:MAX_NAME_BYTES]
        self._readers[feed] = self._readers.pop(feed) if feed in self._readers else self._new_reader(feed)
        return self._readers[feed]

    def _make_room(self, key: bytes | None, arrival: float) -> list[Rejected]:
        if len(self._readers) < MAX_FEEDS or (key or b"")[:MAX_NAME_BYTES] in self._readers:
            return []
        reader, batch = self._readers.pop(next(iter(self._readers))), Batch()
        reader.reject_orphans(reader.joiner.abandon(), batch)
        return _take_rejected(batch, reader, arrival)

    def _read(self, reader: LineReader, value: bytes, arrival: float, batch: Batch, sums: bytes, at: int) -> bool:
        """Whether the record is live rather than part of a recording."""
        recording, reader.calendar, reader.sender = False, self._calendar, b""
        try:
            if len(value) > MAX_RECORD_LINES and (
                len(value) > MAX_RECORD_BYTES or max(value.count(b"\n"), value.count(b"\r")) > MAX_RECORD_LINES
            ):
                raise BadLine(Cause.RECORD_TOO_LONG)
            if value.startswith(MARK):
                line, _, lines = value.partition(b"\n")
                recording, reader.calendar, reader.sender = read_preamble(line)
                value, at = lines, at + len(line) + 1
        except BadLine as bad:
            reader.counts.lines += 1
            batch.reject(reader.counts, bad.cause, value)
        else:
            reader.read(value, batch, None if recording else arrival, sums, at)
        return not recording


def _take_rejected(batch: Batch, reader: LineReader, arrival: float) -> list[Rejected]:
    receiver, time = printable(reader.feed), health.moment(arrival)
    rejected = [
        Rejected(cause=cause.value, line=printable(line), receiver=receiver, time=time)
        for cause, line in batch.rejected
    ]
    batch.rejected.clear()
    return rejected

"""The router's job: raw records in; reports for each vessel partition, rejected lines and feed alerts out."""

import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from schemas.reports import POSITION, Rows
from service.ingest.router import RawRecord, Routed, Router
from service.offline.model_fit import FitWatch
from service.store.stations import station_writes
from service.store.views import feed_writes
from service.stream.context import Context
from service.stream.jobs.job import Job, Work
from service.stream.watchdog import PROBES
from service.stream.wire.outbox import Parcel
from service.stream.wire.reports import probe_parcels, report_parcels

MAX_BATCH_BYTES = 2**21
SEQUENCES_PER_OFFSET = 2**20
"""A row's sequence follows from its record's offset. So whatever Redis has lost or brought back, a new record's rows
are numbered above all earlier ones, and an old record's as before. No record yields this many rows."""
_ROUTER, _FIRST_SEQUENCE, _BASE = b"router", b"first_sequence", b"sequence_base"


class RouterJob(Job):
    stage = "router"

    def __init__(self, context: Context, number: int) -> None:
        super().__init__(context, number)
        self._router = Router(context.settings, number)
        self._last_sequence = self._next_offset = 0
        self._base = 0
        """Added to offsets, so that sequences go on rising in a topic that was created anew."""
        self._sent_at = -math.inf
        self._fit = FitWatch()

    async def restore(self, entries: Mapping[bytes, bytes], offset: int) -> None:
        if _ROUTER in entries:
            await self.context.compute.run(self._router.load, entries[_ROUTER])
        self._last_sequence = int(entries.get(_FIRST_SEQUENCE, offset * SEQUENCES_PER_OFFSET)) + self._router.rows_given
        self._base, self._next_offset = int(entries.get(_BASE, 0)), offset

    def process(self, records: Sequence[RawRecord], offsets: Sequence[int]) -> Work:
        sizes = np.cumsum([len(value or b"") for _, value, _ in records])
        count = max(1, int(np.searchsorted(sizes, MAX_BATCH_BYTES, "right")))
        routed = self._router.process(records[:count])
        self._number(routed.reports, np.array(offsets[:count], np.int64)[routed.places])
        self._next_offset = offsets[count - 1] + 1
        self._fit.note(self.context.model_cache.model.knowledge, routed.reports)
        self.progress.tally(len(routed.reports), Counter(rejected.cause for rejected in routed.rejected))
        return self._work(count, routed, self.status_is_due(changed=True))

    def set_aside(self, records: Sequence[RawRecord]) -> Work:
        return super().set_aside([value or b"" for _, value, _ in records])

    def idle(self, caught_up: bool) -> Work | None:
        routed = self._router.idle(time.time()) if caught_up else self._router.process([])
        if caught_up:
            self._overtake_later_stages()
        if self.status_is_due(changed=False) or routed.alerts or routed.rejected or self._probe_is_due():
            return self._work(0, routed, with_status=True)
        return None

    def _number(self, reports: Rows, offsets: Rows) -> None:
        if len(reports):
            self._base = max(self._base, self._last_sequence // SEQUENCES_PER_OFFSET - int(offsets[0]))
            within_record = np.arange(len(offsets)) - np.searchsorted(offsets, offsets)
            reports["sequence"] = self._first_of(offsets) + within_record
            self._last_sequence = int(reports["sequence"][-1])

    def _first_of(self, offsets: Rows | int) -> Rows | int:
        return (self._base + offsets + 1) * SEQUENCES_PER_OFFSET

    def _overtake_later_stages(self) -> None:
        """Having read all its input, a router is ahead of them; unless it has lost its base, or a count of probes."""
        highest = self.context.watchdog.highest_sequence(self.number)
        if highest > self._last_sequence:
            if highest >= self._first_of(self._next_offset):
                self.context.lose(
                    "taken_for_repeats",
                    f"INPUT LOST: any reports of raw partition {self.number} since its router lost its state were "
                    "taken for repeats. New ones get through from now on.",
                )
            self._last_sequence, self._sent_at = highest, -math.inf

    def _probe_is_due(self) -> bool:
        return time.monotonic() - self._sent_at >= self.context.watchdog.patience_s / PROBES

    def _parcels(self, reports: Rows) -> list[Parcel]:
        if not (len(reports) or self._probe_is_due()):
            return []
        self._sent_at = time.monotonic()
        if len(reports):
            return report_parcels(reports, self.context.report_partitions)
        self._last_sequence += 1
        return probe_parcels(self.number, self._last_sequence, self.context.report_partitions)

    def _work(self, consumed: int, routed: Routed, with_status: bool) -> Work:
        self.context.metrics.reports.inc(int(np.count_nonzero(routed.reports["kind"] == POSITION)))
        parcels = self._parcels(routed.reports)
        status = feed_writes(self.prefix, self._router.feeds()) if with_status else []
        # The last sequence is stored as earlier releases stored it: less the rows given.
        first_sequence = self._last_sequence - self._router.rows_given
        return Work(
            consumed,
            {_ROUTER: self._router.dump(), _FIRST_SEQUENCE: b"%d" % first_sequence, _BASE: b"%d" % self._base},
            station_writes(self.prefix, routed.stations) + status,
            routed.alerts,
            routed.rejected,
            parcels,
        )

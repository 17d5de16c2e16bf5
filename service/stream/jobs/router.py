"""The router's job: raw records in; reports for each vessel partition, rejected lines and feed alerts out."""

import time
from collections.abc import Mapping, Sequence

import numpy as np

from schemas.reports import POSITION
from service.ingest.router import RawRecord, Routed, Router
from service.store.views import feed_writes
from service.stream.context import Context
from service.stream.jobs.job import Job, Work
from service.stream.wire.reports import report_parcels

MAX_BATCH_BYTES = 2**21
SEQUENCES_PER_OFFSET = 2**20
"""A router that has lost its state starts above every sequence that it gave out before, or its rows would be dropped
as repeats. No record yields this many rows."""
_ROUTER, _FIRST_SEQUENCE = b"router", b"first_sequence"


class RouterJob(Job):
    stage = "router"

    def __init__(self, context: Context, number: int) -> None:
        super().__init__(context, number)
        self._router = Router(context.settings, number)
        self._first_sequence = 0

    async def restore(self, entries: Mapping[bytes, bytes], offset: int) -> None:
        self._first_sequence = int(entries.get(_FIRST_SEQUENCE, offset * SEQUENCES_PER_OFFSET))
        if _ROUTER in entries:
            await self.context.compute.run(self._router.load, entries[_ROUTER])

    def process(self, records: Sequence[RawRecord]) -> Work:
        sizes = np.cumsum([len(value or b"") for _, value, _ in records])
        count = max(1, int(np.searchsorted(sizes, MAX_BATCH_BYTES, "right")))
        return self._work(count, self._router.process(records[:count]), self.status_is_due(changed=True))

    def set_aside(self, records: Sequence[RawRecord]) -> Work:
        return super().set_aside([value or b"" for _, value, _ in records])

    def idle(self, caught_up: bool) -> Work | None:
        routed = self._router.idle(time.time()) if caught_up else self._router.process([])
        if self.status_is_due(changed=False) or routed.alerts or routed.rejected or len(routed.reports):
            return self._work(0, routed, with_status=True)
        return None

    def _work(self, consumed: int, routed: Routed, with_status: bool) -> Work:
        reports = routed.reports
        reports["sequence"] += self._first_sequence
        self.context.metrics.reports.inc(int(np.count_nonzero(reports["kind"] == POSITION)))
        return Work(
            consumed,
            {_ROUTER: self._router.dump(), _FIRST_SEQUENCE: b"%d" % self._first_sequence},
            feed_writes(self.prefix, self._router.feeds()) if with_status else [],
            routed.alerts,
            routed.rejected,
            report_parcels(reports, self.context.report_partitions),
        )

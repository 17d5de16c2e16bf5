"""The commit protocol, for one partition of any stage.

1. Take the partition, load its state, and publish what is left in its outbox.
2. Process a batch in memory.
3. Commit the state, the API's views, the next offset and the outbox, in one call that a stale owner cannot make.
4. Publish the outbox, and trim it.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from schemas.errors import UnusableInput
from service.store.connection import is_cluster
from service.store.partition import Partition, Stale
from service.stream.context import Context
from service.stream.jobs.job import MAX_BATCH_RECORDS, Job, Work
from service.stream.wire.outbox import Parcel, alert_parcels, pack_outbox, rejection_parcels, unpack_outbox

Deliver = Callable[[Sequence[Parcel]], Awaitable[None]]
"""Returns once the next stage, or the topic, holds every record."""

IDLE_INTERVAL_S = 1.0
ROUTER_CYCLE_S = 0.1
"""A router that has caught up takes a batch this often. Each sets off a commit in every partition after it."""
CALM_BEFORE_SILENCE_S = 10.0
"""After an outage, the feeds need this long to send what they have held back."""
DRAIN_S = 5.0

_log = logging.getLogger("wakewatch")


class Worker:
    """Its methods raise `Stale` when the working copy has been overtaken. `open` it again then."""

    def __init__(self, context: Context, kind: type[Job], number: int, deliver: Deliver) -> None:
        self.name = f"{kind.stage} partition {number}"
        self.offset = 0
        """The next record to process."""
        self.input_id = b""
        """Of the topic that the offset counts in. It is stored with the next commit."""
        self.progress = context.watchdog.progress(kind.stage, number)
        self._context, self._kind, self._number, self._deliver = context, kind, number, deliver
        self._partition = Partition(context.redis, context.keys.partition(kind.stage, number))
        self._job: Job | None = None
        """None while the working copy is ahead of Redis, or missing."""
        self._in_batch = asyncio.Lock()

    async def open(self, last_known_offset: Callable[[], Awaitable[int]]) -> None:
        """`last_known_offset` says where to start if Redis holds nothing."""
        insist = self._context.health.insist
        with self._context.health.busy(f"loading {self.name}"):
            job, self._job = self._job, None
            await insist(lambda: self._context.deployment.announce(self._kind.stage, self._number))
            taken = await insist(self._partition.take)
            self.offset = await last_known_offset() if taken.offset is None else taken.offset
            self.input_id = taken.input_id
            self._job = job if job is not None and taken.untouched else await self._load()
            if taken.offset is None and self.offset:
                lost = f"STATE LOST: Redis holds nothing of {self.name}. It starts afresh at {self.offset}."
                self._context.lose("state_missing", lost)
            _log.info("Took %s at offset %d, epoch %d.", self.name, self.offset, taken.epoch)
        await self._publish(unpack_outbox(taken.outbox))

    async def handle(self, records: Sequence[Any], offsets: Sequence[int] | None = None) -> None:
        """Without `offsets`, records are numbered on from the last."""
        offsets = offsets or range(self.offset, self.offset + len(records))
        done, most = 0, MAX_BATCH_RECORDS
        while done < len(records) or self._working_copy().unfinished:
            batch = records[done : done + most]
            await self._working_copy().prepare(batch)
            async with self._in_batch:
                job, work = await self._process(batch, offsets[done : done + most])
                if work is None and len(batch) > 1:
                    self._job, most = job, len(batch) // 2  # close in on the record at fault
                    continue
                if work is None:
                    work, most = await self._set_aside(job, batch), MAX_BATCH_RECORDS
                done += work.consumed
                await self._commit(job, work, offsets[done - 1] + 1 if work.consumed else self.offset)

    async def idle(self, *, caught_up: bool) -> None:
        await self._context.health.insist(self._partition.verify)
        await self._working_copy().prepare([])
        caught_up &= self._context.health.calm_s() > CALM_BEFORE_SILENCE_S
        async with self._in_batch:
            job, self._job = self._working_copy(), None
            if work := await self._context.compute.run(job.idle, caught_up):
                await self._commit(job, work, self.offset)
            self._job = job
        await self.handle([])

    async def rewind(self) -> None:
        """To the start of its input, with its state as it is."""
        async with self._in_batch:
            job, self._job = self._working_copy(), None
            await self._commit(job, Work(), 0)

    async def stop(self, task: asyncio.Task[None], grace_s: float = DRAIN_S) -> None:
        """Cancels the task that drives this worker: between batches, unless the present one is stuck."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(grace_s), self._in_batch:
                task.cancel()
        # The clients swallow a cancellation that meets the end of one of their own timeouts.
        while not task.done():
            task.cancel()
            await asyncio.wait([task], timeout=0.1)

    def _working_copy(self) -> Job:
        assert self._job is not None, "the worker is not open"
        return self._job

    async def _load(self) -> Job:
        job = self._kind(self._context, self._number)
        await job.restore(await self._context.health.insist(self._partition.entries), self.offset)
        return job

    async def _process(self, batch: Sequence[Any], offsets: Sequence[int]) -> tuple[Job, Work | None]:
        """After a failure, gives a fresh working copy and no work."""
        job, self._job = self._working_copy(), None
        try:
            with self._timed("process"):
                return job, await self._context.compute.run(job.process, batch, offsets)
        except (UnusableInput, MemoryError):
            raise
        except Exception:
            if len(batch) <= 1:
                _log.exception("A record of %s cannot be processed, and is set aside. Please report this.", self.name)
        return await self._load(), None

    async def _set_aside(self, job: Job, batch: Sequence[Any]) -> Work:
        self._context.metrics.losses.labels("record_set_aside").inc()
        return await self._context.compute.run(job.set_aside, batch)

    async def _commit(self, job: Job, work: Work, offset: int) -> None:
        parcels = work.parcels + alert_parcels(work.alerts) + rejection_parcels(work.rejected)
        outbox = pack_outbox(parcels)
        writes, insist = [*work.writes, self._partition.input_write(self.input_id)], self._context.health.insist
        with self._timed("commit"):
            failure = await insist(lambda: self._partition.commit(offset, work.entries, writes, outbox))
        if failure:
            self._context.lose("write_failed", f"A write of {self.name} failed. Please report this: {failure}")
        self._job, self.offset = job, offset
        self._count(work)
        await self._publish(parcels)

    async def _publish(self, parcels: Sequence[Parcel]) -> None:
        if not parcels:
            return
        insist = self._context.health.insist
        with self._timed("publish"):
            # The API's log comes first, so that whoever reads an alert on the topic can look it up.
            if alerts := [value for parcel in parcels if parcel.topic == "alerts" for value in parcel.values]:
                await insist(lambda: self._log_alerts(alerts))
            await self._deliver(parcels)
            await insist(self._partition.trim)

    async def _log_alerts(self, alerts: list[bytes]) -> None:
        """Redis may have come back older. The alerts of a commit that it has lost may never happen again."""
        await self._partition.verify()
        commit = None if is_cluster(self._context.redis) else self._partition.last_commit  # there, of another slot
        if not await self._context.alert_log.record(alerts, commit):
            await self._partition.verify()
            raise Stale("Redis has lost its latest state")

    def _count(self, work: Work) -> None:
        metrics = self._context.metrics
        if work.consumed:
            metrics.records.labels(self._kind.stage).inc(work.consumed)
            metrics.last_record.labels(self._kind.stage).set(time.time())
        for alert in work.alerts:
            metrics.alerts.labels(alert.kind.value, alert.severity.value, alert.state.value).inc()
        for rejected in work.rejected:
            metrics.rejected.labels(rejected.cause).inc()

    def _timed(self, step: str) -> contextlib.AbstractContextManager[Any]:
        return self._context.metrics.step_seconds.labels(self._kind.stage, step).time()

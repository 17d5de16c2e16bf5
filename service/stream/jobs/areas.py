"""The area stage's job: sightings in, merged into one order; alerts and model updates out."""

import logging
import time
from collections.abc import Mapping, Sequence

from detectors.core.knowledge import Knowledge, ModelUpdate
from detectors.core.storage import pack_update
from detectors.stages.areas import AreaStage
from detectors.stages.sightings import SIGHTING
from service.store.compression import compress, expand_all
from service.store.partition import Write
from service.store.updates import UpdateIndex, UpdateStore
from service.store.views import area_writes
from service.stream.context import Context
from service.stream.jobs.job import Job, Work
from service.stream.jobs.merge import Merge
from service.stream.model_cache import sum_updates
from service.stream.wire.sightings import Place, unpack_page

MAX_HELD_BYTES = 256 * 2**20
MAX_BATCH_BYTES = 8 * 2**20
PARTITION_WAIT_S = 20.0
"""How long, beyond Kafka's session timeout, sightings wait for a vessel partition that has stopped moving."""
MAX_SEPARATE_UPDATES, MIN_SEPARATE_UPDATES = 16, 4
MODEL_ENTRY = b"model"

_log = logging.getLogger("wakewatch")


class AreaJob(Job):
    stage = "areas"

    def __init__(self, context: Context, number: int) -> None:
        super().__init__(context, number)
        self._stage = AreaStage(context.settings)
        self._merge = Merge(context.report_partitions)
        self._model_cache = context.model_cache
        self._knowledge = Knowledge()
        self._index: UpdateIndex | None = None
        """None when it must be read again."""
        self._model_digest: str | None = None
        self._housekeeping: list[Write] = []
        self._waiting: dict[int, tuple[Place, float]] = {}
        """For each origin with rows held: its limit, and since when that has stood."""

    async def restore(self, entries: Mapping[bytes, bytes], offset: int) -> None:
        entries = await self.context.compute.run(expand_all, entries)
        self._model_digest = entries[MODEL_ENTRY].decode() if MODEL_ENTRY in entries else None
        self._merge.restore(entries)
        await self.prepare([])
        await self.context.compute.run(self._stage.restore, entries, self._knowledge)

    async def prepare(self, records: Sequence[bytes]) -> None:
        if self._index is None or self._model_cache is not self.context.model_cache:
            await self.context.health.insist(self._read_updates)

    @property
    def unfinished(self) -> bool:
        return self._merge.has_ready()

    def process(self, records: Sequence[bytes], offsets: Sequence[int]) -> Work:
        work = self._take(records)
        while self._index is not None and (rows := self._merge.ready()) is not None:
            output = self._stage.process(rows, self._knowledge)
            self._merge.release(rows[: output.consumed])
            work.alerts += output.alerts
            if output.update is not None:
                work.writes += self._file(self._index, output.update)
        return self._finish(work, self.status_is_due(changed=True))

    def set_aside(self, records: Sequence[bytes]) -> Work:
        """The cause may be among the rows that the record lets go, so those are passed over with it."""
        work = self._take(records)
        while (rows := self._merge.ready()) is not None:
            self._merge.release(rows)
        work.rejected = super().set_aside(records).rejected
        return self._finish(work, with_status=False)

    def idle(self, caught_up: bool) -> Work | None:
        if caught_up:
            self._skip_stalled_partitions()
        if self.status_is_due(changed=False) or self._model_digest != self._model_cache.model.digest:
            return self._finish(self._take([]), with_status=True)
        return None

    async def _read_updates(self) -> None:
        model_cache = self.context.model_cache
        index, knowledge = await model_cache.latest()
        housekeeping: list[Write] = []
        if len(index.stamps) > MAX_SEPARATE_UPDATES:
            through = index.count - MIN_SEPARATE_UPDATES
            if packed := await model_cache.store.read(index, 0, through):
                total = await self.context.compute.run(lambda: compress(pack_update(sum_updates(packed))))
                index, housekeeping = model_cache.store.sum_up(index, through, total)
        self._model_cache, self._index, self._knowledge, self._housekeeping = (
            model_cache,
            index,
            knowledge,
            housekeeping,
        )

    def _take(self, records: Sequence[bytes]) -> Work:
        work, size = Work(writes=self._housekeeping), 0
        self._housekeeping = []
        if self._model_digest != self._model_cache.model.digest:
            self._change_model(work)
        for value in records:
            page = unpack_page(value)
            if page is None or page.partition >= self.context.report_partitions:
                work.rejected.append(self.rejection("not_sightings", value))
            elif self._merge.add(page):
                self.progress.hear(page.partition)
            work.consumed += 1
            if (size := size + len(value)) > MAX_BATCH_BYTES:
                break
        while len(self._merge) * SIGHTING.itemsize > MAX_HELD_BYTES and not self._merge.has_ready():
            for origin in self._merge.limits():
                self._skip(origin, "the others are too far ahead")
        return work

    def _change_model(self, work: Work) -> None:
        if self._model_digest is not None:
            self._stage.drop_unfinished_update()
            work.writes.append(UpdateStore(self.context.redis, self.prefix, self._model_digest).retire())
            _log.info("The model has changed. Model updates learned on top of the old one are kept aside for 30 days.")
        self._model_digest = self._model_cache.model.digest
        work.entries[MODEL_ENTRY] = self._model_digest.encode()
        work.writes.append(self._model_cache.store.revive())

    def _file(self, index: UpdateIndex, update: ModelUpdate) -> list[Write]:
        """The batch ends here. The next one reads the model update back, into the edition that the process shares."""
        self._index = None
        self.context.metrics.updates.inc()
        return self._model_cache.store.add(index, (update.origin, update.sequence), compress(pack_update(update)))

    def _finish(self, work: Work, with_status: bool) -> Work:
        changes = self._stage.changes() | self._merge.changes()
        work.entries |= {name: value and compress(value) for name, value in changes.items()}
        work.writes.append(self._model_cache.store.mark_reached(self._merge.reached))
        if with_status:
            work.writes += area_writes(self.prefix, self._stage.status(self._knowledge))
        self.progress.reached = self._merge.highest()
        self.context.metrics.held_sightings.set(len(self._merge))
        return work

    def _skip_stalled_partitions(self) -> None:
        patience_s = self.context.settings.stream.session_timeout_s + PARTITION_WAIT_S
        before, self._waiting = self._waiting, {}
        for origin, limit in self._merge.limits().items():
            since = before[origin][1] if origin in before and before[origin][0] == limit else time.monotonic()
            self._waiting[origin] = limit, since
            if self.context.health.calm_s(since) > patience_s:
                self._skip(origin, f"it has stood still for {patience_s:.0f} s")

    def _skip(self, origin: int, reason: str) -> None:
        for partition in self._merge.skip_slowest(origin):
            skipped = f"The area stage goes on without vessel partition {partition}: {reason}."
            self.context.lose("partition_skipped", skipped)

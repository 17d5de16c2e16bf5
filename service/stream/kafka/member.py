"""One stage's membership of its consumer group: a reader for each partition that the group assigns."""

import asyncio
import contextlib
from collections.abc import Collection
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition
from aiokafka.errors import KafkaError

from schemas.settings import Settings
from service.stream.context import Context
from service.stream.health import LONGEST_RETRY_S
from service.stream.jobs.job import Job
from service.stream.kafka.batches import tolerate_odd_batches
from service.stream.kafka.connection import KAFKA_ERRORS, client_options, close_quietly, explain_kafka
from service.stream.kafka.reader import INPUTS, Reader
from service.stream.kafka.topics import Topics, topic_name
from service.stream.worker import DRAIN_S, Deliver, Worker

FETCH_WAIT_MS = 100
"""A partition that has just been drained waits this long, at most, for the fetch of the others to end."""
FETCH_BYTES = 2**22
METADATA_AGE_MS = 5000
_CHORE_INTERVAL_S = 0.5


def group_name(settings: Settings, stage: str) -> str:
    return f"{settings.stream.namespace}.wakewatch-{stage}"


class Member(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, context: Context, kind: type[Job], topics: Topics, deliver: Deliver) -> None:
        self._context, self._kind, self._topics, self._deliver = context, kind, topics, deliver
        self._topic = topic_name(context.settings, INPUTS[kind.stage])
        self._consumer: Any = None
        self._workers: dict[int, Worker] = {}
        """Kept over a rebalance, which revokes every partition and then gives most of them back."""
        self._readers: dict[TopicPartition, tuple[Reader, asyncio.Task[None]]] = {}
        self._committed: dict[TopicPartition, int] = {}
        self._joining = contextlib.ExitStack()

    async def run(self, stop: asyncio.Event) -> None:
        health = self._context.health
        with self._joining:
            self._joining.enter_context(health.busy(f"joining the group of the {self._kind.stage} stage"))
            while not stop.is_set():
                membership = asyncio.create_task(self._belong())
                stopping = asyncio.create_task(stop.wait())
                try:
                    await asyncio.wait([membership, stopping], return_when=asyncio.FIRST_COMPLETED)
                    if membership.done():
                        membership.result()
                except KAFKA_ERRORS as error:
                    health.outage(self, explain_kafka(error))
                    await asyncio.wait([stopping], timeout=LONGEST_RETRY_S)
                finally:
                    stopping.cancel()
                    membership.cancel()
                    await self._leave()

    async def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        readers, self._readers = self._readers, {}
        self._context.metrics.partitions.labels(self._kind.stage).set(0)
        grace_s = min(DRAIN_S, self._context.settings.stream.session_timeout_s / 2)
        await asyncio.gather(*(reader.worker.stop(task, grace_s) for reader, task in readers.values()))
        for _, task in readers.values():
            if not task.cancelled():
                task.exception()  # whatever is not due to the rebalance will happen again
        await self._commit_offsets(readers)

    async def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        if self._consumer is None:
            return
        stage, earlier, self._workers = self._kind.stage, self._workers, {}
        used = {"vessels": self._context.report_partitions, "areas": 1}.get(stage)
        for where in sorted(assigned):
            number = where.partition
            if used is None or number < used:
                worker = earlier.get(number) or Worker(self._context, self._kind, number, self._deliver)
                reader = Reader(self._context, stage, self._consumer, self._topics, where, worker)
                self._workers[number], self._readers[where] = worker, (reader, asyncio.create_task(reader.run()))
        self._context.metrics.partitions.labels(stage).set(len(self._readers))
        await asyncio.sleep(0)  # the readers now give their own reasons for not being ready
        self._joining.close()
        self._context.health.recovered(self)

    async def _belong(self) -> None:
        """Ends only with an error."""
        tolerate_odd_batches()
        session_ms = round(1000 * self._context.settings.stream.session_timeout_s)
        consumer = self._consumer = AIOKafkaConsumer(
            **client_options(self._context.settings),
            group_id=group_name(self._context.settings, self._kind.stage),
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(1000, session_ms // 4),
            request_timeout_ms=session_ms + 20_000,
            fetch_max_wait_ms=FETCH_WAIT_MS,
            max_partition_fetch_bytes=FETCH_BYTES,
            metadata_max_age_ms=METADATA_AGE_MS,
        )
        await consumer.start()
        consumer.subscribe([self._topic], listener=self)
        while True:
            # A member that does not poll leaves the group, and only polling shows its errors. This takes no records.
            await consumer.getmany(TopicPartition(self._topic, -1), timeout_ms=1)
            await asyncio.sleep(_CHORE_INTERVAL_S)
            for reader, task in self._readers.values():
                if task.done():
                    task.result()
                reader.note_lag()
            await self._commit_offsets(self._readers)

    async def _commit_offsets(self, readers: dict[TopicPartition, tuple[Reader, asyncio.Task[None]]]) -> None:
        """These serve lag monitoring, and say where to go on if Redis is wiped."""
        offsets = {where: reader.worker.offset for where, (reader, _) in readers.items() if reader.worker.offset}
        moved = {where: offset for where, offset in offsets.items() if offset != self._committed.get(where)}
        if moved and self._consumer is not None:
            with contextlib.suppress(KafkaError, TimeoutError):
                async with asyncio.timeout(_CHORE_INTERVAL_S):
                    await self._consumer.commit(moved)
                    self._committed |= moved

    async def _leave(self) -> None:
        await self.on_partitions_revoked(())
        consumer, self._consumer = self._consumer, None
        await self.on_partitions_revoked(())  # of a rebalance that ended meanwhile
        if consumer is not None:
            await close_quietly(consumer.stop())

"""Publishes records in order, with an idempotent producer."""

import asyncio
import contextlib
import functools
import itertools
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.errors import MessageSizeTooLargeError, RecordListTooLargeError, TopicAuthorizationFailedError
from aiokafka.partitioner import murmur2

from schemas.settings import Settings
from service.stream.health import LONGEST_RETRY_S, Health
from service.stream.kafka.connection import KAFKA_ERRORS, client_options, close_quietly, explain_kafka
from service.stream.kafka.topics import topic_name
from service.stream.wire.outbox import Parcel, Topic

MAX_BATCH_BYTES = 500_000
SLOW_S = 5.0
"""A publication that takes longer counts as an outage, though it goes on."""
STUCK_S = 20.0
"""An idempotent producer never gives up by itself, so one that takes this long over a batch is replaced."""
_TOO_LARGE = (MessageSizeTooLargeError, RecordListTooLargeError)

Record = tuple[bytes | None, bytes | None, int | None]
"""A key, a value, and a timestamp in milliseconds unless it is now."""


class Publisher:
    def __init__(self, settings: Settings, health: Health, lose: Callable[[str, str], None] | None = None) -> None:
        self._settings, self._options, self._health = settings, client_options(settings), health
        self._producer: Any = None
        self._lose = lose
        self._batch_bytes: dict[Topic, int] = {}
        """For the topics that have refused a larger batch."""
        self._deadlines: dict[asyncio.Timeout, Any] = {}
        self._starting = asyncio.Lock()

    async def deliver(self, parcels: Sequence[Parcel]) -> None:
        """Tries until Kafka has acknowledged every record."""
        async with asyncio.TaskGroup() as group:
            for parcel in parcels:
                group.create_task(self._insist(parcel))

    async def send(self, topic: Topic, partition: int | None, records: Iterable[Record]) -> None:
        """After an error, some of the first records may have been published."""
        name, witness = topic_name(self._settings, topic), object()
        overdue = functools.partial(self._health.outage, witness, f"Kafka has not acknowledged records for {name}")
        alarm = asyncio.get_running_loop().call_later(SLOW_S, overdue)
        try:
            if partition is None:
                async with self._sound_producer() as producer:
                    shares = await _by_key(producer, name, records)
            else:
                shares = {partition: list(records)}
            for number, share in shares.items():
                done = 0
                while done < len(share):  # in turn: the next stage would take rows that fill a gap for repeats
                    done += await self._send_some(topic, number, share, done)
        finally:
            alarm.cancel()
            self._health.recovered(witness)

    async def close(self) -> None:
        if self._producer is not None:
            producer, self._producer = self._producer, None
            await close_quietly(producer.stop())
            producer._sender.sender_task.cancel()  # if it could not flush, it would go on trying for ever
            for deadline, its_producer in self._deadlines.items():  # a closed producer never answers them
                if its_producer is producer and not deadline.expired():
                    deadline.reschedule(0)

    async def _insist(self, parcel: Parcel) -> None:
        witness, keys = object(), [key or None for key in parcel.keys]
        try:
            while True:
                try:
                    records = zip(keys, parcel.values, itertools.repeat(None))
                    return await self.send(parcel.topic, parcel.partition, records)
                except KAFKA_ERRORS as error:
                    self._health.outage(witness, explain_kafka(error))
                await asyncio.sleep(LONGEST_RETRY_S)
        finally:
            self._health.recovered(witness)

    async def _send_some(self, topic: Topic, partition: int, records: list[Record], start: int) -> int:
        """Sends one batch, and gives the number of records that are done with."""
        name, count, size = topic_name(self._settings, topic), 0, 0
        try:
            async with self._sound_producer() as producer:
                batch = _fill(producer.create_batch(), records, start, self._batch_bytes.get(topic))
                count, size = batch.record_count(), batch.size()
                await _send_batch(producer, name, partition, batch)
        except (*_TOO_LARGE, TopicAuthorizationFailedError) as error:
            if isinstance(error, _TOO_LARGE) and count > 1:
                self._batch_bytes[topic] = size // 2
                return 0
            if topic != "rejected" or self._lose is None or not count:
                raise
            # Lines that could not be used are not worth holding up those that can.
            self._lose("rejection_refused", f"{name} refused {count} records, which are dropped: {error}")
        return count

    @contextlib.asynccontextmanager
    async def _sound_producer(self) -> AsyncIterator[Any]:
        producer = None
        try:
            async with asyncio.timeout(STUCK_S) as deadline:
                producer = self._deadlines[deadline] = await self._started()
                try:
                    yield producer
                finally:
                    del self._deadlines[deadline]
        except KAFKA_ERRORS:
            # A failed batch leaves a gap in the producer's numbering, after which the broker refuses it.
            if producer is self._producer:
                await self.close()
            raise

    async def _started(self) -> Any:
        async with self._starting:
            if self._producer is None:
                producer = AIOKafkaProducer(**self._options, enable_idempotence=True, max_batch_size=MAX_BATCH_BYTES)
                try:
                    await producer.start()
                except BaseException:
                    await close_quietly(producer.stop())
                    raise
                self._producer = producer
            return self._producer


async def _by_key(producer: Any, topic: str, records: Iterable[Record]) -> dict[int, list[Record]]:
    count = len(await producer.partitions_for(topic))
    if count <= 1:
        return {0: list(records)}
    shares: dict[int, list[Record]] = {}
    for key, run in itertools.groupby(records, lambda record: record[0]):
        shares.setdefault((murmur2(key or b"") & 0x7FFFFFFF) % count, []).extend(run)
    return shares


def _fill(batch: Any, records: list[Record], start: int, most_bytes: int | None) -> Any:
    for place in range(start, len(records)):
        key, value, timestamp = records[place]
        if most_bytes and place > start and batch.size() + len(value or b"") > most_bytes:
            break
        if batch.append(key=key, value=value, timestamp=timestamp) is None:
            break
    return batch


async def _send_batch(producer: Any, topic: str, partition: int, batch: Any) -> None:
    if partition not in await producer.partitions_for(topic):
        await producer.client.force_metadata_update()
        raise OSError(f"{topic} has no partition {partition}")
    await (await producer.send_batch(batch, topic, partition=partition))

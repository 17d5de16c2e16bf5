"""Publishes records in order, with an idempotent producer."""

import asyncio
import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.partitioner import murmur2

from schemas.settings import Settings
from service.stream.health import LONGEST_RETRY_S, Health
from service.stream.kafka.connection import KAFKA_ERRORS, client_options, close_quietly, explain_kafka
from service.stream.kafka.topics import topic_name
from service.stream.wire.outbox import Parcel, Topic

MAX_BATCH_BYTES = 500_000
SLOW_S = 5.0
"""A publication that takes longer counts as an outage, though it goes on."""

Record = tuple[bytes | None, bytes | None, int | None]
"""A key, a value, and a timestamp in milliseconds unless it is now."""


class Publisher:
    def __init__(self, settings: Settings, health: Health) -> None:
        self._settings, self._options, self._health = settings, client_options(settings), health
        self._producer: Any = None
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
        alarm, producer = asyncio.get_running_loop().call_later(SLOW_S, overdue), None
        try:
            producer = await self._started()
            shares = {partition: records} if partition is not None else await _by_key(producer, name, records)
            for number, share in shares.items():
                await _send_in_order(producer, name, number, share)
        except KAFKA_ERRORS:
            # A failed batch leaves a gap in the producer's numbering, after which the broker refuses it.
            if producer is self._producer:
                await self.close()
            raise
        finally:
            alarm.cancel()
            self._health.recovered(witness)

    async def close(self) -> None:
        if self._producer is not None:
            producer, self._producer = self._producer, None
            await close_quietly(producer.stop())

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


async def _by_key(producer: Any, topic: str, records: Iterable[Record]) -> dict[int, Iterable[Record]]:
    count = len(await producer.partitions_for(topic))
    if count <= 1:
        return {0: records}
    shares: dict[int, list[Record]] = {}
    for key, run in itertools.groupby(records, lambda record: record[0]):
        shares.setdefault((murmur2(key or b"") & 0x7FFFFFFF) % count, []).extend(run)
    return dict(shares)


async def _send_in_order(producer: Any, topic: str, partition: int, records: Iterable[Record]) -> None:
    """Each batch waits for the one before: the next stage would take rows that fill a gap for repeats."""
    batch = producer.create_batch()
    for key, value, timestamp in records:
        while batch.append(key=key, value=value, timestamp=timestamp) is None:
            await _send_batch(producer, topic, partition, batch)
            batch = producer.create_batch()
    await _send_batch(producer, topic, partition, batch)


async def _send_batch(producer: Any, topic: str, partition: int, batch: Any) -> None:
    if partition not in await producer.partitions_for(topic):
        await producer.client.force_metadata_update()
        raise OSError(f"{topic} has no partition {partition}")
    await (await producer.send_batch(batch, topic, partition=partition))

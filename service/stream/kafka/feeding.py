"""`feed`: publishes a source on the raw topic."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncGenerator

from aiokafka.errors import KafkaConnectionError, KafkaError, KafkaTimeoutError

from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.ingest.router import RawRecord
from service.stream.health import LONGEST_RETRY_S, Health
from service.stream.intake import Intake
from service.stream.kafka.connection import KAFKA_ERRORS, explain_kafka
from service.stream.kafka.feed_watch import FeedWatch
from service.stream.kafka.publisher import Publisher
from service.stream.kafka.topics import Topics, topic_name

DRAIN_S = 10.0

_log = logging.getLogger("wakewatch")


async def feed_kafka(
    settings: Settings, source: AsyncGenerator[list[RawRecord], None], stop: asyncio.Event, *, with_probes: bool = False
) -> None:
    """While Kafka is away it waits, and reads no more than the intake holds."""
    topics, health = Topics(settings, ["raw"]), Health()
    async with Intake(source) as intake, contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(topics.close)
        intake.check()
        await topics.require()
        publisher = Publisher(settings, health)
        stack.push_async_callback(publisher.close)
        watch = FeedWatch(settings, topics, health)
        if with_probes:
            await stack.enter_async_context(watch.serving())

        async def publish_all() -> None:
            while not intake.ended:
                if records := await intake.take(LONGEST_RETRY_S):
                    watch.hear()
                    await _publish(publisher, health, records)
                    watch.count(records)

        publishing, stopping = asyncio.create_task(publish_all()), asyncio.create_task(stop.wait())
        await asyncio.wait([publishing, stopping], return_when=asyncio.FIRST_COMPLETED)
        stopping.cancel()
        intake.end()
        try:
            await asyncio.wait_for(publishing, DRAIN_S)
        except TimeoutError:
            raise UnusableInput("stopped while Kafka was away, so the last lines read were not published") from None
        _log.info("Published %s records on %s.", f"{watch.published:,}", topic_name(settings, "raw"))


async def _publish(publisher: Publisher, health: Health, records: list[RawRecord]) -> None:
    while True:
        try:
            await publisher.send("raw", None, [(key, value, round(1000 * arrival)) for key, value, arrival in records])
            return health.recovered(publisher)
        except KAFKA_ERRORS as error:
            passing = not isinstance(error, KafkaError) or isinstance(error, KafkaConnectionError | KafkaTimeoutError)
            if not (passing or getattr(error, "retriable", False)):
                raise UnusableInput(explain_kafka(error)) from None
            health.outage(publisher, explain_kafka(error))
        await asyncio.sleep(LONGEST_RETRY_S)

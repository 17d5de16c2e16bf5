"""`serve` on Kafka: some or all of the roles, sharing the partitions with every other process of the namespace."""

import asyncio
import contextlib
import logging
from collections.abc import Collection

from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.stream.context import Context
from service.stream.jobs.areas import AreaJob
from service.stream.jobs.router import RouterJob
from service.stream.jobs.vessels import VesselJob
from service.stream.kafka.connection import KAFKA_ERRORS, explain_kafka
from service.stream.kafka.member import Member
from service.stream.kafka.publisher import Publisher
from service.stream.kafka.topics import Topics
from service.stream.model_file import read_model
from service.stream.runtime import PROBE_INTERVAL_S, open_context, run_service, together

PUBLISH_TIMEOUT_S = 10.0

_log = logging.getLogger("wakewatch")


async def serve_on_kafka(settings: Settings, roles: Collection[str], stop: asyncio.Event) -> None:
    if not (settings.kafka and settings.redis):
        unset = [f"WAKEWATCH_{name.upper()}" for name in ("kafka", "redis") if not getattr(settings, name)]
        raise UnusableInput(f"set {' and '.join(unset)}, or run with no servers: wakewatch serve --source SOURCE")
    async with contextlib.AsyncExitStack() as stack:
        topics, model = Topics(settings), read_model(settings.model)
        stack.push_async_callback(topics.close)
        context = await stack.enter_async_context(open_context(settings, settings.redis, model))
        sizes = await topics.require()
        partitions, context.watchdog.sizes["router"] = sizes["reports"], sizes["raw"]
        await context.join("kafka", partitions, with_areas="areas" in roles)
        if partitions < context.report_partitions:
            raise UnusableInput(_too_few(context, partitions))
        publisher = Publisher(settings, context.health, context.lose)
        stack.push_async_callback(publisher.close)

        async def publish(key: bytes, value: bytes) -> None:
            async with asyncio.timeout(PUBLISH_TIMEOUT_S):
                await publisher.send("alerts", None, [(key, value, None)])

        async def run_stages() -> None:
            members = [Member(context, kind, topics, publisher.deliver) for kind in kinds]
            await together(stop, *(member.run(stop) for member in members))

        kinds = [kind for kind in (RouterJob, VesselJob, AreaJob) if kind.stage in roles]
        stages = run_stages if kinds else None
        await run_service(context, stop, stages, publish, [_watch_kafka(context, topics)], with_api="api" in roles)


async def _watch_kafka(context: Context, topics: Topics) -> None:
    health, metrics, known = context.health, context.metrics, context.report_partitions
    while True:
        try:
            sizes = await topics.ensure()
            await topics.read_configs()
        except KAFKA_ERRORS as error:
            health.outage(topics, explain_kafka(error))
            metrics.server_up.labels("kafka").set(0)
            context.watchdog.suspect(["no alert can reach the topic, because Kafka cannot be used"])
        else:
            partitions, context.watchdog.sizes["router"] = sizes["reports"], sizes["raw"]
            context.watchdog.suspect(topics.faults(written=["alerts"]))
            health.recovered(topics)
            metrics.server_up.labels("kafka").set(1)
            metrics.partition_mismatch.set(partitions != context.report_partitions)
            if partitions < context.report_partitions:
                raise UnusableInput(_too_few(context, partitions))
            if partitions > known:
                _log.error(
                    "PARTITION COUNT CHANGED: the report topic has %d, but the vessels' state is spread over %d. "
                    "Only those are used. To use more, start a new stream.namespace.",
                    partitions,
                    context.report_partitions,
                )
            known = partitions
        await asyncio.sleep(PROBE_INTERVAL_S)


def _too_few(context: Context, partitions: int) -> str:
    return (
        f"the partition count has changed: the report topic has {partitions}, but the vessels' state in Redis is "
        f"spread over {context.report_partitions}; add partitions to the topic, or start a new stream.namespace"
    )

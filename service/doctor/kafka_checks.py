"""Kafka's rights; and each topic's partitions, leaders, replicas, retention and limit on size."""

import contextlib
import time
from collections.abc import Iterator

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import GroupAuthorizationFailedError, KafkaError, TopicAuthorizationFailedError

from schemas.settings import Settings
from service.doctor.findings import MAX_CLOCK_ERROR_S, Finding, unless_any
from service.store.keys import STAGES
from service.stream.kafka.connection import client_options, close_quietly
from service.stream.kafka.member import group_name
from service.stream.kafka.metadata import Description, configs, describe
from service.stream.kafka.reader import INPUTS
from service.stream.kafka.topics import ALL_TOPICS, USUAL_REPLICATION, faults_of, topic_name
from service.stream.wire.outbox import Topic

LEAST_MESSAGE_BYTES = 2**16
LEAST_RETENTION_H = 24.0
"""A daily backup of Redis must still find its offsets."""
_RIGHTS = "Grant the rights that docs/operations.md lists"


async def check_kafka(settings: Settings, stored_partitions: int | None) -> list[Finding]:
    """`stored_partitions` is the number that the vessels' state is spread over, if there is any."""
    admin = AIOKafkaAdminClient(**client_options(settings))
    try:
        await admin.start()
        brokers = len((await admin.describe_cluster())["brokers"])
        findings = [Finding("ok", "Kafka", f"it answers, with {brokers} broker{'s' * (brokers > 1)}")]
        for topic in ALL_TOPICS:
            name = topic_name(settings, topic)
            try:
                found = (await describe(admin, [name])).get(name)
            except TopicAuthorizationFailedError:
                findings.append(Finding("fault", name, "this user has no right to it", _RIGHTS))
                continue
            if found is None:
                remedy = "Start `wakewatch serve`, which creates it if it has the right, or create it yourself"
                findings.append(Finding("warning", name, "it does not exist", remedy))
                continue
            config = (await configs(admin, [name])).get(name, {})
            problems = [*_access(topic, name, found, config), *_shape(topic, name, found, stored_partitions)]
            summary = f"{found.partitions} partition{'s' * (found.partitions > 1)}, {found.replicas} replicas"
            findings += unless_any([*problems, *_settings(topic, name, config)], name, summary)
            if topic == "raw" and not (found.leaderless or "Read" in found.denied):
                findings += await _producers_clock(settings, name, found.partitions)
        return findings + await _groups(admin, settings)
    finally:
        await close_quietly(admin.close())


def _access(topic: Topic, name: str, found: Description, config: dict[str, str]) -> Iterator[Finding]:
    for fault in faults_of(name, found, config, is_written=False):
        yield Finding("fault", name, fault.removeprefix(f"{name} "), "Bring back the brokers that hold it")
    needed = {"Read"} if topic == "raw" else {"Read", "Write"} if topic in INPUTS.values() else {"Write"}
    if lacking := sorted(needed & found.denied):
        yield Finding("fault", name, f"this user lacks the right {' and '.join(lacking)}", _RIGHTS)


def _shape(topic: Topic, name: str, found: Description, stored_partitions: int | None) -> Iterator[Finding]:
    if topic == "reports" and stored_partitions not in (None, found.partitions):
        text = f"it has {found.partitions} partitions, but the vessels' state is spread over {stored_partitions}"
        if found.partitions < (stored_partitions or 0):
            yield Finding("fault", name, text, "Add partitions, or start a new stream.namespace")
        else:
            yield Finding("warning", name, text, "To use the others, start a new stream.namespace")
    if found.replicas < USUAL_REPLICATION:
        text = f"{found.replicas} replica{'s' * (found.replicas > 1)}, so a broker that fails can stop it"
        yield Finding("warning", name, text, f"Run {USUAL_REPLICATION} brokers, and give it a replica on each")
    elif found.in_sync < found.replicas:
        yield Finding(
            "warning", name, f"{found.in_sync} of {found.replicas} replicas are in sync", "See to the brokers"
        )


def _settings(topic: Topic, name: str, config: dict[str, str]) -> Iterator[Finding]:
    if not config:
        yield Finding("unknown", name, "this user may not see its retention or limits", "Grant it DescribeConfigs")
        return
    if "compact" in config.get("cleanup.policy", ""):
        text = "it is compacted, which deletes records that have the same key"
        yield Finding("fault", name, text, "Set cleanup.policy=delete")
    if (most := int(config.get("max.message.bytes", LEAST_MESSAGE_BYTES))) < LEAST_MESSAGE_BYTES * (
        1 + (topic == "raw")
    ):
        yield Finding("fault", name, f"it refuses records over {most:,} bytes", "Set max.message.bytes to 1048576")
    if topic in INPUTS.values():
        if 0 <= (hours := int(config.get("retention.ms", -1)) / 3.6e6) < LEAST_RETENTION_H:
            text = f"it keeps records for {hours:.3g} h, so a longer outage or an older backup loses input"
            yield Finding("warning", name, text, f"Raise retention.ms to {3.6e6 * LEAST_RETENTION_H:.0f} or more")
        if (size := int(config.get("retention.bytes", -1))) >= 0:
            text = f"it keeps {size / 1e6:,.0f} MB for each partition, however recent the rest is"
            yield Finding("warning", name, text, "See that this holds a day's traffic, or set retention.bytes=-1")


async def _groups(admin: AIOKafkaAdminClient, settings: Settings) -> list[Finding]:
    findings = []
    for group in (group_name(settings, stage) for stage in STAGES):
        with contextlib.suppress(KafkaError):  # a new cluster has no coordinator yet
            try:
                await admin.find_coordinator(group)
            except GroupAuthorizationFailedError:
                findings.append(Finding("fault", group, "this user has no right to the group", _RIGHTS))
    return unless_any(findings, "Kafka groups", "this user has access")


async def _producers_clock(settings: Settings, name: str, partitions: int) -> list[Finding]:
    """A record's timestamp dates the lines that carry no time."""
    consumer, soon_ms = AIOKafkaConsumer(**client_options(settings)), round(1000 * (time.time() + MAX_CLOCK_ERROR_S))
    try:
        await consumer.start()
        found = await consumer.offsets_for_times(
            {TopicPartition(name, number): soon_ms for number in range(partitions)}
        )
    finally:
        await close_quietly(consumer.stop())
    ahead_s = max((each.timestamp / 1000 - time.time() for each in found.values() if each), default=0.0)
    if ahead_s <= MAX_CLOCK_ERROR_S:
        return [Finding("ok", "Producers' clocks", "no raw record is dated ahead of this machine's")]
    text = f"a raw record is dated {ahead_s:,.0f} s ahead of this machine's"
    return [Finding("warning", "Producers' clocks", text, "Run NTP here and on every producer")]

"""Things that befall a running deployment, for the tests and the campaign alike."""

import asyncio
import json
import time

from aiokafka import AIOKafkaProducer
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from pyais.encode import encode_dict

from tests.busy_day import with_checksum

_SNAPSHOT = """
local copies = {}
for _, key in ipairs(redis.call('KEYS', ARGV[1])) do copies[#copies + 1] = {key, redis.call('DUMP', key)} end
return copies
"""
_RESTORE = """
for _, key in ipairs(redis.call('KEYS', ARGV[1])) do redis.call('DEL', key) end
for at = 2, #ARGV, 2 do redis.call('RESTORE', ARGV[at], 0, ARGV[at + 1]) end
"""


def back_up(rig):
    """All keys of the namespace, at one instant."""
    return rig.redis.eval(_SNAPSHOT, 0, f"{rig.namespace}:*")


def restore(rig, backup):
    rig.redis.eval(_RESTORE, 0, f"{rig.namespace}:*", *(word for pair in backup for word in pair))


def wipe(rig):
    restore(rig, [])


def wait_for_kafka_offsets(rig):
    def committed(stage):
        offsets = rig.admin(lambda admin: admin.list_consumer_group_offsets(f"{rig.namespace}.wakewatch-{stage}"))
        return offsets and all(at.offset == rig.offset(stage, where.partition) for where, at in offsets.items())

    rig.wait_for(lambda: all(map(committed, ("router", "vessels", "areas"))), "the offsets in Kafka")


def recreate_topic(rig, topic, partitions=1):
    """For a deployment that is stopped or paused. A running one would create the topic itself."""
    name = rig.topic(topic)
    rig.admin(lambda admin: admin.delete_topics([name]))
    rig.wait_for(lambda: name not in rig.admin(lambda admin: admin.list_topics()), "the deletion")
    rig.admin(lambda admin: admin.create_topics([NewTopic(name, partitions, 1)]))
    rig.wait_for(lambda: name in rig.admin(lambda admin: admin.list_topics()), "the topic")


def configure_topic(rig, topic, **settings):
    """`max_message_bytes=1` sets max.message.bytes. Every other setting goes back to its default."""
    chosen = {name.replace("_", "."): str(value) for name, value in settings.items()}
    rig.admin(lambda admin: admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, rig.topic(topic), chosen)]))


class _Latin1(str):
    def encode(self, *_):
        return super().encode("latin-1")


def publish_with_latin1_header(rig, records, topic="raw", codec=0):
    """As a client in C may. `codec` is Kafka's number of a compression."""

    async def run():
        async with AIOKafkaProducer(bootstrap_servers=rig.kafka, acks="all") as producer:
            batch = producer.create_batch()
            batch._builder = _DefaultRecordBatchBuilderPy(2, codec, False, -1, -1, 0, 2**20)
            for key, value in records:
                assert batch.append(key=key, value=value, timestamp=None, headers=[(_Latin1("récepteur"), b"1")])
            await producer.partitions_for(rig.topic(topic))
            await (await producer.send_batch(batch, rig.topic(topic), partition=0))

    asyncio.run(run())


def beacons(count, at=None, first=0):
    """By MMSI, the raw record of an active search and rescue transmitter. Each must raise `distress`."""
    records = {}
    for number in range(first, first + count):
        message = {"type": 1, "mmsi": 970_100_000 + number, "status": 14, "lat": 50 + number / 100, "lon": -20.0}
        (sentence,) = encode_dict(message, sentence_type="VDM")
        lines = (f"\\{with_checksum(f'c:{int(at or time.time()) + step}')}\\{sentence}\n" for step in (0, 5, 10))
        records[message["mmsi"]] = b"beacons", "".join(lines).encode()
    return records


def in_distress(rig):
    events = (json.loads(record.value) for record in rig.records("alerts"))
    return {event["mmsi"] for event in events if event["kind"] == "distress"}

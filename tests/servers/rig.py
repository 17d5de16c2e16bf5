"""A deployment of its own namespace on real servers: its processes, its topics and its state in Redis."""

import asyncio
import collections
import contextlib
import json
import os
import ssl
import subprocess
import sys
from pathlib import Path

import httpx
import redis
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from prometheus_client.parser import text_string_to_metric_families

from service.store.keys import Keys
from service.stream.kafka.reader import INPUTS
from tests.servers.processes import Process, free_port, wait_until

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "service"]
_NO_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # saves loading the authorities for every request


def environment_with(**settings):
    """`stream__namespace="x"` becomes WAKEWATCH_STREAM__NAMESPACE. The caller's own settings are left out."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("WAKEWATCH_")}
    chosen = {f"WAKEWATCH_{name.upper()}": str(value) for name, value in settings.items() if value is not None}
    return inherited | chosen | {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1"}


def wakewatch(*arguments, **settings):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, env=environment_with(**settings), capture_output=True, text=True, timeout=400)


class Service(Process):
    """One `wakewatch serve`, or `feed` with its probes."""

    def __init__(self, arguments, log_path, settings, command="serve"):
        self.port = free_port()
        super().__init__([*COMMAND, command, "--port", self.port, *arguments], log_path, environment_with(**settings))

    def get(self, path):
        return self.request("GET", path)

    def request(self, method, path, **options):
        url = f"http://127.0.0.1:{self.port}{path}"
        return httpx.request(method, url, timeout=30, trust_env=False, verify=_NO_TLS, **options)

    def not_ready(self):
        """The reasons."""
        try:
            return self.get("/readyz").json()["reasons"]
        except httpx.TransportError:
            return ["no answer"]

    def ready(self):
        self.wait_for(lambda: not self.not_ready(), "readiness", 400)  # the kernels may need compiling
        return self

    def says(self, words):
        self.wait_for(lambda: words in self.log(), f"the words {words!r}", 400)
        return self

    def refusal(self):
        """The one line with which it exits."""
        assert self.process.wait(60) == 2, self.log()
        (line,) = [line for line in self.log().splitlines() if " INFO " not in line]
        return line

    def metric(self, name, **labels):
        """The sum of the matching samples."""
        samples = (
            each for family in text_string_to_metric_families(self.get("/metrics").text) for each in family.samples
        )
        return sum(each.value for each in samples if each.name == name and labels.items() <= each.labels.items())


class Rig(contextlib.ExitStack):
    service_type = Service

    def __init__(self, kafka, redis_url, namespace, folder, **settings):
        super().__init__()
        self.kafka, self.namespace, self.folder, self.keys = kafka, namespace, folder, Keys(namespace)
        self.settings = {"kafka": kafka, "redis": redis_url, "stream__namespace": namespace} | settings
        self.services = []
        if redis_url:
            self.redis = self.enter_context(redis.Redis.from_url(redis_url, socket_timeout=60))
            if self.redis.info().get("cluster_enabled"):
                self.redis = self.enter_context(redis.RedisCluster.from_url(redis_url))

    def serve(self, *arguments, **settings):
        log_path = self.folder / f"{self.namespace}-{len(self.services)}.log"
        self.services.append(service := self.service_type(arguments, log_path, self.settings | settings))
        return self.enter_context(service)

    def feed(self, source, **settings):
        return self.enter_context(Service([source], self.folder / "feed.log", self.settings | settings, "feed"))

    def run(self, *arguments, **settings):
        return wakewatch(*arguments, **self.settings | settings)

    def logs(self):
        return "\n".join(f"--- {service.log_path.name}\n{service.log()[-2500:]}" for service in self.services)

    def topic(self, name):
        return f"{self.namespace}.{name}"

    def admin(self, call):
        async def run():
            async with _running(AIOKafkaAdminClient(bootstrap_servers=self.kafka), "close") as admin:
                return await call(admin)

        return asyncio.run(run())

    def publish(self, records, topic="raw", partition=0, **options):
        """Keys and values, as any producer would send them."""

        async def run():
            async with _running(AIOKafkaProducer(bootstrap_servers=self.kafka, acks="all", **options)) as producer:
                sent = [await producer.send(self.topic(topic), value, key, partition) for key, value in records]
                await asyncio.gather(*sent)

        asyncio.run(run())

    def records(self, topic):
        """All of a topic, as an ordinary consumer reads it."""

        async def run():
            async with self._consumer() as consumer:
                ends, records = await self._ends(consumer, topic), []
                consumer.assign(list(ends))
                for where, end in ends.items():
                    while await consumer.position(where) < end:
                        records += (await consumer.getmany(where, timeout_ms=1000)).get(where, [])
                return records

        return asyncio.run(run())

    def events(self):
        """Each alert event on the topic once, by id and revision. A repeat must be the same to the byte."""
        copies = collections.defaultdict(set)
        for record in self.records("alerts"):
            event = json.loads(record.value)
            copies[event["id"], event["revision"]].add(record.value)
        assert all(len(values) == 1 for values in copies.values()), "a repeat differs from its original"
        return {name: json.loads(values.pop()) for name, values in copies.items()}

    def offset(self, stage, number=0):
        return int(self.redis.hget(self.keys.partition(stage, number) + "head", "offset") or 0)

    def entries(self, stage, number=0):
        return self.redis.hgetall(self.keys.partition(stage, number) + "state")

    def drain(self, stages=tuple(INPUTS), timeout_s=150.0):
        """Waits until the stages have committed and published all of their input."""

        async def run():
            async with self._consumer() as consumer, asyncio.timeout(timeout_s):
                for stage in stages:
                    for where, end in (await self._ends(consumer, INPUTS[stage])).items():
                        while not self._has_finished(stage, where.partition, end):
                            await asyncio.sleep(0.02)

        try:
            asyncio.run(run())
        except TimeoutError:
            raise TimeoutError(f"the stages did not finish:\n{self.logs()}") from None

    def wait_for(self, condition, what, timeout_s=90.0, interval_s=0.2):
        try:
            return wait_until(condition, what, timeout_s, interval_s)
        except TimeoutError as error:
            raise TimeoutError(f"{error}:\n{self.logs()}") from None

    def _has_finished(self, stage, number, end):
        prefix = self.keys.partition(stage, number)
        offset = self.offset(stage, number)
        holds_sightings = stage == "areas" and any(
            name.startswith(b"held:") for name in self.redis.hkeys(f"{prefix}state")
        )
        return offset >= end and not holds_sightings and not self.redis.hget(f"{prefix}head", "outbox")

    def _consumer(self):
        return _running(AIOKafkaConsumer(bootstrap_servers=self.kafka, auto_offset_reset="earliest"))

    async def _ends(self, consumer, topic):
        async with _running(AIOKafkaAdminClient(bootstrap_servers=self.kafka), "close") as admin:
            (described,) = await admin.describe_topics([self.topic(topic)])
        numbers = [partition["partition"] for partition in described["partitions"]]
        assert numbers, f"there is no topic {self.topic(topic)}"
        return await consumer.end_offsets([TopicPartition(self.topic(topic), number) for number in sorted(numbers)])


@contextlib.asynccontextmanager
async def _running(client, closing="stop"):
    try:
        await client.start()
        yield client
    finally:
        await getattr(client, closing)()

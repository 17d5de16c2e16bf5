"""The probes and metrics of `feed`."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Sequence
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector

from schemas.settings import Settings
from service.ingest.router import RawRecord
from service.stream.health import LONGEST_RETRY_S, Health
from service.stream.kafka.connection import KAFKA_ERRORS, explain_kafka
from service.stream.kafka.topics import Topics


class FeedMetrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.ready = Gauge("wakewatch_feed_ready", "1 while /readyz answers 200", registry=registry)
        self.silent = Gauge("wakewatch_feed_silent_seconds", "Since the source last gave a line", registry=registry)
        self.records = Counter("wakewatch_feed_records", "Records that Kafka has acknowledged", registry=registry)
        self.bytes = Counter("wakewatch_feed_bytes", "The size of their values", registry=registry)


class FeedWatch:
    def __init__(self, settings: Settings, topics: Topics, health: Health) -> None:
        self.published = 0
        self._settings, self._topics, self._health = settings, topics, health
        self._heard_at = time.monotonic()
        self._faults: list[str] = []
        self._metrics = FeedMetrics()
        self._metrics.ready.set_function(lambda: not self._reasons())
        self._metrics.silent.set_function(lambda: time.monotonic() - self._heard_at)

    def hear(self) -> None:
        self._heard_at = time.monotonic()

    def count(self, records: Sequence[RawRecord]) -> None:
        self.published += len(records)
        self._metrics.records.inc(len(records))
        self._metrics.bytes.inc(sum(len(value or b"") for _, value, _ in records))

    @contextlib.asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        # These are slow to import, and most runs of `feed` have no port.
        from service.api.backend import Backend
        from service.api.server import listen, serve_api

        async def readiness() -> list[str]:
            return self._reasons()

        listen(self._settings.api).close()  # a busy port is refused at once
        unused: Any = None
        backend, done = Backend(unused, "", unused, readiness, self._metrics.registry, unused, unused), asyncio.Event()
        server = asyncio.create_task(serve_api(self._settings, backend, done, probes_only=True))
        watching = asyncio.create_task(self._watch_topic())
        try:
            yield
        finally:
            watching.cancel()
            done.set()
            await server

    def _reasons(self) -> list[str]:
        patience_s = self._settings.stream.blind_after_s
        if reasons := self._health.reasons() + self._faults:
            return reasons  # the source is not being read, so its silence says nothing
        is_silent = time.monotonic() - self._heard_at > patience_s
        return [f"the source has given nothing for over {patience_s:.0f} s"] * is_silent

    async def _watch_topic(self) -> None:
        while True:
            try:
                await self._topics.ensure()
                await self._topics.read_configs()
                self._faults = self._topics.faults(written=["raw"])
                self._health.recovered(self)
            except KAFKA_ERRORS as error:
                self._health.outage(self, explain_kafka(error))
            await asyncio.sleep(LONGEST_RETRY_S)

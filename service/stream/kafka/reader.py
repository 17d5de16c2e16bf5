"""Drives one partition's worker from Kafka."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Sequence
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from service.store.keys import Stage
from service.store.partition import Fenced, Stale
from service.stream.context import Context
from service.stream.jobs.job import MAX_BATCH_RECORDS
from service.stream.worker import IDLE_INTERVAL_S, ROUTER_CYCLE_S, Worker

FRESH_FETCH_MS = 3000

_log = logging.getLogger("wakewatch")


class Reader:
    def __init__(self, context: Context, stage: Stage, consumer: Any, where: TopicPartition, worker: Worker) -> None:
        self.worker = worker
        self._context, self._stage, self._consumer, self._where = context, stage, consumer, where
        self._passed = 0
        """The consumer's position when it last had nothing to give, which may lie beyond transaction markers."""

    async def run(self) -> None:
        """Until cancelled."""
        metrics = self._context.metrics
        try:
            while True:
                try:
                    await self.worker.open(self._committed_offset)
                    await self._follow()
                except Fenced as error:
                    _log.warning("Fenced out of %s: %s.", self.worker.name, error)
                    metrics.fenced.labels(self._stage).inc()
                    # If the group has moved on, the next heartbeat says so, and this task ends before it wakes.
                    await asyncio.sleep(self._context.settings.stream.session_timeout_s)
                except Stale as error:
                    _log.error("Loading %s again: %s.", self.worker.name, error)
        finally:
            with contextlib.suppress(KeyError):
                metrics.lag.remove(self._stage, self._where.partition)

    def note_lag(self) -> int | None:
        """None unless a recent fetch has shown where the partition ends."""
        end = self._consumer.last_stable_offset(self._where)
        fetched_at = self._consumer.last_poll_timestamp(self._where)
        if end is None or end < 0 or fetched_at is None:
            return None
        lag = max(0, int(end) - max(self.worker.offset, self._passed))
        self._context.metrics.lag.labels(self._stage, self._where.partition).set(lag)
        return lag if 1000 * time.time() - fetched_at < FRESH_FETCH_MS else None

    async def _committed_offset(self) -> int:
        return int(await self._consumer.committed(self._where) or 0)

    async def _follow(self) -> None:
        self._consumer.seek(self._where, self.worker.offset)
        idle_at = time.monotonic() + IDLE_INTERVAL_S
        while True:
            began = time.monotonic()
            wait_ms = max(1.0, 1000 * (idle_at - began))
            fetched = await self._consumer.getmany(self._where, timeout_ms=wait_ms, max_records=MAX_BATCH_RECORDS)
            if records := fetched.get(self._where):
                await self._check_continuity(records[0].offset)
                await self.worker.handle(self._contents(records), [record.offset for record in records])
            else:
                self._passed = await self._consumer.position(self._where)
            caught_up = self.note_lag() == 0
            if time.monotonic() >= idle_at and (caught_up or not records):
                await self.worker.idle(caught_up=caught_up)
                idle_at = time.monotonic() + IDLE_INTERVAL_S
            if caught_up and self._stage == "router":
                await asyncio.sleep(began + ROUTER_CYCLE_S - time.monotonic())

    def _contents(self, records: Sequence[Any]) -> list[Any]:
        if self._stage == "router":
            return [(record.key, record.value, record.timestamp / 1000) for record in records]
        return [record.value or b"" for record in records]

    async def _check_continuity(self, first: int) -> None:
        expected = self.worker.offset
        if first < expected:
            problem = "it has been cut back or created anew"
        elif first > expected and await self._earliest_offset() > expected:
            problem = f"{first - expected:,} records expired before they were read"
        else:
            return
        if expected:  # a new partition starts wherever the topic does
            _log.error("INPUT LOST: %s goes on at offset %d, not %d: %s.", self.worker.name, first, expected, problem)
            self._context.metrics.losses.labels("offset_out_of_range").inc()

    async def _earliest_offset(self) -> int:
        offsets = await self._consumer.beginning_offsets([self._where])
        if self._where not in offsets:
            raise KafkaError(f"{self._where.topic} has no offsets")
        return int(offsets[self._where])

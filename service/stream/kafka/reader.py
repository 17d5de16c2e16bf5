"""Drives one partition's worker from Kafka."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Sequence
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from service.store.keys import Stage
from service.store.partition import Fenced, Stale
from service.stream.context import Context
from service.stream.health import LONGEST_RETRY_S
from service.stream.jobs.job import MAX_BATCH_RECORDS
from service.stream.kafka.connection import KAFKA_ERRORS
from service.stream.kafka.reorder import Reorder
from service.stream.kafka.topics import Topics
from service.stream.wire.outbox import Topic
from service.stream.worker import IDLE_INTERVAL_S, ROUTER_CYCLE_S, Worker

INPUTS: dict[str, Topic] = {"router": "raw", "vessels": "reports", "areas": "areas"}
FRESH_FETCH_MS = 3000
TOPIC_ID_AGE_S = 0.5
_HOLDING_POLL_S = 0.1

_log = logging.getLogger("wakewatch")


class Reader:
    def __init__(
        self, context: Context, stage: Stage, consumer: Any, topics: Topics, where: TopicPartition, worker: Worker
    ) -> None:
        self.worker = worker
        self._context, self._stage, self._consumer, self._where = context, stage, consumer, where
        self._topics = topics
        self._next = 0
        """The offset after the last record read."""
        self._passed = 0
        """The consumer's position when it last had nothing to give, which may lie beyond transaction markers."""
        self._reorder = Reorder(context.settings.stream.reorder_window_s)
        self._goal = (0, -math.inf)
        """Where the partition ended at some time, and that time."""

    async def run(self) -> None:
        """Until cancelled."""
        metrics = self._context.metrics
        self.worker.progress.is_owned = True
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
                    self._context.lose("state_set_back", f"Loading {self.worker.name} again: {error}.")
        finally:
            self.worker.progress.is_owned = False
            with contextlib.suppress(KeyError):
                metrics.lag.remove(self._stage, self._where.partition)

    def note_lag(self) -> int | None:
        """None unless a recent fetch has shown where the partition ends."""
        end = self._consumer.last_stable_offset(self._where)
        fetched_at = self._consumer.last_poll_timestamp(self._where)
        if end is None or end < 0 or fetched_at is None:
            return None
        lag = max(0, int(end) - max(self.worker.offset, self._next, self._passed))
        self._context.metrics.lag.labels(self._stage, self._where.partition).set(lag)
        return lag if 1000 * time.time() - fetched_at < FRESH_FETCH_MS else None

    async def _committed_offset(self) -> int:
        return int(await self._consumer.committed(self._where) or 0)

    async def _follow(self) -> None:
        await self._is_new_topic(TOPIC_ID_AGE_S)
        self._seek()
        idle_at = time.monotonic() + IDLE_INTERVAL_S
        while True:
            began = time.monotonic()
            wait_s = min(idle_at - began, _HOLDING_POLL_S if self._reorder else math.inf)
            records = await self._fetch(max(0.001, wait_s))
            await self._handle(records)
            caught_up = self.note_lag() == 0
            self._note_progress()
            if time.monotonic() >= idle_at and (caught_up or not records):
                await self.worker.idle(caught_up=caught_up)
                idle_at = time.monotonic() + IDLE_INTERVAL_S
            if caught_up and self._stage == "router":
                await asyncio.sleep(began + ROUTER_CYCLE_S - time.monotonic())

    def _seek(self) -> None:
        self._next, self._passed, self._goal = self.worker.offset, 0, (0, -math.inf)
        self._reorder = Reorder(self._context.settings.stream.reorder_window_s)
        self._consumer.seek(self._where, self._next)

    async def _fetch(self, wait_s: float) -> Sequence[Any]:
        fetched = await self._consumer.getmany(self._where, timeout_ms=1000 * wait_s, max_records=MAX_BATCH_RECORDS)
        records: Sequence[Any] = fetched.get(self._where, [])
        if not records:
            self._passed = await self._consumer.position(self._where)
        elif await self._is_new_topic(TOPIC_ID_AGE_S if records[0].offset == self._next else 0.0):
            self._seek()
            return []
        else:
            await self._check_continuity(records[0].offset)
            self._next, self._passed = records[-1].offset + 1, 0
        return records

    async def _handle(self, records: Sequence[Any]) -> None:
        offsets, origins = [record.offset for record in records], self._context.watchdog.sizes["router"]
        if self._stage == "router":
            contents: list[Any] = [(record.key, record.value, record.timestamp / 1000) for record in records]
        else:
            contents = [record.value or b"" for record in records]
        if self._stage == "vessels" and (origins > 1 or self._reorder):
            if stragglers := records and self._reorder.add(contents, offsets, time.monotonic()):
                await self._context.compute.run(lambda: self.worker.progress.tally_order(stragglers=stragglers))
            contents, offsets = self._reorder.take(origins, time.monotonic(), caught_up=self.note_lag() == 0)
        if contents:
            await self.worker.handle(contents, offsets)

    def _note_progress(self) -> None:
        """It counts to the high watermark, since a transaction that is left open hides the records behind it."""
        end, fetched_ms = self._consumer.highwater(self._where), self._consumer.last_poll_timestamp(self._where)
        if end is None or fetched_ms is None:
            return
        done = self.worker.offset if self._reorder else max(self.worker.offset, self._passed)
        latest = end, time.monotonic() - (time.time() - fetched_ms / 1000)
        for offset, at in (self._goal, latest):
            if done >= offset:
                self.worker.progress.current_at = max(self.worker.progress.current_at, at)
                self._goal = latest

    async def _is_new_topic(self, max_age_s: float) -> bool:
        """If so, the worker goes back to its start: it may well have grown past the stored offset."""
        known, self.worker.input_id = self.worker.input_id, await self._topic_id(max_age_s)
        if not (known and self.worker.input_id) or known == self.worker.input_id:
            return False
        expected = self.worker.offset
        await self.worker.rewind()
        if expected:
            self._lose_input(0, expected, "it has been cut back or created anew")
        return True

    async def _topic_id(self, max_age_s: float) -> bytes:
        while True:
            with contextlib.suppress(KeyError, *KAFKA_ERRORS):  # the watch on Kafka reports it, or creates the topic
                return (await self._topics.describe(max_age_s))[INPUTS[self._stage]].id
            await asyncio.sleep(LONGEST_RETRY_S)

    async def _check_continuity(self, first: int) -> None:
        if first < self._next:
            self._lose_input(first, self._next, "it has been cut back or created anew")
        elif first > self._next > 0 and await self._earliest_offset() > self._next:  # a new partition starts anywhere
            self._lose_input(first, self._next, f"{first - self._next:,} records expired before they were read")

    def _lose_input(self, first: int, expected: int, problem: str) -> None:
        lost = f"INPUT LOST: {self.worker.name} goes on at offset {first}, not {expected}: {problem}."
        self._context.lose("offset_out_of_range", lost)

    async def _earliest_offset(self) -> int:
        offsets = await self._consumer.beginning_offsets([self._where])
        if self._where not in offsets:
            raise KafkaError(f"{self._where.topic} has no offsets")
        return int(offsets[self._where])

"""Reads ahead from a source, so that a batch is whatever has come while the last one was handled."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, AsyncIterator
from typing import Self

from service.ingest.router import RawRecord

MAX_WAITING_BYTES = 2**20
_RECORD_OVERHEAD_BYTES = 100


class Intake:
    def __init__(self, source: AsyncIterator[list[RawRecord]]) -> None:
        self._source = source
        self._waiting: list[RawRecord] = []
        self._waiting_bytes = 0
        self._has_news, self._has_room = asyncio.Event(), asyncio.Event()
        self._reading = asyncio.create_task(self._read())
        self._reading.add_done_callback(lambda _: self._has_news.set())

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self.end()
        await asyncio.gather(self._reading, return_exceptions=True)
        if isinstance(self._source, AsyncGenerator):
            await self._source.aclose()

    @property
    def ended(self) -> bool:
        """Raises the source's error, once the records before it have been taken."""
        self.check()
        return self._reading.done() and not self._waiting

    @property
    def is_full(self) -> bool:
        return self._waiting_bytes >= MAX_WAITING_BYTES

    def check(self) -> None:
        if self._reading.done() and not self._reading.cancelled() and not self._waiting:
            self._reading.result()

    def end(self) -> None:
        """Reads no more. What has been read can still be taken."""
        self._reading.cancel()

    async def wait(self, timeout_s: float | None = None) -> None:
        """Until there are records, or the source ends."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                await self._has_news.wait()
        self.check()

    async def take(self, timeout_s: float) -> list[RawRecord]:
        await self.wait(timeout_s)
        records, self._waiting, self._waiting_bytes = self._waiting, [], 0
        self._has_news.clear()
        self._has_room.set()
        return records

    async def _read(self) -> None:
        async for records in self._source:
            self._waiting += records
            self._waiting_bytes += sum(len(value or b"") + _RECORD_OVERHEAD_BYTES for _, value, _ in records)
            self._has_news.set()
            while self.is_full:
                self._has_room.clear()
                await self._has_room.wait()

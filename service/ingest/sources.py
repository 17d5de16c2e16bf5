"""A file, standard input or a socket as raw records, for `feed` and `serve --source`."""

import asyncio
import codecs
import concurrent.futures
import contextlib
import os
import sys
import threading
import time
from collections.abc import AsyncGenerator, Callable
from pathlib import Path
from typing import TypeVar

from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.ingest.network import READ_BYTES, tcp_lines, udp_datagrams
from service.ingest.preamble import write_preamble
from service.ingest.recordings import FEED
from service.ingest.replay import replay
from service.ingest.router import RawRecord
from service.ingest.tables import likeliest_header
from service.ingest.unpacking import STDIN, LineCutter, explained, is_plain_text

Result = TypeVar("Result")

LONGEST_PAUSE_S = 600.0
"""Of event time. A replay skips the rest of a longer gap."""


async def open_source(
    source: str, settings: Settings, *, speed: float | None = None, name: str | None = None
) -> AsyncGenerator[list[RawRecord], None]:
    """All records have one key, `name`, so that their order survives Kafka. `speed` paces a recording."""
    if speed is not None and not speed > 0:
        raise UnusableInput("the speed must be above 0")
    key = None if name is None else name.encode("utf-8", "replace")
    scheme, is_url, _ = source.lower().partition("://")
    if is_url and scheme not in ("tcp", "udp"):
        raise UnusableInput(f"cannot read {scheme}://: a source is a file, -, tcp://HOST:PORT or udp://HOST:PORT")
    if is_url:
        records = (_from_tcp if scheme == "tcp" else _from_udp)(source, settings, key or os.fsencode(source))
    elif source == "-" and speed is None and not sys.stdin.buffer.seekable():
        records = _from_pipe(settings, key)
    else:
        records = _from_file(Path(source), settings, key or FEED, speed)
    async with contextlib.aclosing(records):
        async for batch in records:
            yield batch


def _live_preamble(settings: Settings, sender: str = "") -> bytes:
    return write_preamble(settings.timezone, settings.input.date_order, recording=False, sender=sender)


async def _from_tcp(url: str, settings: Settings, key: bytes) -> AsyncGenerator[list[RawRecord], None]:
    async with contextlib.aclosing(tcp_lines(url)) as blocks:
        async for lines in blocks:
            yield [(key, _live_preamble(settings) + lines, time.time())]


async def _from_udp(url: str, settings: Settings, key: bytes) -> AsyncGenerator[list[RawRecord], None]:
    async with contextlib.aclosing(udp_datagrams(url)) as batches:
        async for datagrams in batches:
            yield [(key, _live_preamble(settings, sender) + data, arrival) for sender, data, arrival in datagrams]


async def _from_pipe(settings: Settings, key: bytes | None) -> AsyncGenerator[list[RawRecord], None]:
    """Live, unless it turns out to carry a table or a packed file."""

    def read() -> bytes:
        with explained("standard input"):
            return os.read(sys.stdin.fileno(), READ_BYTES)

    data = await _in_thread(read)
    header = likeliest_header(data, settings.input)
    if not is_plain_text(data) or (header and not header.missing and not data.lstrip().startswith(b"{")):
        async with contextlib.aclosing(_from_file(STDIN, settings, key or FEED, None, data)) as batches:
            async for batch in batches:
                yield batch
        return
    key, cutter, data = key or b"stdin", LineCutter(), data.removeprefix(codecs.BOM_UTF8)
    while data:
        if lines := cutter.cut(data):
            yield [(key, _live_preamble(settings) + lines, time.time())]
        data = await _in_thread(read)
    if cutter.rest:
        yield [(key, _live_preamble(settings) + cutter.rest, time.time())]


async def _from_file(
    path: Path, settings: Settings, key: bytes, speed: float | None, start: bytes = b""
) -> AsyncGenerator[list[RawRecord], None]:
    blocks = replay(path, settings, paced=speed is not None, start=start)
    due, reached = 0.0, 0.0
    while (block := await _in_thread(lambda: next(blocks, None))) is not None:
        ready: list[RawRecord] = []
        for event_time, value in block:
            if speed is not None and event_time:
                step_s = event_time - reached
                if not reached:
                    due = time.monotonic()
                elif step_s > 0:
                    due += min(step_s, LONGEST_PAUSE_S) / speed
                if not -LONGEST_PAUSE_S < step_s < 0:
                    reached = event_time
                if ready and due > time.monotonic():
                    yield ready
                    ready = []
                if due > time.monotonic():
                    await asyncio.sleep(due - time.monotonic())
            ready.append((key, value, time.time()))
        if ready:
            yield ready


async def _in_thread(call: Callable[[], Result]) -> Result:
    """Unlike `asyncio.to_thread`, a read that never returns does not keep the process from exiting."""
    outcome: concurrent.futures.Future[Result] = concurrent.futures.Future()

    def run() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(call())
            except Exception as error:
                outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(outcome)

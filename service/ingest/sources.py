"""A file, standard input or live sources as raw records, for `feed` and `serve --source`."""

import asyncio
import codecs
import concurrent.futures
import contextlib
import logging
import os
import sys
import threading
import time
from collections.abc import AsyncGenerator, Callable, Sequence
from pathlib import Path
from typing import TypeAlias, TypeVar

from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.ingest.formats.headers import likeliest_header
from service.ingest.lines import LineReader
from service.ingest.live import addresses, datagrams, streams
from service.ingest.live.addresses import Address
from service.ingest.live.links import Pieces
from service.ingest.messages import Batch
from service.ingest.preamble import MAX_SENDER_BYTES, write_preamble
from service.ingest.recordings import FEED
from service.ingest.replay import replay
from service.ingest.router import RawRecord
from service.ingest.times import Calendar
from service.ingest.unpacking import STDIN, LineCutter, explained, is_lines

Result = TypeVar("Result")
Records: TypeAlias = AsyncGenerator[list[RawRecord], None]

LONGEST_PAUSE_S = 600.0
"""Of event time. A replay skips the rest of a longer gap."""
_SURELY_RECORDED_S = 3600.0

_log = logging.getLogger("wakewatch")


async def open_source(
    source: str | Sequence[str], settings: Settings, *, speed: float | None = None, name: str | None = None
) -> Records:
    """A source's records all have one key, so that their order survives Kafka. `name` is that of all the sources.

    `speed` paces a recording.
    """
    sources = [source] if isinstance(source, str) else list(source)
    if speed is not None and not speed > 0:
        raise UnusableInput("the speed must be above 0")
    key = None if name is None else name.encode("utf-8", "replace")
    if all(map(addresses.is_live, sources)):
        records = _from_network([addresses.parse(url) for url in sources], settings, key)
    elif len(sources) > 1:
        raise UnusableInput("only live sources can run together: give one file, or several in a zip")
    elif sources == ["-"] and speed is None and not sys.stdin.buffer.seekable():
        records = _from_pipe(settings, key)
    else:
        records = _from_file(Path(sources[0]), settings, key or FEED, speed)
    async with contextlib.aclosing(records):
        async for batch in records:
            yield batch


def _live_preamble(settings: Settings, sender: str = "") -> bytes:
    return write_preamble(settings.timezone, settings.input.date_order, recording=False, sender=sender)


def _from_network(sources: Sequence[Address], settings: Settings, key: bytes | None) -> Records:
    async def records(pieces: Pieces, name: str) -> Records:
        # In a feed that they share, each source is a receiver, so that their fragments are kept apart.
        receiver = name[-MAX_SENDER_BYTES:] if key and len(sources) > 1 else ""
        async with contextlib.aclosing(pieces):
            async for batch in pieces:
                yield [
                    (key or os.fsencode(name), _live_preamble(settings, sender or receiver) + text, arrival)
                    for text, arrival, sender in batch
                ]

    opened = []
    for place, address in enumerate(sources):
        namesakes = sum(other.name == address.name for other in sources[:place])
        name = f"{address.name}#{namesakes + 1}" if namesakes else address.name
        opened.append(records(_pieces(address, settings, alone=len(sources) == 1), name))
    return opened[0] if len(opened) == 1 else _together(opened)


def _pieces(address: Address, settings: Settings, *, alone: bool) -> Pieces:
    if address.scheme == "udp":
        return datagrams.from_port(address)
    if address.scheme.endswith("-listen"):
        return streams.from_clients(address)
    if address.scheme in ("tcp", "tls"):
        return streams.from_server(address, alone=alone)
    if address.scheme.startswith(("mqtt", "digitraffic")):
        from service.ingest.live.mqtt import from_broker

        return from_broker(address, settings.input, alone=alone)
    from service.ingest.live.websocket import from_websocket

    return from_websocket(address, settings.input, alone=alone)


async def _together(sources: Sequence[Records]) -> Records:
    """As they come. The first error ends them all."""
    waiting: asyncio.Queue[list[RawRecord] | Exception] = asyncio.Queue(len(sources))

    async def pass_on(records: Records) -> None:
        try:
            async with contextlib.aclosing(records):
                async for batch in records:
                    await waiting.put(batch)
        except Exception as error:
            await waiting.put(error)

    tasks = [asyncio.create_task(pass_on(records)) for records in sources]
    try:
        while not isinstance(batch := await waiting.get(), Exception):
            yield batch
        raise batch
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def _from_pipe(settings: Settings, key: bytes | None) -> Records:
    """Live, unless it turns out to carry a table, a JSON document or a packed file."""

    def read() -> bytes:
        with explained("standard input"):
            return os.read(sys.stdin.fileno(), streams.READ_BYTES)

    data = await _in_thread(read)
    header = likeliest_header(data, settings.input)
    if not is_lines(data) or (header and not header.layout.missing and not data.lstrip().startswith(b"{")):
        async with contextlib.aclosing(_from_file(STDIN, settings, key or FEED, None, data)) as batches:
            async for batch in batches:
                yield batch
        return
    key, cutter, data = key or b"stdin", LineCutter(), data.removeprefix(codecs.BOM_UTF8)
    _warn_if_recorded(data, settings)
    while data:
        if lines := cutter.cut(data):
            yield [(key, _live_preamble(settings) + lines, time.time())]
        data = await _in_thread(read)
    if cutter.rest:
        yield [(key, _live_preamble(settings) + cutter.rest, time.time())]


def _warn_if_recorded(start: bytes, settings: Settings) -> None:
    """It may yet be live, from a receiver with a wrong date."""
    reader = LineReader(FEED, Calendar(settings.timezone, settings.input.date_order), {}, untimed=True)
    reader.read(start, Batch())
    if reader.clock.time and not reader.previous_time and time.time() - reader.clock.time > _SURELY_RECORDED_S:
        _log.warning(
            "Standard input is timed as it arrives, though its own clock says %s. "
            "If it is a recording, name the file or add --speed.",
            time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(reader.clock.time)),
        )


async def _from_file(path: Path, settings: Settings, key: bytes, speed: float | None, start: bytes = b"") -> Records:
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

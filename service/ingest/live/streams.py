"""Lines over TCP or TLS: from a server, or from receivers that push to a port of ours."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncGenerator

from schemas.errors import UnusableInput
from service.ingest.limits import MAX_PUSHING_RECEIVERS
from service.ingest.live import links
from service.ingest.live.addresses import Address
from service.ingest.live.links import Piece, Pieces
from service.ingest.unpacking import LineCutter

READ_BYTES = 16_384
_WAITING_PIECES = 64

_log = logging.getLogger("wakewatch")


def from_server(address: Address, *, alone: bool) -> Pieces:
    tls = address.tls()

    async def connect() -> Pieces:
        async with asyncio.timeout(links.CONNECT_TIMEOUT_S):
            reader, writer = await asyncio.open_connection(address.host, address.port, ssl=tls)
        with contextlib.closing(writer):
            yield []
            async for lines in _lines(reader):
                yield [Piece(lines, time.time())]

    return links.reconnecting(address.name, connect, alone=alone)


async def from_clients(address: Address) -> Pieces:
    """While the pieces are not taken, the receivers are made to wait."""
    waiting: asyncio.Queue[Piece] = asyncio.Queue(_WAITING_PIECES)
    receivers: set[asyncio.Task[None]] = set()
    is_full = False

    async def read(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        sender = (writer.get_extra_info("peername") or [""])[0]
        with contextlib.closing(writer), contextlib.suppress(OSError):
            async for lines in _lines(reader):
                await waiting.put(Piece(lines, time.time(), sender))

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        nonlocal is_full
        was_full, is_full = is_full, len(receivers) >= MAX_PUSHING_RECEIVERS
        if is_full:
            if not was_full:
                _log.warning("%s turns receivers away: %d are connected", address.name, len(receivers))
            writer.close()
        else:
            receivers.add(task := asyncio.create_task(read(reader, writer)))
            task.add_done_callback(receivers.discard)

    try:
        server = await asyncio.start_server(accept, address.host, address.port, ssl=address.tls(listening=True))
    except OSError as error:
        raise UnusableInput(f"cannot listen on {address.name}: {links.reason(error)}") from None
    try:
        while True:
            yield [await waiting.get(), *(waiting.get_nowait() for _ in range(waiting.qsize()))]
    finally:
        server.close()
        for task in receivers:
            task.cancel()


async def _lines(reader: asyncio.StreamReader) -> AsyncGenerator[bytes, None]:
    """A line that the end of the link cuts short is given too, so that it is counted."""
    cutter, failure = LineCutter(), None
    try:
        while data := await _read(reader):
            if lines := cutter.cut(data):
                yield lines
    except OSError as error:
        failure = error
    if cutter.rest:
        yield cutter.rest
    if failure:
        raise failure


async def _read(reader: asyncio.StreamReader) -> bytes:
    async with asyncio.timeout(links.QUIET_CONNECTION_S):
        return await reader.read(READ_BYTES)

"""Lines from a TCP server, and datagrams sent to a UDP port."""

import asyncio
import logging
import os
import socket
import time
from collections.abc import AsyncGenerator
from typing import Any
from urllib.parse import urlsplit

from schemas.errors import UnusableInput
from service.ingest.unpacking import LineCutter

READ_BYTES = 16_384
FIRST_CONNECTION_WAIT_S = 10.0
CONNECT_TIMEOUT_S = 5.0
QUIET_CONNECTION_S = 300.0
"""A link that died without a word looks like a quiet one, and reconnecting costs nothing."""
FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = 10.0
MAX_WAITING_BYTES = 16_777_216
_DATAGRAM_OVERHEAD_BYTES = 200

_log = logging.getLogger("wakewatch")


def address_of(url: str) -> tuple[str, int]:
    """The host may be empty."""
    try:
        parts = urlsplit(url)
        (parts.hostname or "").encode("idna")
        if parts.port and not parts.username:
            return parts.hostname or "", parts.port
    except ValueError:
        pass
    raise UnusableInput("a network source is tcp://HOST:PORT or udp://HOST:PORT, with a port from 1 to 65535")


async def tcp_lines(url: str) -> AsyncGenerator[bytes, None]:
    """Once it has connected, it reconnects for ever."""
    host, port = address_of(url)
    give_up_at: float | None = time.monotonic() + FIRST_CONNECTION_WAIT_S
    retry_s, complained = FIRST_RETRY_S, False
    while True:
        cutter, writer = LineCutter(), None
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                reader, writer = await asyncio.open_connection(host or "127.0.0.1", port)
            give_up_at = None
            while True:
                async with asyncio.timeout(QUIET_CONNECTION_S):
                    data = await reader.read(READ_BYTES)
                if not data:
                    raise ConnectionError("closed by the server")
                if complained:
                    _log.info("Reading %s again", url)
                retry_s, complained = FIRST_RETRY_S, False
                if lines := cutter.cut(data):
                    yield lines
        except OSError as error:
            if give_up_at is not None and time.monotonic() + retry_s > give_up_at:
                raise UnusableInput(f"cannot connect to {url}: {_reason(error)}") from None
            if give_up_at is None and not complained:
                _log.warning("Lost %s (%s); reconnecting", url, _reason(error))
                complained = True
        finally:
            if writer is not None:
                writer.close()
        if cutter.rest:
            yield cutter.rest
        await asyncio.sleep(retry_s)
        retry_s = min(2 * retry_s, LONGEST_RETRY_S if give_up_at is None else 1.0)


class _Inbox(asyncio.DatagramProtocol):
    def __init__(self) -> None:
        self.waiting: list[tuple[str, bytes, float]] = []
        self.size = 0
        self.dropped = 0
        self.filled = asyncio.Event()

    def datagram_received(self, data: bytes, addr: Any) -> None:
        if self.size > MAX_WAITING_BYTES:
            self.dropped += 1
            return
        self.waiting.append((addr[0], data, time.time()))
        self.size += len(data) + _DATAGRAM_OVERHEAD_BYTES
        self.filled.set()


async def udp_datagrams(url: str) -> AsyncGenerator[list[tuple[str, bytes, float]], None]:
    """Each with its sender's address and its arrival."""
    host, port = address_of(url)
    try:
        transport, inbox = await asyncio.get_running_loop().create_datagram_endpoint(
            _Inbox, local_addr=(host or "127.0.0.1", port)
        )
    except OSError as error:
        raise UnusableInput(f"cannot listen on {url}: {_reason(error)}") from None
    try:
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4_194_304)
        while True:
            await inbox.filled.wait()
            inbox.filled.clear()
            if inbox.dropped:
                _log.warning("Dropped %d datagrams from %s, which came faster than they were taken", inbox.dropped, url)
            waiting, inbox.waiting, inbox.size, inbox.dropped = inbox.waiting, [], 0, 0
            yield waiting
    finally:
        transport.close()


def _reason(error: OSError) -> str:
    if error.errno is not None and error.errno > 0:
        return os.strerror(error.errno)
    return error.strerror or str(error) or "no answer"

"""Lines sent to a UDP port or a multicast group."""

import asyncio
import contextlib
import ipaddress
import logging
import re
import socket
import sys
import time
from typing import Any, TypeAlias

from schemas.errors import UnusableInput
from service.ingest.limits import MAX_LINE_BYTES, MAX_PUSHING_RECEIVERS
from service.ingest.live import links
from service.ingest.live.addresses import Address
from service.ingest.live.links import Piece, Pieces

Sender: TypeAlias = tuple[str, int]

MAX_WAITING_BYTES = 16_777_216
REST_WAIT_S = 2.0
"""A serial converter that cuts a line sends the rest within this, at 4,800 baud too."""
_DATAGRAM_OVERHEAD_BYTES = 200
_SHIP_NETWORK_HEADER = b"UdPbC\0"  # IEC 61162-450
_LOOKS_WHOLE = re.compile(rb"[!$][^!$*\\]*+\*[0-9A-Fa-f]{2}[^!$\\]*+$|\}\s*$")
_STARTS_LINE = re.compile(rb"[!$][A-Z0-9]{3,6},|\\[a-z]:|\{")

_log = logging.getLogger("wakewatch")


class Splicer:
    """Joins lines that are cut between datagrams. Some senders end no line, and what looks whole from them is."""

    def __init__(self) -> None:
        self._rests: dict[Sender, Piece] = {}
        self._ending_lines: dict[Sender, None] = {}

    def take(self, sender: Sender, data: bytes, arrival: float) -> list[Piece]:
        data, pieces = data.removeprefix(_SHIP_NETWORK_HEADER), []
        starts_line = _STARTS_LINE.match(data) is not None
        if rest := self._rests.pop(sender if starts_line else self._owner_of_rest(sender), None):
            if starts_line and b"!" in rest.text and not rest.text.startswith(b"{"):
                pieces.append(rest)
            else:
                data = rest.text + data
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        if end == len(data):
            self._ending_lines[sender] = None
            if len(self._ending_lines) > MAX_PUSHING_RECEIVERS:
                del self._ending_lines[next(iter(self._ending_lines))]
        unended = data[end:]
        is_whole = sender not in self._ending_lines and _LOOKS_WHOLE.search(unended)
        if not unended or is_whole or len(unended) > MAX_LINE_BYTES or len(self._rests) >= MAX_PUSHING_RECEIVERS:
            end = len(data)
        else:
            self._rests[sender] = Piece(unended, arrival, sender[0])
        return [*pieces, Piece(data[:end], arrival, sender[0])] if end else pieces

    def overdue(self, now: float) -> list[Piece]:
        senders = [sender for sender, rest in self._rests.items() if abs(now - rest.arrival) >= REST_WAIT_S]
        return [self._rests.pop(sender) for sender in senders]

    def _owner_of_rest(self, sender: Sender) -> Sender:
        """Some open a new socket for every datagram."""
        return sender if sender in self._rests else next((key for key in self._rests if key[0] == sender[0]), sender)


class _Inbox(asyncio.DatagramProtocol):
    def __init__(self) -> None:
        self.waiting: list[tuple[Sender, bytes, float]] = []
        self.size = 0
        self.dropped = 0
        self.filled = asyncio.Event()

    def datagram_received(self, data: bytes, addr: Any) -> None:
        if self.size > MAX_WAITING_BYTES:
            self.dropped += 1
            return
        self.waiting.append((addr[:2], data, time.time()))
        self.size += len(data) + _DATAGRAM_OVERHEAD_BYTES
        self.filled.set()


async def from_port(address: Address) -> Pieces:
    try:
        transport, inbox = await asyncio.get_running_loop().create_datagram_endpoint(_Inbox, **_binding(address))
    except OSError as error:
        raise UnusableInput(f"cannot listen on {address.name}: {links.reason(error)}") from None
    splicer = Splicer()
    with contextlib.closing(transport):
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4_194_304)
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(REST_WAIT_S / 2):
                    await inbox.filled.wait()
            inbox.filled.clear()
            if inbox.dropped:
                _log.warning("Dropped %d datagrams to %s, which came too fast", inbox.dropped, address.name)
            waiting, inbox.waiting, inbox.size, inbox.dropped = inbox.waiting, [], 0, 0
            pieces = [piece for datagram in waiting for piece in splicer.take(*datagram)]
            if pieces := pieces + splicer.overdue(time.time()):
                yield pieces


def _binding(address: Address) -> dict[str, Any]:
    try:
        group = ipaddress.ip_address(address.host)
    except ValueError:
        group = None
    if group is None or not group.is_multicast:
        return {"local_addr": (address.host, address.port)}
    try:
        interface = ipaddress.IPv4Address(address.option("interface") or 0)
        membership = ipaddress.IPv4Address(address.host).packed + interface.packed
    except ValueError:
        raise UnusableInput(f"{address.name}: a group and its ?interface= are IPv4 addresses") from None
    with contextlib.ExitStack() as stack:
        member = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        member.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # a plotter may listen too
        member.bind(("" if sys.platform == "win32" else address.host, address.port))
        member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        stack.pop_all()
    return {"sock": member}

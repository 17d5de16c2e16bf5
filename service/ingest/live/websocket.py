"""Messages from a WebSocket: any server's, aisstream.io's or Signal K's."""

import asyncio
import base64
import json
import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException

from schemas.boxes import Box
from schemas.errors import UnusableInput
from schemas.settings.ingest import InputSettings
from service.ingest.limits import MAX_MESSAGE_BYTES
from service.ingest.live import links
from service.ingest.live.addresses import Address
from service.ingest.live.links import Piece, Pieces

_REFUSALS = (400, 401, 403, 404)
_MUTE = logging.Logger("websockets", logging.CRITICAL + 1)  # it would log headers and frames, and keys with them


@dataclass(frozen=True)
class _Opening:
    """What a service wants to be told."""

    path: str = "/"
    query: str = ""
    headers: Mapping[str, str] = field(default_factory=dict)
    subscription: str = ""
    secret: str = ""


def _any_server(address: Address, settings: InputSettings) -> _Opening:
    if not address.username:
        return _Opening()
    login = base64.b64encode(f"{address.username}:{address.password}".encode()).decode()
    return _Opening(headers={"Authorization": f"Basic {login}"}, secret=login)


def _aisstream(address: Address, settings: InputSettings) -> _Opening:
    key = address.password or (settings.aisstream_key and settings.aisstream_key.get_secret_value())
    if not key:
        raise UnusableInput(f"{address.name} needs a key: set WAKEWATCH_INPUT__AISSTREAM_KEY")
    if not (address.secure or address.is_loopback):
        raise UnusableInput(f"{address.name} would send the key unencrypted: use aisstream+wss://")
    try:
        boxes = [Box.parse(box) for box in address.options["box"]]
    except (KeyError, ValueError):
        raise UnusableInput(f"{address.name} needs the waters, in degrees: add ?box=WEST,SOUTH,EAST,NORTH") from None
    corners = [
        [[box.south, west], [box.north, east]]
        for box in boxes
        for west, east in ([(box.west, box.east)] if box.west <= box.east else [(box.west, 180), (-180, box.east)])
    ]
    return _Opening("/v0/stream", subscription=json.dumps({"APIKey": key, "BoundingBoxes": corners}), secret=key)


def _signal_k(address: Address, settings: InputSettings) -> _Opening:
    token = address.password or (settings.signalk_token.get_secret_value() if settings.signalk_token else "")
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    # The cached values are old, and come one at a time.
    return _Opening("/signalk/v1/stream", "subscribe=all&sendCachedValues=false", headers, secret=token)


_SERVICES: dict[str, Callable[[Address, InputSettings], _Opening]] = {
    "": _any_server,
    "aisstream": _aisstream,
    "signalk": _signal_k,
}


def from_websocket(address: Address, settings: InputSettings, *, alone: bool) -> Pieces:
    service, _, scheme = address.scheme.rpartition("+")
    opening, tls = _SERVICES[service](address, settings), address.tls()
    host = f"[{address.host}]" if ":" in address.host else address.host
    path, query = address.path if address.path.strip("/") else opening.path, address.query or opening.query
    url = f"{scheme}://{host}:{address.port}{path}{'?' if query else ''}{query}"

    async def listen() -> Pieces:
        try:
            async with connect(
                url,
                ssl=tls,
                additional_headers=opening.headers,
                proxy=None if address.is_loopback else True,
                open_timeout=links.CONNECT_TIMEOUT_S,
                close_timeout=1.0,
                max_size=MAX_MESSAGE_BYTES,
                logger=_MUTE,
            ) as socket:
                if opening.subscription:
                    await socket.send(opening.subscription)
                yield []
                while True:
                    async with asyncio.timeout(links.QUIET_CONNECTION_S):
                        message = await socket.recv(decode=False)
                    if message[:16].replace(b" ", b"").startswith(b'{"error"'):
                        raise links.Refused(f"it answers {message.decode(errors='replace').strip()}")
                    yield [Piece(message, time.time())]
        except InvalidStatus as error:
            status = error.response.status_code
            raise (links.Refused if status in _REFUSALS else ConnectionError)(f"it answers HTTP {status}") from None
        except ConnectionClosed as error:
            raise ConnectionError(f"closed: {error}") from None
        except (WebSocketException, ValueError) as error:  # whose text may hold the URL or a header
            raise ConnectionError(f"no WebSocket could be opened: {type(error).__name__}") from None

    values = [pair.partition("=")[2] for pair in address.query.split("&")]
    secrets = [opening.secret, address.password, *(value for value in values if len(value) > 5)]
    return links.reconnecting(address.name, listen, alone=alone, secrets=secrets)

"""Messages from an MQTT broker: any, such as one that AIS-catcher publishes to, or Digitraffic's."""

import asyncio
import json
import logging
import re
import secrets
import time
from urllib.parse import unquote

import aiomqtt

from schemas.errors import UnusableInput
from schemas.settings.ingest import InputSettings
from service.ingest.limits import MAX_MESSAGE_BYTES, MAX_WAITING_MESSAGES
from service.ingest.live import links
from service.ingest.live.addresses import Address
from service.ingest.live.links import Piece, Pieces

_TOPICS = {"digitraffic": ["vessels-v2/+/location", "vessels-v2/+/metadata"]}
_USUAL_TOPICS = ["ais/#"]
_FILTER = re.compile(r"(?:(?:\+|[^+#/\0]*)/)*(?:[+#]|[^+#/\0]*)")
_REFUSALS = (4, 5, 134, 135)  # a wrong login, or no right, in MQTT 3 and 5
_FAILED_SUBSCRIPTION = 128
_WARNING_INTERVAL_S = 60.0
_MUTE = logging.Logger("mqtt", logging.CRITICAL + 1)

_log = logging.getLogger("wakewatch")


def from_broker(address: Address, settings: InputSettings, *, alone: bool) -> Pieces:
    service, over_websocket, _ = address.scheme.partition("+")
    in_path = [unquote(address.path[1:])] if address.path[1:] and not over_websocket else []
    topics = [*in_path, *address.options.get("topic", ())] or _TOPICS.get(service, _USUAL_TOPICS)
    if not all(topic and _FILTER.fullmatch(topic) for topic in topics):
        raise UnusableInput(f"{address.name} has a bad topic: + stands for a whole level, and # for the last ones")
    password = address.password or (settings.mqtt_password.get_secret_value() if settings.mqtt_password else "")
    tls, losses = address.tls(), _Losses(address.name)

    class Inbox(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, item: aiomqtt.Message) -> None:
            if self.qsize() >= MAX_WAITING_MESSAGES or len(item.payload) > MAX_MESSAGE_BYTES:
                losses.count()
            else:
                super().put_nowait(item)

    async def listen() -> Pieces:
        client = aiomqtt.Client(
            address.host,
            address.port,
            username=address.username or None,
            password=password if address.username and password else None,
            identifier=f"wakewatch-{secrets.token_hex(6)}",
            transport="websockets" if over_websocket else "tcp",
            websocket_path=(address.path or "/mqtt") if over_websocket else None,
            tls_context=tls,
            timeout=links.CONNECT_TIMEOUT_S,
            queue_type=Inbox,
            logger=_MUTE,
        )
        try:
            async with client:
                granted = await client.subscribe([(topic, 0) for topic in topics])
                if any(getattr(code, "value", code) >= _FAILED_SUBSCRIPTION for code in granted):
                    raise links.Refused("it refuses the topic")
                yield []
                async for message in client.messages:
                    yield _pieces(message)
        except aiomqtt.MqttError as error:
            code = getattr(error, "rc", None)
            if type(error).__name__ == "MqttConnectError" and getattr(code, "value", code) in _REFUSALS:
                raise links.Refused("it refuses the user name or the password") from None
            raise error.__context__ if isinstance(error.__context__, OSError) else ConnectionError(str(error)) from None

    return links.reconnecting(address.name, listen, alone=alone, secrets=[password])


def _pieces(message: aiomqtt.Message) -> list[Piece]:
    text = message.payload.strip()
    if not text or (message.retain and not text.startswith(b"{")):
        return []  # a retained sentence may be days old, and does not say so
    if text.startswith(b"{") and b'"mmsi"' not in text.lower():
        text = b'{"topic":%s,"payload":%s}' % (json.dumps(message.topic.value[:256]).encode(), text)
    return [Piece(text, time.time())]


class _Losses:
    def __init__(self, name: str) -> None:
        self._name, self._dropped, self._warned_at = name, 0, -_WARNING_INTERVAL_S

    def count(self) -> None:
        self._dropped += 1
        if time.monotonic() - self._warned_at >= _WARNING_INTERVAL_S:
            _log.warning("Dropped %d messages from %s so far, as too long or too many", self._dropped, self._name)
            self._warned_at = time.monotonic()

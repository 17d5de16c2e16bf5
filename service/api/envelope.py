"""What every exchange gets: a limit on the request's body, and headers that confine the answer in a browser."""

import re

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY_BYTES = 16_384
MAX_ZONE_BYTES = 2**20


class Envelope:
    def __init__(self, app: ASGIApp, tile_url: str | None) -> None:
        self._app = app
        tiles = "" if tile_url is None else re.sub(r"\w*\{s\}\w*", "*", "/".join(tile_url.split("/")[:3]))
        self._policy = f"default-src 'self'; img-src 'self' data: {tiles}; base-uri 'none'; frame-ancestors 'none'"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received, limit = 0, MAX_ZONE_BYTES if "/v1/zones/" in scope.get("path", "") else MAX_BODY_BYTES

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, f"the body is over {limit} bytes")
            return message

        async def send_confined(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                # Swagger UI starts from an inline script.
                inline = "; script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'"
                headers.setdefault("Content-Security-Policy", self._policy + inline * scope["path"].endswith("/docs"))
                headers["X-Content-Type-Options"] = "nosniff"
                headers.setdefault("Cache-Control", "no-cache")
            await send(message)

        await self._app(scope, receive_within_limit, send_confined)

"""The alert log as server-sent events.

Each client reads the log for itself, a few entries at a time and only once it has taken the last ones. So a slow
client falls behind in Redis, and nothing queues for it here.
"""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from pydantic_core import to_json
from redis.exceptions import RedisClusterException, RedisError
from sse_starlette import EventSourceResponse, ServerSentEvent
from starlette.types import Receive, Scope, Send

from service.api.answers import Json
from service.api.context import Context
from service.store.alerts import LOG_START, AlertFilter

POLL_INTERVAL_S = 0.2
PING_INTERVAL_S = 10
SEND_TIMEOUT_S = 30.0
RECONNECT_MS = 2000
_ENTRIES_PER_READ = 100


class EventStream(EventSourceResponse):
    def __init__(self, context: Context, wanted: AlertFilter, position: str) -> None:
        events = _events(context, wanted, position)
        super().__init__(events, ping=PING_INTERVAL_S, sep="\n", send_timeout=SEND_TIMEOUT_S)
        self._context = context

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._context.open_streams >= self._context.settings.api.max_streams:
            refusal = Json(
                {"detail": "too many event streams are open; see api.max_streams"}, 503, {"Retry-After": "5"}
            )
            return await refusal(scope, receive, send)
        self._context.open_streams += 1
        try:
            with contextlib.suppress(TimeoutError):  # a client that stopped reading can resume later
                await super().__call__(scope, receive, send)
        finally:
            self._context.open_streams -= 1


async def _events(context: Context, wanted: AlertFilter, position: str) -> AsyncIterator[ServerSentEvent]:
    # An id with no data is not an event, but a client that loses the connection resumes from it.
    yield ServerSentEvent(id=position, retry=RECONNECT_MS, sep="\n")
    with contextlib.suppress(RedisError, RedisClusterException):  # ending the stream tells the client to reconnect
        while not context.stopping.is_set():
            entries, is_unbroken = await context.alerts.logged_after(position, _ENTRIES_PER_READ)
            if not is_unbroken:
                yield ServerSentEvent('{"detail":"events were missed; reload /v1/alerts"}', event="reset", sep="\n")
            admitted = [(at, name, event) for at, name, event in entries if name != "alert" or wanted.admits(event)]
            await context.annotate([event for _, name, event in admitted if name == "alert"])
            for at, name, event in admitted:
                yield ServerSentEvent(to_json(event).decode(), event=name, id=at, sep="\n")
            if entries:
                position = entries[-1][0]
            elif is_unbroken:
                await asyncio.sleep(POLL_INTERVAL_S)
            else:
                position = LOG_START  # the client is ahead of the log, so this is another log

"""Keeps a connection to a server going, whatever it speaks."""

import asyncio
import contextlib
import logging
import os
import random
import ssl
import time
from collections.abc import AsyncGenerator, Callable, Iterable
from typing import NamedTuple, TypeAlias

from schemas.errors import UnusableInput
from service.ingest.messages import printable

FIRST_CONNECTION_WAIT_S = 10.0
CONNECT_TIMEOUT_S = 5.0
QUIET_CONNECTION_S = 300.0
"""A link that died without a word looks like a quiet one, and reconnecting costs nothing."""
FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = 10.0
REFUSED_RETRY_S = 60.0

_log = logging.getLogger("wakewatch")


class Piece(NamedTuple):
    text: bytes
    """Whole lines, or one JSON document."""
    arrival: float
    sender: str = ""
    """Where several receivers send to one port."""


Pieces: TypeAlias = AsyncGenerator[list[Piece], None]


class Refused(ConnectionError):
    """The server answers, and says no. Trying again at once would not help."""


async def reconnecting(name: str, connect: Callable[[], Pieces], *, alone: bool, secrets: Iterable[str] = ()) -> Pieces:
    """`connect` gives an empty list once it has connected, and ends or raises OSError when the link is lost.

    A source that is `alone` fails if it cannot begin. One of several must not take the others with it.
    """
    give_up_at = time.monotonic() + FIRST_CONNECTION_WAIT_S if alone else None
    retry_s, complaint, connected, delivered = FIRST_RETRY_S, "", False, False
    while True:
        try:
            async with contextlib.aclosing(connect()) as batches:
                async for pieces in batches:
                    give_up_at, connected = None, True
                    if pieces:
                        if complaint:
                            _log.info("Reading %s again", name)
                        retry_s, complaint, delivered = FIRST_RETRY_S, "", True
                        yield pieces
            raise ConnectionError("closed by the server")
        except OSError as error:
            why = reason(error, secrets)
            refused = isinstance(error, Refused | ssl.SSLCertVerificationError)
            overdue = give_up_at is not None and time.monotonic() + retry_s > give_up_at
            if overdue or (refused and alone and not delivered):
                raise UnusableInput(f"cannot connect to {name}: {why}") from None
            if give_up_at is None and (not complaint or (refused and why != complaint)):
                _log.warning("%s %s (%s); trying again", "Lost" if connected else "Cannot connect to", name, why)
                complaint = why
        # Clients that one outage has cut off should not all come back at one moment.
        await asyncio.sleep((REFUSED_RETRY_S if refused else retry_s) * random.uniform(0.75, 1.0))
        retry_s = min(2 * retry_s, LONGEST_RETRY_S if give_up_at is None else 1.0)


def reason(error: OSError, secrets: Iterable[str] = ()) -> str:
    """A server's own words may repeat a key, and are anyone's text."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); name its authority with ?ca=FILE"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}); does it speak TLS on this port?"
    if error.errno is not None and error.errno > 0:
        return os.strerror(error.errno)
    words = error.strerror or str(error) or "no answer"
    for secret in filter(None, secrets):
        words = words.replace(secret, "***")
    return printable(words[:300].encode(errors="replace"))

"""Runs a command that goes on until it is told to stop."""

import asyncio
import logging
import signal
import time
from collections.abc import Callable, Coroutine
from typing import Any


def run_until_stopped(command: Callable[[asyncio.Event], Coroutine[Any, Any, None]]) -> None:
    """The first SIGTERM or SIGINT sets the event, and the command drains. A second one ends the process at once."""
    log_format = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    log_format.converter = time.gmtime
    for handler in logging.getLogger().handlers:
        handler.setFormatter(log_format)

    async def main() -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()

        def on_signal(number: int, _: object) -> None:
            signal.signal(number, signal.SIG_DFL)
            if not loop.is_closed():
                loop.call_soon_threadsafe(stop.set)

        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, on_signal)
        await command(stop)

    asyncio.run(main())

"""Why the service is not ready, and for how long its servers have been working."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable, Hashable, Iterator
from typing import TypeVar

from service.store.connection import REDIS_ERRORS, explain_redis

Result = TypeVar("Result")

FIRST_RETRY_S, LONGEST_RETRY_S = 0.05, 1.0
_PULSE_S = 0.5
_FROZEN_S = 3.0

_log = logging.getLogger("wakewatch")


class Health:
    def __init__(self) -> None:
        self._outages: dict[Hashable, str] = {}
        self._chores: dict[Hashable, str] = {}
        self._logged: set[str] = set()
        self._disturbed_at = self._pulse_at = time.monotonic()

    def reasons(self) -> list[str]:
        """Empty when the service is ready."""
        return list(dict.fromkeys([*self._outages.values(), *self._chores.values()]))

    @contextlib.contextmanager
    def busy(self, reason: str) -> Iterator[None]:
        """Not ready yet, though nothing is wrong."""
        self._chores[token := object()] = reason
        try:
            yield
        finally:
            del self._chores[token]

    def outage(self, witness: Hashable, reason: str) -> None:
        if reason not in self._logged:
            self._logged.add(reason)
            _log.error("Not ready: %s", reason)
        self._outages[witness] = reason

    def recovered(self, witness: Hashable) -> None:
        if self._outages.pop(witness, None) is not None:
            self._disturbed_at = time.monotonic()
            if not self._outages:
                self._logged.clear()
                _log.info("No longer waiting for a server.")

    def calm_s(self, since: float = 0.0) -> float:
        """Seconds since `since` or the last outage or freeze. Only silence in such a time says anything of others."""
        now = time.monotonic()
        if self._outages or now - self._pulse_at > _FROZEN_S:
            return 0.0
        return now - max(since, self._disturbed_at)

    async def keep_pulse(self) -> None:
        """Notices that the process was stopped, or its machine suspended."""
        while True:
            if time.monotonic() - self._pulse_at > _FROZEN_S:
                self._disturbed_at = time.monotonic()
            self._pulse_at = time.monotonic()
            await asyncio.sleep(_PULSE_S)

    async def insist(self, call: Callable[[], Awaitable[Result]]) -> Result:
        """Repeats a call to Redis until it succeeds."""
        witness, pause_s = object(), FIRST_RETRY_S
        try:
            while True:
                try:
                    return await call()
                except REDIS_ERRORS as error:
                    self.outage(witness, explain_redis(error))
                await asyncio.sleep(pause_s)
                pause_s = min(2 * pause_s, LONGEST_RETRY_S)
        finally:
            self.recovered(witness)

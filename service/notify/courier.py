"""Carries the alert log to one destination, in order and at least once: its position moves only after a delivery."""

import asyncio
import contextlib
import logging
import time
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, Counter, Gauge

from schemas.alerts import Severity, State
from service.notify.channel import Channel, NotDelivered, Refused
from service.notify.progress import LEASE_S, Progress
from service.store.actions import ActionBook
from service.store.alerts import AlertFilter, AlertLog, Event
from service.store.connection import REDIS_ERRORS

POLL_INTERVAL_S = 0.25
FIRST_RETRY_S, LONGEST_RETRY_S = 0.5, 10.0
REFUSALS_TO_GIVE_UP = 5
"""One notice that a receiver cannot take must not keep all later ones from it."""
_ENTRIES_PER_READ = 100

_log = logging.getLogger("wakewatch")


class NoticeMetrics:
    OUTCOMES = ("delivered", "failed", "refused", "missed")

    def __init__(self, registry: CollectorRegistry) -> None:
        self.notices = Counter(
            "wakewatch_notices", "Attempts to send a notice", ("destination", "outcome"), registry=registry
        )
        self.delay = Gauge(
            "wakewatch_notice_delay_seconds", "Age of the notice being retried", ("destination",), registry=registry
        )


@dataclass
class Courier:
    name: str
    channel: Channel
    wanted: AlertFilter
    progress: Progress
    alerts: AlertLog
    actions: ActionBook
    metrics: NoticeMetrics
    _failures: int = 0
    _refusals: int = 0

    async def run(self) -> None:
        for outcome in NoticeMetrics.OUTCOMES:  # a series must exist at zero for `increase` to see its first event
            self.metrics.notices.labels(self.name, outcome)
        renewing = asyncio.create_task(self._renew_lease())
        try:
            while not _is_cancelled():
                pause_s = POLL_INTERVAL_S
                try:
                    if await self._carry():
                        continue
                except NotDelivered:
                    pause_s = min(FIRST_RETRY_S * 2.0 ** min(self._failures - 1, 10), LONGEST_RETRY_S)
                except REDIS_ERRORS:  # readiness reports it
                    pass
                await asyncio.sleep(pause_s)
        finally:
            renewing.cancel()
            await self.channel.close()

    async def _renew_lease(self) -> None:
        """One slow delivery can outlast it."""
        while not _is_cancelled():
            await asyncio.sleep(LEASE_S / 3)
            with contextlib.suppress(*REDIS_ERRORS):
                await self.progress.hold()

    async def _carry(self) -> bool:
        """Whether it got further."""
        delay = self.metrics.delay.labels(self.name)
        if (position := await self.progress.hold()) is None:
            delay.set(0)
            return False
        entries, is_unbroken = await self.alerts.logged_after(position, _ENTRIES_PER_READ)
        for at, name, entry in entries:
            try:
                told = await self._tell(name, entry)
            except NotDelivered:
                delay.set(time.time() - int(at.partition("-")[0]) / 1000)
                raise
            if not await self.progress.advance(at, told):
                return False
            delay.set(0)
            if not is_unbroken:
                is_unbroken = True
                self.metrics.notices.labels(self.name, "missed").inc()
                _log.error("NOTICES LOST: %s fell so far behind that the alert log had moved on.", self.name)
        return bool(entries)

    async def _tell(self, name: str, entry: Event) -> tuple[str, str] | None:
        """Gives the alert's id and gist, if the destination now knows something else of it."""
        if name == "escalation":
            event = await self.alerts.latest(entry["alert_id"])
            if event is None or event["state"] == State.CLEARED:
                return None
            event["escalated"] = entry["at"]
        elif name == "alert":
            event = entry
        else:
            return None
        told, gist = await self.progress.told(event["id"]), _gist(event)
        if await self._is_due(event, told, gist):
            await self._send(event)
        elif not told:
            return None
        return event["id"], gist

    async def _is_due(self, event: Event, told: str | None, gist: str) -> bool:
        """Whoever has heard of an alert hears how it goes on, even if it no longer passes the filter."""
        is_escalation = "escalated" in event
        if not (told or self.wanted.admits(event | {"severity": Severity.ALARM} if is_escalation else event)):
            return False
        if not self.channel.for_people:
            return not (told and is_escalation)
        if not gist:
            return bool(told)
        (handled,) = await self.actions.annotate([dict(event)])
        return "suppressed" not in handled and (is_escalation or gist != told)

    async def _send(self, event: Event) -> None:
        try:
            await self.channel.send(event)
        except NotDelivered as failure:
            self._failures += 1
            self._refusals = self._refusals + 1 if isinstance(failure, Refused) else 0
            if self._refusals < REFUSALS_TO_GIVE_UP:
                self.metrics.notices.labels(self.name, "failed").inc()
                if self._failures == 1:
                    _log.error("Notices to %s are waiting, and will be tried again: %s.", self.name, failure)
                raise
            self.metrics.notices.labels(self.name, "refused").inc()
            _log.error("NOTICE LOST: %s keeps refusing an event of alert %s: %s.", self.name, event["id"], failure)
        else:
            self.metrics.notices.labels(self.name, "delivered").inc()
            if self._failures:
                _log.info("Notices reach %s again.", self.name)
        self._failures = self._refusals = 0


def _gist(event: Event) -> str:
    """What makes an event news to a person. Empty for the last one."""
    if event["state"] == State.CLEARED:
        return ""
    call = event["summary"] if event["kind"] == "distress" else ""
    return f"{event['severity']} {event['kind']} {call}"


def _is_cancelled() -> bool:
    """On Python 3.11, a call to Redis swallows a cancellation that comes just as it finishes."""
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0

"""What the routes of one app share."""

import asyncio
from typing import Annotated

from fastapi import Depends, Request

from schemas.settings import Settings
from service.api.backend import Backend
from service.api.overlays import read_overlay
from service.store.actions import ActionBook
from service.store.alerts import AlertLog, Event
from service.store.casework import Casework
from service.store.queries import Queries
from service.store.replays import ReplayArchive
from service.store.watch_list import WatchList
from service.store.zones import ZoneBook


class Context:
    def __init__(self, settings: Settings, backend: Backend) -> None:
        self.settings, self.backend = settings, backend
        self.queries = Queries(backend.redis, backend.partitions, 3600.0 * settings.api.track_retention_hours)
        self.alerts = AlertLog(backend.redis, backend.alerts_prefix, settings.api)
        self.actions = ActionBook(backend.redis, backend.alerts_prefix)
        self.casework = Casework(backend.redis, backend.alerts_prefix)
        self.replays = ReplayArchive(backend.redis, backend.alerts_prefix, self.alerts, self.queries)
        self.zones = ZoneBook(backend.redis, backend.alerts_prefix, settings.zones)
        self.watch_list = WatchList(backend.redis, backend.alerts_prefix)
        self.drawing = asyncio.Semaphore(2)
        """Held while land or a chart is drawn, so that a busy map leaves threads for the other routes."""
        self.overlays = [read_overlay(path) for path in settings.api.overlays]
        self.open_streams = 0
        self.stopping = asyncio.Event()

    async def annotate(self, alerts: list[Event]) -> list[Event]:
        """Adds all that operators have done about each."""
        return await self.casework.annotate(await self.actions.annotate(alerts))

    async def escalate_overdue(self) -> None:
        if patience_s := self.settings.api.escalate_after_s:
            for alert_id in await self.casework.overdue(patience_s):
                if alert := await self.alerts.latest(alert_id):
                    await self.casework.escalate((await self.annotate([alert]))[0])


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Shared = Annotated[Context, Depends(_context)]

"""What the routes of one app share."""

import asyncio
from typing import Annotated

from fastapi import Depends, Request

from schemas.settings import Settings
from service.api.backend import Backend
from service.api.overlays import read_overlay
from service.store.actions import ActionBook
from service.store.alerts import AlertLog
from service.store.queries import Queries


class Context:
    def __init__(self, settings: Settings, backend: Backend) -> None:
        self.settings, self.backend = settings, backend
        self.queries = Queries(backend.redis, backend.partitions, 3600.0 * settings.api.track_retention_hours)
        self.alerts = AlertLog(backend.redis, backend.alerts_prefix, settings.api)
        self.actions = ActionBook(backend.redis, backend.alerts_prefix)
        self.overlays = [read_overlay(path) for path in settings.api.overlays]
        self.open_streams = 0
        self.stopping = asyncio.Event()


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Shared = Annotated[Context, Depends(_context)]

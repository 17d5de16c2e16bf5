"""The state of the whole: the feed's freshness, the areas and the receivers."""

import time

from fastapi import APIRouter

from detectors.alerts.episodes import utc
from schemas.feeds import FeedStatus
from schemas.responses import AreaStatus, Page, ServiceStatus
from service.api.answers import Json, page
from service.api.context import Shared

router = APIRouter(tags=["situation"])


@router.get("/status")
async def get_status(context: Shared) -> ServiceStatus:
    """The feed's clock, and whether the picture is current."""
    event_time, last_heard = await context.queries.event_time(), await context.queries.last_heard()
    silent_s = None if last_heard is None else round(max(0.0, time.time() - last_heard), 1)
    return ServiceStatus(
        event_time=None if event_time is None else utc(event_time),
        silent_s=silent_s,
        stale=silent_s is None or silent_s > context.settings.api.stale_after_s,
        vessels=len(await context.queries.vessel_index()),
        not_ready=await context.backend.readiness(),
        blind=context.backend.blind(),
    )


@router.get("/areas", response_model=Page[AreaStatus])
async def list_areas(context: Shared) -> Json:
    """Each area of the model, with its active regime and its activity."""
    return page(await context.queries.areas())


@router.get("/feeds", response_model=Page[FeedStatus])
async def list_feeds(context: Shared) -> Json:
    """Each feed's and receiver's health, and rejected lines by cause."""
    return page(await context.queries.feeds())

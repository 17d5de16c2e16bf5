"""Alerts: the list, the export, the event stream, and each one with its history."""

from collections.abc import AsyncIterator
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Depends, Header, HTTPException, Query, Response
from fastapi.responses import StreamingResponse

from detectors.alerts.episodes import utc
from schemas.actions import HandledAlert
from schemas.alerts import Alert, Severity, State
from schemas.responses import Page
from service.api.answers import GeoJson, Json, page
from service.api.context import Context, Shared
from service.api.event_stream import EventStream
from service.api.exports import as_csv, as_geojson
from service.api.parameters import AlertExportQuery, AlertId, AlertMatch, AlertPageQuery
from service.store.alerts import LOG_START, AlertFilter, Event

MISSED_FOR_S = 2 * 3600.0
"""A warning that ended before anyone acknowledged it stays in the Active list this long, by the feed's clock."""

router = APIRouter(prefix="/alerts", tags=["alerts"])

_LastEventId = Annotated[
    str | None,
    Header(
        alias="Last-Event-ID",
        pattern=r"^(0|[0-9]{1,18}-[0-9]{1,18})?$",
        description="Resume after this event. 0 starts at the oldest that is kept. Default: from now on",
    ),
]


async def _known_alert(alert_id: AlertId, context: Shared) -> Event:
    alert = await context.alerts.latest(alert_id)
    if alert is None:
        raise HTTPException(404, "no alert has this id")
    return alert


KnownAlert = Annotated[Event, Depends(_known_alert)]


@router.get("", response_model=Page[HandledAlert])
async def list_alerts(query: Annotated[AlertPageQuery, Query()], context: Shared) -> Json:
    """The latest event of each alert, newest first."""
    alerts, following = await context.alerts.page(query.wanted, query.limit, query.cursor)
    return page(query.sift(await context.annotate(alerts)), following)


@router.get("/export", response_class=Response, responses={200: {"content": {"text/csv": {}, GeoJson.media_type: {}}}})
async def export_alerts(query: Annotated[AlertExportQuery, Query()], context: Shared) -> Response:
    """Every matching alert in one file."""
    source = _active(context, query.wanted) if query.active else _annotated(context, query.wanted)
    first = await anext(source)  # while an error can still set the status

    async def pages() -> AsyncIterator[list[Event]]:
        yield query.sift(first)
        async for alerts in source:
            yield query.sift(alerts)

    write, media_type = (as_csv, "text/csv") if query.format == "csv" else (as_geojson, GeoJson.media_type)
    headers = {"Content-Disposition": f'attachment; filename="alerts.{query.format}"'}
    return StreamingResponse(write(pages()), media_type=media_type, headers=headers)


@router.get("/stream", response_class=Response, responses={200: {"content": {"text/event-stream": {}}}})
async def stream_alerts(query: Annotated[AlertMatch, Query()], context: Shared, last: _LastEventId = None) -> Response:
    """Server-sent events: `alert`, what operators do, and `reset` if the resumed stream has a gap."""
    end = await context.alerts.log_end()
    return EventStream(context, query.wanted, LOG_START if last == "0" else last or end)


@router.get("/{id}", response_model=HandledAlert)
async def get_alert(alert: KnownAlert, context: Shared) -> Json:
    """The alert's latest event."""
    return Json((await context.annotate([alert]))[0])


@router.get("/{id}/events", response_model=Page[Alert])
async def list_alert_events(alert: KnownAlert, context: Shared) -> Json:
    """The alert's events, oldest first."""
    return page(await context.alerts.history(alert["id"]))


async def _annotated(context: Context, wanted: AlertFilter) -> AsyncIterator[list[Event]]:
    async for alerts in context.alerts.pages(wanted):
        yield await context.annotate(alerts)


async def _active(context: Context, wanted: AlertFilter) -> AsyncIterator[list[Event]]:
    async for alerts in _annotated(context, replace(wanted, states=(State.RAISED, State.UPDATED))):
        yield [alert for alert in alerts if wanted.admits(alert) and "suppressed" not in alert]
    lately = utc(max(0.0, (await context.queries.event_time() or 0.0) - MISSED_FOR_S))
    ended = replace(wanted, states=(State.CLEARED,), since=max(lately, wanted.since or lately))
    async for alerts in _annotated(context, ended):
        unseen = (alert for alert in alerts if not alert.keys() & {"acknowledged", "suppressed"})
        yield [alert for alert in unseen if wanted.admits(alert) and alert["severity"] != Severity.INFO]

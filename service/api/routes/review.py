"""The morning after: an alert's playback and report, and the summary of many."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from schemas.responses import FeatureCollection
from schemas.review import Summary
from service.api.answers import GeoJson, collection
from service.api.context import Shared
from service.api.incident_report import REPORT_POLICY, incident_report
from service.api.parameters import AlertQuery
from service.api.routes.alerts import KnownAlert
from service.api.summary import summarise
from service.api.track_features import replay_features

router = APIRouter(prefix="/alerts", tags=["review"])


@router.get("/summary")
async def get_summary(query: Annotated[AlertQuery, Query()], context: Shared) -> Summary:
    """Warnings and alarms by kind, place and verdict, with proposals where false verdicts gather."""
    return await summarise(context, query.wanted)


@router.get("/{id}/replay", response_model=FeatureCollection, response_class=GeoJson)
async def get_replay(alert: KnownAlert, context: Shared) -> GeoJson:
    """The tracks of the vessel and of those around it. A warning's or an alarm's last as long as the alert."""
    return collection(await asyncio.to_thread(replay_features, alert, await context.replays.replay(alert["id"])))


@router.get("/{id}/report", response_class=HTMLResponse)
async def get_report(alert: KnownAlert, context: Shared) -> Response:
    """An incident report: one HTML file that needs nothing else."""
    name = "".join(filter(str.isalnum, alert["id"].encode("ascii", "ignore").decode()))
    headers = {"Content-Disposition": f'attachment; filename="incident-{name}.html"'}
    return HTMLResponse(
        await incident_report(context, alert), 200, headers | {"Content-Security-Policy": REPORT_POLICY}
    )

"""Vessels: the list, and each one's status, track, scores and forecast."""

import asyncio
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Depends, HTTPException, Query

from detectors.alerts.episodes import utc
from detectors.alerts.wording import text
from detectors.dark_gap.forecast import forecast
from detectors.route.forecast import along_the_route
from detectors.stages.status import VERDICTS, vessel_status
from schemas.alerts import Severity, State
from schemas.reports import STATUS_UNKNOWN, Rows
from schemas.responses import FeatureCollection, Page, ScoreHistory, VesselSummary
from schemas.units import KNOT_MPS
from schemas.vessels import ForecastPoint, VesselStatus
from service.api.answers import GeoJson, Json, collection, page
from service.api.context import Shared
from service.api.parameters import MAX_ALERT_PAGE, ForecastQuery, InPeriod, Mmsi, VesselQuery
from service.api.track_features import score_history, track_features
from service.store.alerts import AlertFilter
from service.store.queries import StoredVessel

router = APIRouter(prefix="/vessels", tags=["vessels"])


async def _known_vessel(mmsi: Mmsi, context: Shared) -> StoredVessel:
    vessel = await context.queries.vessel(mmsi)
    if vessel is None:
        raise HTTPException(404, f"no vessel has the mmsi {mmsi}")
    return vessel


_Vessel = Annotated[StoredVessel, Depends(_known_vessel)]


@router.get("", response_model=Page[VesselSummary])
async def list_vessels(query: Annotated[VesselQuery, Query()], context: Shared) -> Json:
    """Every vessel that is remembered, silent ones too."""
    paired, vessel_index = await context.alerts.paired_in_alert(), await context.queries.vessel_index()
    cursor = None if query.cursor is None else int(query.cursor)
    columns, following = vessel_index.page(query.wanted, query.sort == "score", query.limit, cursor, paired)
    return page(vessel_summaries(columns), following)


@router.get("/{mmsi}", response_model=VesselStatus)
async def get_vessel(vessel: _Vessel, context: Shared) -> Json:
    """Identity, last position, each detector's status and score, and open alerts."""
    wanted = AlertFilter(mmsi=vessel.mmsi, states=(State.RAISED, State.UPDATED))
    alerts = await context.annotate((await context.alerts.page(wanted, MAX_ALERT_PAGE))[0])
    status = vessel_status(vessel.record).model_dump() | {"alerts": alerts}
    if any(alert["severity"] != Severity.INFO for alert in alerts):
        status["status"] = "alert"
    return Json(status)


@router.get("/{mmsi}/track", response_model=FeatureCollection, response_class=GeoJson)
async def get_track(vessel: _Vessel, period: Annotated[InPeriod, Query()], context: Shared) -> GeoJson:
    """Features whose `track` is `reported`, `corrected` and, while two ships share the MMSI, `second`."""
    alerts, _ = await context.alerts.page(AlertFilter(mmsi=vessel.mmsi), MAX_ALERT_PAGE)
    points = await context.queries.track(vessel)
    return collection(await asyncio.to_thread(track_features, vessel.mmsi, points, alerts, *period.seconds))


@router.get("/{mmsi}/scores", response_model=ScoreHistory)
async def get_scores(vessel: _Vessel, period: Annotated[InPeriod, Query()], context: Shared) -> Json:
    """Each detector's score along the track. 1 is the threshold."""
    points = await context.queries.track(vessel, *period.seconds)
    return Json(score_history(points))


@router.get("/{mmsi}/forecast", response_model=Page[ForecastPoint])
async def get_forecast(vessel: _Vessel, query: Annotated[ForecastQuery, Query()], context: Shared) -> Json:
    """Positions with 95% ellipses, from the present by the feed's clock. A silent vessel has them too."""
    now = max(await context.queries.event_time() or 0.0, vessel.last_fix_time or 0.0)
    times = np.linspace(now, now + query.horizon_s, query.steps + 1).tolist()
    knowledge, record = await context.backend.knowledge(), vessel.record
    return page(await asyncio.to_thread(lambda: along_the_route(forecast(record, times), record, knowledge)))


def vessel_summaries(columns: dict[str, Rows]) -> list[dict[str, Any]]:
    def rounded(name: str, decimals: int, factor: float = 1.0) -> Any:
        return (columns[name].astype(float) * factor).round(decimals).tolist()

    def where(name: str, is_known: Rows) -> Any:
        return np.where(is_known, columns[name].astype(object), None).tolist()  # type: ignore[call-overload]

    motions = zip(
        rounded("time", 3),
        rounded("lat", 6),
        rounded("lon", 6),
        rounded("speed_mps", 1, 1 / KNOT_MPS),
        rounded("course_rad", 1, 180 / np.pi),
        rounded("heading_rad", 1, 180 / np.pi),
        strict=True,
    )
    positions = [
        {"time": utc(time), "lat": lat, "lon": lon, "sog_kn": sog, "cog_deg": cog, "heading_deg": heading}
        if placed
        else None
        for (time, lat, lon, sog, cog, heading), placed in zip(motions, np.isfinite(columns["time"]), strict=True)
    ]
    has_antenna = (columns["to_bow_m"] > 0) | (columns["to_port_m"] > 0)
    fields = {
        "mmsi": columns["mmsi"].tolist(),
        **{name: list(map(text, columns[name].tolist())) for name in ("name", "call_sign")},
        **{name: where(name, columns[name] > 0) for name in ("imo", "ship_type", "length_m", "beam_m")},
        **{name: where(name, has_antenna) for name in ("to_bow_m", "to_port_m")},
        "navigational_status": where("navigational_status", columns["navigational_status"] != STATUS_UNKNOWN),
        "position": positions,
        "status": [VERDICTS[verdict] for verdict in columns["verdict"].tolist()],
        "score": rounded("score", 3),
    }
    return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]

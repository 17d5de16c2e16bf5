"""What is on the water, or above it, and is no ship."""

from typing import Annotated, get_args

from fastapi import APIRouter, Query
from pydantic import Field

from schemas.responses import Page
from schemas.stations import Station, StationKind
from service.api.context import Shared
from service.api.parameters import MAX_VESSEL_PAGE, InBox

SHOWN_FOR_S = dict.fromkeys(get_args(StationKind), 3600.0) | {"aircraft": 600.0}
"""Of event time."""

router = APIRouter(tags=["vessels"])


class StationQuery(InBox):
    kind: StationKind | None = None
    limit: int = Field(1000, ge=1, le=MAX_VESSEL_PAGE)
    cursor: str | None = Field(None, pattern=r"^[0-9]{1,9}$", description="The `next` of the previous page")


@router.get("/stations")
async def list_stations(context: Shared, query: Annotated[StationQuery, Query()]) -> Page[Station]:
    """Aids to navigation and net buoys heard in the last hour, and rescue aircraft in the last 10 minutes."""
    now, box, after = await context.queries.event_time() or 0.0, query.box, int(query.cursor or -1)
    found = [
        station
        for station in await context.queries.stations()
        if station["mmsi"] > after
        and station["time"] >= now - SHOWN_FOR_S[station["kind"]]
        and query.kind in (None, station["kind"])
        and (box is None or box.holds(station["lat"], station["lon"]))
    ]
    following = str(found[query.limit - 1]["mmsi"]) if len(found) > query.limit else None
    return Page(items=[Station.model_validate(station) for station in found[: query.limit]], next=following)

"""What the map draws under the vessels: land, the chart, learned lanes, the route field and overlays."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query, Response

from detectors.route import geojson
from schemas.responses import FeatureCollection, MapSetup
from service.api.answers import GeoJson, collection
from service.api.background import chart_features, land_features
from service.api.context import Shared
from service.api.parameters import InBox, MapQuery
from service.land.world import CREDIT

RECENT_S = 3600.0

router = APIRouter(tags=["map"])


@router.get("/areas/lanes", response_model=FeatureCollection, response_class=GeoJson)
async def get_lanes(query: Annotated[InBox, Query()], context: Shared) -> GeoJson:
    """Short strokes in the direction of the usual traffic. A smaller box gives finer ones."""
    return GeoJson(await asyncio.to_thread(geojson.lanes, await context.backend.knowledge(), query.box))


@router.get("/areas/field", response_model=FeatureCollection, response_class=GeoJson)
async def get_field(query: Annotated[InBox, Query()], context: Shared) -> GeoJson:
    """The route field: short arcs that curve as ships turn there."""
    return GeoJson(await asyncio.to_thread(geojson.field, await context.backend.knowledge(), query.box))


@router.get("/map/land", response_model=FeatureCollection, response_class=GeoJson)
async def get_land(query: Annotated[MapQuery, Query()], context: Shared) -> GeoJson:
    """Land anywhere in the world, less the water that ships have sailed. A smaller box gives finer outlines."""
    return collection(await land_features(context, query.box))


@router.get("/map/chart", response_model=FeatureCollection, response_class=GeoJson)
async def get_chart(query: Annotated[MapQuery, Query()], context: Shared) -> GeoJson:
    """The operator's charts, in drawing order. Each feature has a `layer`; it is empty with no chart."""
    return collection(await chart_features(context, query.box))


@router.get("/map")
async def get_map(context: Shared) -> MapSetup:
    """The console's background, and where it first looks."""
    settings, now = context.settings.api, await context.queries.event_time()
    box = (await context.queries.vessel_index()).extent((now or 0.0) - RECENT_S)
    return MapSetup(
        tile_url=settings.tile_url,
        attribution=settings.attribution,
        has_chart=bool(context.settings.chart),
        land_credit=CREDIT,
        overlays=[path.stem for path in settings.overlays],
        bbox=None if box is None else list(box),
    )


@router.get("/map/overlays/{number}", response_model=FeatureCollection, response_class=GeoJson)
async def get_overlay(number: Annotated[int, Path(ge=0)], context: Shared) -> Response:
    """One of the files in `api.overlays`, counted from 0."""
    if number >= len(context.overlays):
        raise HTTPException(404, "no overlay has this number")
    return Response(context.overlays[number], media_type=GeoJson.media_type)

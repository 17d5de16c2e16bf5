"""What the map draws under the vessels: learned lanes, the route field, zones and overlays."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query, Response

from detectors.route import geojson
from schemas.responses import FeatureCollection, MapSetup
from service.api.answers import GeoJson
from service.api.context import Shared
from service.api.parameters import InBox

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


@router.get("/zones", response_model=FeatureCollection, response_class=GeoJson)
async def get_zones(context: Shared) -> GeoJson:
    """The zones in this process's settings."""
    return GeoJson(context.settings.zones.geojson())


@router.get("/map")
async def get_map(context: Shared) -> MapSetup:
    """The console's background, and where it first looks."""
    settings, now = context.settings.api, await context.queries.event_time()
    box = (await context.queries.vessel_index()).extent((now or 0.0) - RECENT_S)
    return MapSetup(
        tile_url=settings.tile_url,
        attribution=settings.attribution,
        overlays=[path.stem for path in settings.overlays],
        bbox=None if box is None else list(box),
    )


@router.get("/map/overlays/{number}", response_model=FeatureCollection, response_class=GeoJson)
async def get_overlay(number: Annotated[int, Path(ge=0)], context: Shared) -> Response:
    """One of the files in `api.overlays`, counted from 0."""
    if number >= len(context.overlays):
        raise HTTPException(404, "no overlay has this number")
    return Response(context.overlays[number], media_type=GeoJson.media_type)

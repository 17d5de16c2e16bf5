"""What lies under the ships, for the console and the incident report: the world's land and the operator's chart."""

import asyncio
from datetime import datetime
from typing import Any

import numpy as np
import shapely

from schemas.alerts import Kind, State
from schemas.boxes import Box
from schemas.reports import Rows
from service.api.answers import feature
from service.api.context import Context
from service.charts.drawing import draw
from service.charts.folio import folio_for
from service.land import waterways
from service.land.world import land_in, polygons_in
from service.store.alerts import AlertFilter
from service.store.tracks import fixes_of

UNLEARNED_S = 2 * 3600.0
"""The traffic map lacks what was sailed this lately, so it is read from the tracks."""
MAX_TRACKS = 1000


async def land_features(context: Context, box: Box, also_sailed: Rows | None = None) -> list[dict[str, Any]]:
    polygons = []
    for part in box.halves():
        async with context.drawing:
            land = await asyncio.to_thread(land_in, part)
            if land and waterways.shows_waterways(part):
                sailed = [*await _sailed(context, part), *([] if also_sailed is None else [also_sailed])]
                land = await asyncio.to_thread(waterways.without_water, land, part, np.concatenate(sailed))
        polygons += land
    return await asyncio.to_thread(lambda: [_feature(polygon) for polygon in polygons])


async def chart_features(context: Context, box: Box) -> list[dict[str, Any]]:
    async with context.drawing:
        features: list[Any] = await asyncio.to_thread(lambda: draw(folio_for(context.settings), box)["features"])
        for part in filter(waterways.shows_waterways, box.halves() if features else ()):
            await asyncio.to_thread(_open_waterways, features, part, np.concatenate(await _sailed(context, part)))
    return features


def _open_waterways(features: list[Any], box: Box, sailed: Rows) -> None:
    for each in features:
        if each["properties"]["layer"] == "land" and each["geometry"]["type"].endswith("Polygon"):
            land = shapely.geometry.shape(each["geometry"])
            if len(inland := waterways.far_inland(land, sailed[Box(*land.bounds).holds(*sailed.T[::-1])])):
                rest = waterways.without_water(polygons_in(shapely.make_valid(land)), box, inland)
                each["geometry"] = {"type": "MultiPolygon", "coordinates": list(map(_rings, rest))}


async def _sailed(context: Context, box: Box) -> list[Rows]:
    knowledge, now = await context.backend.knowledge(), await context.queries.event_time() or 0.0
    lats, lons, heard, mmsis = (await context.queries.vessel_index()).positions(-np.inf)
    nearby = box.widened(0.5).holds(lats, lons) & ~np.isin(mmsis, await _misplaced(context, now))
    recent = np.flatnonzero(nearby & (heard >= now - UNLEARNED_S))
    recent = recent[np.argsort(~box.holds(lats[recent], lons[recent]), kind="stable")[:MAX_TRACKS]]
    tracks = await context.queries.stored_tracks(mmsis[recent].tolist(), now - UNLEARNED_S, now + UNLEARNED_S)

    def points() -> list[Rows]:
        lately = [waterways.along(*fixes) for fixes in map(fixes_of, tracks.values()) if len(fixes[0])]
        return [knowledge.derived(waterways.learned_water), np.column_stack([lons, lats])[nearby], *lately]

    return await asyncio.to_thread(points)


async def _misplaced(context: Context, now: float) -> list[int]:
    """The vessels with a position fault of late. Water drawn under them would make a false position look true."""
    faults, _ = await context.alerts.page(AlertFilter(kinds=[Kind.POSITION_FAULT]), MAX_TRACKS)
    return [
        fault["mmsi"]
        for fault in faults
        if fault["state"] != State.CLEARED or datetime.fromisoformat(fault["time"]).timestamp() >= now - UNLEARNED_S
    ]


def _feature(polygon: Any) -> dict[str, Any]:
    return feature("Polygon", _rings(polygon), layer="land")


def _rings(polygon: Any) -> list[Any]:
    rings = shapely.get_rings(shapely.orient_polygons(polygon))
    return [shapely.get_coordinates(ring).round(7).tolist() for ring in rings]

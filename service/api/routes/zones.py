"""Zones: those of the file, and those that operators draw."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, HTTPException, Path, Query

from schemas.actions import Signature
from schemas.responses import Feature, FeatureCollection, Page, ZoneChange
from schemas.zones import FILE_ID_PREFIX, as_feature
from service.api.access import Operator
from service.api.answers import GeoJson, Json, page
from service.api.context import Context, Shared
from service.api.parameters import Signed

router = APIRouter(tags=["zones"])

_ZoneId = Annotated[str, Path(alias="id", pattern=r"^[^\x00-\x1f/]{1,64}$", examples=["firing-range"])]
_EXAMPLE = {
    "type": "Feature",
    "properties": {"name": "Firing range", "severity": "alarm", "radius_nm": 2},
    "geometry": {"type": "Point", "coordinates": [4.55, 52.95]},
}


@router.get("/zones", response_model=FeatureCollection, response_class=GeoJson)
async def get_zones(context: Shared) -> GeoJson:
    """Those of this process's zones file, and the drawn ones."""
    return GeoJson((await context.zones.current()).geojson())


@router.get("/zones/{id}", response_model=Feature, response_class=GeoJson)
async def get_zone(zone_id: _ZoneId, context: Shared) -> GeoJson:
    """A drawn zone can be sent back as it comes, with changes."""
    for zone in (await context.zones.current()).zones:
        if zone.id == zone_id:
            return GeoJson(as_feature(zone))
    raise HTTPException(404, "no zone has this id")


@router.put("/zones/{id}", response_model=Feature, response_class=GeoJson, responses={201: {"model": Feature}})
async def put_zone(
    access: Operator,
    zone_id: _ZoneId,
    feature: Annotated[dict[str, Any], Body(examples=[_EXAMPLE])],
    signed: Annotated[Signed, Query()],
    context: Shared,
) -> GeoJson:
    """Makes or replaces a zone, from a Feature as in the zones file. Every worker takes it up within seconds."""
    _check_editable(context, zone_id)
    signature, now = Signature.of(signed.by, access.token_holder), await context.queries.event_time()
    try:
        zone, is_new = await context.zones.save(zone_id, feature, signature, now or 0.0)
    except (ValueError, RecursionError) as error:
        raise HTTPException(422, f"not a usable zone: {error}".encode(errors="replace").decode()) from None
    return GeoJson(as_feature(zone), 201 if is_new else 200)


@router.delete("/zones/{id}", status_code=204)
async def delete_zone(access: Operator, zone_id: _ZoneId, signed: Annotated[Signed, Query()], context: Shared) -> None:
    """Its open alerts end as if their vessels had left."""
    _check_editable(context, zone_id)
    if not await context.zones.delete(zone_id, Signature.of(signed.by, access.token_holder)):
        raise HTTPException(404, "no zone has this id")


@router.get("/zone-changes", response_model=Page[ZoneChange])
async def list_zone_changes(context: Shared) -> Json:
    """Who created, edited and deleted zones: the latest 1,000 changes, newest first."""
    return page(await context.zones.changes())


def _check_editable(context: Context, zone_id: str) -> None:
    if not context.settings.zones.enabled:
        raise HTTPException(409, "zones are switched off; see zones.enabled")
    if zone_id.startswith(FILE_ID_PREFIX) and zone_id.removeprefix(FILE_ID_PREFIX).isdigit():
        raise HTTPException(409, "this id belongs to the zones file; change the zone there, and restart")

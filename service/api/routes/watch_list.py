"""The watch list: vessels that every desk keeps an eye on."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query

from schemas.actions import Signature
from schemas.responses import Page, Watched
from service.api.access import Operator
from service.api.answers import Json, page
from service.api.context import Shared
from service.api.parameters import Mmsi, Signed
from service.api.routes.vessels import vessel_summaries

router = APIRouter(prefix="/watch-list", tags=["vessels"])


@router.get("", response_model=Page[Watched])
async def list_watched(context: Shared) -> Json:
    """By MMSI."""
    entries, paired = await context.watch_list.entries(), await context.alerts.paired_in_alert()
    columns = (await context.queries.vessel_index()).columns_of(sorted(entries), paired)
    vessels = {vessel["mmsi"]: vessel for vessel in vessel_summaries(columns)}
    return page([{"mmsi": mmsi, **entries[mmsi], "vessel": vessels.get(mmsi)} for mmsi in sorted(entries)])


@router.put("/{mmsi}", status_code=204)
async def watch(access: Operator, mmsi: Mmsi, signed: Annotated[Signed, Query()], context: Shared) -> None:
    """The vessel need not have been heard yet."""
    await context.watch_list.add(mmsi, Signature.of(signed.by, access.token_holder))


@router.delete("/{mmsi}", status_code=204)
async def stop_watching(_: Operator, mmsi: Mmsi, context: Shared) -> None:
    """Takes it off the list."""
    if not await context.watch_list.remove(mmsi):
        raise HTTPException(404, f"{mmsi} is not on the watch list")

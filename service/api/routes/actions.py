"""What operators do: acknowledge an alert, and suppress alerts for a time."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query

from schemas.actions import Action, HandledAlert, Remark, SuppressionRequest
from schemas.responses import Access, Page
from service.api.access import Operator, Reader
from service.api.answers import Json
from service.api.context import Shared
from service.api.routes.alerts import KnownAlert

router = APIRouter(tags=["actions"])


@router.get("/access")
async def get_access(access: Reader) -> Access:
    """What the caller may do."""
    return access


@router.post("/alerts/{id}/acknowledge", response_model=HandledAlert)
async def acknowledge(access: Operator, alert: KnownAlert, context: Shared, remark: Remark | None = None) -> Json:
    """The first acknowledgement stands until the alert's severity rises. Repeating it changes nothing."""
    await context.actions.acknowledge(alert, remark or Remark(), access.token_holder)
    return Json((await context.actions.annotate([alert]))[0])


@router.post("/suppressions", status_code=201)
async def suppress(access: Operator, request: SuppressionRequest, context: Shared) -> Action:
    """Matching alerts are still stored and published. They are marked `suppressed`, and the console hides them."""
    return await context.actions.suppress(request, access.token_holder)


@router.get("/suppressions")
async def list_suppressions(context: Shared) -> Page[Action]:
    """Those in force, the first to end first."""
    return Page(items=await context.actions.suppressions())


@router.delete("/suppressions/{id}", status_code=204)
async def unsuppress(
    access: Operator,
    suppression_id: Annotated[str, Path(alias="id", max_length=64)],
    remark: Annotated[Remark, Query()],
    context: Shared,
) -> None:
    """Ends a suppression early."""
    if not await context.actions.unsuppress(suppression_id, remark, access.token_holder):
        raise HTTPException(404, "no suppression in force has this id")

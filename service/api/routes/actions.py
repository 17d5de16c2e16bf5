"""What operators do: acknowledge alerts, add notes, give verdicts, and suppress alerts for a time."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query

from schemas.actions import (
    AcknowledgementRequest,
    HandledAlert,
    NoteRequest,
    Remark,
    Signature,
    Suppression,
    SuppressionRequest,
    VerdictRequest,
)
from schemas.responses import Access, Page
from service.api.access import Operator, Reader
from service.api.answers import Json, page
from service.api.context import Context, Shared
from service.api.routes.alerts import KnownAlert
from service.store.alerts import Event

router = APIRouter(tags=["actions"])


@router.get("/access")
async def get_access(access: Reader) -> Access:
    """What the caller may do."""
    return access


@router.post("/alerts/{id}/acknowledge", response_model=HandledAlert)
async def acknowledge(access: Operator, alert: KnownAlert, context: Shared, remark: Remark | None = None) -> Json:
    """The first acknowledgement stands until the alert's severity rises. A later one's note joins the `notes`."""
    await _acknowledge(context, alert, remark or Remark(), access)
    return Json((await context.annotate([alert]))[0])


@router.post("/alerts/acknowledge", response_model=Page[HandledAlert])
async def acknowledge_several(access: Operator, request: AcknowledgementRequest, context: Shared) -> Json:
    """If any id is unknown, none is acknowledged."""
    alerts = []
    for place, alert_id in enumerate(dict.fromkeys(request.ids), 1):
        if (alert := await context.alerts.latest(alert_id)) is None:
            raise HTTPException(404, f"no alert has id number {place} of the list")
        alerts.append(alert)
    for alert in alerts:
        await _acknowledge(context, alert, request, access)
    return page(await context.annotate(alerts))


@router.post("/alerts/{id}/notes", response_model=HandledAlert)
async def add_note(access: Operator, alert: KnownAlert, request: NoteRequest, context: Shared) -> Json:
    """Notes accumulate, and cannot be changed."""
    await context.casework.add_note(alert, request.note, Signature.of(request.by, access.token_holder))
    return Json((await context.annotate([alert]))[0])


@router.post("/alerts/{id}/verdict", response_model=HandledAlert)
async def give_verdict(access: Operator, alert: KnownAlert, request: VerdictRequest, context: Shared) -> Json:
    """Whether the alert was real. A `note` joins the alert's notes."""
    signature = Signature.of(request.by, access.token_holder)
    if request.note:
        await context.casework.add_note(alert, request.note, signature)
    await context.casework.give_verdict(alert, request.verdict, signature)
    return Json((await context.annotate([alert]))[0])


@router.post("/suppressions", status_code=201)
async def suppress(access: Operator, request: SuppressionRequest, context: Shared) -> Suppression:
    """Matching alerts are still stored and published. They are marked `suppressed`, and the console hides them."""
    return Suppression(**dict(await context.actions.suppress(request, access.token_holder)))


@router.get("/suppressions")
async def list_suppressions(context: Shared) -> Page[Suppression]:
    """Those in force, the first to end first."""
    return Page(items=[Suppression(**dict(each)) for each in await context.actions.suppressions()])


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


async def _acknowledge(context: Context, alert: Event, remark: Remark, access: Access) -> None:
    if await context.actions.acknowledge(alert, remark, access.token_holder) or not remark.note:
        return
    signature, [known] = Signature.of(remark.by, access.token_holder), await context.annotate([dict(alert)])
    is_repeat = any((note["by"], note["note"]) == (signature.by, remark.note) for note in known.get("notes", []))
    if not is_repeat:
        await context.casework.add_note(alert, remark.note, signature)

"""Probes and metrics. They need no token, and say nothing of any vessel."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from schemas.responses import Health
from service.api.context import Shared

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def liveness() -> Health:
    """The process is running."""
    return Health(status="ok")


@router.get("/readyz", responses={503: {"model": Health, "description": "Not ready, and why"}})
async def readiness(context: Shared, response: Response) -> Health:
    """The process can do its work."""
    reasons = await context.backend.readiness()
    response.status_code = 503 if reasons else 200
    return Health(status="not_ready" if reasons else "ready", reasons=reasons)


@router.get("/readyz/console", responses={503: {"model": Health, "description": "Still starting"}})
async def console_readiness(context: Shared, response: Response) -> Health:
    """The process has started. For a load balancer: whatever else is wrong, the console must be there to say so."""
    if context.backend.starting():
        response.status_code = 503
        return Health(status="not_ready", reasons=await context.backend.readiness())
    return Health(status="ready")


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(context: Shared) -> Response:
    """This process's metrics, for Prometheus."""
    return Response(generate_latest(context.backend.registry), media_type=CONTENT_TYPE_LATEST)

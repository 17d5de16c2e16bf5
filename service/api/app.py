"""The FastAPI application."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from redis.exceptions import RedisClusterException, RedisError

from schemas.errors import UnusableInput
from schemas.responses import Problem
from schemas.settings import Settings
from schemas.settings.api import ApiSettings
from service.api import access
from service.api.answers import Json
from service.api.backend import Backend
from service.api.context import Context
from service.api.contract import asyncapi
from service.api.envelope import Envelope
from service.api.examples import add_examples
from service.api.routes import actions, alerts, health, layers, review, situation, stations, vessels, watch_list, zones
from service.api.warm_up import warm_up_queries
from service.console.pages import add_console
from service.store.actions import TooManyActions

CHORE_INTERVAL_S = 0.5

_log = logging.getLogger("wakewatch")
_PROBLEMS: dict[int | str, dict[str, Any]] = {
    401: {"model": Problem, "description": "No valid token"},
    403: {"model": Problem, "description": "The token may only read, or another site sent the request"},
    404: {"model": Problem, "description": "Not known"},
    409: {"model": Problem, "description": "The zone is in the file, or zones are switched off"},
    422: {"model": Problem, "description": "A bad parameter or body"},
    503: {"model": Problem, "description": "Redis is away, or a limit is reached"},
}


def create_app(settings: Settings, backend: Backend) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="Wakewatch",
        version="1",
        summary="Anomaly detection on AIS for Vessel Traffic Services",
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        lifespan=_lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = Context(settings, backend)
    versioned = APIRouter(prefix="/v1", dependencies=[Depends(access.reader)], responses=_PROBLEMS)
    for module in (vessels, stations, watch_list, review, alerts, actions, zones, situation, layers):
        versioned.include_router(module.router)
    app.include_router(health.router)
    app.include_router(versioned)
    app.add_route("/asyncapi.json", lambda _: Json(asyncapi(settings.stream.namespace)))
    add_console(app)
    add_examples(app)
    app.add_middleware(Envelope, tile_url=settings.api.tile_url)
    app.add_exception_handler(RequestValidationError, _bad_request)
    app.add_exception_handler(400, _unreadable)
    for error in (RedisError, RedisClusterException, UnusableInput, TooManyActions):
        app.add_exception_handler(error, _unavailable)
    return app


def create_probes(settings: Settings, backend: Backend) -> FastAPI:
    """For a worker without the API role: health, readiness and metrics alone."""
    app = FastAPI(openapi_url=None)
    app.state.context = Context(settings.model_copy(update={"api": ApiSettings()}), backend)
    app.include_router(health.router)
    return app


@contextlib.asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    context: Context = app.state.context
    chores: dict[str, Callable[[], Awaitable[object]]] = {
        "follow the vessels": context.queries.vessel_index,
        "publish operator actions": partial(context.actions.publish_pending, context.backend.publish),
        "escalate warnings": context.escalate_overdue,
    }
    tasks = [asyncio.create_task(_repeat(purpose, chore, context.stopping)) for purpose, chore in chores.items()]
    threading.Thread(target=warm_up_queries, daemon=True).start()  # so that a stop never waits for the compiler
    yield
    context.stopping.set()
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)


async def _repeat(purpose: str, chore: Callable[[], Awaitable[object]], stopping: asyncio.Event) -> None:
    failing = False
    while not stopping.is_set():
        try:
            await chore()
            failing = False
        except Exception as error:  # whichever server is away, the work waits in Redis
            if not failing:
                _log.warning("The API cannot %s, and will keep trying: %s", purpose, error)
            failing = True
        await asyncio.sleep(CHORE_INTERVAL_S)


async def _bad_request(_: Request, error: Exception) -> Json:
    assert isinstance(error, RequestValidationError)
    return Json({"detail": "; ".join(map(_explain, error.errors()))}, 422)


async def _unreadable(_: Request, error: Exception) -> Json:
    is_encoding = isinstance(error.__cause__, UnicodeDecodeError)
    return Json({"detail": "body: not UTF-8, which JSON requires" if is_encoding else "body: cannot be read"}, 400)


def _explain(problem: Any) -> str:
    where = [part for part in problem["loc"] if isinstance(part, str)]
    message = "not a known name" if problem["type"] == "extra_forbidden" else problem["msg"]
    sentence = f"{'.'.join(where[1:] or where)}: {message.removeprefix('Value error, ')}"
    return sentence.encode(errors="replace").decode()


async def _unavailable(_: Request, error: Exception) -> Json:
    is_ours = isinstance(error, UnusableInput | TooManyActions)
    detail = str(error) if is_ours else f"Redis is not available ({type(error).__name__})"
    return Json({"detail": detail}, 503, {"Retry-After": "5"})

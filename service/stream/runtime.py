"""What runs beside the stages, with or without Kafka: the API, the warm-up and the watches on Redis and the model."""

import asyncio
import contextlib
import gc
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Sequence
from typing import Any

from redis.exceptions import OutOfMemoryError

from detectors.core.knowledge import Knowledge
from schemas.settings import Settings
from service.api.backend import Backend
from service.api.server import serve_api
from service.api.warm_up import warm_up_queries
from service.ingest.router import Router
from service.notify.couriers import couriers_for
from service.offline.pipeline import warm_up
from service.store.connection import REDIS_ERRORS, connect_redis, explain_redis
from service.store.zones import with_every_rule
from service.stream.context import Context
from service.stream.model_file import Model, watch_model

PROBE_INTERVAL_S = 1.0
PROBE_TIMEOUT_S = 5.0
_KNOWLEDGE_AGE_S = 1.0
_WARMING_UP = "compiling or loading the detectors"
_INVENTED_REPORT = b"!AIVDM,1,1,,A,100000@P1T00000000000001P000,0*33"

Routine = Coroutine[Any, Any, None]
Publish = Callable[[bytes, bytes], Awaitable[None]]


@contextlib.asynccontextmanager
async def open_context(settings: Settings, redis_url: str, model: Model) -> AsyncIterator[Context]:
    async with connect_redis(redis_url, settings.stream) as redis:
        context = Context(settings, redis, model)
        with contextlib.closing(context.compute):
            yield context


async def together(stop: asyncio.Event, *routines: Routine) -> None:
    """Each routine runs until `stop` is set. If one fails, the others are stopped in good order first."""
    tasks = [asyncio.create_task(routine) for routine in routines]
    try:
        first, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_EXCEPTION)
        stop.set()
        await asyncio.gather(*tasks, return_exceptions=True)
        for task in (*first, *tasks):
            task.result()
    finally:
        for task in tasks:
            task.cancel()


async def until(stop: asyncio.Event, routine: Routine) -> None:
    """Runs a routine that can be cancelled at any point, to its end or until `stop` is set."""
    task, stopping = asyncio.create_task(routine), asyncio.create_task(stop.wait())
    try:
        await asyncio.wait([task, stopping], return_when=asyncio.FIRST_COMPLETED)
        if task.done():
            task.result()
    finally:
        task.cancel()
        stopping.cancel()


async def run_service(
    context: Context,
    stop: asyncio.Event,
    stages: Callable[[], Routine] | None,
    publish: Publish,
    watches: Sequence[Routine] = (),
    *,
    with_api: bool = True,
) -> None:
    settings = context.settings
    couriers = couriers_for(settings, context.redis, context.keys.alerts, context.metrics.registry)
    watches = [*watches, *(courier.run() for courier in couriers)]
    watches += [
        context.health.keep_pulse(),
        context.chart_watch.run(),
        _watch_redis(context, commits=stages is not None),
    ]
    if settings.model is not None:
        watches.append(watch_model(settings.model, context.model_cache.model, context.adopt, context.metrics))
    routines = [until(stop, watch) for watch in watches]
    if stages is not None:
        routines.append(_warm_up_and_run(context, stop, stages))
    else:
        routines.append(until(stop, context.watchdog.run()))
    if with_api:
        routines.append(serve_api(settings, _backend(context, publish), stop))
    elif "port" in settings.api.model_fields_set:  # workers on one host would otherwise fight over the default
        routines.append(serve_api(settings, _backend(context, publish), stop, probes_only=True))
    await together(stop, *routines)


async def _warm_up_and_run(context: Context, stop: asyncio.Event, stages: Callable[[], Routine]) -> None:
    with context.health.busy(_WARMING_UP):
        await until(
            stop, context.compute.run(_load_stage_kernels, context.settings, context.model_cache.model.knowledge)
        )
    if not stop.is_set():
        gc.freeze()  # spares the collector the compiler's large heap
        await together(stop, stages(), until(stop, context.watchdog.run()))


def load_kernels(settings: Settings | None = None, knowledge: Knowledge | None = None) -> None:
    """Those of the stages and of the API. They are compiled unless they are cached."""
    _load_stage_kernels(settings or Settings(), knowledge)
    warm_up_queries()


def _load_stage_kernels(settings: Settings, knowledge: Knowledge | None) -> None:
    Router(settings, 0).process([(None, _INVENTED_REPORT, time.time())])
    warm_up(with_every_rule(settings), knowledge)


async def _watch_redis(context: Context, *, commits: bool) -> None:
    health, up = context.health, context.metrics.server_up.labels("redis")
    while True:
        try:
            async with asyncio.timeout(PROBE_TIMEOUT_S):
                await context.deployment.check_format()
                if commits:  # a stage that only waits must not blame another for what a full Redis holds up
                    await context.deployment.check_room()
            health.recovered("redis")
            up.set(1)
        except REDIS_ERRORS as error:
            health.outage("redis", explain_redis(error))
            up.set(isinstance(error, OutOfMemoryError))
        await asyncio.sleep(PROBE_INTERVAL_S)


def _backend(context: Context, publish: Publish) -> Backend:
    async def readiness() -> list[str]:
        return context.not_ready()

    async def knowledge() -> Knowledge:
        _, latest = await context.model_cache.latest(_KNOWLEDGE_AGE_S)
        return latest

    return Backend(
        redis=context.redis,
        alerts_prefix=context.keys.alerts,
        partitions=context.deployment.partitions,
        readiness=readiness,
        registry=context.metrics.registry,
        knowledge=knowledge,
        publish=publish,
        blind=lambda: context.watchdog.blind,
        starting=lambda: _WARMING_UP in context.health.reasons(),
    )

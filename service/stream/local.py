"""`serve --source`: the three stages on the same commit protocol, with each outbox handed straight to the next."""

import asyncio
import contextlib
import functools
import logging
import sys
import time
from collections.abc import AsyncIterator, Callable, Sequence

from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.ingest.router import RawRecord
from service.ingest.sources import open_source
from service.store.connection import REDIS_ERRORS, connect_redis, explain_redis
from service.store.deployment import Watch
from service.store.embedded import embedded_redis
from service.store.partition import Fenced, Stale
from service.stream.bookmark import beginning_of, line_offsets, lines_read, skip_lines
from service.stream.context import Context
from service.stream.intake import Intake
from service.stream.jobs.areas import AreaJob
from service.stream.jobs.router import RouterJob
from service.stream.jobs.vessels import VesselJob
from service.stream.model_file import read_model
from service.stream.namespaces import forget_replay, in_namespace, namespace_for
from service.stream.progress import FEWEST_REPORTS
from service.stream.runtime import open_context, run_service
from service.stream.wire.outbox import Parcel
from service.stream.worker import DRAIN_S, IDLE_INTERVAL_S, ROUTER_CYCLE_S, Worker

Records = AsyncIterator[list[RawRecord]]

_log = logging.getLogger("wakewatch")


async def serve_source(
    settings: Settings,
    source: str | Sequence[str],
    stop: asyncio.Event,
    *,
    speed: float | None = None,
    name: str | None = None,
    again: bool = False,
) -> None:
    """A file that was being read at the last stop is read on from there, unless `again` forgets all replays first."""
    first = source if isinstance(source, str) else source[0]  # only live sources run together
    beginning = beginning_of(first)
    is_replay = beginning is not None or (first == "-" and (speed is not None or sys.stdin.buffer.seekable()))
    if again and not is_replay:
        raise UnusableInput("--again needs a file: the live watch is never forgotten")
    read = functools.partial(open_source, source, settings, speed=speed, name=name)
    await _serve(settings, read, beginning, stop, "replay" if is_replay else "live", again=again)


async def serve_locally(settings: Settings, records: Records, stop: asyncio.Event) -> None:
    """Runs until `stop` is set, also after the records have ended."""
    await _serve(settings, lambda: records, None, stop, "live")


async def _serve(
    settings: Settings,
    read: Callable[[], Records],
    beginning: bytes | None,
    stop: asyncio.Event,
    watch: Watch,
    *,
    again: bool = False,
) -> None:
    model = read_model(settings.model)
    async with contextlib.AsyncExitStack() as stack:
        intake = await stack.enter_async_context(Intake(read()))
        await intake.wait(IDLE_INTERVAL_S if beginning is not None else ROUTER_CYCLE_S)  # fail early on a bad source
        url = settings.redis or await stack.enter_async_context(embedded_redis(settings.data_dir))
        settings = await _set_apart(settings, url, watch, again=again)
        context = await stack.enter_async_context(open_context(settings, url, model))
        await context.join("source", 1, with_areas=True, watch=watch)
        await run_service(context, stop, lambda: _Chain(context, intake, read, beginning).run(stop), _publish_nowhere)


async def _set_apart(settings: Settings, url: str, watch: Watch, *, again: bool) -> Settings:
    async with connect_redis(url, settings.stream) as redis:
        try:
            namespace = await namespace_for(redis, settings.stream.namespace, watch)
            if again:
                await forget_replay(redis, namespace)
        except REDIS_ERRORS as error:
            raise UnusableInput(explain_redis(error)) from None
    if namespace != settings.stream.namespace:
        _log.info("Replays and the live watch are kept apart. This run has the namespace %s.", namespace)
    return in_namespace(settings, namespace)


async def _publish_nowhere(key: bytes, value: bytes) -> None:
    """There is no alert topic. The API's own log has every event."""


class _Chain:
    def __init__(self, context: Context, intake: Intake, read: Callable[[], Records], beginning: bytes | None) -> None:
        self._context, self._intake, self._read, self._beginning = context, intake, read, beginning
        self._router, self._vessels, self._areas = (
            Worker(context, kind, 0, self._deliver) for kind in (RouterJob, VesselJob, AreaJob)
        )
        self._in_hand: list[RawRecord] = []
        self._stopping = False

    async def run(self, stop: asyncio.Event) -> None:
        task, stopping = asyncio.create_task(self._keep_going()), asyncio.create_task(stop.wait())
        await asyncio.wait([task, stopping], return_when=asyncio.FIRST_COMPLETED)
        stopping.cancel()
        self._stopping = True
        self._intake.end()
        await asyncio.wait([task], timeout=DRAIN_S)  # what a socket or a pipe has given cannot be read again
        await self._router.stop(task, 0.0)
        if not task.cancelled():
            task.result()

    async def _keep_going(self) -> None:
        async with contextlib.AsyncExitStack() as stack:
            while not self._stopping:
                try:
                    await self._follow(await self._open())
                except Fenced:
                    raise UnusableInput("another `serve --source` has taken over this Redis and namespace") from None
                except Stale as error:
                    self._context.lose("state_missing", f"STATE LOST: {error}. Going on from what it holds.")
                    if self._beginning is not None:
                        self._intake.end()
                        self._intake, self._in_hand = await stack.enter_async_context(Intake(self._read())), []

    async def _open(self) -> int:
        """Gives the number of lines to skip."""
        context = self._context
        for worker in (self._areas, self._vessels):
            await worker.open(_from_the_start)
        await self._router.open(self._offset_after_loss)
        for stage in ("router", "vessels", "areas"):
            context.metrics.partitions.labels(stage).set(1)
            context.watchdog.progress(stage, 0).is_owned = True
        prefix, offset = context.keys.partition("router", 0), self._router.offset
        done = await context.health.insist(lambda: lines_read(context.redis, prefix, self._beginning, offset))
        if done:
            _log.info("Going on after line %s of the file. To replay it from its start, add --again.", f"{done:,}")
        return done

    async def _offset_after_loss(self) -> int:
        return self._router.offset

    async def _follow(self, to_skip: int) -> None:
        idle_at, has_ended = time.monotonic() + IDLE_INTERVAL_S, False
        while not (self._stopping and self._intake.ended):
            began = time.monotonic()
            if not self._in_hand and not self._intake.ended:
                self._in_hand, to_skip = skip_lines(await self._intake.take(idle_at - began), to_skip)
            was_quiet = not self._in_hand
            await self._router.handle(self._in_hand, line_offsets(self._in_hand, self._router.offset))
            self._in_hand = []
            is_ending = self._intake.ended and not has_ended
            if time.monotonic() >= idle_at or is_ending:
                await self._idle(was_quiet or not self._intake.is_full)
                idle_at = time.monotonic() + IDLE_INTERVAL_S
            if is_ending and not self._stopping:
                self._say_ended()
            for worker in (self._router, self._vessels, self._areas):
                worker.progress.current_at = began
            has_ended |= is_ending
            if not (self._intake.is_full or to_skip or self._stopping):
                await asyncio.sleep(began + ROUTER_CYCLE_S - time.monotonic())

    def _say_ended(self) -> None:
        if (late := self._vessels.progress.refused["late"]) >= FEWEST_REPORTS:
            _log.error("The last %s positions were older than those of an earlier replay. Add --again.", f"{late:,}")
        _log.info("The source has ended. The API stays up until this process is stopped.")

    async def _idle(self, caught_up: bool) -> None:
        for worker in (self._router, self._vessels, self._areas):
            await worker.idle(caught_up=caught_up and self._beginning is None)

    async def _deliver(self, parcels: Sequence[Parcel]) -> None:
        for parcel in parcels:
            if worker := {"reports": self._vessels, "areas": self._areas}.get(parcel.topic):
                await worker.handle(parcel.values)


async def _from_the_start() -> int:
    return 0

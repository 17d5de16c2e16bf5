"""Runs the API inside the service's event loop."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Iterator

import uvicorn

from schemas.errors import UnusableInput
from schemas.settings import Settings
from schemas.settings.api import ApiSettings
from service.api.access import check_exposure
from service.api.app import create_app, create_probes
from service.api.backend import Backend

DRAIN_S = 3

_log = logging.getLogger("wakewatch")


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the service handles them


async def serve_api(settings: Settings, backend: Backend, stop: asyncio.Event, *, probes_only: bool = False) -> None:
    if not probes_only:
        check_exposure(settings.api)
    app = (create_probes if probes_only else create_app)(settings, backend)
    logging.getLogger("uvicorn.error").setLevel(logging.WARNING)
    config = uvicorn.Config(app, log_config=None, access_log=False, ws="none", timeout_graceful_shutdown=DRAIN_S)
    server = _Server(config)

    async def stop_when_asked() -> None:
        await stop.wait()
        app.state.context.stopping.set()
        server.should_exit = True

    with listen(settings.api) as listener:
        _log.info("%s at %s", "Probes and metrics are" if probes_only else "The console is", _url_of(listener))
        watcher = asyncio.create_task(stop_when_asked())
        try:
            await server.serve([listener])
        finally:
            watcher.cancel()


def listen(settings: ApiSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise UnusableInput(f"cannot listen on {settings.host} port {settings.port}: {cause}") from None
    # Connections inherit this. Without it, each answer's body waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"

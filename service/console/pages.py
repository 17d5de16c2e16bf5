"""Serves the console, and Leaflet from its own package."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from xstatic.pkg import leaflet

_STATIC = Path(__file__).parent / "static"


def add_console(app: FastAPI) -> None:
    mimetypes.add_type("text/javascript", ".js")  # browsers refuse modules of the type that Windows may give them

    @app.get("/", include_in_schema=False)
    async def console() -> FileResponse:
        return FileResponse(_STATIC / "index.html")

    app.mount("/console", StaticFiles(directory=_STATIC))
    app.mount("/leaflet", StaticFiles(directory=leaflet.BASE_DIR))

"""Runs the service on the demo's traffic, sped up."""

import asyncio
import bisect
import time
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

from schemas.settings import Settings
from schemas.settings.zones import ZoneSettings
from service.demo.traffic import DATA, OPENS, Timed
from service.ingest.preamble import write_preamble
from service.ingest.router import RawRecord

SEND_INTERVAL_S = 0.25
_MESSAGES_PER_RECORD = 100
_CREDIT = "Tracks: NOAA MarineCadastre. Ships and zones named STAGED are invented. Not for navigation."


def demo_settings(settings: Settings, model: Path, scratch: Path) -> Settings:
    """Whatever servers the settings name, the demo keeps to an embedded Redis of its own."""
    credit = f"{_CREDIT} {settings.api.attribution}".strip()
    api = settings.api.model_copy(update={"attribution": credit})
    own = {"kafka": None, "redis": None, "stream": Settings().stream, "data_dir": scratch / "redis"}
    zones = settings.zones if settings.zones.file else ZoneSettings(file=DATA / "staged-zones.geojson")
    return settings.model_copy(update=own | {"model": model, "api": api, "zones": zones})


async def paced(messages: Sequence[Timed], speed: float) -> AsyncIterator[list[RawRecord]]:
    preamble, began, sent = write_preamble("UTC", None, recording=True), time.monotonic(), 0
    while sent < len(messages):
        reached = OPENS + speed * (time.monotonic() - began)
        due = [lines for _, lines in messages[sent : bisect.bisect(messages, reached, key=lambda each: each[0])]]
        sent += len(due)
        if due:
            cuts = range(0, len(due), _MESSAGES_PER_RECORD)
            yield [(b"demo", preamble + b"".join(due[at : at + _MESSAGES_PER_RECORD]), time.time()) for at in cuts]
        await asyncio.sleep(SEND_INTERVAL_S)

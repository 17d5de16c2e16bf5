"""The Redis commands that keep the API's views up to date. A partition commits them together with its state."""

import time
from collections.abc import Sequence
from typing import Any

from pydantic_core import to_json

from detectors.stages.vessels import VesselOutput
from detectors.tracking.fixes import CLOCK, FIX
from schemas.reports import Rows
from schemas.settings import Settings
from service.store.partition import Write
from service.store.summaries import summary_writes
from service.store.tracks import track_keys, track_writes

AREAS, FEEDS = "areas", "feeds"
EVENT_TIME, LAST_HEARD = "event_time", "last_heard"


def vessel_writes(prefix: str, outputs: Sequence[VesselOutput], changed: Rows, settings: Settings) -> list[Write]:
    """`changed` is `Fleet.changed_records()` after the last of the outputs."""
    writes: list[Write] = []
    for output in outputs:
        writes += track_writes(prefix, output, 3600.0 * settings.api.track_retention_hours)
        writes += [("DEL", *track_keys(prefix, mmsi)) for mmsi in output.forgotten]
        writes += _clock_writes(prefix, output.fixes)
    return writes + summary_writes(prefix, changed, [mmsi for output in outputs for mmsi in output.forgotten])


def area_writes(prefix: str, status: Any) -> list[Write]:
    return [("SET", prefix + AREAS, to_json(status, inf_nan_mode="null"))]


def feed_writes(prefix: str, feeds: Any) -> list[Write]:
    return [("SET", prefix + FEEDS, to_json(feeds, inf_nan_mode="null"))]


def feed_clock(fixes: Rows) -> float | None:
    """The last tick among them."""
    ticks = fixes["time"][fixes["event"] == CLOCK]
    return float(ticks[-1]) if len(ticks) else None


def _clock_writes(prefix: str, fixes: Rows) -> list[Write]:
    """The feed's clock, which one receiver cannot move; and when, by the wall clock, a position last came."""
    writes: list[Write] = []
    if (clock := feed_clock(fixes)) is not None:
        writes.append(("SET", prefix + EVENT_TIME, repr(clock)))
    if (fixes["event"] == FIX).any():
        writes.append(("SET", prefix + LAST_HEARD, repr(time.time())))
    return writes

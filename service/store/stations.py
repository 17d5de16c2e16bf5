"""The API's view of aids, aircraft and net buoys. Each hour has a hash of its own, so the unheard expire."""

import json
import time
from collections.abc import Sequence
from typing import Any

from schemas.reports import Rows
from service.ingest.stations import describe
from service.store.partition import Write

_HOUR_S = 3600


def station_writes(prefix: str, stations: Rows) -> list[Write]:
    places = {mmsi: place for place, mmsi in enumerate(stations["mmsi"].tolist())}
    key = _key(prefix, time.time())
    writes: list[Write] = [("HSET", key, str(mmsi), json.dumps(describe(stations[at]))) for mmsi, at in places.items()]
    return [*writes, ("EXPIRE", key, str(2 * _HOUR_S))] if writes else []


async def read_stations(redis: Any, routers: Sequence[str]) -> list[dict[str, Any]]:
    """The latest report of each, by MMSI."""
    pipeline, now = redis.pipeline(transaction=False), time.time()
    for prefix in routers:
        pipeline.hgetall(_key(prefix, now - _HOUR_S))
        pipeline.hgetall(_key(prefix, now))
    heard = [json.loads(value) for stored in await pipeline.execute() for value in stored.values()]
    heard.sort(key=lambda station: (station["mmsi"], station["time"]))
    return list({station["mmsi"]: station for station in heard}.values())


def _key(prefix: str, wall_time: float) -> str:
    return f"{prefix}stations:{int(wall_time // _HOUR_S)}"

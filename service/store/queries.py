"""Reads the views, across partitions."""

import json
import math
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from detectors.stages.fleet import LAYOUT_NAME, layout_entry, read_vessel, vessel_entry
from schemas.reports import Rows
from service.store.patches import read_vessel_entry
from service.store.stations import read_stations
from service.store.tracks import spans_between, stored_points, track_keys, unpack_track
from service.store.vessel_index import VesselIndex
from service.store.views import AREAS, EVENT_TIME, FEEDS, LAST_HEARD

_TRACKS_PER_CALL = 100

Stage = Literal["vessels", "areas", "router"]
Partitions = Callable[[Stage], Awaitable[list[str]]]
"""Gives the key prefix of each partition of a stage."""


@dataclass(frozen=True)
class StoredVessel:
    mmsi: int
    partition: str
    record: np.void

    @property
    def last_fix_time(self) -> float | None:
        main = self.record["track"]["main"]
        return float(main["time"]) if main["fixes"] else None


class Queries:
    def __init__(self, redis: Any, partitions: Partitions, track_retention_s: float) -> None:
        self._redis, self._partitions, self.track_retention_s = redis, partitions, track_retention_s
        self._vessel_index = VesselIndex(redis)

    async def vessel_index(self) -> VesselIndex:
        """As of now."""
        await self._vessel_index.refresh(await self._partitions("vessels"))
        return self._vessel_index

    async def vessel(self, mmsi: int) -> StoredVessel | None:
        partition = self._vessel_index.partition_of(mmsi) or (await self.vessel_index()).partition_of(mmsi)
        stored = partition and await read_vessel_entry(self._redis, partition, vessel_entry(mmsi))
        if not (partition and stored):
            return None
        entries = {}
        if not stored.startswith(LAYOUT_NAME):
            entries[layout_entry(stored)] = await self._redis.hget(f"{partition}state", layout_entry(stored))
        return StoredVessel(mmsi, partition, read_vessel(stored, entries)[0])

    async def track(self, vessel: StoredVessel, since: float = -math.inf, until: float = math.inf) -> Rows:
        """Retention counts back from the vessel's own last fix, so a silent vessel keeps the end of its track."""
        ring = await self._redis.mget(track_keys(vessel.partition, vessel.mmsi))
        since = max(since, (vessel.last_fix_time or 0.0) - self.track_retention_s)
        return unpack_track(stored_points(ring, since, until))

    async def stored_tracks(self, mmsis: Sequence[int], since: float, until: float) -> dict[int, Rows]:
        """STORED_POINT rows, for each of the vessels that has any between those times."""
        vessel_index, spans = await self.vessel_index(), spans_between(since, until, self.track_retention_s)
        homes = [(mmsi, partition) for mmsi in mmsis if (partition := vessel_index.partition_of(mmsi))]
        tracks = {}
        for start in range(0, len(homes) if spans else 0, _TRACKS_PER_CALL):
            pipeline, some = self._redis.pipeline(transaction=False), homes[start : start + _TRACKS_PER_CALL]
            for key in (key for mmsi, partition in some for key in track_keys(partition, mmsi, spans)):
                pipeline.get(key)
            parts = await pipeline.execute()
            for place, (mmsi, _) in enumerate(some):
                if len(points := stored_points(parts[place * len(spans) : (place + 1) * len(spans)], since, until)):
                    tracks[mmsi] = points
        return tracks

    async def event_times(self) -> list[float]:
        """The feed's clock in each partition."""
        return list(map(float, await self._from_each("vessels", EVENT_TIME)))

    async def event_time(self) -> float | None:
        return max(await self.event_times(), default=None)

    async def last_heard(self) -> float | None:
        """By the wall clock."""
        return max(map(float, await self._from_each("vessels", LAST_HEARD)), default=None)

    async def areas(self) -> list[dict[str, Any]]:
        merged: dict[str, dict[str, Any]] = {}
        for stored in await self._from_each("areas", AREAS):
            for name, values in json.loads(stored).items():
                merged.setdefault(name, {}).update(values)
        return [merged[name] for name in sorted(merged)]

    async def stations(self) -> list[dict[str, Any]]:
        return await read_stations(self._redis, await self._partitions("router"))

    async def feeds(self) -> list[dict[str, Any]]:
        feeds = [feed for stored in await self._from_each("router", FEEDS) for feed in json.loads(stored)]
        return sorted(feeds, key=lambda feed: feed["name"])

    async def _from_each(self, stage: Stage, name: str) -> list[bytes]:
        pipeline = self._redis.pipeline(transaction=False)
        for prefix in await self._partitions(stage):
            pipeline.get(prefix + name)
        return [value for value in await pipeline.execute() if value is not None]

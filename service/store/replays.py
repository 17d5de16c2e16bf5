"""Keeps the tracks around each warning and alarm for as long as the alert, long after the vessels' own have gone.

The alert log notes which alerts are due. A vessel worker then copies their tracks: at once, and again when the
aftermath of each event has been heard.
"""

import asyncio
import logging
import math
import time
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from detectors.alerts.wording import text
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.dangers.interference import vessels_in
from detectors.tracking.fixes import FIX
from schemas.alerts import Alert, Kind, Severity
from schemas.layout import conform, pack_arrays, unpack_arrays
from schemas.reports import Rows
from schemas.units import KNOT_MPS, NAUTICAL_MILE_M
from service.store.alerts import AlertLog, Event
from service.store.compression import compress, expand
from service.store.connection import REDIS_ERRORS
from service.store.queries import Queries
from service.store.tracks import STORED_POINT, degrees_of, has_moved

LEAD_IN_S = 20 * 60.0
"""Before the situation began."""
NEIGHBOURS_BEFORE_S = 3600.0
"""At most, before an event."""
AFTERMATH_S = 15 * 60.0
NEIGHBOURHOOD_M = 3 * NAUTICAL_MILE_M
MAX_NEIGHBOURS = 30
"""For each copy; a long alert keeps up to twice as many."""
NEIGHBOUR_INTERVAL_S = 30.0
MAX_POINTS = 3000
"""Of one track."""
FASTEST_NEIGHBOUR_MPS = 35 * KNOT_MPS
MAX_CANDIDATES = 1500

_CHECK_INTERVAL_S = 1.0
_MAX_LEAD_SHARE = 1 / 8
"""Of the tracks' retention: how far a replay may run ahead of the copying, or of the slowest partition."""
_CLAIM_MS = 20_000
_DUE_PER_CALL = 100

# KEYS: filed, due, replay, claim. ARGV: alert id, the revision read, the replay, when it is next due or "".
_KEEP = """
redis.call('DEL', KEYS[4])
local filing = redis.call('HGET', KEYS[1], ARGV[1])
if not filing then return redis.call('ZREM', KEYS[2], ARGV[1]) end
redis.call('SET', KEYS[3], ARGV[3])
if cjson.decode(filing).revision ~= tonumber(ARGV[2]) then return 0 end
if ARGV[4] == '' then return redis.call('ZREM', KEYS[2], ARGV[1]) end
return redis.call('ZADD', KEYS[2], ARGV[4], ARGV[1])
"""

_log = logging.getLogger("wakewatch")


@dataclass
class Replay:
    tracks: dict[int, Rows] = field(default_factory=dict)
    """STORED_POINT rows, by MMSI."""
    vessels: dict[int, dict[str, Any]] = field(default_factory=dict)
    """Each one's name, type and size as they were then."""
    whole_until: float = 0.0
    """The event time up to which every partition had been heard when it was copied."""

    def pack(self) -> bytes:
        notes = {"format": 1, "vessels": list(self.vessels.items()), "whole_until": self.whole_until}
        return compress(pack_arrays({str(mmsi): points for mmsi, points in self.tracks.items()}, notes))

    @classmethod
    def unpack(cls, stored: bytes) -> "Replay":
        arrays, notes = unpack_arrays(expand(stored))
        tracks = {int(mmsi): conform(points, STORED_POINT) for mmsi, points in arrays.items()}
        return cls(tracks, dict(notes["vessels"]), notes["whole_until"])

    def add(self, mmsi: int, points: Rows) -> None:
        joined = np.concatenate([self.tracks.get(mmsi, points[:0]), points])
        _, firsts = np.unique(np.column_stack([joined["time"], joined["event"]]), axis=0, return_index=True)
        if len(firsts):
            self.tracks[mmsi] = _thinned(joined[firsts])


class ReplayArchive:
    """Shares its prefix with the `AlertLog`, which drops a replay together with its alert."""

    def __init__(self, redis: Any, prefix: str, alerts: AlertLog, queries: Queries) -> None:
        self._redis, self._prefix, self._alerts, self._queries = redis, prefix, alerts, queries
        self._due = f"{prefix}replays:due"
        self._aftermath_s = min(AFTERMATH_S, queries.track_retention_s / 2)
        self._max_lead_s = _MAX_LEAD_SHARE * queries.track_retention_s
        self._task: asyncio.Task[None] | None = None
        self._began_at, self._began_at_event = -math.inf, 0.0

    async def keep_up(self, event_time: float) -> None:
        """For a vessel worker, between batches. It waits only when it is about to overwrite tracks still wanted."""
        is_far_ahead = abs(event_time - self._began_at_event) > self._max_lead_s
        if is_far_ahead and self._task is not None:
            await asyncio.wait([self._task])
        if (is_far_ahead or time.monotonic() - self._began_at >= _CHECK_INTERVAL_S) and not self._is_busy():
            self._began_at, self._began_at_event = time.monotonic(), event_time
            self._task = asyncio.create_task(self._keep_in_the_background())

    async def keep_due(self) -> None:
        if not await self._redis.exists(self._due):
            return
        now, tried = await self._heard_until(), set[bytes]()
        while (
            due := set(await self._redis.zrangebyscore(self._due, "-inf", now, 0, len(tried) + _DUE_PER_CALL)) - tried
        ):
            tried |= due
            for alert_id in due:
                await self._keep(alert_id.decode(), now)

    async def replay(self, alert_id: str) -> Replay:
        """What is kept, with whatever more the vessels' own tracks still hold."""
        events = await self._alerts.history(alert_id)
        return await self._completed(await self._kept(alert_id), events, await self._heard_until())

    def _is_busy(self) -> bool:
        return self._task is not None and not self._task.done()

    async def _keep_in_the_background(self) -> None:
        try:
            await self.keep_due()
        except REDIS_ERRORS:
            pass  # the worker tells of the outage, and the alerts stay due
        except Exception:
            _log.exception("The tracks around an alert cannot be kept. Please report this.")

    async def _heard_until(self) -> float:
        clocks = await self._queries.event_times() or [0.0]
        return max(min(clocks), max(clocks) - 4 * self._max_lead_s)

    async def _kept(self, alert_id: str) -> Replay:
        stored = await self._redis.get(f"{self._prefix}replay:{alert_id}")
        return Replay.unpack(stored) if stored else Replay()

    async def _keep(self, alert_id: str, now: float) -> None:
        claim = f"{self._prefix}replays:claim:{alert_id}"
        if not await self._redis.set(claim, 1, nx=True, px=_CLAIM_MS):
            return  # another worker is at it
        events = await self._alerts.history(alert_id)
        replay = await self._completed(await self._kept(alert_id), _asking_attention(events), now)
        awaited = [end for event in _asking_attention(events) if (end := self._end_of(event)) > now]
        keys = (f"{self._prefix}filed", self._due, f"{self._prefix}replay:{alert_id}", claim)
        revision, next_due = events[-1]["revision"] if events else 0, repr(min(awaited)) if awaited else ""
        await self._redis.eval(_KEEP, len(keys), *keys, alert_id, revision, replay.pack(), next_due)

    def _end_of(self, event: Event) -> float:
        return _seconds(event["time"]) + self._aftermath_s

    async def _completed(self, replay: Replay, events: list[Event], now: float) -> Replay:
        fresh = [event for event in events if self._end_of(event) > replay.whole_until]
        if not fresh:
            return replay
        began, until = min(_seconds(event["started"]) for event in events) - LEAD_IN_S, self._end_of(fresh[-1])
        concerned = {mmsi for event in events for mmsi in (event["mmsi"], event["other_mmsi"]) if mmsi is not None}
        for mmsi, points in (await self._queries.stored_tracks(sorted(concerned), began, until)).items():
            replay.add(mmsi, points)
        since = max(began, _seconds(fresh[0]["time"]) - NEIGHBOURS_BEFORE_S, replay.whole_until)
        placed = [event for event in fresh if event["lat"] is not None]
        # An area's vessels may lie anywhere in it, far from its middle.
        known = [mmsi for mmsi in (*replay.tracks, *affected_by(fresh[-1])[:MAX_NEIGHBOURS]) if mmsi not in concerned]
        for mmsi, points in (await self._neighbours(placed, concerned, known, since, until)).items():
            if mmsi in replay.tracks or len(replay.tracks) < 2 * MAX_NEIGHBOURS:
                replay.add(mmsi, points)
        columns = (await self._queries.vessel_index()).columns_of(sorted(replay.tracks.keys() - replay.vessels.keys()))
        for row, mmsi in enumerate(columns["mmsi"].tolist()):
            sizes = {name: int(columns[name][row]) or None for name in ("ship_type", "length_m", "beam_m")}
            replay.vessels[mmsi] = {"name": text(columns["name"][row]), **sizes}
        replay.whole_until = max(replay.whole_until, min(now, until))
        return replay

    async def _neighbours(
        self, events: list[Event], concerned: set[int], known: list[int], since: float, until: float
    ) -> dict[int, Rows]:
        """The tracks of those already `known`, and of the vessels that came nearest to the events."""
        places = np.array([(event["lat"], event["lon"]) for event in events]).reshape(-1, 2)
        lats, lons, heard, mmsis = (await self._queries.vessel_index()).positions(since)
        distances = _nearest_m(lats, lons, places)
        could_have = np.flatnonzero(distances <= NEIGHBOURHOOD_M + FASTEST_NEIGHBOUR_MPS * (heard - since))
        candidates = mmsis[could_have[np.argsort(distances[could_have])[:MAX_CANDIDATES]]].tolist()
        tracks = await self._queries.stored_tracks(sorted({*candidates, *known} - concerned), since, until)
        fixes = {mmsi: points[points["event"] == FIX] for mmsi, points in tracks.items()}
        ranked = sorted((_remoteness(points, places), mmsi) for mmsi, points in fixes.items() if len(points))
        chosen = {mmsi for remoteness, mmsi in ranked[:MAX_NEIGHBOURS] if math.isfinite(remoteness)} | set(known)
        return {mmsi: _bare(fixes[mmsi]) for _, mmsi in ranked if mmsi in chosen}


def affected_by(event: Event) -> list[int]:
    """The vessels that an alert about an area names."""
    return vessels_in(Alert.model_validate(event)) if event["kind"] == Kind.GNSS_INTERFERENCE else []


def _asking_attention(events: list[Event]) -> list[Event]:
    return [event for event in events if event["severity"] != Severity.INFO]


def _seconds(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()


def _nearest_m(lats: Rows, lons: Rows, places: Rows) -> Rows:
    nearest = np.full(len(lats), np.inf)
    for lat, lon in places:
        east = ((lons - lon + 180.0) % 360.0 - 180.0) * math.cos(math.radians(lat))
        nearest = np.minimum(nearest, METRES_PER_DEGREE * np.hypot(east, lats - lat))
    return nearest


def _remoteness(points: Rows, places: Rows) -> float:
    """How near it came. A vessel at rest counts as farther, or a marina would crowd out the traffic."""
    nearest_m = float(_nearest_m(*degrees_of(points), places).min())
    return math.inf if nearest_m > NEIGHBOURHOOD_M else nearest_m * (1.0 if has_moved(points) else 4.0)


def _bare(points: Rows) -> Rows:
    """A neighbour's track needs fewer points, and no scores."""
    bare = points[np.unique(points["time"] // NEIGHBOUR_INTERVAL_S, return_index=True)[1]]
    bare["scores"] = 0
    return bare


def _thinned(points: Rows) -> Rows:
    """The oldest and the newest stay whole: they show how it began and how it ended."""
    if len(points) <= MAX_POINTS:
        return points
    third = MAX_POINTS // 3
    middle = np.linspace(third, len(points) - third - 1, third).astype(int)
    return np.concatenate([points[:third], points[middle], points[-third:]])

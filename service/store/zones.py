"""The zones that are drawn in the running service, and the record of who changed them."""

import asyncio
import json
import math
import time
from dataclasses import replace
from typing import Any

from pydantic_core import to_json

from detectors.rules.zone_entry import freest_layer
from schemas.actions import Signature
from schemas.settings import Settings
from schemas.settings.zones import ZoneSettings
from schemas.zone_file import MAX_ZONES, name_of, zone_of
from schemas.zone_geometry import MAX_VERTICES
from schemas.zone_properties import recognised
from schemas.zones import Drawing, Zone
from service.store.alerts import EVENT_LOG_LENGTH

MAX_DRAWN_ZONES = 500
CHANGES_KEPT = 1000
_NUMBERS = 60_000  # they follow those of a file, and must fit 16 bits
_RESTATED = ("kind", "max_speed_kmh")  # a zone's GeoJSON gives these in one spelling of its own

# KEYS: zones, edition, changes, log. ARGV: edition read, the next, id, zone ("" deletes it), change, two lengths.
_CHANGE = """
if (redis.call('GET', KEYS[2]) or '0') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[2], ARGV[2])
if ARGV[4] == '' then redis.call('HDEL', KEYS[1], ARGV[3]) else redis.call('HSET', KEYS[1], ARGV[3], ARGV[4]) end
redis.call('LPUSH', KEYS[3], ARGV[5])
redis.call('LTRIM', KEYS[3], 0, tonumber(ARGV[6]) - 1)
redis.call('XADD', KEYS[4], 'MAXLEN', '~', ARGV[7], '*', 'zone', ARGV[5])
return 1
"""


class ZoneBook:
    def __init__(self, redis: Any, prefix: str, settings: ZoneSettings) -> None:
        self._redis, self._keys = redis, [prefix + name for name in ("zones", "zones:edition", "zones:changes", "log")]
        self._section, self._edition, self._read_at = settings, 0, -math.inf
        self._parsed: dict[bytes, Zone] = {}

    async def current(self, max_age_s: float = 0.0) -> ZoneSettings:
        """The settings with the drawn zones. It is the same object for as long as nothing changes."""
        return (await self._latest(max_age_s))[0]

    async def save(self, zone_id: str, feature: Any, signature: Signature, event_time: float) -> tuple[Zone, bool]:
        """Gives the zone, and whether it is new. A bad feature, or one too many, raises ValueError."""
        zone = await asyncio.to_thread(zone_of, feature, name_of(feature) or name_of({"id": zone_id}))
        given = recognised(feature.get("properties") or {})
        kept = {"type": "Feature", "geometry": feature["geometry"], "properties": given}
        while True:
            section, edition = await self._latest()
            before = next((each for each in section.zones if each.id == zone_id), None)
            others = tuple(each for each in section.zones if each is not before)
            _check_room(zone, [each for each in others if each.drawing])
            earlier_layer = before.drawing.layer if before and before.drawing else 0
            record = {
                "id": zone_id,
                "name": zone.name,
                "feature": kept,
                "number": before.number if before else _free_number(others, await self._count_of_changes()),
                "layer": await asyncio.to_thread(freest_layer, zone, others, earlier_layer),
                "event_time": event_time,
                **signature.model_dump(mode="json"),
            }
            stored = to_json(record, inf_nan_mode="null")
            if await self._change(edition, "edited" if before else "created", zone_id, zone.name, stored, signature):
                return _zone_from(stored), before is None

    async def delete(self, zone_id: str, signature: Signature) -> bool:
        """False if no drawn zone has this id."""
        while True:
            section, edition = await self._latest()
            zone = next((each for each in section.zones if each.drawing and each.id == zone_id), None)
            if zone is None or await self._change(edition, "deleted", zone_id, zone.name, b"", signature):
                return zone is not None

    async def changes(self) -> list[dict[str, Any]]:
        """Newest first."""
        return [json.loads(change) for change in await self._redis.lrange(self._keys[2], 0, -1)]

    async def _count_of_changes(self) -> int:
        latest = await self._redis.lindex(self._keys[2], 0)
        return int(json.loads(latest)["number"]) if latest else 0

    async def _latest(self, max_age_s: float = 0.0) -> tuple[ZoneSettings, int]:
        if time.monotonic() - self._read_at >= max_age_s:
            edition = int(await self._redis.get(self._keys[1]) or 0)
            if edition != self._edition:
                stored, known = await self._redis.hvals(self._keys[0]), self._parsed
                parsed = await asyncio.to_thread(lambda: {each: known.get(each) or _zone_from(each) for each in stored})
                drawn = sorted(parsed.values(), key=lambda zone: zone.number)
                self._section, self._edition, self._parsed = self._section.with_drawn(drawn), edition, parsed
            self._read_at = time.monotonic()
        return self._section, self._edition

    async def _change(self, edition: int, what: str, zone_id: str, name: str, stored: bytes, by: Signature) -> bool:
        """False if another change came first."""
        change = {"number": await self._count_of_changes() + 1, "zone_id": zone_id, "name": name, "change": what}
        # Not a count, which a Redis that has been set back would give out twice.
        following = max(edition + 1, time.time_ns())
        values = (edition, following, zone_id, stored, to_json(change | dict(by)), CHANGES_KEPT, EVENT_LOG_LENGTH)
        return bool(await self._redis.eval(_CHANGE, len(self._keys), *self._keys, *values))


def with_every_rule(settings: Settings) -> Settings:
    """For a warm-up, so that the first zone that is drawn does not stop detection while its kernels are compiled."""
    properties = {"kind": "zone_entry", "max_speed_kn": 1, "mute": "all", "radius_m": 1}
    zone = zone_of({"properties": properties, "geometry": {"type": "Point", "coordinates": [90, 0]}}, "warm-up")
    return settings.model_copy(update={"zones": settings.zones.with_drawn([replace(zone, number=MAX_ZONES + 1)])})


def _check_room(zone: Zone, drawn: list[Zone]) -> None:
    if len(drawn) >= MAX_DRAWN_ZONES:
        raise ValueError(f"{MAX_DRAWN_ZONES} zones are drawn already; delete some, or move them to the zones file")
    if sum(each.vertices for each in (zone, *drawn)) > MAX_VERTICES:
        raise ValueError(f"it brings the drawn zones to over {MAX_VERTICES:,} vertices; simplify it")


def _free_number(others: tuple[Zone, ...], changes: int) -> int:
    """Not that of a zone just deleted, whose alerts may still be open."""
    taken = {zone.number for zone in others}
    numbers = (MAX_ZONES + 1 + (changes + later) % _NUMBERS for later in range(_NUMBERS))
    return next(number for number in numbers if number not in taken)


def _zone_from(stored: bytes) -> Zone:
    record = json.loads(stored)
    given = {name: value for name, value in record["feature"]["properties"].items() if name not in _RESTATED}
    changed = {"changed_by": record["by"], "token_holder": record["token_holder"], "changed_at": record["at"]}
    drawing = Drawing(record["id"], record["layer"], record["event_time"], given | changed)
    return replace(zone_of(record["feature"], record["name"]), number=record["number"], drawing=drawing)

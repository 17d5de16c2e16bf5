"""The vessels that the watch has asked to keep an eye on. All desks share the list."""

import json
from typing import Any

from schemas.actions import Signature
from service.store.actions import TooManyActions

MAX_WATCHED = 200


class WatchList:
    def __init__(self, redis: Any, prefix: str) -> None:
        self._redis, self._key = redis, f"{prefix}watch-list"

    async def add(self, mmsi: int, signature: Signature) -> None:
        if await self._redis.hlen(self._key) >= MAX_WATCHED and not await self._redis.hexists(self._key, mmsi):
            raise TooManyActions(f"{MAX_WATCHED} vessels are on the watch list; take some off first")
        await self._redis.hsetnx(self._key, mmsi, signature.model_dump_json())

    async def remove(self, mmsi: int) -> bool:
        return bool(await self._redis.hdel(self._key, mmsi))

    async def entries(self) -> dict[int, dict[str, Any]]:
        """Who added each, and when, by MMSI."""
        return {int(mmsi): json.loads(added) for mmsi, added in (await self._redis.hgetall(self._key)).items()}

"""What all workers of a namespace must agree on, and which partitions they have opened."""

import time
from typing import Literal

from schemas.errors import UnusableInput
from service.store.connection import Client
from service.store.keys import Keys
from service.store.partition import FORMAT, Partition, refuse_newer

Transport = Literal["kafka", "source"]
Watch = Literal["live", "replay"]

_CACHE_S = 1.0
_COMMANDS = {b"kafka": "`serve` on Kafka", b"source": "`serve --source`"}


class Deployment:
    def __init__(self, redis: Client, keys: Keys) -> None:
        self._redis, self._keys = redis, keys
        self._agreed: dict[str, str | int] = {}
        self._fields: dict[bytes, bytes] = {}
        self._read_at = -_CACHE_S

    async def join(self, transport: Transport, report_partitions: int, watch: Watch | None = None) -> int:
        """Gives the number of partitions that the vessels are spread over, which the first worker settled."""
        await self.check_format()
        self._agreed = {"format": FORMAT, "transport": transport, "report_partitions": report_partitions}
        await self._write_missing(self._agreed)
        stored_transport, stored_count = await self._redis.hmget(
            self._keys.deployment, ["transport", "report_partitions"]
        )
        if stored_transport != transport.encode():
            raise UnusableInput(
                f"the state of '{self._keys.namespace}' in Redis belongs to {_COMMANDS.get(stored_transport)}; "
                "use another Redis database, or another stream.namespace"
            )
        self._agreed["report_partitions"] = int(stored_count)
        if watch:
            self._agreed["watch"] = watch
            await self._write_missing(self._agreed)
        return int(stored_count)

    async def report_partitions(self) -> int | None:
        """None until a worker has settled it."""
        stored = await self._redis.hget(self._keys.deployment, "report_partitions")
        return None if stored is None else int(stored)

    async def check_format(self) -> None:
        refuse_newer(int(await self._redis.hget(self._keys.deployment, "format") or FORMAT))

    async def chart_edition(self) -> str:
        return str((await self._redis.hget(self._keys.deployment, "chart") or b"").decode())

    async def claim_chart_edition(self, edition: str) -> None:
        await self._redis.hset(self._keys.deployment, "chart", edition)

    async def check_room(self) -> None:
        """Raises if Redis is full. It then refuses any script with this first line, though this one writes nothing."""
        await self._redis.eval("#!lua\nreturn 1", 1, self._keys.deployment)

    async def announce(self, stage: str, number: int) -> None:
        await self._write_missing({**self._agreed, f"{stage}:{number}": 1})  # all of it, in case Redis has been wiped
        self._read_at = -_CACHE_S

    async def origins_in_use(self) -> int:
        """How many raw partitions have ever held a record. It is never stale."""
        routers = await self.partitions("router", max_age_s=0.0)
        return sum([bool(await Partition(self._redis, prefix).offset()) for prefix in routers])

    async def partitions(self, stage: str, max_age_s: float = _CACHE_S) -> list[str]:
        """The key prefixes of a stage's partitions."""
        if time.monotonic() - self._read_at >= max_age_s:
            self._fields, self._read_at = await self._redis.hgetall(self._keys.deployment), time.monotonic()
        fields = (field.decode().partition(":") for field in self._fields)
        numbers = sorted(int(number) for name, _, number in fields if name == stage)
        return [self._keys.partition(stage, number) for number in numbers]

    async def _write_missing(self, fields: dict[str, str | int]) -> None:
        for field, value in fields.items():
            if not await self._redis.hexists(self._keys.deployment, field):  # a full Redis still answers reads
                await self._redis.hsetnx(self._keys.deployment, field, value)

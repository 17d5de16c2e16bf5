"""The model updates learned on top of one model. The area worker adds them in its commits, and every worker reads them.

They are numbered from 1. The older ones are kept only as their sum.
"""

import json
from dataclasses import dataclass, field, replace

from detectors.stages.vessels import Stamp
from schemas.errors import UnusableInput
from service.store.connection import Client
from service.store.partition import Write

RETIRED_KEPT_S = 30 * 86_400
"""Model updates outlast their model by this long, so that going back to it loses nothing."""

_INDEX, _REACHED, _SUM = "index", "reached", "sum"


@dataclass(frozen=True)
class UpdateIndex:
    summed: int = 0
    """This many of the first model updates are kept as one."""
    stamps: tuple[Stamp, ...] = ()
    """The clock row that closed each later one."""
    sum_stamp: Stamp = (-1, -1)
    reached: dict[int, int] = field(default_factory=dict)
    """For each origin, the sequence up to which the area stage has seen everything."""

    @property
    def count(self) -> int:
        return self.summed + len(self.stamps)

    def stamp(self, number: int) -> Stamp:
        return (self.sum_stamp, *self.stamps)[number - self.summed]

    def has_reached(self, due: Stamp | None) -> bool:
        return due is None or self.reached.get(due[0], -1) >= due[1]

    def count_due(self, due: Stamp | None) -> int:
        """All model updates before the first one of that origin with a later sequence."""
        for place, (origin, sequence) in enumerate(self.stamps):
            if due is None or (origin == due[0] and sequence > due[1]):
                return self.summed + place
        return self.count


class UpdateStore:
    def __init__(self, redis: Client, area_prefix: str, model_digest: str) -> None:
        self._redis, self._key = redis, f"{area_prefix}lessons:{model_digest}"  # the stored name stays "lessons"

    async def index(self) -> UpdateIndex:
        index, reached = await self._redis.hmget(self._key, [_INDEX, _REACHED])
        return replace(_load(index), reached=dict(json.loads(reached or "[]")))

    async def read(self, index: UpdateIndex, after: int, through: int) -> list[bytes] | None:
        """`after` is 0 or an update in the index. Gives None if the store has been rearranged since that was read."""
        fields = [_SUM] * (after < index.summed) + [str(n + 1) for n in range(max(after, index.summed), through)]
        stored, *updates = await self._redis.hmget(self._key, [_INDEX, *fields])
        now = _load(stored)
        if now.summed != index.summed or now.count < through:
            return None
        if not all(updates):
            raise UnusableInput(
                f"model updates are missing from {self._key} in Redis; restore a backup, "
                "or stop every worker and delete that key to learn afresh"
            )
        return list(updates)

    def add(self, index: UpdateIndex, stamp: Stamp, update: bytes) -> list[Write]:
        longer = replace(index, stamps=(*index.stamps, stamp))
        return [("HSET", self._key, str(longer.count), update, _INDEX, _dump(longer))]

    def sum_up(self, index: UpdateIndex, through: int, total: bytes) -> tuple[UpdateIndex, list[Write]]:
        shorter = UpdateIndex(through, index.stamps[through - index.summed :], index.stamp(through))
        replaced = map(str, range(index.summed + 1, through + 1))
        return shorter, [("HSET", self._key, _SUM, total, _INDEX, _dump(shorter)), ("HDEL", self._key, *replaced)]

    def mark_reached(self, reached: dict[int, int]) -> Write:
        return ("HSET", self._key, _REACHED, json.dumps(sorted(reached.items())))

    def retire(self) -> Write:
        return ("EXPIRE", self._key, str(RETIRED_KEPT_S))

    def revive(self) -> Write:
        return ("PERSIST", self._key)


def _dump(index: UpdateIndex) -> str:
    return json.dumps([index.summed, index.stamps, index.sum_stamp])


def _load(stored: bytes | None) -> UpdateIndex:
    summed, stamps, sum_stamp = json.loads(stored or _dump(UpdateIndex()))
    return UpdateIndex(summed, tuple(map(tuple, stamps)), tuple(sum_stamp))

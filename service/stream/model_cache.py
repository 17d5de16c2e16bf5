"""A process's knowledge: the model with its updates from Redis, in the few editions that its partitions need."""

import asyncio
import functools
import operator
import time

from detectors.core.knowledge import Knowledge, ModelUpdate
from detectors.core.storage import unpack_update
from detectors.stages.vessels import Stamp
from service.store.compression import expand
from service.store.connection import Client
from service.store.updates import UpdateIndex, UpdateStore
from service.stream.compute import ComputeThread
from service.stream.model_file import Model

EDITIONS_KEPT = 3
"""The area stage's, the vessel stage's, and that of a partition that has yet to end the period."""


def sum_updates(packed: list[bytes]) -> ModelUpdate:
    return functools.reduce(operator.add, (unpack_update(expand(each)) for each in packed), ModelUpdate())


class ModelCache:
    """For one model. A new model gets a new cache."""

    def __init__(self, model: Model, redis: Client, area_prefix: str, compute: ComputeThread) -> None:
        self.model = model
        self.store = UpdateStore(redis, area_prefix, model.digest)
        self._compute = compute
        self._index, self._read_at = UpdateIndex(), -float("inf")
        self._editions: dict[tuple[int, Stamp], Knowledge] = {}
        self._building = asyncio.Lock()

    async def index(self, max_age_s: float = 0.0) -> UpdateIndex:
        asked_at = time.monotonic()
        if asked_at - self._read_at < max_age_s:
            return self._index
        index = await self.store.index()
        if asked_at > self._read_at:
            self._index, self._read_at = index, asked_at
        return index

    async def latest(self, max_age_s: float = 0.0) -> tuple[UpdateIndex, Knowledge]:
        """The model after every update in the index."""
        index = await self.index(max_age_s)
        while (knowledge := await self.edition(index, index.count)) is None:
            index = await self.index()
        return index, knowledge

    async def edition(self, index: UpdateIndex, count: int) -> Knowledge | None:
        """The model after `count` updates. None if the index no longer holds: they have been summed, or lost."""
        if count == 0:
            return self.model.knowledge
        # The stamp tells an edition from one with the same number before Redis was wiped.
        wanted = (count, index.stamp(count))
        async with self._building:
            if wanted not in self._editions:
                earlier = [(number, index.stamp(number)) for number in range(index.summed, count)]
                start = max((name for name in earlier if name in self._editions), default=None)
                packed = await self.store.read(index, start[0] if start else 0, count)
                if packed is None:
                    return None
                base = self._editions[start] if start else self.model.knowledge
                self._editions[wanted] = await self._compute.run(lambda: base.after(sum_updates(packed)))
            knowledge = self._editions[wanted] = self._editions.pop(wanted)
            if len(self._editions) > EDITIONS_KEPT:
                del self._editions[next(iter(self._editions))]
            return knowledge

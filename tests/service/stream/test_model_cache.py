"""Model updates on their way from the area stage, through Redis, to every worker."""

import asyncio

import numpy as np
import pytest

from detectors.core.knowledge import Knowledge, ModelUpdate
from detectors.core.settings import Settings
from detectors.core.storage import pack_update
from schemas.errors import UnusableInput
from service.store.compression import compress
from service.store.updates import UpdateIndex
from service.stream.jobs.areas import MAX_SEPARATE_UPDATES
from service.stream.jobs.vessels import VesselJob
from service.stream.model_file import Model
from service.stream.runtime import open_context
from tests.busy_day import Undisturbed, busy_day_nmea
from tests.outcomes import assert_state_as_undisturbed
from tests.servers.forked import ForkingRig


@pytest.mark.parametrize(
    ("due", "count"), [(None, 10), ((0, 100), 11), ((0, 200), 14), ((0, 150), 13), ((1, 5), 12), ((2, 1), 14)]
)
def test_the_updates_due_are_those_before_the_first_later_one_of_the_origin(due, count):
    index = UpdateIndex(summed=10, stamps=((0, 100), (0, 140), (1, 7), (0, 200)))
    assert index.count_due(due) == count


def test_old_updates_are_summed_and_none_is_lost(redis_url, namespace, tmp_path):
    (path := tmp_path / "long.nmea").write_bytes(busy_day_nmea(MAX_SEPARATE_UPDATES + 4))
    with ForkingRig(None, redis_url, namespace, tmp_path) as rig:
        service = rig.serve("--source", path).says("The source has ended")
        assert service.metric("wakewatch_lessons_total") > MAX_SEPARATE_UPDATES
        fields = rig.redis.hkeys(rig.keys.partition("areas", 0) + "lessons:none")
        assert b"sum" in fields and b"1" not in fields
        assert_state_as_undisturbed(rig, Undisturbed(path))


def test_an_update_that_redis_has_lost_is_taken_up_once_it_is_learned_again(redis_url, namespace):
    update, stamp = compress(pack_update(ModelUpdate(latest={"regime": np.ones(1)}))), (0, 100)

    async def learn(context):
        store = context.model_cache.store
        for write in (*store.add(UpdateIndex(), stamp, update), store.mark_reached(dict([stamp]))):
            await context.redis.execute_command(*write)
        await context.model_cache.index()  # as another partition would, which leaves it cached

    async def scenario():
        async with open_context(Settings(stream={"namespace": namespace}), redis_url, Model(Knowledge())) as context:
            job = VesselJob(context, 0)
            job._stage.updates_due = stamp
            await learn(context)
            await context.redis.delete(context.keys.partition("areas", 0) + "lessons:none")
            await job.prepare([])
            assert not job._knowledge.latest
            await learn(context)
            await job.prepare([])
            assert "regime" in job._knowledge.latest

    asyncio.run(scenario())


def test_an_update_that_is_listed_but_missing_is_refused_with_its_key(redis_url, namespace):
    async def scenario():
        async with open_context(Settings(stream={"namespace": namespace}), redis_url, Model(Knowledge())) as context:
            (write,) = context.model_cache.store.add(
                UpdateIndex(stamps=((0, 50),)), (0, 100), b"the second model update"
            )
            await context.redis.execute_command(*write)
            await asyncio.wait_for(context.model_cache.latest(), 60)

    with pytest.raises(UnusableInput, match=f"model updates are missing from {namespace}:"):
        asyncio.run(scenario())

import asyncio

import pytest

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from schemas.alerts import Alert
from service.store.partition import Stale
from service.stream.jobs.job import Job, Work
from service.stream.model_file import Model
from service.stream.runtime import open_context
from service.stream.worker import Worker


@pytest.mark.parametrize("moment", ["after the commit", "as the alert is logged"])
def test_an_alert_of_a_commit_that_redis_has_lost_is_not_logged_ahead_of_its_time(redis_url, namespace, day, moment):
    alert, delivered = Alert.model_validate(next(iter(day.events.values()))), []

    class Alerting(Job):
        stage = "vessels"

        async def restore(self, entries, offset):
            pass

        def process(self, records, *_):
            return Work(len(records), alerts=[alert])

    async def deliver(parcels):
        delivered.extend(parcels)

    async def scenario():
        async with open_context(Settings(stream={"namespace": namespace}), redis_url, Model(Knowledge())) as context:
            worker = Worker(context, Alerting, 0, deliver)
            await worker.open(lambda: asyncio.sleep(0, result=0))
            head, commit = context.keys.partition("vessels", 0) + "head", worker._partition.commit
            copy = await context.redis.dump(head)

            async def commit_and_set_back(*arguments):
                await commit(*arguments)
                await context.redis.restore(head, 0, copy, replace=True)

            async def set_back_and_record(*arguments):
                await context.redis.restore(head, 0, copy, replace=True)
                return await record(*arguments)

            if moment == "after the commit":
                worker._partition.commit = commit_and_set_back
            else:
                record, context.alert_log.record = context.alert_log.record, set_back_and_record
            with pytest.raises(Stale):
                await worker.handle([b"record"])
            entries, _ = await context.alert_log.logged_after("0-0", 10)
            assert not entries and not delivered

    asyncio.run(scenario())

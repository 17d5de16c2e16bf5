import asyncio

import pytest
from redis.exceptions import NoPermissionError, OutOfMemoryError, ResponseError

from schemas.settings.stream import StreamSettings
from service.store.connection import connect_redis
from service.store.partition import Fenced, Partition, Stale


@pytest.fixture
def on_redis(redis_url, namespace):
    def run(scenario, url=redis_url):
        async def main():
            async with connect_redis(url, StreamSettings()) as redis:
                await scenario(redis, f"{namespace}:{{p}}:")

        asyncio.run(main())

    return run


def test_the_next_owner_finds_the_state_the_offset_and_what_was_not_published(on_redis):
    async def scenario(redis, prefix):
        first, second = Partition(redis, prefix), Partition(redis, prefix)
        assert (await first.take()).offset is None
        await first.commit(5, {b"a": b"1", b"b": b"2"}, [], b"published")
        await first.trim()
        await first.commit(9, {b"a": None}, [], b"not yet")
        taken = await second.take()
        assert (taken.epoch, taken.offset, taken.outbox, taken.untouched) == (2, 9, b"not yet", False)
        assert await second.entries() == {b"b": b"2"}
        assert (await second.take()).untouched

    on_redis(scenario)


def test_an_earlier_owner_can_neither_commit_nor_trim(on_redis):
    async def scenario(redis, prefix):
        first, second = Partition(redis, prefix), Partition(redis, prefix)
        await first.take()
        await first.commit(1, {}, [], b"outbox")
        await second.take()
        await first.trim()
        with pytest.raises(Fenced):
            await first.commit(2, {b"a": b"1"}, [], b"")
        assert await second.entries() == {} and (await second.take()).outbox == b"outbox"

    on_redis(scenario)


def test_an_owner_from_before_a_wipe_is_refused_though_the_epoch_is_the_same(on_redis):
    async def scenario(redis, prefix):
        first, second = Partition(redis, prefix), Partition(redis, prefix)
        epoch = (await first.take()).epoch
        await redis.delete(f"{prefix}head")
        with pytest.raises(Stale, match="lost"):
            await first.verify()
        assert (await second.take()).epoch == epoch
        with pytest.raises(Fenced):
            await first.commit(1, {}, [], b"")

    on_redis(scenario)


def test_a_copy_from_the_time_of_an_earlier_owner_is_not_taken_for_a_rival(on_redis):
    async def scenario(redis, prefix):
        first, second = Partition(redis, prefix), Partition(redis, prefix)
        await first.take()
        copy = await redis.dump(f"{prefix}head")
        await second.take()
        await redis.restore(f"{prefix}head", 0, copy, replace=True)
        for call in (second.verify, lambda: second.commit(1, {}, [], b"")):
            with pytest.raises(Stale, match="lost"):
                await call()

    on_redis(scenario)


def test_a_commit_sent_again_changes_nothing(on_redis):
    class Resending:
        def __init__(self, redis):
            self._redis = redis

        async def eval(self, *call):
            await self._redis.eval(*call)
            return await self._redis.eval(*call)

    async def scenario(redis, prefix):
        partition = Partition(Resending(redis), prefix)
        await partition.take()
        for offset in (1, 2):
            await partition.commit(offset, {}, [("APPEND", f"{prefix}track", str(offset))], b"")
        assert await redis.get(f"{prefix}track") == b"12"

    on_redis(scenario)


def test_a_commit_may_be_large_and_a_view_that_would_fail_refuses_all_of_it(on_redis):
    async def scenario(redis, prefix):
        partition, entries = Partition(redis, prefix), {b"%d" % number: b"x" for number in range(20_000)}
        await partition.take()
        await redis.lpush(f"{prefix}track", "of another type")
        writes = [("SET", f"{prefix}view", "1"), ("APPEND", f"{prefix}track", "point")]
        with pytest.raises(ResponseError, match="track is not a string; delete that key"):
            await partition.commit(1, entries, writes, b"")
        assert not (await partition.entries() or await redis.exists(f"{prefix}view") or await partition.offset())
        await redis.delete(f"{prefix}track")
        await partition.commit(1, entries, writes, b"")
        assert await partition.entries() == entries and await partition.offset() == 1

    on_redis(scenario)


def test_a_commit_that_lacks_a_right_is_refused_whole(on_redis, redis_server):
    async def scenario(redis, prefix):
        partition = Partition(redis, prefix)
        await partition.take()
        await redis.execute_command("ACL SETUSER default -append")
        with pytest.raises(NoPermissionError, match="APPEND"):
            await partition.commit(1, {b"a": b"1"}, [("APPEND", f"{prefix}track", "point")], b"")
        assert not (await partition.entries() or await partition.offset())

    on_redis(scenario, redis_server.url)


def test_a_full_redis_takes_a_commit_whole_or_not_at_all(on_redis, redis_server):
    async def scenario(redis, prefix):
        partition, entries = Partition(redis, prefix), {b"%d" % number: bytes(1000) for number in range(5000)}
        await partition.take()
        await partition.commit(1, entries, [], b"outbox")
        await redis.config_set("maxmemory", 2**21)
        with pytest.raises(OutOfMemoryError):
            await partition.commit(2, {b"0": None, b"new": b"1"}, [], b"")
        assert await partition.entries() == entries
        await partition.trim()
        assert await redis.hmget(f"{prefix}head", ["offset", "outbox"]) == [b"1", None]

    on_redis(scenario, redis_server.url)

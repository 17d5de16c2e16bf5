"""Keeps replays and the live watch of `serve --source` apart in one Redis.

Whichever came first has the namespace itself. The other gets one beside it, such as `ais.replay`.
"""

from schemas.settings import Settings
from service.store.connection import Client
from service.store.deployment import Watch
from service.store.keys import Keys
from service.store.partition import Partition
from service.stream.bookmark import bookmark_key

_KEYS_PER_CALL = 1000


def in_namespace(settings: Settings, namespace: str) -> Settings:
    return settings.model_copy(update={"stream": settings.stream.model_copy(update={"namespace": namespace})})


async def live_namespace(redis: Client, namespace: str) -> str:
    """For a command that looks at a service: that of the live watch, if there is one."""
    return f"{namespace}.live" if await watch_in(redis, f"{namespace}.live") else namespace


async def namespace_for(redis: Client, namespace: str, watch: Watch) -> str:
    beside = f"{namespace}.{watch}"
    is_free = await watch_in(redis, namespace) in (None, watch) and not await watch_in(redis, beside)
    return namespace if is_free else beside


async def watch_in(redis: Client, namespace: str) -> str | None:
    """None if `serve --source` has kept nothing there."""
    keys = Keys(namespace)
    transport, watch = await redis.hmget(keys.deployment, ["transport", "watch"])
    if watch or transport != b"source":
        return str(watch.decode()) if watch else None
    router = keys.partition("router", 0)  # of a release that did not say
    if await redis.exists(bookmark_key(router)):
        return "replay"
    return "live" if await Partition(redis, router).offset() else None


async def forget_replay(redis: Client, namespace: str) -> None:
    if await watch_in(redis, namespace) != "replay":
        return
    keys = Keys(namespace)
    # The layout goes last, so that what an interrupted call leaves is still known for a replay's.
    await redis.hset(keys.deployment, "watch", "replay")
    found = {key async for key in redis.scan_iter(match=f"{namespace}:{{*", count=_KEYS_PER_CALL)}
    doomed = list(found - {keys.deployment.encode()})
    for start in range(0, len(doomed), _KEYS_PER_CALL):
        await redis.delete(*doomed[start : start + _KEYS_PER_CALL])
    await redis.delete(keys.deployment)

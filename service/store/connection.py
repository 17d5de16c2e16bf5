"""Connects to Redis, Valkey a cluster of either, or the master that Sentinel names."""

import contextlib
import logging
from collections.abc import AsyncIterator
from typing import Any, TypeAlias
from urllib.parse import unquote, urlsplit

from redis.asyncio import Redis, RedisCluster
from redis.asyncio.retry import Retry
from redis.asyncio.sentinel import MasterNotFoundError, Sentinel
from redis.backoff import NoBackoff
from redis.exceptions import (
    AuthenticationError,
    ClusterError,
    MasterDownError,
    NoPermissionError,
    OutOfMemoryError,
    ReadOnlyError,
    RedisClusterException,
    RedisError,
    ResponseError,
    TryAgainError,
)
from redis.exceptions import ConnectionError as RedisConnectionError

from schemas.errors import UnusableInput
from schemas.settings.stream import StreamSettings

Client: TypeAlias = Any
"""`Redis` or `RedisCluster`. Replies are bytes."""

REDIS_ERRORS = (RedisError, RedisClusterException, OSError)
CONNECT_TIMEOUT_S = 3.0
REPLY_TIMEOUT_S = 15.0
MAX_CONNECTIONS = 4096
OLDEST_VERSION = 7
SENTINEL_PORT = 26379
LEAST_RIGHTS = "+@read +@write +@scripting +@connection +@transaction +time +cluster|slots -@dangerous"

_log = logging.getLogger("wakewatch")


class _Master(Redis):
    """After a failover behind one address, only a new connection reaches the new master."""

    async def parse_response(self, connection: Any, command_name: str | bytes, **options: Any) -> Any:
        try:
            return await super().parse_response(connection, command_name, **options)
        except (ReadOnlyError, MasterDownError):
            # The connections that only read would never find out.
            await self.connection_pool.update_active_connections_for_reconnect()  # type: ignore[no-untyped-call]
            await self.connection_pool.disconnect(inuse_connections=False)
            raise RedisConnectionError("it is a read-only replica") from None


@contextlib.asynccontextmanager
async def connect_redis(url: str, settings: StreamSettings) -> AsyncIterator[Client]:
    async with contextlib.AsyncExitStack() as stack:
        try:
            options = _options(url, settings)
            by_sentinel = urlsplit(url).scheme in ("redis+sentinel", "rediss+sentinel")
            client = _by_sentinel(url, settings, options, stack) if by_sentinel else _Master.from_url(url, **options)
            stack.push_async_callback(client.aclose)
            hello = await client.execute_command("HELLO", 2)  # unlike INFO, it needs no right
            about = dict(zip(hello[::2], hello[1::2], strict=True))
            _check_server(about)
            await _warn_of_eviction(client)
            if about.get(b"mode") == b"cluster":
                client = RedisCluster.from_url(url, **options)
                stack.push_async_callback(client.aclose)
                await client.initialize()
        except (ValueError, TypeError):
            # The library's message may quote the URL, and so the password.
            raise UnusableInput(
                "bad setting redis: give a URL such as redis://localhost:6379 or redis+sentinel://HOST,HOST/MASTER"
            ) from None
        except REDIS_ERRORS as error:
            raise UnusableInput(f"{_address(url)}: {explain_redis(error)}") from None
        yield client


def is_cluster(redis: Client) -> bool:
    return isinstance(redis, RedisCluster)


def explain_redis(error: BaseException) -> str:
    if isinstance(error, OutOfMemoryError) or "maxmemory" in str(error):
        return "Redis is out of memory; raise its maxmemory"
    if isinstance(error, AuthenticationError):
        return "Redis refused the password, or needs one"
    if isinstance(error, NoPermissionError):
        return f"the Redis user lacks a right ({error}); it needs {LEAST_RIGHTS} on the namespace's keys"
    if isinstance(error, MasterNotFoundError):
        return "cannot use Redis: no Sentinel answers with a working master of that name"
    if isinstance(error, TryAgainError) or (isinstance(error, ClusterError) and "TTL exhausted" in str(error)):
        return "cannot use Redis: a slot of the cluster is being moved; let that finish"
    return f"cannot use Redis: {str(error) or 'it does not answer'}"


def _by_sentinel(
    url: str, settings: StreamSettings, options: dict[str, Any], stack: contextlib.AsyncExitStack
) -> Client:
    """The URL is redis+sentinel://[USER:PASSWORD@]HOST[:PORT],.../MASTER[/DATABASE]. Its user is the master's."""
    parts = urlsplit(url)
    hosts = [urlsplit(f"//{host}") for host in _address(url).split(",")]
    master, _, database = unquote(parts.path).strip("/").partition("/")
    if not master or not all(host.hostname for host in hosts):
        raise ValueError
    options = options | ({"ssl": True} if parts.scheme.startswith("rediss") else {})
    asking = options | {
        "socket_timeout": CONNECT_TIMEOUT_S,
        "password": settings.sentinel_password and settings.sentinel_password.get_secret_value(),
    }
    sentinel = Sentinel([(str(host.hostname), host.port or SENTINEL_PORT) for host in hosts], sentinel_kwargs=asking)
    stack.push_async_callback(sentinel.aclose)
    login: dict[str, Any] = {
        name: unquote(value) for name, value in (("username", parts.username), ("password", parts.password)) if value
    }
    return sentinel.master_for(master, redis_class=_Master, db=int(database or 0), **options | login)


def _options(url: str, settings: StreamSettings) -> dict[str, Any]:
    options: dict[str, Any] = {
        "socket_connect_timeout": CONNECT_TIMEOUT_S,
        "socket_timeout": REPLY_TIMEOUT_S,
        "max_connections": MAX_CONNECTIONS,
        "retry": Retry(NoBackoff(), 1),  # replaces a connection that a restart has broken
        "protocol": 2,
    }
    if settings.redis_password:
        options["password"] = settings.redis_password.get_secret_value()
    if settings.redis_ca_file:
        if not url.startswith("rediss"):
            raise UnusableInput("bad setting stream.redis_ca_file: it needs a rediss:// URL")
        if not settings.redis_ca_file.is_file():
            raise UnusableInput(f"bad setting stream.redis_ca_file: there is no file {settings.redis_ca_file}")
        options["ssl_ca_certs"] = str(settings.redis_ca_file)
    return options


def _check_server(about: dict[bytes, Any]) -> None:
    version = about[b"version"].decode()
    if int(version.partition(".")[0]) < OLDEST_VERSION:
        raise UnusableInput(f"Redis {version} is too old: Wakewatch needs {OLDEST_VERSION}.0 or later, or Valkey")
    if about.get(b"mode") == b"sentinel":
        raise UnusableInput("bad setting redis: that is a Sentinel, so write redis+sentinel://HOST:PORT/MASTER")


async def _warn_of_eviction(client: Client) -> None:
    with contextlib.suppress(ResponseError):  # INFO is among the dangerous commands
        memory = await client.info("memory")
        if memory.get("maxmemory") and memory.get("maxmemory_policy") != "noeviction":
            _log.warning("Redis may evict vessel state when it is full. Set its maxmemory-policy to noeviction.")


def _address(url: str) -> str:
    parts = urlsplit(url)
    return parts.netloc.rpartition("@")[2] or parts.path

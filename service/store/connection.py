"""Connects to Redis, Valkey or a cluster of either."""

import contextlib
import logging
from collections.abc import AsyncIterator
from typing import Any, TypeAlias
from urllib.parse import urlsplit

from redis.asyncio import Redis, RedisCluster
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import AuthenticationError, OutOfMemoryError, RedisClusterException, RedisError

from schemas.errors import UnusableInput
from schemas.settings.stream import StreamSettings

Client: TypeAlias = Any
"""`Redis` or `RedisCluster`. Replies are bytes."""

REDIS_ERRORS = (RedisError, RedisClusterException, OSError)
CONNECT_TIMEOUT_S = 3.0
REPLY_TIMEOUT_S = 15.0
MAX_CONNECTIONS = 4096
OLDEST_VERSION = 7

_log = logging.getLogger("wakewatch")


@contextlib.asynccontextmanager
async def connect_redis(url: str, settings: StreamSettings) -> AsyncIterator[Client]:
    async with contextlib.AsyncExitStack() as stack:
        try:
            options = _options(url, settings)
            client: Client = Redis.from_url(url, **options)
            stack.push_async_callback(client.aclose)
            about = await client.info()
            if about.get("cluster_enabled"):
                client = RedisCluster.from_url(url, **options)
                stack.push_async_callback(client.aclose)
                await client.initialize()
        except (ValueError, TypeError):
            # The library's message may quote the URL, and so the password.
            raise UnusableInput("bad setting redis: give a URL such as redis://localhost:6379") from None
        except REDIS_ERRORS as error:
            raise UnusableInput(f"{_address(url)}: {explain_redis(error)}") from None
        _check_server(about)
        yield client


def explain_redis(error: BaseException) -> str:
    if isinstance(error, OutOfMemoryError) or "maxmemory" in str(error):
        return "Redis is out of memory; raise its maxmemory"
    if isinstance(error, AuthenticationError):
        return "Redis refused the password, or needs one"
    return f"cannot use Redis: {str(error) or 'it does not answer'}"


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
        if not url.startswith("rediss://"):
            raise UnusableInput("bad setting stream.redis_ca_file: it needs a rediss:// URL")
        if not settings.redis_ca_file.is_file():
            raise UnusableInput(f"bad setting stream.redis_ca_file: there is no file {settings.redis_ca_file}")
        options["ssl_ca_certs"] = str(settings.redis_ca_file)
    return options


def _check_server(about: dict[str, Any]) -> None:
    version = str(about.get("redis_version", OLDEST_VERSION))
    if int(version.partition(".")[0]) < OLDEST_VERSION:
        raise UnusableInput(f"Redis {version} is too old: Wakewatch needs {OLDEST_VERSION}.0 or later, or Valkey")
    if about.get("maxmemory") and about.get("maxmemory_policy") != "noeviction":
        _log.warning("Redis may evict vessel state when it is full. Set its maxmemory-policy to noeviction.")


def _address(url: str) -> str:
    parts = urlsplit(url)
    return parts.netloc.rpartition("@")[2] or parts.path

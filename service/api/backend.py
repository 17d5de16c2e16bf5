"""What the API needs from the rest of the service."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from prometheus_client import CollectorRegistry

from detectors.core.knowledge import Knowledge
from service.store.queries import Partitions


@dataclass(frozen=True)
class Backend:
    redis: Any
    """An asyncio client, of one server or a cluster, that replies in bytes."""
    alerts_prefix: str
    partitions: Partitions
    readiness: Callable[[], Awaitable[list[str]]]
    """The reasons for not being ready."""
    registry: CollectorRegistry
    knowledge: Callable[[], Awaitable[Knowledge]]
    publish: Callable[[bytes, bytes], Awaitable[None]]
    """Puts a key and a value on the alert topic, or raises."""
    blind: Callable[[], list[str]] = list
    """Where reports or alerts are not getting through. These are among the reasons for not being ready."""
    starting: Callable[[], bool] = bool
    """Whether the process is still loading its detectors."""

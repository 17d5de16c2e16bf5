"""The shape that the three stages share, so that one worker can run any of them."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, ClassVar

from schemas.alerts import Alert
from schemas.feeds import Rejected
from service.store.keys import Stage
from service.store.partition import Write
from service.stream.context import Context
from service.stream.wire.outbox import Parcel

MAX_BATCH_RECORDS = 32_768
"""Only a backlog fills a batch. The more reports of one vessel it holds, the fewer times that vessel is stored."""
STATUS_INTERVAL_S = 1.0
_QUOTED_BYTES = 256


@dataclass
class Work:
    """What one commit holds."""

    consumed: int = 0
    entries: dict[bytes, bytes | None] = field(default_factory=dict)
    writes: list[Write] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    parcels: list[Parcel] = field(default_factory=list)


class Job(ABC):
    """The working copy of one partition. `process`, `set_aside` and `idle` run on the compute thread."""

    stage: ClassVar[Stage]

    def __init__(self, context: Context, number: int) -> None:
        self.context, self.number = context, number
        self.prefix = context.keys.partition(self.stage, number)
        self.progress = context.watchdog.progress(self.stage, number)
        self._status_at = -STATUS_INTERVAL_S
        self._status_owed = True

    @abstractmethod
    async def restore(self, entries: Mapping[bytes, bytes], offset: int) -> None: ...

    async def prepare(self, records: Sequence[Any]) -> None:  # noqa: B027
        """Fetch, or wait for, whatever the next call needs."""

    @abstractmethod
    def process(self, records: Sequence[Any], offsets: Sequence[int]) -> Work:
        """Takes some of the records from the start."""

    def set_aside(self, records: Sequence[Any]) -> Work:
        """Passes over a record on which `process` has failed."""
        return Work(len(records), rejected=[self.rejection("processing_failed", value) for value in records])

    def idle(self, caught_up: bool) -> Work | None:
        """Called about once a second. `caught_up` says that silence is not due to lag, an outage or a replay."""
        return None

    @property
    def unfinished(self) -> bool:
        """Whether `process` has more to do without further records."""
        return False

    def status_is_due(self, *, changed: bool) -> bool:
        """Paces a status that is too costly to write with every commit."""
        self._status_owed |= changed
        if not self._status_owed or (changed and time.monotonic() - self._status_at < STATUS_INTERVAL_S):
            return False
        self._status_at, self._status_owed = time.monotonic(), False
        return True

    def rejection(self, cause: str, value: bytes) -> Rejected:
        line = ascii(value[:_QUOTED_BYTES])[2:-1]
        return Rejected(cause=cause, line=line, receiver=f"{self.stage}-{self.number}", time=datetime.now(UTC))

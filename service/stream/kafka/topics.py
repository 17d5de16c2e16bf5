"""The topics: their names, their creation where they are missing, and what keeps records from passing them."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import AsyncIterator, Collection, Iterator, Sequence
from typing import Any

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import NoError, TopicAlreadyExistsError, for_code

from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.stream.kafka.connection import KAFKA_ERRORS, client_options, close_quietly, explain_kafka
from service.stream.kafka.metadata import Description, configs, describe
from service.stream.watchdog import partitions
from service.stream.wire.outbox import Topic

ALL_TOPICS: tuple[Topic, ...] = ("raw", "reports", "areas", "alerts", "rejected")
USUAL_REPLICATION = 3
ANSWER_TIMEOUT_S = 6.0
CREATION_TIMEOUT_S = 30.0
_POLL_S = 0.1
_CONFIGS_AGE_S = 10.0

_log = logging.getLogger("wakewatch")


def topic_name(settings: Settings, topic: Topic) -> str:
    return f"{settings.stream.namespace}.{topic}"


def faults_of(name: str, found: Description, config: dict[str, str], *, is_written: bool) -> Iterator[str]:
    if found.leaderless:
        yield f"{name} ({partitions(found.leaderless)}) has no leader"
    elif found.in_sync < min(int(config.get("min.insync.replicas", 1)), found.replicas):
        yield f"{name} has fewer replicas in sync than its min.insync.replicas"
    if is_written and "Write" in found.denied:
        yield f"the Kafka user may not write to {name}"


class Topics:
    def __init__(self, settings: Settings, wanted: Sequence[Topic] = ALL_TOPICS) -> None:
        self._settings, self._options = settings, client_options(settings)
        self._names = {topic_name(settings, topic): topic for topic in wanted}
        self._admin: Any = None
        self._asking = asyncio.Lock()
        self.found: dict[Topic, Description] = {}
        self.configs: dict[Topic, dict[str, str]] = {}
        """Of the topics whose settings this user may read."""
        self._found_at = self._configs_at = -math.inf
        self._were_whole = False
        self._sizes: dict[Topic, int] = {
            "raw": settings.stream.raw_partitions,
            "reports": settings.stream.report_partitions,
        }

    async def require(self) -> dict[Topic, int]:
        """As `ensure`, for the start of a command."""
        try:
            return await self.ensure()
        except KAFKA_ERRORS as error:
            raise UnusableInput(f"{self._settings.kafka}: {explain_kafka(error)}") from None

    async def ensure(self) -> dict[Topic, int]:
        """Gives the number of partitions of each topic."""
        found = await self.describe()
        if missing := [name for name, topic in self._names.items() if topic not in found]:
            for name in missing if self._were_whole else ():
                _log.error("The topic %s has gone, with any unread records. Creating it again.", name)
            self._were_whole = False
            async with self._asked(CREATION_TIMEOUT_S):
                await self._create(missing)
            async with asyncio.timeout(CREATION_TIMEOUT_S):
                while len(found := await self.describe()) < len(self._names):
                    await asyncio.sleep(_POLL_S)
        self._were_whole = True
        sizes = {topic: description.partitions for topic, description in found.items()}
        self._sizes |= sizes  # a topic that is deleted comes back as it was
        return sizes

    async def describe(self, max_age_s: float = 0.0) -> dict[Topic, Description]:
        """Those that exist."""
        oldest = time.monotonic() - max_age_s
        if self._found_at < oldest:
            async with self._asked(ANSWER_TIMEOUT_S):
                if self._found_at < oldest:
                    asked_at, found = time.monotonic(), await describe(self._admin, list(self._names))
                    self.found, self._found_at = {self._names[name]: each for name, each in found.items()}, asked_at
        return self.found

    async def read_configs(self) -> None:
        if time.monotonic() - self._configs_at > _CONFIGS_AGE_S:
            async with self._asked(ANSWER_TIMEOUT_S):
                found = await configs(self._admin, list(self._names))
            self.configs, self._configs_at = {self._names[name]: each for name, each in found.items()}, time.monotonic()

    def faults(self, written: Collection[Topic]) -> list[str]:
        """What would stop a record, as last described. This proves the alert topic without putting anything on it."""
        return [
            fault
            for topic, found in self.found.items()
            for fault in faults_of(
                topic_name(self._settings, topic), found, self.configs.get(topic, {}), is_written=topic in written
            )
        ]

    async def close(self) -> None:
        if self._admin is not None:
            admin, self._admin = self._admin, None
            await close_quietly(admin.close())

    @contextlib.asynccontextmanager
    async def _asked(self, timeout_s: float) -> AsyncIterator[None]:
        """One question at a time, on a connection that is made anew after any failure."""
        async with self._asking:
            try:
                async with asyncio.timeout(timeout_s):
                    if self._admin is None:
                        self._admin = AIOKafkaAdminClient(**self._options)
                        await self._admin.start()
                    yield
            except BaseException:
                await self.close()
                raise

    async def _create(self, names: Sequence[str]) -> None:
        brokers = len((await self._admin.describe_cluster())["brokers"])
        replication = self._settings.stream.replication or min(brokers, USUAL_REPLICATION)
        topics = [NewTopic(name, self._sizes.get(self._names[name], 1), replication) for name in names]
        for name, code, *message in (await self._admin.create_topics(topics)).topic_errors:
            if (error := for_code(code)) not in (NoError, TopicAlreadyExistsError):
                raise error(f"the topic {name} is missing and cannot be created. {''.join(filter(None, message))}")

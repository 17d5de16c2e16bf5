"""The topics: their names, and their creation where they are missing."""

import asyncio
import logging
from collections.abc import Sequence
from typing import Any

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import NoError, TopicAlreadyExistsError, UnknownTopicOrPartitionError, for_code

from schemas.errors import UnusableInput
from schemas.settings import Settings
from service.stream.kafka.connection import KAFKA_ERRORS, client_options, close_quietly, explain_kafka
from service.stream.wire.outbox import Topic

ALL_TOPICS: tuple[Topic, ...] = ("raw", "reports", "areas", "alerts", "rejected")
USUAL_REPLICATION = 3
ANSWER_TIMEOUT_S = 6.0
CREATION_TIMEOUT_S = 30.0
_POLL_S = 0.1

_log = logging.getLogger("wakewatch")


def topic_name(settings: Settings, topic: Topic) -> str:
    return f"{settings.stream.namespace}.{topic}"


class Topics:
    def __init__(self, settings: Settings, wanted: Sequence[Topic] = ALL_TOPICS) -> None:
        self._settings, self._options = settings, client_options(settings)
        self._names = {topic_name(settings, topic): topic for topic in wanted}
        self._admin: Any = None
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
        try:
            found = await self._describe()
            if missing := [name for name, topic in self._names.items() if topic not in found]:
                for name in missing if self._were_whole else ():
                    _log.error("The topic %s has gone, with any unread records. Creating it again.", name)
                self._were_whole = False
                async with asyncio.timeout(CREATION_TIMEOUT_S):
                    await self._create(missing)
                    while len(found := await self._describe()) < len(self._names):
                        await asyncio.sleep(_POLL_S)
        except BaseException:
            await self.close()
            raise
        self._were_whole = True
        self._sizes |= found  # a topic that is deleted comes back as it was
        return found

    async def close(self) -> None:
        if self._admin is not None:
            admin, self._admin = self._admin, None
            await close_quietly(admin.close())

    async def _describe(self) -> dict[Topic, int]:
        async with asyncio.timeout(ANSWER_TIMEOUT_S):
            if self._admin is None:
                self._admin = AIOKafkaAdminClient(**self._options)
                await self._admin.start()
            # Asking by name would make a broker that creates topics on demand do so with its own defaults.
            topics = await self._admin.describe_topics()
        found = {}
        for topic in topics:
            if topic["topic"] in self._names and (error := for_code(topic["error_code"])) is NoError:
                found[self._names[topic["topic"]]] = len(topic["partitions"])
            elif topic["topic"] in self._names and error is not UnknownTopicOrPartitionError:
                raise error(topic["topic"])
        return found

    async def _create(self, names: Sequence[str]) -> None:
        brokers = len((await self._admin.describe_cluster())["brokers"])
        replication = self._settings.stream.replication or min(brokers, USUAL_REPLICATION)
        topics = [NewTopic(name, self._sizes.get(self._names[name], 1), replication) for name in names]
        for name, code, *message in (await self._admin.create_topics(topics)).topic_errors:
            if (error := for_code(code)) not in (NoError, TopicAlreadyExistsError):
                raise error(f"the topic {name} is missing and cannot be created. {''.join(filter(None, message))}")

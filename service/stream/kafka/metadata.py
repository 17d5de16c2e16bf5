"""What a broker knows of a topic. aiokafka stops at version 5 of this request; a topic's id and rights need 10."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import NoError, UnknownTopicOrPartitionError, for_code
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Int64, Schema, TaggedFields

_OPERATIONS = {"Read": 3, "Write": 4}
_TEXT, _NODES, _TAGS = CompactString("utf-8"), CompactArray(Int32), ("tags", TaggedFields)
_ID = ("id_high", Int64), ("id_low", Int64)
_PARTITION = (
    *(("error_code", Int16), ("partition", Int32), ("leader", Int32), ("leader_epoch", Int32)),
    *(("replicas", _NODES), ("isr", _NODES), ("offline_replicas", _NODES), _TAGS),
)
_TOPIC = (
    *(("error_code", Int16), ("topic", _TEXT), *_ID, ("is_internal", Boolean)),
    *(("partitions", CompactArray(*_PARTITION)), ("operations", Int32), _TAGS),
)


@dataclass(frozen=True)
class Description:
    id: bytes
    """It changes when the topic is created anew. Empty before Kafka 2.8."""
    partitions: int
    leaderless: list[int]
    replicas: int
    in_sync: int
    """The fewest of any partition, like `replicas`."""
    denied: set[str]
    """Of Read and Write."""


class _Answer(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", CompactArray(*_TOPIC)),
        ("cluster_operations", Int32),
        _TAGS,
    )


class _Version10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _Answer
    SCHEMA = Schema(
        ("topics", CompactArray(*_ID, ("name", _TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
        _TAGS,
    )


class _Question(Request[_Version10]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names

    def build(self, request_struct_class: Any) -> Any:
        return request_struct_class([(0, 0, name, {}) for name in self._names], False, False, True, {})


async def describe(admin: Any, names: Sequence[str]) -> dict[str, Description]:
    """Those of the topics that exist."""
    try:
        topics = (await admin._send_request(_Question(names))).to_object()["topics"]
    except NotImplementedError:
        # An older broker. Asking it by name could make it create the topics, with its own defaults.
        topics = [topic for topic in await admin.describe_topics() if topic["topic"] in names]
    for topic in topics:
        if (error := for_code(topic["error_code"])) not in (NoError, UnknownTopicOrPartitionError):
            raise error(topic["topic"])
    return {topic["topic"]: _description(topic) for topic in topics if not topic["error_code"]}


async def configs(admin: Any, names: Sequence[str]) -> dict[str, dict[str, str]]:
    """The settings of those topics for which this user has the right DescribeConfigs."""
    answers = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name) for name in names])
    resources = (resource for answer in answers for resource in answer.resources)
    return {name: {key: value for key, value, *_ in entries} for code, _, _, name, entries in resources if not code}


def _description(topic: dict[str, Any]) -> Description:
    partitions, operations = topic["partitions"], topic.get("operations", -1)
    halves = topic.get("id_high", 0), topic.get("id_low", 0)
    return Description(
        id=b"%d:%d" % halves if any(halves) else b"",
        partitions=len(partitions),
        leaderless=sorted(each["partition"] for each in partitions if each["leader"] < 0),
        replicas=min((len(each["replicas"]) for each in partitions), default=0),
        in_sync=min((len(each["isr"]) for each in partitions), default=0),
        denied={name for name, bit in _OPERATIONS.items() if operations >= 0 and not operations >> bit & 1},
    )

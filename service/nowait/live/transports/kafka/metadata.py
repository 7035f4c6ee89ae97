"""What the cluster says of itself and of nowait's topics. aiokafka's own request is too old for topic ids."""

import asyncio
import random
from dataclasses import dataclass
from typing import Any

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest_v4
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Int64,
    Schema,
    TaggedFields,
)

from nowait.contract.topics import MACHINE_STATUS, ORDERS, REJECTED, SCHEDULE
from nowait.live.transport import FORWARDED, STATE
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.aiokafka_patches import network_of
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import KafkaUnavailable

_TOPICS = (ORDERS, MACHINE_STATUS, STATE, FORWARDED, SCHEDULE, REJECTED)
_NEXT_BROKER_AFTER, _GIVE_UP_AFTER = 0.5, 7.0
_TEXT, _NODES, _TAGS = CompactString("utf-8"), CompactArray(Int32), ("tags", TaggedFields)
_ID = ("id_high", Int64), ("id_low", Int64)


@dataclass(frozen=True, slots=True)
class Cluster:
    """Of the topics that exist, by their names without the prefix."""

    brokers: frozenset[int]
    leaders: dict[str, dict[int, int]]  # by partition
    topic_ids: dict[str, str]  # none before Kafka 2.8

    @property
    def partitions(self) -> dict[str, int]:
        return {topic: len(leaders) for topic, leaders in self.leaders.items()}

    def replaced_since(self, earlier: "Cluster") -> list[str]:
        return [topic for topic, now in self.topic_ids.items() if earlier.topic_ids.get(topic, now) != now]


async def survey(admin: AIOKafkaAdminClient, connection: Connection, first: int | None = None) -> Cluster:
    """Asks broker after broker, from `first` on, and waits for no slow one. Raises `KafkaUnavailable`."""
    names = {connection.topic(name): name for name in _TOPICS}
    nodes = [broker.nodeId for broker in network_of(admin).cluster.brokers()]
    nodes.sort(key=lambda node: (node != first, random.random()))
    asked: set[asyncio.Task[Any]] = set()
    try:
        async with asyncio.timeout(_GIVE_UP_AFTER):
            while nodes or asked:
                if nodes:
                    asked.add(asyncio.create_task(_ask(admin, nodes.pop(0), list(names))))
                done, asked = await asyncio.wait(
                    asked, timeout=_NEXT_BROKER_AFTER, return_when=asyncio.FIRST_COMPLETED
                )
                for reply in filter(None, (task.result() for task in done)):
                    return _read(reply, names)
    except TimeoutError:
        pass
    finally:
        await clients.cancel(asked)
    raise KafkaUnavailable(f"Kafka at {connection.brokers} does not answer")


async def _ask(admin: AIOKafkaAdminClient, node: int, topics: list[str]) -> Any:
    try:
        return (await network_of(admin).send(node, _Metadata(topics))).to_object()
    except (KafkaError, OSError):
        return None


def _read(reply: dict[str, Any], names: dict[str, str]) -> Cluster:
    leaders, ids = {}, {}
    for topic in reply["topics"]:
        if topic["partitions"]:
            name = names[topic["topic"]]
            leaders[name] = {each["partition"]: each["leader"] for each in topic["partitions"]}
            if any(halves := [topic.get(half, 0) % 2**64 for half, _ in _ID]):
                ids[name] = "".join(f"{half:016x}" for half in halves)
    return Cluster(frozenset(broker["node_id"] for broker in reply["brokers"]), leaders, ids)


class _Response10(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    _PARTITIONS = CompactArray(
        *(("error_code", Int16), ("partition", Int32), ("leader", Int32), ("leader_epoch", Int32)),
        *(("replicas", _NODES), ("isr", _NODES), ("offline_replicas", _NODES), _TAGS),
    )
    _TOPICS = CompactArray(
        *(("error_code", Int16), ("topic", _TEXT), *_ID, ("is_internal", Boolean)),
        *(("partitions", _PARTITIONS), ("authorized_operations", Int32), _TAGS),
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        (
            "brokers",
            CompactArray(("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS),
        ),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", _TOPICS),
        ("authorized_operations", Int32),
        _TAGS,
    )


class _Request10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _Response10
    SCHEMA = Schema(
        ("topics", CompactArray(*_ID, ("topic", _TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
        _TAGS,
    )


class _Metadata(Request[MetadataRequest_v4 | _Request10]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, topics: list[str]) -> None:
        self._topics = topics

    def build(self, version: Any) -> Any:
        if version is _Request10:
            return version([(0, 0, topic, {}) for topic in self._topics], False, False, False, {})
        return version(self._topics, False)

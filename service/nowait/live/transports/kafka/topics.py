"""Creates the topics that are missing, and checks those that are there."""

import asyncio
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from nowait.contract.topics import MACHINE_STATUS, ORDERS, REJECTED, SCHEDULE
from nowait.live.transport import FORWARDED, STATE, CannotServe, input_topics
from nowait.live.transports.kafka.clients import LARGEST_RECORD, PATIENCE
from nowait.live.transports.kafka.connection import Connection

_IN_STEP = (ORDERS, MACHINE_STATUS, STATE, FORWARDED)  # partition n of each belongs to one owner
_TAKES_EVENTS = {"max.message.bytes": str(LARGEST_RECORD)}
_CONFIGS = {
    ORDERS: _TAKES_EVENTS,
    MACHINE_STATUS: _TAKES_EVENTS,
    FORWARDED: _TAKES_EVENTS,
    STATE: {  # small segments, because the one being written is never compacted, and a restore reads it
        "cleanup.policy": "compact",
        "segment.bytes": str(16 * 1024 * 1024),
        "segment.ms": str(10 * 60 * 1000),
        "min.cleanable.dirty.ratio": "0.2",
        "delete.retention.ms": str(3600 * 1000),
    },
}


@dataclass(frozen=True, slots=True)
class Layout:
    """For the topics that must be created."""

    partitions: int | None = None  # None: as the topics that exist, else one
    replicas: int | None = None  # None: three, or as many as there are brokers


async def partition_counts(admin: AIOKafkaAdminClient, connection: Connection) -> dict[str, int]:
    """Of nowait's topics that exist. Asking for them by name would make a broker create them its own way."""
    ours = {connection.topic(name): name for name in (*_IN_STEP, SCHEDULE, REJECTED)}
    return {
        ours[topic["topic"]]: len(topic["partitions"])
        for topic in await admin.describe_topics()
        if topic["topic"] in ours and topic["partitions"]
    }


async def prepare_for_service(admin: AIOKafkaAdminClient, connection: Connection, layout: Layout) -> int:
    """Gives the number of partitions. Raises `CannotServe`."""
    async with asyncio.timeout(PATIENCE):
        counts = await partition_counts(admin, connection)
        partitions = _common_count(connection, counts, layout)
        names = (*input_topics(partitions), STATE, SCHEDULE, REJECTED)
        counts = await _create_missing(admin, connection, names, partitions, layout)
        await _require_compaction(admin, connection.topic(STATE))
        return _common_count(connection, counts, layout)


async def prepare_for_events(admin: AIOKafkaAdminClient, connection: Connection, layout: Layout) -> None:
    """Raises `CannotServe`."""
    async with asyncio.timeout(PATIENCE):
        counts = await partition_counts(admin, connection)
        partitions = _common_count(connection, counts, layout)
        await _create_missing(admin, connection, (ORDERS, MACHINE_STATUS), partitions, layout)


def _common_count(connection: Connection, counts: dict[str, int], layout: Layout) -> int:
    found = {connection.topic(name): counts[name] for name in _IN_STEP if name in counts}
    listed = ", ".join(f"{topic} has {count}" for topic, count in found.items())
    if len(set(found.values())) > 1:
        raise CannotServe(f"these topics must have the same number of partitions, but {listed}")
    partitions = next(iter(found.values()), layout.partitions or 1)
    if layout.partitions not in (None, partitions):
        raise CannotServe(f"{layout.partitions} partitions were asked for, but {listed}")
    return partitions


async def _create_missing(
    admin: AIOKafkaAdminClient, connection: Connection, names: Sequence[str], partitions: int, layout: Layout
) -> dict[str, int]:
    counts = await partition_counts(admin, connection)
    if missing := [name for name in names if name not in counts]:
        replicas = layout.replicas or min(3, len((await admin.describe_cluster())["brokers"]))
        topics = [
            NewTopic(connection.topic(name), partitions, replicas, topic_configs=_CONFIGS.get(name))
            for name in missing
        ]
        _require_created((await admin.create_topics(topics)).topic_errors)
    while not counts.keys() >= set(names):
        await asyncio.sleep(0.05)
        counts = await partition_counts(admin, connection)
    return counts


def _require_created(replies: Iterable[tuple[str, int, str]]) -> None:
    for topic, code, message in replies:
        if code and (error := for_code(code)) is not TopicAlreadyExistsError:
            kind = error if error.retriable else CannotServe
            raise kind(f"topic {topic} cannot be created: {message or error.__name__}")


async def _require_compaction(admin: AIOKafkaAdminClient, topic: str) -> None:
    asked = ConfigResource(ConfigResourceType.TOPIC, topic, {"cleanup.policy": None})
    (reply,) = await admin.describe_configs([asked])
    for code, *_, entries in reply.resources:
        if code:
            raise for_code(code)(f"the settings of topic {topic} cannot be read")
        for _, policy, *_ in entries:
            if policy != "compact":
                raise CannotServe(
                    f"topic {topic} has cleanup.policy={policy}, which would delete open orders; "
                    "set it to compact"
                )

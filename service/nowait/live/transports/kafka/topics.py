"""Creates the topics that are missing, and checks those that are there."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import structlog
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from nowait.contract.topics import MACHINE_STATUS, ORDERS, REJECTED, SCHEDULE
from nowait.live.transport import FORWARDED, STATE, CannotServe, input_topics
from nowait.live.transports.kafka.clients import PATIENCE
from nowait.live.transports.kafka.connection import LARGEST_RECORD, Connection
from nowait.live.transports.kafka.metadata import Cluster, survey

_MIB = 1024 * 1024
_IN_STEP = (ORDERS, MACHINE_STATUS, STATE, FORWARDED)  # partition n of each belongs to one owner
_REQUIRED = {STATE: {"cleanup.policy": "compact"}}

# The values that would suit, best first. The later ones are the limits of managed services.
_TAKES_EVENTS: Mapping[str, Sequence[float]] = {"max.message.bytes": (LARGEST_RECORD, 8 * _MIB, 2 * _MIB)}
_WISHED: Mapping[str, Mapping[str, Sequence[float]]] = {
    ORDERS: _TAKES_EVENTS,
    MACHINE_STATUS: _TAKES_EVENTS,
    FORWARDED: _TAKES_EVENTS,
    STATE: {  # small segments, because the one being written is never compacted, and a restore reads it
        "segment.bytes": (16 * _MIB, 50 * _MIB),
        "segment.ms": (600_000, 4 * 3_600_000),
        "min.cleanable.dirty.ratio": (0.2,),
        "delete.retention.ms": (3_600_000,),
    },
}

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Layout:
    """For the topics that must be created."""

    partitions: int | None = None  # None: as the topics that exist, else one
    replicas: int | None = None  # None: three, or as many as there are brokers


def service_topics(partitions: int) -> tuple[str, ...]:
    return (*input_topics(partitions), STATE, SCHEDULE, REJECTED)


async def prepare_for_service(
    admin: AIOKafkaAdminClient, connection: Connection, layout: Layout, cluster: Cluster
) -> Cluster:
    """Gives the cluster with all the topics. Raises `CannotServe`."""
    partitions = _common_count(connection, cluster, layout)
    cluster = await _create_missing(admin, connection, cluster, service_topics(partitions), layout)
    _common_count(connection, cluster, layout)
    return cluster


async def prepare_for_events(admin: AIOKafkaAdminClient, connection: Connection, layout: Layout) -> None:
    """Raises `CannotServe`."""
    cluster = await survey(admin, connection)
    await _create_missing(admin, connection, cluster, (ORDERS, MACHINE_STATUS), layout)


async def require_compaction(admin: AIOKafkaAdminClient, connection: Connection) -> None:
    """Raises `CannotServe`."""
    topic = connection.topic(STATE)
    asked = ConfigResource(ConfigResourceType.TOPIC, topic, {"cleanup.policy": None})
    async with asyncio.timeout(PATIENCE):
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


def _common_count(connection: Connection, cluster: Cluster, layout: Layout) -> int:
    counts = cluster.partitions
    found = {connection.topic(name): counts[name] for name in _IN_STEP if name in counts}
    listed = ", ".join(f"{topic} has {count}" for topic, count in found.items())
    if len(set(found.values())) > 1:
        raise CannotServe(f"these topics must have the same number of partitions, but {listed}")
    partitions = next(iter(found.values()), layout.partitions or 1)
    if layout.partitions not in (None, partitions):
        raise CannotServe(f"{layout.partitions} partitions were asked for, but {listed}")
    return partitions


async def _create_missing(
    admin: AIOKafkaAdminClient, connection: Connection, cluster: Cluster, names: Sequence[str], layout: Layout
) -> Cluster:
    shape = _common_count(connection, cluster, layout), layout.replicas or min(3, len(cluster.brokers))
    async with asyncio.timeout(PATIENCE):
        for name in names:
            if name not in cluster.partitions:
                await _create(admin, name, connection.topic(name), shape)
        while not cluster.partitions.keys() >= set(names):
            await asyncio.sleep(0.05)
            cluster = await survey(admin, connection)
    return cluster


async def _create(admin: AIOKafkaAdminClient, name: str, topic: str, shape: tuple[int, int]) -> None:
    """With the best of the wished settings that the cluster allows."""

    async def objection(settings: Mapping[str, str], *, only_ask: bool = False) -> str | None:
        new = NewTopic(topic, *shape, topic_configs=dict(settings))
        ((_, code, message),) = (await admin.create_topics([new], validate_only=only_ask)).topic_errors
        if not code or (error := for_code(code)) is TopicAlreadyExistsError:
            return None
        if error.retriable:
            raise error(f"topic {topic} cannot be created: {message or error.__name__}")
        return str(message or error.__name__)

    required, wished = _REQUIRED.get(name, {}), _WISHED.get(name, {})
    best = {setting: str(values[0]) for setting, values in wished.items()}
    if not (first_objection := await objection(required | best)):
        return
    allowed = dict(required)
    for setting, values in wished.items():
        for value in map(str, values):
            if not await objection(allowed | {setting: value}, only_ask=True):
                allowed[setting] = value
                break
    if cause := await objection(allowed):
        raise CannotServe(f"topic {topic} cannot be created: {cause}")
    instead = {each: allowed.get(each, "the default") for each in best if allowed.get(each) != best[each]}
    log.warning("the cluster refused some settings", topic=topic, instead=instead, cause=first_objection)

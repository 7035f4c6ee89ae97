"""One partition of the state topic: reading it, and writing it back when the topic was deleted."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import structlog
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from nowait.contract.topics import MACHINE_STATUS, ORDERS
from nowait.live.state import CHECKPOINT, Checkpoint
from nowait.live.transport import STATE
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import KafkaUnavailable
from nowait.live.transports.kafka.metadata import Cluster, survey

_WAIT_FOR_COPY = 15.0  # seconds; enough for an instance to notice the loss, reconnect and write

log = structlog.get_logger()


@dataclass(slots=True)
class StateCopy:
    """What an owner has committed. It shares its values with the workshops, so it costs little memory."""

    topic_id: str | None
    partitions: int
    table: dict[str, bytes]

    def stands_in(self, cluster: Cluster) -> bool:
        """Whether the topic that it was committed to is still there."""
        return STATE in cluster.partitions and cluster.topic_ids.get(STATE) == self.topic_id


def fencing_producer(connection: Connection, partition: int) -> Any:
    """A context manager. Once it has started, any earlier owner's transaction is committed or aborted."""
    # Offsets in a transaction carry no group generation, so only this id keeps an old owner out.
    return clients.producer(connection, transactional_id=f"{connection.topic(STATE)}-{partition}")


async def end_of(reader: AIOKafkaConsumer, partition: TopicPartition) -> int:
    async with asyncio.timeout(clients.PATIENCE):
        return int((await reader.end_offsets([partition]))[partition])


async def read_table(
    reader: AIOKafkaConsumer, state_log: TopicPartition, end: int | None = None
) -> dict[str, bytes]:
    """The last value of each key. It goes by position, as markers and aborted records take up offsets."""
    table: dict[str, bytes] = {}
    end = await end_of(reader, state_log) if end is None else end
    if not end:
        return table
    reached, loop = -1, asyncio.get_running_loop()
    async with asyncio.timeout(clients.PATIENCE) as deadline:
        start = (await reader.beginning_offsets([state_log]))[state_log]
        reader.assign([state_log])
        reader.seek(state_log, start)
        while (position := await reader.position(state_log)) < end:
            if position > reached:
                reached = position
                deadline.reschedule(loop.time() + clients.PATIENCE)
            for message in (await reader.getmany(timeout_ms=20)).get(state_log, ()):
                key = (message.key or b"").decode(errors="replace")
                if message.value is None:
                    table.pop(key, None)
                else:
                    table[key] = message.value
    return table


async def read_all_tables(connection: Connection) -> list[dict[str, bytes]]:
    """Of each partition, as committed. Raises `KafkaUnavailable`."""
    async with clients.admin(connection) as admin:
        counts, topic = (await survey(admin, connection)).partitions, connection.topic(STATE)
    if STATE not in counts:
        raise KafkaUnavailable(f"there is no topic {topic}; check --topic-prefix, or start the service")
    async with clients.consumer(connection) as reader:
        return [await read_table(reader, TopicPartition(topic, number)) for number in range(counts[STATE])]


async def write_back(connection: Connection, partition: int, copy: StateCopy, topic_id: str | None) -> None:
    """Unless another owner has begun there already."""
    state_log = TopicPartition(connection.topic(STATE), partition)
    async with clients.consumer(connection) as reader:
        if await read_table(reader, state_log):
            return
    checkpoint = Checkpoint.model_validate_json(copy.table[CHECKPOINT])
    checkpoint.topic_ids |= {STATE: topic_id} if topic_id else {}
    table = copy.table | {CHECKPOINT: checkpoint.model_dump_json().encode()}
    async with fencing_producer(connection, partition) as producer, asyncio.timeout(clients.PATIENCE):
        await producer.begin_transaction()
        receipts = [
            await producer.send(state_log.topic, table[key], key.encode(), partition) for key in table
        ]
        await asyncio.gather(*receipts)
        await producer.commit_transaction()
    log.warning("the state was deleted, and is written back from memory", partition=partition)


async def await_lost_state(
    admin: AIOKafkaAdminClient, reader: AIOKafkaConsumer, connection: Connection, group: str, partition: int
) -> None:
    """If the state is gone though the group has read on, give its last owner time to write it back."""
    state_log = TopicPartition(connection.topic(STATE), partition)
    if await end_of(reader, state_log):
        return
    inputs = [TopicPartition(connection.topic(name), partition) for name in (ORDERS, MACHINE_STATUS)]
    async with asyncio.timeout(clients.PATIENCE):
        read = await admin.list_consumer_group_offsets(group, partitions=inputs)
    if any(each.offset > 0 for each in read.values()):
        with suppress(TimeoutError):
            async with asyncio.timeout(_WAIT_FOR_COPY):
                while not await end_of(reader, state_log):  # noqa: ASYNC110
                    await asyncio.sleep(0.2)
                return
        log.error("the state is gone; planning anew from the events that are kept", partition=partition)

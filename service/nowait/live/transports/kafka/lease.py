"""One partition on Kafka: its fenced producer, its state and its input."""

import asyncio
from collections.abc import Mapping
from contextlib import AsyncExitStack
from dataclasses import replace
from typing import Any

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.partitioner import murmur2
from pydantic_core import from_json, to_json

from nowait.contract import limits
from nowait.contract.topics import REJECTED, SCHEDULE
from nowait.live.state import read_checkpoint
from nowait.live.transport import FORWARDED, STATE, Delivery, Transaction, input_topics, record_at
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.connection import Connection

_ORIGIN = "nowait-origin"  # the header in which a forwarded event keeps its source, id and time of sending
_FETCH_RECORDS = 1_000

log = structlog.get_logger()


def delivery_of(message: ConsumerRecord, prefix: str) -> Delivery:
    topic = message.topic.removeprefix(prefix)
    record = record_at(topic, message.partition, message.offset, message.key, message.value, prefix)
    sent_ms = message.timestamp or 0
    if topic == FORWARDED and (origin := dict(message.headers).get(_ORIGIN)):
        source, derived_id, sent_ms = from_json(origin)
        record = replace(record, source=source, derived_id=derived_id)
    return Delivery(topic, message.offset, sent_ms, record)


class KafkaLease:
    """Its clients are closed with `closing`."""

    def __init__(self, connection: Connection, group: str, partition: int, partitions: int) -> None:
        self.partition, self.partitions, self.ending = partition, partitions, asyncio.Event()
        self.closing = AsyncExitStack()
        self.settled = asyncio.Event()  # clear while the owner waits to hear that a commit has worked
        self.settled.set()
        self._connection, self._group = connection, group
        self._inputs = {topic: self._mine(topic) for topic in input_topics(partitions)}
        self._ends: dict[TopicPartition, int] = {}
        self._lag: dict[str, int] = {}
        self._producer: Any = None
        self._reader: Any = None

    def home_of(self, workshop: str) -> int:
        """Where Java's default partitioner sends that key."""
        return int(murmur2(workshop.encode()) & 0x7FFFFFFF) % self.partitions

    async def take_over(self) -> dict[str, bytes]:
        # Offsets in a transaction carry no group generation, so only this id keeps an old owner out.
        # Once the producer has started, that owner's last transaction is either committed or aborted.
        connection, state_log = self._connection, self._mine(STATE)
        fenced = clients.producer(connection, transactional_id=f"{state_log.topic}-{self.partition}")
        self._producer = await self.closing.enter_async_context(fenced)
        self._reader = await self.closing.enter_async_context(clients.consumer(connection))
        async with asyncio.timeout(clients.PATIENCE):
            for topic in STATE, SCHEDULE, REJECTED:
                await self._producer.partitions_for(connection.topic(topic))
            async with clients.consumer(connection, isolation_level="read_uncommitted") as surveyor:
                end = (await surveyor.end_offsets([state_log]))[state_log]
        state = await _read_table(self._reader, state_log, end)
        if not state and self.partition:  # one that was added later would split its workshops in two
            first = TopicPartition(state_log.topic, 0)
            end = (await self._reader.end_offsets([first]))[first]
            read_checkpoint(await _read_table(self._reader, first, end), self.partitions)
        return state

    async def seek(self, offsets: Mapping[str, int]) -> dict[str, int]:
        logs = list(self._inputs.values())
        self._reader.assign(logs)
        async with asyncio.timeout(clients.PATIENCE):
            starts, self._ends = await asyncio.gather(
                self._reader.beginning_offsets(logs), self._reader.end_offsets(logs)
            )
        for topic, each in self._inputs.items():
            position = offsets.get(topic, starts[each])
            if position < starts[each]:
                log.warning("records expired before they were read", topic=each.topic, offset=position)
                position = starts[each]
            self._reader.seek(each, position)
            self._lag[topic] = max(0, self._ends[each] - position)
        return dict(self._lag)

    async def fetch(self, topic: str) -> tuple[list[Delivery], int]:
        each = self._inputs[topic]
        wait_ms = 20 if self._lag[topic] else 1000  # a lag of markers alone goes without any record coming
        fetched = await self._reader.getmany(each, timeout_ms=wait_ms, max_records=_FETCH_RECORDS)
        self._lag[topic] = await clients.lag_of(self._reader, each, self._ends[each])
        prefix = self._connection.prefix
        return [delivery_of(message, prefix) for message in fetched.get(each, ())], self._lag[topic]

    async def commit(self, transaction: Transaction) -> None:
        """If it raises, the transaction may have been committed or not, and the next owner finds out."""
        offsets = {self._inputs[topic]: offset for topic, offset in transaction.offsets.items()}
        async with asyncio.timeout(clients.PATIENCE):
            await self._producer.begin_transaction()
            receipts = await self._send_all(transaction)
            if offsets:  # for tools that show a group's lag; the checkpoint is what counts
                receipts.append(self._producer.send_offsets_to_transaction(offsets, self._group))
            await asyncio.gather(*receipts)  # a failed send would not stop the commit
            self.settled.clear()
            try:
                await self._producer.commit_transaction()
            finally:
                self.settled.set()

    async def _send_all(self, transaction: Transaction) -> list[Any]:
        send, named = self._producer.send, self._connection.topic
        receipts = []
        for topic, records in (SCHEDULE, transaction.schedules), (REJECTED, transaction.rejections):
            for workshop, value in records:
                receipts.append(await send(named(topic), value, workshop.encode()))
        for home, delivery in transaction.forwards:
            record = delivery.record
            headers = [(_ORIGIN, to_json([record.source, record.derived_id, delivery.sent_ms]))]
            key = record.key[: limits.NAME_CHARACTERS].encode() if record.key else None  # longer is no name
            receipts.append(await send(named(FORWARDED), record.value, key, home, headers=headers))
        for name, stored in transaction.state.items():
            receipts.append(await send(named(STATE), stored, name.encode(), self.partition))
        return receipts

    def _mine(self, topic: str) -> TopicPartition:
        return TopicPartition(self._connection.topic(topic), self.partition)


async def _read_table(reader: AIOKafkaConsumer, state_log: TopicPartition, end: int) -> dict[str, bytes]:
    """The last value of each key. It goes by position, as markers and aborted records take up offsets."""
    table: dict[str, bytes] = {}
    if not end:
        return table
    reader.assign([state_log])
    reached, loop = -1, asyncio.get_running_loop()
    async with asyncio.timeout(clients.PATIENCE) as deadline:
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

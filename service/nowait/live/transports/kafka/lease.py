"""One partition on Kafka: its fenced producer, its state and its input."""

import asyncio
import time
from collections.abc import Awaitable, Container
from contextlib import AsyncExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import MessageSizeTooLargeError
from aiokafka.partitioner import murmur2

from nowait.contract.topics import ORDERS, REJECTED, SCHEDULE
from nowait.live.state import Bookmark, read_checkpoint
from nowait.live.transport import FORWARDED, STATE, Delivery, Transaction, input_topics
from nowait.live.transports.kafka import bookmarks, clients, state_log
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import KafkaUnavailable
from nowait.live.transports.kafka.messages import delivery_of, forward
from nowait.live.transports.kafka.metadata import Cluster, survey
from nowait.live.transports.kafka.producing import InFlight
from nowait.live.transports.kafka.state_log import StateCopy

_FETCH_RECORDS = 1_000
_LOOK_EVERY = 15.0  # seconds; records that are there at one look must have been reached by the next
_SETTLE_SECONDS = 2.0
_PROMPT_SECONDS = 1.0
_RESEND_SECONDS = 5.0  # for producers to deliver what they held back while a leader was away


@dataclass(frozen=True, slots=True)
class Session:
    """What the leases have in common until something fails."""

    connection: Connection
    admin: AIOKafkaAdminClient
    group: str
    cluster: Cluster  # as it was at the start
    too_large_to_forward: set[str]  # outlasts the session, since finding one ends it

    def require_same_topics(self, now: Cluster) -> None:
        for name in now.replaced_since(self.cluster):
            raise KafkaUnavailable(f"topic {self.connection.topic(name)} was deleted and created again")


class KafkaLease:
    """Its clients are closed with `closing`."""

    def __init__(self, session: Session, partition: int) -> None:
        self.partition, self.partitions = partition, session.cluster.partitions[STATE]
        self.ending, self.closing = asyncio.Event(), AsyncExitStack()
        self.too_large_to_forward: Container[str] = session.too_large_to_forward
        self.settled = asyncio.Event()  # clear while the owner waits to hear that a commit has worked
        self.settled.set()
        self.copy = StateCopy(session.cluster.topic_ids.get(STATE), self.partitions, {})
        self._session, self._connection, self._cluster = session, session.connection, session.cluster
        self._inputs = {topic: self._mine(topic) for topic in input_topics(self.partitions)}
        self._ends: dict[TopicPartition, int] = {}
        self._lag: dict[str, int] = {}
        self._given: dict[str, int] = {}  # the position up to which `fetch` has given each topic
        self._id_suffixes: dict[str, str] = {}
        self._fetching: set[str] = set()
        self._disturbed_at = time.monotonic()  # a lease often begins because a broker has failed
        self._producer: Any = None
        self._reader: Any = None

    def home_of(self, workshop: str) -> int:
        """Where Java's default partitioner sends that key."""
        return int(murmur2(workshop.encode()) & 0x7FFFFFFF) % self.partitions

    async def take_over(self) -> dict[str, bytes]:
        session, connection, mine = self._session, self._connection, self._mine(STATE)
        # An offset that is out of range must fail, so that `seek` can find out why.
        reading = clients.consumer(connection, auto_offset_reset="none")
        self._reader = await self.closing.enter_async_context(reading)
        await state_log.await_lost_state(
            session.admin, self._reader, connection, session.group, self.partition
        )
        fenced = state_log.fencing_producer(connection, self.partition)
        self._producer = await self.closing.enter_async_context(fenced)
        async with asyncio.timeout(clients.PATIENCE):
            for topic in STATE, SCHEDULE, REJECTED:
                await self._producer.partitions_for(connection.topic(topic))
            async with clients.consumer(connection, isolation_level="read_uncommitted") as surveyor:
                end = await state_log.end_of(surveyor, mine)
        state = await state_log.read_table(self._reader, mine, end)
        if not state and self.partition:  # one that was added later would split its workshops in two
            first = await state_log.read_table(self._reader, TopicPartition(mine.topic, 0))
            read_checkpoint(first, self.partitions)
        await self._confirm_topics(STATE)
        self.copy.table = dict(state)
        return state

    async def seek(self, bookmark: Bookmark) -> dict[str, int]:
        logs = list(self._inputs.values())
        async with asyncio.timeout(clients.PATIENCE):
            starts, self._ends = await asyncio.gather(
                self._reader.beginning_offsets(logs), self._reader.end_offsets(logs)
            )
        for topic in self._inputs:
            await self._confirm_topics(topic)
        spans = {topic: range(starts[each], self._ends[each]) for topic, each in self._inputs.items()}
        bookmarks.correct(bookmark, self._session.cluster.topic_ids, spans, partition=self.partition)
        self._id_suffixes = {topic: bookmark.id_suffixes.get(topic, "") for topic in spans}
        self._reader.assign(logs)
        for topic, span in spans.items():
            self._reader.seek(self._inputs[topic], position := bookmark.offsets.get(topic, span.start))
            self._lag[topic], self._given[topic] = span.stop - position, position
        return dict(self._lag)

    async def fetch(self, topic: str) -> tuple[list[Delivery], int]:
        each = self._inputs[topic]
        wait_ms = 20 if self._lag[topic] else 1000  # a lag of markers alone goes without any record coming
        self._fetching.add(topic)
        fetched = await self._reader.getmany(each, timeout_ms=wait_ms, max_records=_FETCH_RECORDS)
        if messages := fetched.get(each, ()):
            self._fetching.discard(topic)
            await self._confirm_topics(topic)
        position = self._given[topic] = await self._reader.position(each)
        # Transaction markers count too.
        self._lag[topic] = (
            max(position, self._ends[each], self._reader.last_stable_offset(each) or 0) - position
        )
        prefix, suffix = self._connection.prefix, self._id_suffixes[topic]
        return [delivery_of(message, prefix, suffix) for message in messages], self._lag[topic]

    async def present_lag(self) -> dict[str, int]:
        """Waits until the leaders have been steady for a while.

        A broker that wakes from a stall answers as the leader that it was. A new leader has yet to get the
        records that were sent to the old one, though later records have reached the other topics.
        """
        give_up = time.monotonic() + clients.PATIENCE  # a cluster that is always slow must not stop the topic
        while True:
            began = time.monotonic()
            async with asyncio.timeout(clients.PATIENCE):
                self._ends = await self._reader.end_offsets(list(self._inputs.values()))
            await self._confirm_topics(ORDERS)
            if time.monotonic() - began > _PROMPT_SECONDS:
                self._disturbed_at = time.monotonic()
            if began >= (steady := min(self._disturbed_at + _RESEND_SECONDS, give_up)):
                break
            await asyncio.sleep(steady - time.monotonic())
        return {topic: max(0, self._ends[each] - self._given[topic]) for topic, each in self._inputs.items()}

    async def require_progress(self) -> None:
        """Raises when a topic has records and gives none. aiokafka would go on retrying in silence."""
        behind: dict[TopicPartition, int] = {}
        while True:
            await asyncio.sleep(_LOOK_EVERY)
            before, behind = behind, {}
            for each in [self._inputs[topic] for topic in self._fetching]:
                end = await state_log.end_of(self._reader, each)
                if (position := await self._reader.position(each)) == before.get(each) and position != end:
                    raise KafkaUnavailable(f"topic {each.topic} gives nothing from offset {position} on")
                if position != end:
                    behind[each] = position

    async def commit(self, transaction: Transaction) -> None:
        """If it raises, the transaction may have been committed or not, and the next owner finds out."""
        offsets = {
            self._inputs[topic]: (offset, bookmarks.write_note(self._id_suffixes[topic], answered))
            for topic, (offset, answered) in transaction.offsets.items()
        }
        async with asyncio.timeout(clients.PATIENCE):
            await self._producer.begin_transaction()
            receipts = await self._send_all(transaction)
            if offsets:  # for `KafkaPoster`, and tools that show a group's lag; the checkpoint is what counts
                receipts.append(self._producer.send_offsets_to_transaction(offsets, self._session.group))
            await asyncio.gather(*receipts)  # a failed send would not stop the commit
            self.settled.clear()
            ending = asyncio.create_task(self._end(transaction))
            try:
                await asyncio.shield(ending)
            finally:  # even when cancelled, so that the copy agrees with what was published
                if not ending.done():
                    await asyncio.wait([ending], timeout=_SETTLE_SECONDS)
                await clients.cancel([ending])
                self.settled.set()

    async def _end(self, transaction: Transaction) -> None:
        await self._producer.commit_transaction()
        transaction.apply_to(self.copy.table)

    async def _send_all(self, transaction: Transaction) -> list[Awaitable[Any]]:
        producer, named, in_flight = self._producer, self._connection.topic, InFlight()
        receipts: list[tuple[Awaitable[Any], str, str | None]] = []

        async def send(topic: str, key: str, value: bytes | None, partition: int | None = None) -> None:
            sending = partial(producer.send, named(topic), value, key.encode(), partition)
            receipts.append((await in_flight.add(value, sending), topic, None))

        for topic, records in (SCHEDULE, transaction.schedules), (REJECTED, transaction.rejections):
            for workshop, value in records:
                await send(topic, workshop, value)
        for home, delivery in transaction.forwards:
            record, sending = delivery.record, partial(forward, producer, named(FORWARDED), home, delivery)
            receipts.append((await in_flight.add(record.value, sending), FORWARDED, record.derived_id))
        for name, stored in transaction.state.items():
            await send(STATE, name, stored, self.partition)
        return [self._stored(*each) for each in receipts]

    async def _stored(self, receipt: Awaitable[Any], topic: str, forwarded: str | None) -> None:
        try:
            await receipt
        except MessageSizeTooLargeError:
            if forwarded:
                self._session.too_large_to_forward.add(forwarded)
            raise KafkaUnavailable(
                f"topic {self._connection.topic(topic)} refuses a record as too large; "
                + (
                    "that event is set aside"
                    if forwarded
                    else "its max.message.bytes must be 1000000 or more"
                )
            ) from None

    async def _confirm_topics(self, read: str) -> None:
        """Fetches go by a topic's name, so only its leader can say that they came from the same topic."""
        leader = self._cluster.leaders.get(read, {}).get(self.partition)
        cluster = await survey(self._session.admin, self._connection, leader)
        if cluster.leaders != self._cluster.leaders:
            self._disturbed_at = time.monotonic()
        self._cluster = cluster
        self._session.require_same_topics(cluster)

    def _mine(self, topic: str) -> TopicPartition:
        return TopicPartition(self._connection.topic(topic), self.partition)

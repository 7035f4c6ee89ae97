"""A transport in this process's memory, for the demo and for tests. It outlives a service, as Kafka does."""

import asyncio
import zlib
from collections import defaultdict, deque
from collections.abc import Container, Sequence
from dataclasses import replace

import structlog

from nowait.contract.events import Event
from nowait.contract.records import Record, write_event
from nowait.contract.topics import ORDERS
from nowait.live.posting import Posting, Receipt, Receipts, Stamps
from nowait.live.state import Bookmark
from nowait.live.transport import (
    FORWARDED,
    CannotServe,
    Delivery,
    Own,
    Transaction,
    input_topics,
    record_at,
)

_FETCH_RECORDS = 1_000
_PAUSE_AFTER_FAILURE = 0.2

log = structlog.get_logger()


class MemoryTransport:
    """`schedules` and `rejections` hold the latest `kept` committed records of each; None keeps all."""

    def __init__(self, partitions: int = 1, kept: int | None = 100) -> None:
        self.partitions = partitions
        self.not_ready: str | None = "starting"
        self.failures = 0
        self.schedules: deque[bytes] = deque(maxlen=kept)
        self.rejections: deque[bytes] = deque(maxlen=kept)
        self.state: list[dict[str, bytes]] = [{} for _ in range(partitions)]
        self.queues: dict[tuple[str, int], _Queue] = defaultdict(_Queue)
        self._receipts, self._stamps = Receipts(), Stamps()

    @property
    def drained(self) -> bool:
        """Whether every record sent so far has been committed."""
        return not any(queue.deliveries for queue in self.queues.values())

    def home_of(self, workshop: str) -> int:
        return zlib.crc32(workshop.encode()) % self.partitions

    def send(self, event: Event) -> None:
        self.send_record(write_event(event), event.topic, event.workshop)

    def send_record(
        self, value: bytes | None, topic: str = ORDERS, key: str | None = None, partition: int | None = None
    ) -> Record:
        partition = self.home_of(key or "") if partition is None else partition
        queue = self.queues[topic, partition]
        record = record_at(topic, partition, queue.end, key.encode() if key else None, value)
        queue.append(Delivery(topic, queue.end, self._stamps.next(topic), record))
        return record

    async def post(self, postings: Sequence[Posting]) -> list[Receipt]:
        return await self._receipts.of(
            [self.send_record(value, topic, key) for topic, key, value in postings]
        )

    async def commit(self, partition: int, transaction: Transaction) -> None:
        self.schedules.extend(value for _, value in transaction.schedules)
        self.rejections.extend(value for _, value in transaction.rejections)
        for home, delivery in transaction.forwards:
            queue = self.queues[FORWARDED, home]
            queue.append(replace(delivery, topic=FORWARDED, offset=queue.end))
        transaction.apply_to(self.state[partition])
        for topic, (offset, _) in transaction.offsets.items():
            self.queues[topic, partition].drop_before(offset)
        self._receipts.note(transaction.sources, transaction.rejections)

    async def run(self, own: Own, stopping: asyncio.Event) -> None:
        async def keep_owned(partition: int) -> None:
            while not stopping.is_set():
                try:
                    self.not_ready = None
                    await own(_MemoryLease(self, partition, stopping))
                except CannotServe:
                    raise
                except Exception:
                    log.exception("restoring after a failure", partition=partition)
                    self.failures += 1
                    self.not_ready = "restoring after a failure"
                    await asyncio.sleep(_PAUSE_AFTER_FAILURE)

        try:
            async with asyncio.TaskGroup() as group:
                for partition in range(self.partitions):
                    group.create_task(keep_owned(partition))
        finally:
            self.not_ready = "starting"  # or the next service would be ready before it has restored anything
            self._receipts.give_up("the service has stopped")


class _Queue:
    """The records of one partition of one topic that are not committed yet."""

    def __init__(self) -> None:
        self.deliveries: list[Delivery] = []
        self.start = 0
        self.grown = asyncio.Event()

    @property
    def end(self) -> int:
        return self.start + len(self.deliveries)

    def append(self, delivery: Delivery) -> None:
        self.deliveries.append(delivery)
        self.grown.set()

    def drop_before(self, offset: int) -> None:
        del self.deliveries[: offset - self.start]
        self.start = offset


class _MemoryLease:
    too_large_to_forward: Container[str] = ()

    def __init__(self, transport: MemoryTransport, partition: int, ending: asyncio.Event) -> None:
        self.partition, self.partitions, self.ending = partition, transport.partitions, ending
        self._transport = transport
        self._queues = {topic: transport.queues[topic, partition] for topic in input_topics(self.partitions)}
        self._positions: dict[str, int] = {}

    def home_of(self, workshop: str) -> int:
        return self._transport.home_of(workshop)

    async def take_over(self) -> dict[str, bytes]:
        return dict(self._transport.state[self.partition])

    async def seek(self, bookmark: Bookmark) -> dict[str, int]:
        for topic, queue in self._queues.items():
            if bookmark.offsets.get(topic, 0) > queue.start:  # the state was not made from these queues
                bookmark.cut_at(topic, queue.start)
        self._positions = {topic: queue.start for topic, queue in self._queues.items()}
        return await self.present_lag()

    async def fetch(self, topic: str) -> tuple[list[Delivery], int]:
        queue = self._queues[topic]
        while self._positions[topic] == queue.end:
            queue.grown.clear()
            await queue.grown.wait()
        first = self._positions[topic] - queue.start
        deliveries = queue.deliveries[first : first + _FETCH_RECORDS]
        self._positions[topic] += len(deliveries)
        return deliveries, queue.end - self._positions[topic]

    async def present_lag(self) -> dict[str, int]:
        return {topic: queue.end - self._positions[topic] for topic, queue in self._queues.items()}

    async def commit(self, transaction: Transaction) -> None:
        await self._transport.commit(self.partition, transaction)

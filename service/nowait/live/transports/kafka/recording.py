"""The input topics into a log, and the schedule topic into a file of whole revisions."""

import asyncio
from collections import deque
from dataclasses import dataclass, field
from typing import BinaryIO

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from pydantic import ValidationError
from pydantic_core import to_json

from nowait.contract.events import DEFAULT_WORKSHOP
from nowait.contract.parts import join
from nowait.contract.records import Record, read_object, reject
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import Revision
from nowait.contract.topics import MACHINE_STATUS, ORDERS, SCHEDULE
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.clients import KafkaUnavailable
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.lease import delivery_of
from nowait.live.transports.kafka.topics import partition_counts


@dataclass(slots=True)
class Recording:
    log: BinaryIO
    schedules: BinaryIO | None = None
    events: int = 0
    revisions: int = 0
    _parts: dict[str, list[Revision]] = field(default_factory=dict)

    def add_event(self, record: Record) -> None:
        """What is no JSON object is written as a JSON string: it stays on one line, and stays refused."""
        try:
            fields = read_object(record.value)
        except Refusal as refusal:
            self.log.write(to_json(reject(record, refusal).original) + b"\n")
        else:
            derived = {"id": record.derived_id, "workshop": record.key or DEFAULT_WORKSHOP}
            fields |= {name: value for name, value in derived.items() if fields.get(name) is None}
            self.log.write(to_json(fields) + b"\n")
        self.events += 1

    def add_part(self, value: bytes | None) -> None:
        """A revision whose first parts have expired is left out, as is a record that is no revision."""
        try:
            part = Revision.model_validate_json(value or b"")
        except ValidationError:
            return
        parts = [each for each in self._parts.pop(part.workshop, []) if each.revision == part.revision]
        parts.append(part)
        if len(parts) < part.parts:
            self._parts[part.workshop] = parts
        elif self.schedules and value:
            self.schedules.write((join(parts).to_json() if part.parts > 1 else value) + b"\n")
            self.revisions += 1

    def flush(self) -> None:
        for file in filter(None, (self.log, self.schedules)):
            file.flush()


async def topics_to_record(connection: Connection, *, schedules: bool) -> list[TopicPartition]:
    """Raises `KafkaUnavailable`."""
    async with clients.admin(connection) as admin, asyncio.timeout(clients.PATIENCE):
        counts = await partition_counts(admin, connection)
    names = [ORDERS, MACHINE_STATUS, SCHEDULE] if schedules else [ORDERS, MACHINE_STATUS]
    if missing := [connection.topic(name) for name in names if name not in counts]:
        raise KafkaUnavailable(f"there is no topic {missing[0]}; check --topic-prefix, or start the service")
    return [TopicPartition(connection.topic(name), n) for name in names for n in range(counts[name])]


async def record(
    connection: Connection, logs: list[TopicPartition], recording: Recording, finish: asyncio.Event
) -> None:
    """Copy from the beginning. Once `finish` is set, go on to the present ends. It is safe to cancel."""
    async with clients.consumer(connection) as reader:
        reader.assign(logs)
        copier = _Copier(reader, connection, recording, await _ends(reader, logs, connection))
        while not finish.is_set():
            await copier.copy_some()
        copier.ends, copier.bounded = await _ends(reader, logs, connection), True
        async with asyncio.timeout(clients.PATIENCE) as deadline:
            while not copier.done:
                if await copier.copy_some():
                    deadline.reschedule(asyncio.get_running_loop().time() + clients.PATIENCE)


async def _ends(
    reader: AIOKafkaConsumer, logs: list[TopicPartition], connection: Connection
) -> dict[TopicPartition, int]:
    """The schedule's first, so that the log has every event that a recorded revision names."""
    revisions = [each for each in logs if each.topic == connection.topic(SCHEDULE)]
    async with asyncio.timeout(clients.PATIENCE):
        first = await reader.end_offsets(revisions) if revisions else {}
        return dict(await reader.end_offsets(logs) | first)


class _Copier:
    """Writes records in the order in which they were sent, so that a report comes after its order."""

    def __init__(
        self,
        reader: AIOKafkaConsumer,
        connection: Connection,
        recording: Recording,
        ends: dict[TopicPartition, int],
    ) -> None:
        self.ends, self.bounded, self.done = ends, False, False
        self._reader, self._prefix, self._recording = reader, connection.prefix, recording
        self._held: dict[TopicPartition, deque[ConsumerRecord]] = {each: deque() for each in ends}

    async def copy_some(self) -> bool:
        empty = [each for each, messages in self._held.items() if not messages]
        if empty:
            wait_ms = 100 if len(empty) == len(self._held) else 5
            for each, messages in (await self._reader.getmany(*empty, timeout_ms=wait_ms)).items():
                self._held[each] += (m for m in messages if not self.bounded or m.offset < self.ends[each])
        behind = [each for each, end in self.ends.items() if await self._reader.position(each) < end]
        copied = False
        while any(self._held.values()) and all(self._held[each] for each in behind):
            self._write(min(filter(None, self._held.values()), key=self._rank).popleft())
            copied = True
        self._recording.flush()
        self.done = self.bounded and not behind
        return copied

    def _rank(self, messages: deque[ConsumerRecord]) -> tuple[int, int]:
        topic = messages[0].topic.removeprefix(self._prefix)
        return messages[0].timestamp or 0, (ORDERS, MACHINE_STATUS, SCHEDULE).index(topic)

    def _write(self, message: ConsumerRecord) -> None:
        if message.topic == self._prefix + SCHEDULE:
            self._recording.add_part(message.value)
        else:
            self._recording.add_event(delivery_of(message, self._prefix).record)

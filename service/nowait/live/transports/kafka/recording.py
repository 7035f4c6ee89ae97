"""The topics into a `Recording`."""

import asyncio
from collections import deque
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import TopicAuthorizationFailedError
from pydantic import ValidationError

from nowait.contract.topics import MACHINE_STATUS, ORDERS, SCHEDULE
from nowait.live.state import CHECKPOINT, Bookmark
from nowait.live.transport import STATE
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import KafkaUnavailable
from nowait.live.transports.kafka.messages import delivery_of
from nowait.live.transports.kafka.metadata import survey
from nowait.live.transports.kafka.state_log import read_table
from nowait.live.transports.recording import Recording

Logs = dict[TopicPartition, str]  # each with the suffix of the ids that are derived in it


async def topics_to_record(connection: Connection, *, schedules: bool) -> Logs:
    """Raises `KafkaUnavailable`."""
    async with clients.admin(connection) as admin:
        counts = (await survey(admin, connection)).partitions
    names = [ORDERS, MACHINE_STATUS, SCHEDULE] if schedules else [ORDERS, MACHINE_STATUS]
    if missing := [connection.topic(name) for name in names if name not in counts]:
        raise KafkaUnavailable(f"there is no topic {missing[0]}; check --topic-prefix, or start the service")
    suffixes = await _id_suffixes(connection, counts.get(STATE, 0))
    return {
        TopicPartition(connection.topic(name), n): suffixes.get(n, {}).get(name, "")
        for name in names
        for n in range(counts[name])
    }


async def _id_suffixes(connection: Connection, partitions: int) -> dict[int, dict[str, str]]:
    """From the service's checkpoints, where this user may read them."""
    suffixes = {}
    async with clients.consumer(connection) as reader:
        for number in range(partitions):
            with suppress(TopicAuthorizationFailedError, KeyError, ValidationError):
                table = await read_table(reader, TopicPartition(connection.topic(STATE), number))
                suffixes[number] = Bookmark.model_validate_json(table[CHECKPOINT]).id_suffixes
    return suffixes


async def record(connection: Connection, logs: Logs, recording: Recording, finish: asyncio.Event) -> None:
    """Copy from the beginning. Once `finish` is set, go on to the present ends. It is safe to cancel."""
    async with clients.consumer(connection) as reader:
        reader.assign(list(logs))
        copier = _Copier(reader, connection, recording, logs, await _ends(reader, logs, connection))
        while not finish.is_set():
            await copier.copy_some()
        copier.ends, copier.bounded = await _ends(reader, logs, connection), True
        async with asyncio.timeout(clients.PATIENCE) as deadline:
            while not copier.done:
                if await copier.copy_some():
                    deadline.reschedule(asyncio.get_running_loop().time() + clients.PATIENCE)


async def _ends(reader: AIOKafkaConsumer, logs: Logs, connection: Connection) -> dict[TopicPartition, int]:
    """The schedule's first, so that the log has every event that a recorded revision names."""
    revisions = [each for each in logs if each.topic == connection.topic(SCHEDULE)]
    async with asyncio.timeout(clients.PATIENCE):
        first = await reader.end_offsets(revisions) if revisions else {}
        return dict(await reader.end_offsets(list(logs)) | first)


class _Copier:
    """Writes records in the order in which they were sent, so that a report comes after its order."""

    def __init__(
        self,
        reader: AIOKafkaConsumer,
        connection: Connection,
        recording: Recording,
        logs: Logs,
        ends: dict[TopicPartition, int],
    ) -> None:
        self.ends, self.bounded, self.done = ends, False, False
        self._id_suffixes = logs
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
            suffix = self._id_suffixes[TopicPartition(message.topic, message.partition)]
            self._recording.add_event(delivery_of(message, self._prefix, suffix).record)

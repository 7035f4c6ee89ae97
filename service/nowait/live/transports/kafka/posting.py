"""Posted events onto the topics, and their answers back from there.

Any instance may hold their workshop. So the answer is read as any client could read it: the transaction that
answers events commits the group's offsets, with a note of what is answered beyond them, and their rejections.
"""

import asyncio
from collections.abc import Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from typing import Any

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError
from aiokafka.structs import RecordMetadata
from pydantic import ValidationError

from nowait.contract.schedules import Rejection
from nowait.contract.topics import REJECTED
from nowait.live.posting import CannotPost, Posting, Receipt, Stamps, TooLarge
from nowait.live.transport import record_at
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.bookmarks import read_note
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import describe
from nowait.live.transports.kafka.sending import produce

_FIRST_PAUSE, _LONGEST_PAUSE = 0.005, 0.2

_Ends = dict[TopicPartition, int]


class KafkaPoster:
    """For one session. Its clients start with the first post, and are closed with `closing`."""

    def __init__(self, connection: Connection, admin: AIOKafkaAdminClient, group: str) -> None:
        self.closing = AsyncExitStack()
        self._connection, self._admin, self._group = connection, admin, group
        self._producer: Any = None
        self._surveyor: Any = None
        self._turn, self._stamps = asyncio.Lock(), Stamps()

    async def post(self, postings: Sequence[Posting]) -> list[Receipt]:
        try:
            async with self._turn:
                await self._connect()
                before = await self._ends_of_rejected()
                places = await produce(self._producer, self._connection, postings, self._stamps)
            stored = [place for place in places if place is not None]
            if len(stored) < len(places):
                number = places.index(None) + 1
                raise TooLarge(f"event {number} is larger than its topic allows; the others may be stored")
            suffixes = await self._await_offsets(stored)
            refused = await self._rejections(before, await self._ends_of_rejected())
        except (KafkaError, OSError) as error:
            raise CannotPost(describe(error)) from None
        receipts = []
        for (topic, workshop, value), at in zip(postings, stored, strict=True):
            record = record_at(
                topic, at.partition, at.offset, workshop.encode(), value, self._connection.prefix
            )
            record = replace(record, derived_id=record.derived_id + suffixes[at.topic_partition])
            receipts.append(Receipt(record, refused.get(record.source)))
        return receipts

    async def _connect(self) -> None:
        if self._producer is None:
            self._producer = await self.closing.enter_async_context(clients.producer(self._connection))
        if self._surveyor is None:
            surveyor = clients.consumer(self._connection, isolation_level="read_uncommitted")
            self._surveyor = await self.closing.enter_async_context(surveyor)

    async def _ends_of_rejected(self) -> _Ends:
        topic = self._connection.topic(REJECTED)
        logs = [TopicPartition(topic, number) for number in await self._producer.partitions_for(topic)]
        return dict(await self._surveyor.end_offsets(logs))

    async def _await_offsets(self, places: Sequence[RecordMetadata]) -> dict[TopicPartition, str]:
        """Gives the suffix of each partition's derived ids, which its owner commits with the offset."""
        suffixes: dict[TopicPartition, str] = {}
        waiting = [(place.topic_partition, place.offset) for place in places]
        coordinator, pause = await self._admin.find_coordinator(self._group), _FIRST_PAUSE
        while logs := list({each for each, _ in waiting}):
            await asyncio.sleep(pause)
            committed = await self._admin.list_consumer_group_offsets(self._group, coordinator, logs)
            answered: dict[TopicPartition, list[range]] = {}
            for each in logs:
                suffixes[each], beyond = read_note(committed[each].metadata)
                answered[each] = [range(committed[each].offset), *beyond]
            waiting = [(each, at) for each, at in waiting if not any(at in span for span in answered[each])]
            pause = min(1.25 * pause, _LONGEST_PAUSE)
        return suffixes

    async def _rejections(self, before: _Ends, after: _Ends) -> dict[str, Rejection]:
        """Those that were committed between two ends, by source."""
        found: dict[str, Rejection] = {}
        if grown := [each for each, end in after.items() if end > before.get(each, 0)]:
            async with clients.consumer(self._connection, fetch_max_wait_ms=20) as reader:
                reader.assign(grown)
                for each in grown:
                    reader.seek(each, before.get(each, 0))
                for each in grown:
                    while await reader.position(each) < after[each]:
                        for message in (await reader.getmany(each, timeout_ms=20)).get(each, ()):
                            with suppress(ValidationError):
                                rejection = Rejection.model_validate_json(message.value or b"")
                                found[rejection.source] = rejection
        return found

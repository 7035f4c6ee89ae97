"""Events that the service puts on its own input, and what became of each."""

import asyncio
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from nowait.contract.envelopes import unwrap
from nowait.contract.events import DEFAULT_WORKSHOP, EVENT_TYPES
from nowait.contract.fields import read_name
from nowait.contract.limits import CLOCK_SKEW
from nowait.contract.records import Record
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import Rejection
from nowait.contract.topics import ORDERS


class CannotPost(Exception):
    """The events may have been stored or not. With ids, it is safe to post them again."""


class NoSpace(CannotPost):
    """None of the events was stored."""


class TooLarge(CannotPost):
    """An event is larger than its topic allows."""


class Posting(NamedTuple):
    topic: str
    workshop: str
    value: bytes | None


class Receipt(NamedTuple):
    record: Record
    rejection: Rejection | None


def posting_of(fields: Any, value: bytes | None, workshop: str = DEFAULT_WORKSHOP) -> Posting:
    """Where a JSON value belongs. One that is no valid event gets a place too, to be refused there."""
    topic = ORDERS
    with suppress(Refusal):
        fields = unwrap(fields)
    with suppress(LookupError, TypeError):
        topic = EVENT_TYPES[fields["type"]].topic
    with suppress(LookupError, TypeError, ValueError):
        workshop = read_name(fields["workshop"])
    return Posting(topic, workshop, value)


@dataclass(slots=True)
class Stamps:
    """Times of sending, in milliseconds, by which records keep their order when the topics are merged."""

    last: int = 0
    topic: str = ""

    def next(self, topic: str) -> int:
        now, after_last = int(time.time() * 1000), self.last + (topic != self.topic)
        self.last = after_last if now < after_last < now + 1000 * CLOCK_SKEW else now  # else the clock jumped
        self.topic = topic
        return self.last


class Receipts:
    """Waits for the answers to records, for a transport whose every commit is made in this process."""

    def __init__(self) -> None:
        self._waiting: dict[str, asyncio.Future[Rejection | None]] = {}

    async def of(self, records: Sequence[Record]) -> list[Receipt]:
        """Call it before the records can be fetched. Raises `CannotPost`."""
        loop = asyncio.get_running_loop()
        answers = {record.source: loop.create_future() for record in records}
        self._waiting |= answers
        try:
            rejections = await asyncio.gather(*answers.values())
        finally:
            for source in answers:
                self._waiting.pop(source, None)
        return list(map(Receipt, records, rejections))

    def note(self, sources: Iterable[str], rejections: Iterable[tuple[str, bytes]]) -> None:
        """These records have been committed, with these rejections."""
        if self._waiting:
            read = (Rejection.model_validate_json(value) for _, value in rejections)
            refused = {rejection.source: rejection for rejection in read}
            for source in sources:
                if (answer := self._waiting.pop(source, None)) and not answer.done():
                    answer.set_result(refused.get(source))

    def give_up(self, cause: str) -> None:
        for answer in self._waiting.values():
            if not answer.done():
                answer.set_exception(CannotPost(cause))

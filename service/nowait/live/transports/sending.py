"""A log's lines as records for the input topics, at the pace that was asked for."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any

from pydantic_core import to_json

from nowait.contract import limits
from nowait.contract.events import Event, EventWithdrawn, OrderPlaced
from nowait.contract.records import Record, read_event, read_object, reject
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import Rejection
from nowait.contract.times import format_time
from nowait.contract.topics import ORDERS
from nowait.live.posting import Posting, posting_of
from nowait.offline.logs import numbered_lines

_TIME_FIELDS = {name: name for name in ("time", "due", "release", "start", "until")} | {"from": "from_"}
_LONGEST_BURST = 2_000


@dataclass(frozen=True, slots=True)
class Line:
    record: Record
    time: int  # of its event; a line that is none stays behind the line before it
    content: Event | Rejection
    topic_of_named: str | None = None  # for a withdrawal of an event in the same log

    @property
    def topic(self) -> str:
        if self.topic_of_named:
            return self.topic_of_named
        if not isinstance(self.content, Rejection):
            return self.content.topic
        with suppress(Refusal):
            return posting_of(read_object(self.record.value), None).topic
        return ORDERS


@dataclass(frozen=True, slots=True)
class Pace:
    speed: float | None = None  # None: all at once
    now: bool = False  # stamp each event with its moment of sending, and move its other times along
    restamp: bool = False  # write times in UTC, for a service that lacks the log's time zone


def read_lines(data: bytes, name: str, timezone: tzinfo | None) -> list[Line]:
    """Every line of a log, in time order."""
    lines: list[Line] = []
    for number, text in numbered_lines(data, name):
        record = Record(text, f"{name}:{number}", f"line-{number}")
        try:
            event = read_event(record, timezone)
            lines.append(Line(record, event.time, event))
        except Refusal as refusal:
            lines.append(Line(record, lines[-1].time if lines else 0, reject(record, refusal)))
    topics = {(line.content.workshop, line.content.id): line.topic for line in lines}
    for index, line in enumerate(lines):
        if isinstance(line.content, EventWithdrawn):
            lines[index] = replace(
                line, topic_of_named=topics.get((line.content.workshop, line.content.event))
            )
    return sorted(lines, key=lambda line: line.time)


async def bursts(lines: Sequence[Line], pace: Pace) -> AsyncIterator[list[tuple[Line, Posting]]]:
    """The lines that are due together, each lot at its time."""
    burst: list[tuple[Line, Posting]] = []
    began, played, before = time.time(), 0, lines[0].time if lines else 0
    for line in lines:
        played += line.time - before if line.time - before <= limits.LOG_GAP else 0
        before, moment = line.time, began + played / pace.speed if pace.speed else time.time()
        if burst and (moment > time.time() or len(burst) >= _LONGEST_BURST):
            yield burst
            burst = []
            await asyncio.sleep(moment - time.time())
        burst.append((line, Posting(line.topic, line.content.workshop, value_of(line, pace, int(moment)))))
    if burst:
        yield burst


def value_of(line: Line, pace: Pace, moment: int) -> bytes | None:
    if isinstance(line.content, Rejection) or not (pace.now or pace.restamp):
        return line.record.value
    fields, shift = read_object(line.record.value), moment - line.time if pace.now else 0
    _shift_times(fields, line.content, shift)
    if isinstance(line.content, OrderPlaced):
        for given, operation in zip(fields["operations"], line.content.operations, strict=True):
            _shift_times(given, operation, shift)
    return to_json(fields)


def _shift_times(fields: dict[str, Any], read: object, shift: int) -> None:
    for name, attribute in _TIME_FIELDS.items():
        if fields.get(name) is not None:
            fields[name] = format_time(getattr(read, attribute) + shift)

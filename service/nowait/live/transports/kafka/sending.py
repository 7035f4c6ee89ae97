"""A log onto the input topics."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

from aiokafka.errors import MessageSizeTooLargeError
from pydantic_core import to_json

from nowait.contract import limits
from nowait.contract.events import EVENT_TYPES, Event
from nowait.contract.records import Record, read_event, read_object, reject
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import Rejection
from nowait.contract.times import format_time
from nowait.contract.topics import ORDERS
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.topics import Layout, prepare_for_events
from nowait.offline.logs import numbered_lines

_TIME_FIELDS = {"time": "time", "due": "due", "release": "release", "from": "from_", "until": "until"}
_IN_FLIGHT = 2_000


@dataclass(frozen=True, slots=True)
class Line:
    record: Record
    time: int  # of its event; a line that is none stays behind the line before it
    content: Event | Rejection

    @property
    def topic(self) -> str:
        if not isinstance(self.content, Rejection):
            return self.content.topic
        with suppress(Refusal, KeyError, TypeError):
            return EVENT_TYPES[read_object(self.record.value)["type"]].topic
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
    return sorted(lines, key=lambda line: line.time)


async def send(
    lines: Sequence[Line],
    connection: Connection,
    layout: Layout,
    pace: Pace,
    on_sent: Callable[[Line], None] = lambda _: None,
) -> list[Line]:
    """Gives the lines that were too large for their topic. `on_sent` is called as each is handed over."""
    async with clients.admin(connection) as admin:
        await prepare_for_events(admin, connection, layout)
    too_large: list[Line] = []
    receipts: list[tuple[Line, Any]] = []
    async with clients.producer(connection) as producer:
        began, played, before = time.time(), 0, lines[0].time if lines else 0
        for line in lines:
            played += line.time - before if line.time - before <= limits.LOG_GAP else 0
            before, moment = line.time, began + played / pace.speed if pace.speed else time.time()
            if moment > time.time() or len(receipts) >= _IN_FLIGHT:
                too_large += await _await_all(receipts)
                await asyncio.sleep(moment - time.time())
            value, key = value_of(line, pace, int(moment)), line.content.workshop.encode()
            try:
                async with asyncio.timeout(clients.PATIENCE):
                    receipts.append((line, await producer.send(connection.topic(line.topic), value, key)))
            except MessageSizeTooLargeError:
                too_large.append(line)
            on_sent(line)
        return too_large + await _await_all(receipts)


async def _await_all(receipts: list[tuple[Line, Any]]) -> list[Line]:
    async with asyncio.timeout(clients.PATIENCE):
        results = await asyncio.gather(*(receipt for _, receipt in receipts), return_exceptions=True)
    for result in results:
        if isinstance(result, BaseException) and not isinstance(result, MessageSizeTooLargeError):
            raise result
    refused = [line for (line, _), got in zip(receipts, results, strict=True) if isinstance(got, Exception)]
    receipts.clear()
    return refused


def value_of(line: Line, pace: Pace, moment: int) -> bytes | None:
    if isinstance(line.content, Rejection) or not (pace.now or pace.restamp):
        return line.record.value
    fields, shift = read_object(line.record.value), moment - line.time if pace.now else 0
    for name, attribute in _TIME_FIELDS.items():
        if fields.get(name) is not None:
            fields[name] = format_time(getattr(line.content, attribute) + shift)
    return to_json(fields)

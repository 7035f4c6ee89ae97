"""Where a sync finds the workshop, and where its events go: a data file, Kafka, or a running service."""

import asyncio
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol
from urllib.parse import quote

import aiohttp
from aiokafka.errors import KafkaError
from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from nowait.contract.events import Event
from nowait.contract.records import Record, read_event, write_event
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import Revision
from nowait.contract.snapshots import Snapshot, UnreadableSnapshot
from nowait.contract.topics import MACHINE_STATUS, ORDERS
from nowait.live import CannotServe
from nowait.live.certificates import certificate_fault
from nowait.live.posting import Posting
from nowait.live.state import Bookmark, read_checkpoint, read_workshops
from nowait.live.transports.kafka import sending
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import describe
from nowait.live.transports.kafka.state_log import read_all_tables
from nowait.live.transports.kafka.topics import Layout
from nowait.live.transports.sending import Pace, read_lines
from nowait.live.transports.sqlite import data_file, failures
from nowait.sheets.changes.comparing import empty_workshop
from nowait.workshop.settings import Settings
from nowait.workshop.snapshot import restore
from nowait.workshop.workshop import Workshop

_EVENTS_A_REQUEST, _BYTES_A_REQUEST = 5_000, 12_000_000
_PATIENCE = 120  # seconds for a request, with its repeats
_FROM_PROXY = {413: "a proxy in front of it refuses so much data; in nginx, raise client_max_body_size"}


class Unreachable(Exception):
    """The workshop cannot be read or written. The text says why."""


class State(NamedTuple):
    workshop: Workshop  # a copy
    revision: Revision | None
    now: int
    is_answered: bool = True  # the revision follows all the events that the workshop has


class Target(Protocol):
    """Both raise `Unreachable`."""

    async def read(self, name: str) -> State: ...

    async def send(self, events: Sequence[Event]) -> list[str]:
        """Gives the reasons for any that are known to have been refused."""


def _state_in(tables: Iterable[Mapping[str, bytes]], name: str) -> State:
    for stored in (
        each for table in tables for each in read_workshops(table) if each.name == name and each.pieces
    ):
        snapshot, settings, last = stored.unpack()
        workshop = restore(snapshot, settings)
        for events, clock in stored.calls():
            workshop.take_unplanned(events, clock)
        return State(workshop, Revision.model_validate_json(last), int(time.time()))
    return State(empty_workshop(name), None, int(time.time()))


def _topic_of(event: Event) -> str:
    """A sync withdraws only cancellations, and a withdrawal goes on the topic of what it names."""
    return ORDERS if event.type == "event.withdrawn" else event.topic


@dataclass(frozen=True, slots=True)
class InFile:
    path: Path

    async def read(self, name: str) -> State:
        """With the events that no service has taken yet."""
        with self._open() as file:
            state = _state_in([table := file.state()], name)
            bookmark, last = read_checkpoint(table, 1) or Bookmark(), file.last_event()
            first, is_answered = min(bookmark.offsets.get(each, 0) for each in (ORDERS, MACHINE_STATUS)), True
            while deliveries := file.events(first, last):
                first = deliveries[-1].offset + 1
                for each in (
                    each for each in deliveries if not bookmark.has_answered(each.topic, each.offset)
                ):
                    is_answered &= not _take(state, each.record)
            return state._replace(is_answered=is_answered)

    async def send(self, events: Sequence[Event]) -> list[str]:
        with self._open() as file:
            file.append([Posting(_topic_of(each), each.workshop, write_event(each)) for each in events])
        return []

    @contextmanager
    def _open(self) -> Iterator[data_file.DataFile]:
        try:
            with closing(data_file.DataFile(self.path, create=True)) as file:
                yield file
        except sqlite3.Error as error:
            raise Unreachable(failures.describe(self.path, error)) from None
        except (CannotServe, UnreadableSnapshot) as error:
            raise Unreachable(str(error)) from None


def _take(state: State, record: Record) -> bool:
    """Whether it is an event of that workshop."""
    try:
        event = read_event(record)
    except Refusal:
        return False
    if event.workshop == state.workshop.name:
        state.workshop.take_unplanned([event], min(event.time, state.now))
    return event.workshop == state.workshop.name


@dataclass(frozen=True, slots=True)
class OnKafka:
    connection: Connection

    async def read(self, name: str) -> State:
        with _kafka_faults():
            return _state_in(await read_all_tables(self.connection), name)

    async def send(self, events: Sequence[Event]) -> list[str]:
        lines = read_lines(b"\n".join(map(write_event, events)), "sync", None)
        lines = [
            replace(line, topic_of_named=_topic_of(event)) for line, event in zip(lines, events, strict=True)
        ]
        with _kafka_faults():
            too_large = await sending.send(lines, self.connection, Layout(), Pace(), lambda _: None)
        return [f"{each.record.source}: is larger than its topic allows" for each in too_large]


@contextmanager
def _kafka_faults() -> Iterator[None]:
    try:
        yield
    except (CannotServe, UnreadableSnapshot) as error:
        raise Unreachable(str(error)) from None
    except (KafkaError, OSError) as error:
        raise Unreachable(describe(error)) from None


@dataclass(frozen=True, slots=True)
class OverHttp:
    url: str
    token: str | None = field(repr=False)

    async def read(self, name: str) -> State:
        given = await self._request("GET", f"workshops/{quote(name, safe='')}/state")
        try:
            workshop = restore(
                Snapshot.from_json(to_json(given["snapshot"])),
                TypeAdapter(Settings).validate_python(given["settings"]),
            )
        except UnreadableSnapshot as error:
            raise Unreachable(str(error)) from None
        return State(workshop, given["revision"] and Revision.model_validate(given["revision"]), given["now"])

    async def send(self, events: Sequence[Event]) -> list[str]:
        reasons = []
        for body in _bodies(events):
            reasons += [each["reason"] for each in (await self._request("POST", "events", body))["rejected"]]
        return reasons

    async def _request(self, method: str, path: str, body: bytes | None = None) -> Any:
        """Events have ids, so a request that may have got through can be repeated."""
        headers = {"Content-Type": "application/json"} | (
            {"Authorization": f"Bearer {self.token}"} if self.token else {}
        )
        url, cause = f"{self.url.rstrip('/')}/{path}", "no answer"
        try:
            async with asyncio.timeout(_PATIENCE), aiohttp.ClientSession(headers=headers) as session:
                while True:
                    async with session.request(method, url, data=body, allow_redirects=False) as reply:
                        is_ours = reply.content_type == "application/json"
                        given = from_json(await reply.read()) if is_ours else {}
                    if reply.status == 200 and is_ours:
                        return given
                    cause = given.get("error") or _FROM_PROXY.get(reply.status, f"status {reply.status}")
                    if reply.status not in (429, 502, 503, 504):
                        break
                    await asyncio.sleep(2)
        except (aiohttp.ClientError, ValueError) as error:
            cause = certificate_fault(error) or getattr(error, "strerror", None) or type(error).__name__
        except TimeoutError:
            cause = f"{cause}, for {_PATIENCE} seconds"
        raise Unreachable(f"the service: {cause}")


def _bodies(events: Sequence[Event]) -> Iterator[bytes]:
    lines, size = list[bytes](), 0
    for line in map(write_event, events):
        if lines and (len(lines) >= _EVENTS_A_REQUEST or size + len(line) > _BYTES_A_REQUEST):
            yield b"[%b]" % b",".join(lines)
            lines, size = [], 0
        lines.append(line)
        size += len(line) + 1
    yield b"[%b]" % b",".join(lines)

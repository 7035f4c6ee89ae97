"""The service's transport on a data file: one partition, owned by this process alone.

Writes wait for the disk, so they take turns on a thread. Events are read on the event loop, by a connection
of their own, which no writer blocks. So events that were stored together reach the same batch.
"""

import asyncio
import sqlite3
from collections.abc import Callable, Container, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

import structlog

from nowait.live.posting import CannotPost, NoSpace, Posting, Receipt, Receipts
from nowait.live.state import Bookmark
from nowait.live.transport import CannotServe, Delivery, Own, Transaction, input_topics
from nowait.live.transports.sqlite.checking import require_own_wal, require_sound
from nowait.live.transports.sqlite.data_file import KEPT_BYTES, DataFile
from nowait.live.transports.sqlite.failures import code_of, describe, found_no_room
from nowait.live.transports.sqlite.locks import sole_owner

_Result = TypeVar("_Result")
_LOOK_EVERY = 0.1  # seconds, for events that `nowait send` has added
_PAUSE_AFTER_FAILURE = 1.0
_FATAL = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_READONLY)

log = structlog.get_logger()


@contextmanager
def transport_on(path: Path, kept_bytes: int = KEPT_BYTES) -> Iterator["SqliteTransport"]:
    """Check and open the file, or create it, and keep other services off it. Raises `CannotServe`."""
    if path.is_file():
        require_own_wal(path)
        require_sound(path)
    with ExitStack() as held:
        writer = held.enter_context(closing(DataFile(path, create=True)))
        held.enter_context(sole_owner(path))
        reader = held.enter_context(closing(DataFile(path, is_second=True)))
        thread = held.enter_context(ThreadPoolExecutor(1, thread_name_prefix="data-file"))
        yield SqliteTransport(writer, reader, thread, kept_bytes)


class SqliteTransport:
    def __init__(
        self, writer: DataFile, reader: DataFile, thread: ThreadPoolExecutor, kept_bytes: int
    ) -> None:
        self.not_ready: str | None = "starting"
        self.failures = 0
        self.writer, self.reader, self.kept_bytes = writer, reader, kept_bytes
        self.receipts = Receipts()
        self._thread = thread
        self._lease: _SqliteLease | None = None

    async def post(self, postings: Sequence[Posting]) -> list[Receipt]:
        try:
            # They are acknowledged only with their answer, whose sync takes them along.
            deliveries = await self.write(partial(self.writer.append, postings, sync=False))
        except CannotServe as error:
            raise CannotPost(str(error)) from None
        except sqlite3.Error as error:
            cause = describe(self.writer.path, error)
            log.error("events could not be stored", cause=cause)
            raise (NoSpace if found_no_room(error) else CannotPost)(cause) from None
        if self._lease:
            self._lease.extend_to(deliveries[-1].offset)
        return await self.receipts.of([each.record for each in deliveries])

    async def write(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, function, *arguments)

    async def run(self, own: Own, stopping: asyncio.Event) -> None:
        try:
            while not stopping.is_set():
                try:
                    await self._session(own, stopping)
                except* CannotServe:
                    raise
                except* Exception as errors:
                    error = errors.exceptions[0]
                    if isinstance(error, sqlite3.Error) and code_of(error) in _FATAL:
                        raise CannotServe(describe(self.writer.path, error)) from None
                    self.receipts.give_up(self.note_failure(error))
                    await _pause(stopping)
        finally:
            self.not_ready = "starting"
            self.receipts.give_up("the service has stopped")

    def note_failure(self, error: Exception) -> str:
        """An outage is logged and counted once, however often it is met."""
        known = error if isinstance(error, sqlite3.Error) else None
        cause = describe(self.writer.path, known) if known else "restoring after a failure"
        if cause != self.not_ready:
            self.failures += 1
            log.error("not serving; retrying until it works", cause=cause, exc_info=None if known else error)
        self.not_ready = cause
        return cause

    async def _session(self, own: Own, stopping: asyncio.Event) -> None:
        lease = self._lease = _SqliteLease(self, stopping)
        async with asyncio.TaskGroup() as group:
            watching = group.create_task(self._watch(lease))
            await own(lease)
            watching.cancel()

    async def _watch(self, lease: "_SqliteLease") -> None:
        while True:
            await asyncio.sleep(_LOOK_EVERY)
            self.writer.require_in_place()
            lease.extend_to(self.reader.last_event())


class _SqliteLease:
    partition, partitions = 0, 1
    too_large_to_forward: Container[str] = ()

    def __init__(self, transport: SqliteTransport, ending: asyncio.Event) -> None:
        self.ending = ending
        self._transport, self._reader = transport, transport.reader
        self._turn = 0
        self._last = 0  # the number of the last event that is known to be there
        self._next: dict[str, int] = {}
        self._lag: dict[str, int] = {}
        self._grown = asyncio.Event()

    def home_of(self, workshop: str) -> int:
        return 0

    async def take_over(self) -> dict[str, bytes]:
        self._turn, state = await self._transport.write(self._transport.writer.take_over)
        return state

    async def seek(self, bookmark: Bookmark) -> dict[str, int]:
        self._last = self._reader.last_event()
        for topic in input_topics(self.partitions):
            self._next[topic] = bookmark.offsets.get(topic, 0)
            self._lag[topic] = self._reader.count_events(topic, self._next[topic], self._last)
        self._transport.not_ready = None
        return dict(self._lag)

    def extend_to(self, last: int) -> None:
        if last > self._last:
            for topic in self._lag:
                if not self._lag[topic]:
                    self._next[topic] = self._last + 1  # so that the other topic's are not read past again
                self._lag[topic] += self._reader.count_events(topic, self._last + 1, last)
            self._last = last
            self._grown.set()

    async def fetch(self, topic: str) -> tuple[list[Delivery], int]:
        while not self._lag[topic]:
            self._grown.clear()
            await self._grown.wait()
        deliveries = self._reader.events(self._next[topic], self._last, topic)
        self._next[topic] = deliveries[-1].offset + 1
        self._lag[topic] -= len(deliveries)
        return deliveries, self._lag[topic]

    async def present_lag(self) -> dict[str, int]:
        self.extend_to(self._reader.last_event())
        return dict(self._lag)

    async def commit(self, transaction: Transaction) -> None:
        await self._store(transaction)
        self._transport.receipts.note(transaction.sources, transaction.rejections)

    async def _store(self, transaction: Transaction) -> None:
        """While the disk is full it keeps trying, so that the last plan stays on show."""
        transport = self._transport
        while True:
            try:
                await transport.write(transport.writer.commit, self._turn, transaction, transport.kept_bytes)
            except sqlite3.Error as error:
                if (
                    not (found_no_room(error) or code_of(error) == sqlite3.SQLITE_BUSY)
                    or self.ending.is_set()
                ):
                    raise
                transport.receipts.give_up(transport.note_failure(error))
                await _pause(self.ending)
            else:
                if self._lag:  # else it is still restoring
                    transport.not_ready = None
                return


async def _pause(stopping: asyncio.Event) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(stopping.wait(), _PAUSE_AFTER_FAILURE)

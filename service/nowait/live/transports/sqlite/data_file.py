"""The file and its tables.

    plant       one row: what tells this file's ids from another's, and the turn of its latest owner
    events      every record that was sent, numbered from 1 over both topics. The number is its offset
    state       the keys and values of `live.state`
    revisions   the latest records of `schedule`, compressed. `reach` is the bytes ever stored, up to its end
    rejections  every record of `rejected`

Each write is one transaction, and is on the disk when the call returns. Readers and writers in other
processes are welcome: the file is in WAL mode.
"""

import os
import secrets
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from nowait.contract.records import Record
from nowait.live.posting import Posting, Stamps
from nowait.live.transport import CannotServe, Delivery, Transaction
from nowait.live.transports.sqlite.checking import require_own_wal
from nowait.live.transports.sqlite.failures import DAMAGED, FOREIGN, describe, found_no_room
from nowait.live.transports.sqlite.locks import BUSY_SECONDS, sole_writer

FILE_VERSION = 1
KEPT_BYTES = 200_000_000

_APPLICATION_ID = int.from_bytes(b"nwat")
_LONGEST_WAL = 16 * 1024 * 1024  # it is cut back to this after a large transaction
_READ_RECORDS, _READ_BYTES = 1_000, 1_000_000
_TABLES = (
    "plant (identity TEXT NOT NULL, owner INTEGER NOT NULL)",
    "events (number INTEGER PRIMARY KEY, topic TEXT NOT NULL, workshop TEXT NOT NULL,"
    " sent_ms INTEGER NOT NULL, value BLOB)",
    "state (key TEXT PRIMARY KEY, value BLOB NOT NULL)",
    "revisions (reach INTEGER PRIMARY KEY, workshop TEXT NOT NULL, packed BLOB NOT NULL)",
    "rejections (number INTEGER PRIMARY KEY, workshop TEXT NOT NULL, value BLOB NOT NULL)",
)


class DataFile:
    """One connection, for one thread at a time. Its calls raise `sqlite3.Error`."""

    def __init__(
        self, path: Path, *, create: bool = False, read_only: bool = False, is_second: bool = False
    ) -> None:
        """Raises `CannotServe`, and then leaves the file as it was."""
        self.path = path
        if path.is_dir():
            raise CannotServe(f"{path}: it is a folder; name a file in it, such as {path / 'plant.db'}")
        if not (path.exists() or (create and path.parent.is_dir())):
            raise CannotServe(f"{path}: there is no such {'folder' if create else 'file'}")
        if not is_second:  # closing a plain handle would drop the locks of this process's first connection
            require_own_wal(path)
        try:
            # Only a connection that may write moves the `-wal` into the file when it closes.
            uri = f"{path.resolve().as_uri()}?mode={'ro' if read_only else 'rwc'}"
            self._db = sqlite3.connect(
                uri, BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True
            )
            self._opened = path.stat()
            try:
                self.identity = self._open(create)
            except BaseException:
                self._db.close()
                raise
        except sqlite3.Error as error:
            raise CannotServe(describe(path, error)) from None

    def close(self) -> None:
        self._db.close()

    def require_in_place(self) -> None:
        """SQLite would go on writing to a file that nobody can open again. Raises `CannotServe`."""
        with suppress(FileNotFoundError):
            if os.path.samestat(self.path.stat(), self._opened):
                return
        raise CannotServe(f"{self.path}: the file was moved or deleted while it was in use")

    def copy_to(self, path: Path) -> None:
        """As of one moment, and whole in itself."""
        with closing(sqlite3.connect(path, isolation_level=None)) as copy:
            copy.execute("PRAGMA fullfsync = ON")
            self._db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")

    def _open(self, create: bool) -> str:
        for setting in "fullfsync = ON", f"journal_size_limit = {_LONGEST_WAL}":
            self._db.execute(f"PRAGMA {setting}")
        if create and self._is_blank():
            self._create()
        if self._number("PRAGMA application_id") != _APPLICATION_ID:
            raise CannotServe(f"{self.path}: {FOREIGN}")
        if (version := self._number("PRAGMA user_version")) != FILE_VERSION:
            raise CannotServe(
                f"{self.path}: the file has version {version}, and this release reads version "
                f"{FILE_VERSION}; run the release that wrote it, or a later one"
            )
        if create:
            self._db.execute("PRAGMA journal_mode = WAL")
        return str(self._db.execute("SELECT identity FROM plant").fetchall()[0][0])

    def _is_blank(self) -> bool:
        return not self._number("SELECT count(*) FROM sqlite_master")

    def _create(self) -> None:
        with self._writing():
            if self._is_blank():  # another process may have been quicker
                for table in _TABLES:
                    self._db.execute(f"CREATE TABLE {table}")
                self._db.execute("INSERT INTO plant VALUES (?, 0)", [secrets.token_hex(4)])
                self._db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                self._db.execute(f"PRAGMA user_version = {FILE_VERSION}")

    def append(self, postings: Sequence[Posting], sync: bool = True) -> list[Delivery]:
        """Without `sync` they outlast the process, and a power cut only once a later write has returned."""
        with self._writing(sync):
            newest = "SELECT number, sent_ms, topic FROM events ORDER BY number DESC LIMIT 1"
            [(last, *before)] = self._db.execute(newest).fetchall() or [(0,)]
            stamps = Stamps(*before)
            rows = [
                (number, topic, workshop, stamps.next(topic), value)
                for number, (topic, workshop, value) in enumerate(postings, last + 1)
            ]
            self._db.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?)", rows)
        return [self._delivery(*row) for row in rows]

    def take_over(self) -> tuple[int, dict[str, bytes]]:
        """The new owner's turn, which fences all earlier ones, and the state."""
        try:
            with self._writing():
                self._db.execute("UPDATE plant SET owner = owner + 1")
                return self._owner(), self.state()
        except sqlite3.Error as error:
            if not found_no_room(error):
                raise
        return self._owner(), self.state()  # so that the plan is shown; the lock file still keeps others out

    def state(self) -> dict[str, bytes]:
        return dict(self._db.execute("SELECT key, value FROM state"))

    def commit(self, turn: int, transaction: Transaction, kept_bytes: int) -> None:
        """Raises `CannotServe` if the turn is over."""
        with self._writing():
            if self._owner() != turn:
                raise CannotServe(f"{self.path}: another `nowait serve` has taken the file over")
            for key, value in transaction.state.items():
                if value is None:
                    self._db.execute("DELETE FROM state WHERE key = ?", [key])
                else:
                    self._db.execute("INSERT OR REPLACE INTO state VALUES (?, ?)", [key, value])
            self._db.executemany("INSERT INTO rejections VALUES (NULL, ?, ?)", transaction.rejections)
            if transaction.schedules:
                self._add_revisions(transaction.schedules, kept_bytes)

    def _add_revisions(self, schedules: Sequence[tuple[str, bytes]], kept_bytes: int) -> None:
        first = reach = self.last_revision()
        for workshop, value in schedules:
            reach += len(packed := zlib.compress(value, level=1))
            self._db.execute("INSERT INTO revisions VALUES (?, ?, ?)", [reach, workshop, packed])
        self._db.execute("DELETE FROM revisions WHERE reach <= ?", [min(first, reach - kept_bytes)])

    def last_event(self) -> int:
        return self._number("SELECT max(number) FROM events")

    def last_revision(self) -> int:
        return self._number("SELECT max(reach) FROM revisions")

    def count_events(self, topic: str, first: int, last: int) -> int:
        query = "SELECT count(*) FROM events WHERE number BETWEEN ? AND ? AND topic = ?"
        return self._number(query, first, last, topic)

    def events(self, first: int, last: int, topic: str | None = None) -> list[Delivery]:
        """The earliest of the events with these numbers: at least one if there are any, and never many."""
        query = "SELECT * FROM events WHERE number BETWEEN ? AND ? AND topic = coalesce(?, topic) ORDER BY 1"
        found, size = [], 0
        with closing(self._db.execute(query, [first, last, topic])) as rows:
            for row in rows:
                found.append(self._delivery(*row))
                if (size := size + len(row[-1] or b"")) >= _READ_BYTES or len(found) >= _READ_RECORDS:
                    break
        return found

    def revisions(self, after: int, last: int) -> list[tuple[int, bytes]]:
        """The earliest few of the records between two reaches, each with its own."""
        query = "SELECT reach, packed FROM revisions WHERE reach > ? AND reach <= ? ORDER BY 1 LIMIT 20"
        try:
            return [(at, zlib.decompress(data)) for at, data in self._db.execute(query, [after, last])]
        except zlib.error:
            raise CannotServe(f"{self.path}: {DAMAGED}") from None

    def rejections(self) -> list[bytes]:
        return [value for (value,) in self._db.execute("SELECT value FROM rejections ORDER BY number")]

    def source_of(self, number: int) -> str:
        return f"{self.path.name}:{number}"

    def _delivery(
        self, number: int, topic: str, workshop: str, sent_ms: int, value: bytes | None
    ) -> Delivery:
        # With the identity, no id that is derived here can meet one that Kafka or another file derives.
        record = Record(value, self.source_of(number), f"{self.identity}-{number}", workshop)
        return Delivery(topic, number, sent_ms, record)

    def _owner(self) -> int:
        return self._number("SELECT owner FROM plant")

    def _number(self, query: str, *values: object) -> int:
        return int(self._db.execute(query, values).fetchall()[0][0] or 0)

    @contextmanager
    def _writing(self, sync: bool = True) -> Iterator[None]:
        self._db.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
        with sole_writer(self.path):
            self.require_in_place()
            self._db.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._db.execute("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.execute("ROLLBACK")

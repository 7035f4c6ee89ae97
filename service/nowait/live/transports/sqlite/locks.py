"""Locks between the processes that use a data file.

Each is SQLite's own, on an empty file beside it. So it works on every system, and ends with the process
however that ends.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from nowait.live.transport import CannotServe
from nowait.live.transports.sqlite.failures import code_of, describe

BUSY_SECONDS = 10
_OWNER_SECONDS = 0.5  # a process that was just killed may not have gone yet


def beside(path: Path, ending: str) -> Path:
    return Path(f"{path.resolve()}{ending}")


def files_of(path: Path) -> set[Path]:
    return {beside(path, ending) for ending in ("", "-wal", "-shm", "-journal", "-lock", "-write-lock")}


@contextmanager
def _locked(lock: Path, seconds: float) -> Iterator[None]:
    with closing(sqlite3.connect(lock, seconds, isolation_level=None)) as db:
        db.execute("PRAGMA journal_mode = OFF")
        db.execute("BEGIN EXCLUSIVE")
        yield


@contextmanager
def sole_owner(path: Path) -> Iterator[None]:
    """Keeps other services off a data file. Raises `CannotServe`."""
    with ExitStack() as held:
        try:
            held.enter_context(_locked(lock := beside(path, "-lock"), _OWNER_SECONDS))
        except sqlite3.Error as error:
            in_use = f"{path}: it is in use by another `nowait serve`; stop that one first"
            raise CannotServe(
                in_use if code_of(error) == sqlite3.SQLITE_BUSY else describe(lock, error)
            ) from None
        yield


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold it from before a transaction until its commit has returned. Raises `sqlite3.Error`.

    A commit may go on to a checkpoint once SQLite has let go of its own write lock. Before 3.51.3, another
    process that writes just then can make a later checkpoint skip pages: sqlite.org/wal.html#walresetbug.
    """
    with _locked(beside(path, "-write-lock"), BUSY_SECONDS):
        yield

"""What goes wrong with a data file, in words for an operator."""

import sqlite3
from pathlib import Path

DAMAGED = "it is damaged; put a backup in its place with `nowait restore`"
FOREIGN = "it is not a data file of nowait"

_CAUSES = {
    sqlite3.SQLITE_IOERR: "the disk reports an error",
    sqlite3.SQLITE_BUSY: "another program keeps it locked",
    sqlite3.SQLITE_NOTADB: FOREIGN,
    sqlite3.SQLITE_CORRUPT: DAMAGED,
    sqlite3.SQLITE_READONLY: "it or its folder may not be written",
    sqlite3.SQLITE_CANTOPEN: "it cannot be opened; check that it and its folder may be written",
}


def code_of(error: sqlite3.Error) -> int:
    """SQLite's primary result code."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def found_no_room(error: sqlite3.Error) -> bool:
    """A quota or a limit on file size shows as a failed write. Either way, the transaction is undone."""
    return getattr(error, "sqlite_errorcode", 0) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE)


def describe(path: Path, error: sqlite3.Error) -> str:
    cause = (
        "the disk is full, or takes no more" if found_no_room(error) else _CAUSES.get(code_of(error), error)
    )
    return f"{path}: {cause}"

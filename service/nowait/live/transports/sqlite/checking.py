"""Whether a data file is sound. Both checks raise `CannotServe`."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from nowait.live.transport import CannotServe
from nowait.live.transports.sqlite.failures import DAMAGED, describe
from nowait.live.transports.sqlite.locks import BUSY_SECONDS, beside

_MODE, _WITHOUT_WAL = slice(18, 20), b"\1\1"  # in SQLite's header


def require_own_wal(path: Path) -> None:
    """A backup has no `-wal`. If it is copied over a file that had one, SQLite mixes the two."""
    with suppress(OSError):
        if beside(path, "-wal").stat().st_size:
            with path.open("rb") as file:
                is_backup = file.read(_MODE.stop)[_MODE] == _WITHOUT_WAL
            if is_backup:
                raise CannotServe(
                    f"{path}: it is a backup, and {path.name}-wal belongs to the file that it has replaced; "
                    "use `nowait restore`"
                )


def require_sound(path: Path, shown_as: Path | None = None) -> None:
    """Reads every page, and changes none."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", BUSY_SECONDS, uri=True)) as db:
            verdict = db.execute("PRAGMA integrity_check(1)").fetchall()
    except sqlite3.Error as error:
        raise CannotServe(describe(shown_as or path, error)) from None
    if verdict != [("ok",)]:
        raise CannotServe(f"{shown_as or path}: {DAMAGED}")

"""A sound copy of a data file, and the way back to one. Both raise `CannotServe`, and then change nothing."""

import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from nowait.live.transport import CannotServe
from nowait.live.transports.recording import Recording
from nowait.live.transports.sqlite.checking import require_sound
from nowait.live.transports.sqlite.data_file import DataFile
from nowait.live.transports.sqlite.failures import describe
from nowait.live.transports.sqlite.locks import beside, files_of, sole_owner, sole_writer

_PARTS = ("", "-wal", "-shm", "-journal")  # the file itself first: alone, it would pass for a whole one


class Restored(NamedTuple):
    events: int
    set_aside: Path | None  # the file that was there
    later_log: Path | None  # of the events that only it had, as far as it can be read
    later_events: int


def back_up(data: Path, copy: Path) -> int:
    """It replaces an earlier backup, and nothing else. Gives the number of events."""
    _require_apart(data, copy)
    if copy.exists():
        try:
            DataFile(copy, read_only=True).close()
        except CannotServe as error:
            raise CannotServe(f"{error}; a backup replaces only another backup") from None
        if beside(copy, "-lock").exists():
            raise CannotServe(f"{copy}: a service has run on it; a backup replaces only another backup")
    with _draft_of(data, copy) as (draft, events):
        for ending in _PARTS[1:]:
            beside(copy, ending).unlink(missing_ok=True)
        _move(draft, copy.resolve())
    return events


def restore(copy: Path, data: Path) -> Restored:
    """What was there is kept under another name, with its `-wal`, which would corrupt the copy."""
    _require_apart(data, copy)
    with _draft_of(copy, data) as (draft, events), sole_owner(data), sole_writer(data):
        names = (beside(data, f".replaced-{number}") for number in count(1))
        aside = next(name for name in names if not any(each.exists() for each in files_of(name)))
        for ending in (each for each in _PARTS if beside(data, each).exists()):
            _move(beside(data, ending), beside(aside, ending))
        _move(draft, data.resolve())
    later = _save_later_events(aside, data, log := beside(aside, ".jsonl"))
    return Restored(events, aside if aside.exists() else None, log if later else None, later)


def _require_apart(data: Path, copy: Path) -> None:
    if copy.resolve() in files_of(data):
        raise CannotServe(f"{copy}: it is the data file or a part of it; give the copy a name of its own")


@contextmanager
def _draft_of(source: Path, target: Path) -> Iterator[tuple[Path, int]]:
    """A checked copy beside the target, and the number of its events."""
    if target.is_dir() or not target.resolve().parent.is_dir():
        raise CannotServe(f"{target}: {'it is a folder' if target.is_dir() else 'there is no such folder'}")
    draft = beside(target, f".{os.getpid()}.part")
    try:
        with closing(DataFile(source, read_only=True)) as file:
            file.copy_to(draft)
        require_sound(draft, shown_as=source)
        with closing(DataFile(draft, read_only=True)) as file:
            events = file.last_event()
        draft.chmod(source.stat().st_mode & 0o777 | 0o600)  # so that a private file stays private
        yield draft, events
    except sqlite3.Error as error:
        raise CannotServe(f"copying {source} to {describe(target, error)}") from None
    except OSError as error:
        raise CannotServe(f"{error.filename or target}: {error.strerror}") from None
    finally:
        for each in files_of(draft):
            each.unlink(missing_ok=True)


def _move(source: Path, target: Path) -> None:
    """For good, even if the power fails."""
    source.replace(target)
    if sys.platform != "win32":
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _save_later_events(old: Path, restored: Path, log: Path) -> int:
    saved = 0
    with (
        suppress(CannotServe, sqlite3.Error, OSError),
        closing(DataFile(old, read_only=True)) as before,
        closing(DataFile(restored, read_only=True)) as after,
    ):
        reached, last = after.last_event(), before.last_event()
        if before.identity == after.identity and last > reached:
            with log.open("wb") as file:
                while deliveries := before.events(reached + 1, last):
                    for each in deliveries:
                        Recording(file).add_event(each.record)
                    reached, saved = deliveries[-1].offset, saved + len(deliveries)
    return saved

"""The way back for a workshop that a wrong clock has carried into the future.

A clock that is wrong when the service starts looks just like a long stop. So before any leap of its clock, a
workshop stores itself as it was, and from then on the events that it accepts. If the clock comes back into
the time that was leapt over, the workshop goes back to that state and takes those events again.

Record 0 is a header. The others together are gzip: a line with the snapshot, and one with each event.
"""

import gzip
import zlib
from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import BaseModel
from pydantic_core import from_json

from nowait.contract import limits
from nowait.contract.events import Event
from nowait.contract.parts import RECORD_BYTES
from nowait.contract.records import build_event, write_event
from nowait.contract.refusal import Refusal
from nowait.contract.snapshots import Snapshot, UnreadableSnapshot
from nowait.workshop.snapshot import take_snapshot
from nowait.workshop.workshop import Workshop

_LEAST_LEAP = limits.DAY  # a shorter one is soon caught up with
_LEAST_RETURN = 3600
_KEPT_FOR, _KEPT_BYTES = 7 * limits.DAY, 20_000_000
_FROM_THE_CLOCK = ("time", "from_", "until", "start", "release")


class _Leap(BaseModel):
    version: Literal[1] = 1
    before: int
    after: int


class Fallback:
    """Each method that changes it gives the records to store, and with None those to delete."""

    def __init__(self, records: Mapping[int, bytes]) -> None:
        self._records = [records[number] for number in sorted(records)]
        self._bytes = sum(map(len, self._records))
        self._leap = _Leap.model_validate_json(records[0]) if records else None

    def is_due(self, now: int) -> bool:
        leap = self._leap
        return leap is not None and leap.before - limits.CLOCK_SKEW <= now < leap.after - _LEAST_RETURN

    def trusted(self, now: int) -> int:
        """The time by which it is safe to forget old records."""
        return min(now, self._leap.before) if self._leap else now

    def note_clock(self, workshop: Workshop, now: int) -> dict[int, bytes | None]:
        """Call it before the workshop sees that time. The longest leap of a week is the one that is kept."""
        leap, seconds, changed = self._leap, now - workshop.floor.now, {}
        if leap and (seconds > leap.after - leap.before or now > leap.after + _KEPT_FOR):
            changed = self.clear()
        if self._leap is None and seconds > _LEAST_LEAP:
            snapshot = take_snapshot(workshop).to_json()
            self._leap = _Leap(before=workshop.floor.now, after=now)
            self._records = [self._leap.model_dump_json().encode()]
            changed |= {0: self._records[0]} | self._append([snapshot])
        return changed

    def add(self, events: Sequence[Event]) -> dict[int, bytes | None]:
        if not (self._leap and events):
            return {}
        return self.clear() if self._bytes > _KEPT_BYTES else self._append(list(map(write_event, events)))

    def clear(self) -> dict[int, bytes | None]:
        stored, self._records, self._bytes, self._leap = self._records, [], 0, None
        return dict.fromkeys(range(len(stored)))

    def unpack(self, now: int, ahead: int) -> tuple[Snapshot, list[Event]]:
        """Times that were read off the wrong clock are moved back by as much as it was `ahead`."""
        assert self._leap
        try:
            snapshot, *lines = gzip.decompress(b"".join(self._records[1:])).splitlines()
            events = [build_event(from_json(line)) for line in lines]
        except (OSError, EOFError, ValueError, zlib.error, Refusal) as error:
            raise UnreadableSnapshot(f"the state from before the clock's leap is damaged: {error}") from None
        earliest = min(now, self._leap.before)

        def corrected(event: Event) -> Event:
            if event.time <= now + limits.CLOCK_SKEW:
                return event
            times = ((name, getattr(event, name, None) or 0) for name in _FROM_THE_CLOCK)
            wrong = {name: time for name, time in times if time > now + ahead // 2}
            return event.model_copy(
                update={name: max(earliest, time - ahead) for name, time in wrong.items()}
            )

        return Snapshot.from_json(snapshot), list(map(corrected, events))

    def _append(self, lines: Sequence[bytes]) -> dict[int, bytes | None]:
        packed, first = gzip.compress(b"\n".join([*lines, b""]), 1, mtime=0), len(self._records)
        self._records += (packed[at : at + RECORD_BYTES] for at in range(0, len(packed), RECORD_BYTES))
        self._bytes += len(packed)
        return dict(enumerate(self._records[first:], first))

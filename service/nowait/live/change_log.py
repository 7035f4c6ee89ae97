"""A workshop's latest changes, each with who made it, when, and the old and new values."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NotRequired

from pydantic import BaseModel
from pydantic_core import from_json, to_json
from typing_extensions import TypedDict

from nowait.contract import events as ev
from nowait.contract.history import ChangeRow, Difference
from nowait.contract.limits import DAY
from nowait.contract.records import write_event
from nowait.workshop.differences import NotedChange

KEPT_FOR = 90 * DAY
KEPT_BYTES = 10_000_000
_RECORD_BYTES = 50_000  # a record is read whole, and so sets the size of a page
_MOST_EVENT_BYTES, _MOST_REPLACED_BYTES = 2_000, 200_000


class Entry(TypedDict):
    row: ChangeRow
    by: str | None
    event: NotRequired[dict[str, Any]]  # itself, if it is short, so that its withdrawal can be undone
    replaced: NotRequired[dict[str, Any]]  # an event that undoes it, where a withdrawal cannot
    withdraws: NotRequired[str]


class ChangeRecord(BaseModel):
    version: Literal[1] = 1
    received: int
    number: int  # of the first record of the events that came together
    entries: list[Entry]


class ChangeLog:
    def __init__(self, records: Mapping[int, bytes]) -> None:
        self.records = dict(sorted(records.items()))
        self._bytes = sum(map(len, records.values()))

    def add(self, changes: Sequence[NotedChange], now: int, trusted: int) -> dict[int, bytes | None]:
        """Gives the records to store, and with None those that are old at the `trusted` time."""
        first = next(reversed(self.records), 0) + 1
        parts = _in_parts([self._entry(each) for each in changes if _is_news(each)])
        records = (ChangeRecord(received=now, number=first, entries=each) for each in parts)
        added = dict(enumerate((each.model_dump_json().encode() for each in records), first))
        self.records |= added
        self._bytes += sum(map(len, added.values()))
        return {**added, **dict.fromkeys(self._forget(trusted, before=first) if added else ())}

    def _entry(self, change: NotedChange) -> Entry:
        event, entry = change.event, Entry(row=change.row, by=change.event.by)
        if isinstance(event, ev.EventWithdrawn):
            entry["withdraws"] = event.event
            if withdrawn := self._find(event.event):
                entry["row"] = _reversed(withdrawn["row"], event)
                if "event" in withdrawn:
                    entry["replaced"] = withdrawn["event"]
        elif fields := change.replaced and _fields(change.replaced, _MOST_REPLACED_BYTES):
            entry["replaced"] = {name: value for name, value in fields.items() if name != "time"}
        elif not isinstance(event, ev.OrderPlaced) and (own := _fields(event, _MOST_EVENT_BYTES)):
            entry["event"] = own
        return entry

    def _find(self, event_id: str) -> Entry | None:
        text = to_json(event_id)
        found = (each for each in reversed(self.records.values()) if text in each)
        entries = (entry for each in found for entry in ChangeRecord.model_validate_json(each).entries)
        return next((entry for entry in entries if entry["row"]["id"] == event_id), None)

    def _forget(self, now: int, before: int) -> list[int]:
        forgotten = []
        while (number := next(iter(self.records))) < before:
            is_old = from_json(self.records[number])["received"] < now - KEPT_FOR
            if not (is_old or self._bytes > KEPT_BYTES):
                break
            self._bytes -= len(self.records.pop(number))
            forgotten.append(number)
        return forgotten


def _is_news(change: NotedChange) -> bool:
    """A nightly export repeats most of what it said before."""
    row = change.row
    is_first = row["is_new"] and isinstance(change.event, ev.Definition | ev.ItemDefined)
    return bool(row["differences"]) or is_first or isinstance(change.event, ev.EventWithdrawn)


def _fields(event: ev.Event, most_bytes: int) -> dict[str, Any] | None:
    written = write_event(event.model_copy(update={"id": "", "by": None}))
    return from_json(written) if len(written) <= most_bytes else None


def _reversed(row: ChangeRow, withdrawal: ev.EventWithdrawn) -> ChangeRow:
    differences = [Difference(field=d["field"], old=d["new"], new=d["old"]) for d in row["differences"]]
    return row | {"id": withdrawal.id, "type": withdrawal.type, "is_new": False, "differences": differences}


def _in_parts(entries: list[Entry]) -> Iterator[list[Entry]]:
    first = size = 0
    for end, entry in enumerate(entries, 1):
        size += len(to_json(entry))
        if size >= _RECORD_BYTES or end == len(entries):
            yield entries[first:end]
            first, size = end, 0

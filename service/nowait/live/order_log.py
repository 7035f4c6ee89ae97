"""What became of each of a workshop's orders, kept for years after the workshop has forgotten it."""

import zlib
from collections.abc import Iterable, Mapping
from typing import Literal

from pydantic import BaseModel

from nowait.contract.limits import YEAR
from nowait.live.adherence import Start
from nowait.workshop.archive import ClosedOrder, unpack
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOrder

KEPT_FOR = 3 * YEAR
KEPT_ORDERS = 50_000
_MOST_STARTS = 2_000  # of one order, so that it fits a record


class OrderRecord(BaseModel):
    version: Literal[1] = 1
    order: str
    fate: Literal["open", "finished", "cancelled"] = "open"
    release: int
    first_due: int
    due: int
    start: int | None = None  # of its first work
    end: int | None = None  # its completion, or its cancellation
    is_reported: bool = False  # its completion is the floor's word, and no assumption
    starts: list[Start] = []
    checksum: int = 0  # of the closed order that it was made from


class OrderLog:
    """By serial number. Each method gives the records to store, and with None those to delete."""

    def __init__(self, records: Mapping[int, bytes]) -> None:
        self.records = dict(sorted(records.items()))
        self._open = {serial for serial, each in records.items() if b'"fate":"open"' in each}
        self._closed: dict[int, ClosedOrder] = {}  # as they were last seen

    def follow(self, floor: Floor, now: int) -> dict[int, bytes | None]:
        changed: dict[int, bytes | None] = {}
        for serial in floor.by_serial.keys() - self._open:
            changed |= self._put(serial, self._record(floor.by_serial[serial]))
        for closed in (each for each in floor.archive if self._closed.get(each.serial) is not each):
            known = self._known(closed.serial)
            if not known or known.checksum != zlib.crc32(closed.packed.encode()):
                changed |= self._put(closed.serial, self._closed_record(closed, known))
        self._closed = {each.serial: each for each in floor.archive}
        merged = [each for each in self._open - floor.by_serial.keys() if each not in self._closed]
        for serial in [*merged, *self._too_old(floor, now)] if changed else ():
            del self.records[serial]
            changed[serial] = None
        self._open = set(floor.by_serial)
        return changed

    def forget_those_after(self, now: int, floor: Floor) -> dict[int, bytes | None]:
        """Orders that were placed by a wrong clock, and have been placed again under other numbers."""
        later = [each for each in self.records if each // 1000 > now]
        wrong = [each for each in later if each not in floor.by_serial and each not in self._closed]
        for serial in wrong:
            del self.records[serial]
        return dict.fromkeys(wrong)

    def add_starts(self, starts: Iterable[tuple[int, Start]]) -> dict[int, bytes | None]:
        changed: dict[int, bytes | None] = {}
        for serial, start in starts:
            if (record := self._known(serial)) and len(record.starts) < _MOST_STARTS:
                record.starts.append(start)
                changed |= self._put(serial, record)
        return changed

    def withdraw(self, event_id: str) -> dict[int, bytes | None]:
        """A wrong tap says nothing of how the floor works."""
        for serial in (*self._open, *self._closed):
            if event_id.encode() in self.records.get(serial, b"") and (record := self._known(serial)):
                kept = [each for each in record.starts if each.id != event_id]
                if len(kept) < len(record.starts):
                    return self._put(serial, record.model_copy(update={"starts": kept}))
        return {}

    def _known(self, serial: int) -> OrderRecord | None:
        return OrderRecord.model_validate_json(self.records[serial]) if serial in self.records else None

    def _put(self, serial: int, record: OrderRecord) -> dict[int, bytes | None]:
        self.records[serial] = record.model_dump_json().encode()
        return {serial: self.records[serial]}

    def _record(self, order: OpenOrder) -> OrderRecord:
        return record_of(order, self._known(order.serial))

    def _closed_record(self, closed: ClosedOrder, known: OrderRecord | None) -> OrderRecord:
        record = record_of(order := unpack(closed), known)
        record.checksum = zlib.crc32(closed.packed.encode())
        if closed.is_cancelled:
            record.fate, record.end = "cancelled", (known and known.end) or closed.last_news
        else:
            last = (each for each in order.operations.values() if not each.feeds)
            record.fate, record.end = "finished", order.completion
            record.is_reported = all(each.end_reported for each in last)
        return record

    def _too_old(self, floor: Floor, now: int) -> list[int]:
        found: list[int] = []
        for serial in (each for each in self.records if each not in floor.by_serial):
            if len(self.records) - len(found) <= KEPT_ORDERS and serial // 1000 >= now - KEPT_FOR:
                break
            found += [serial] * (serial not in self._closed and serial not in self._open)
        return found


def record_of(order: OpenOrder, known: OrderRecord | None) -> OrderRecord:
    """As that of an open order. Work that is only guessed to have begun does not count."""
    begun = (
        each for each in order.operations.values() if each.remainder or (each.begun and not each.guessed)
    )
    return OrderRecord(
        order=order.name,
        release=max(order.release, min(order.placed_at, order.serial // 1000)),
        first_due=known.first_due if known else order.history[0].due or order.due,
        due=order.due,
        start=min((each.shown.start for each in begun), default=None),
        starts=known.starts if known else [],
    )

"""Orders that have left the schedule, kept for as long as a report or a withdrawal can bring them back.

Each is packed once, so that it costs little memory and a snapshot need not write it out again.
"""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from pydantic import TypeAdapter

from nowait.contract.schedules import OrderRow
from nowait.contract.snapshots import StoredOrder, UnreadableSnapshot
from nowait.workshop.occupancy import Signal, Signals
from nowait.workshop.orders import OpenOrder
from nowait.workshop.stored_orders import restore_order, store_order


class _Header(NamedTuple):
    name: str
    is_cancelled: bool
    last_news: int
    events: tuple[str, ...]  # the ids of those that can be withdrawn
    signals: Signals
    row: OrderRow | None  # with which it finished


_HEADER = TypeAdapter(_Header)


class ClosedOrder(NamedTuple):
    serial: int
    name: str
    is_cancelled: bool
    last_news: int
    row: OrderRow | None
    packed: str


def unpack(closed: ClosedOrder) -> OpenOrder:
    order = restore_order(StoredOrder.model_validate_json(_lines(closed.packed)[1]))
    for signals in header_of(closed.packed).signals.items():
        _give_back(order, *signals)
    return order


def _give_back(order: OpenOrder, machine: str, signals: list[Signal]) -> None:
    for signal in signals:
        operation = order.operations.get(signal.key[1]) or order.dropped[signal.key[1]]
        operation.signals = operation.signals | {machine: [*operation.signals.get(machine, ()), signal]}


def header_of(packed: str) -> _Header:
    """Raises `UnreadableSnapshot`."""
    try:
        return _HEADER.validate_json(_lines(packed)[0])
    except (ValueError, zlib.error) as error:
        raise UnreadableSnapshot(f"a closed order in the state is damaged: {error}") from None


def _lines(packed: str) -> list[bytes]:
    return zlib.decompress(b64decode(packed)).split(b"\n")


class Archive:
    def __init__(self) -> None:
        self._closed: dict[int, ClosedOrder] = {}
        self._by_name: dict[str, list[int]] = {}  # a name may have been used again
        self._by_event: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._closed)

    def __iter__(self) -> Iterator[ClosedOrder]:
        return iter(self._closed.values())

    def __getitem__(self, serial: int) -> ClosedOrder:
        return self._closed[serial]

    def get(self, serial: int) -> ClosedOrder | None:
        return self._closed.get(serial)

    def named(self, name: str) -> list[ClosedOrder]:
        """The oldest first."""
        return [self._closed[serial] for serial in sorted(self._by_name.get(name, ()))]

    def last_named(self, name: str) -> ClosedOrder | None:
        return next(reversed(self.named(name)), None)

    def event_ids(self) -> Iterable[str]:
        return self._by_event

    def with_event(self, event_id: str) -> ClosedOrder | None:
        return self._closed[self._by_event[event_id]] if event_id in self._by_event else None

    def may_reopen(self, serial: int, open_names: Container[str]) -> bool:
        """Whether that order finished, and is the last of its name."""
        closed = self._closed.get(serial)
        if closed is None or closed.is_cancelled or closed.name in open_names:
            return False
        return serial == max(self._by_name[closed.name])

    def update(self, order: OpenOrder, now: int) -> None:
        """Keep a closed order, in the place of an earlier copy."""
        signals: Signals = {}
        for operation in order.all_operations():
            for machine, own in operation.signals.items():
                signals.setdefault(machine, []).extend(own)
        known = self._closed.get(order.serial)
        row = known.row if known else None if order.cancellation else order.row
        header = _Header(order.name, bool(order.cancellation), now, tuple(order.event_ids()), signals, row)
        stored = store_order(order)
        body = stored.__pydantic_serializer__.to_json(stored, exclude_defaults=True, by_alias=True)
        packed = b64encode(zlib.compress(b"\n".join((_HEADER.dump_json(header), body)), level=1)).decode()
        if known:
            self.remove(order.serial)
        self._add(order.serial, packed, header)

    def restore(self, serial: int, packed: str) -> Signals:
        self._add(serial, packed, header := header_of(packed))
        return header.signals

    def _add(self, serial: int, packed: str, header: _Header) -> None:
        self._closed[serial] = ClosedOrder(
            serial, header.name, header.is_cancelled, header.last_news, header.row, packed
        )
        self._by_name.setdefault(header.name, []).append(serial)
        self._by_event.update(dict.fromkeys(header.events, serial))

    def remove(self, serial: int) -> Signals:
        """Gives its signals, which its machines still have."""
        closed = self._closed.pop(serial)
        header = header_of(closed.packed)
        self._by_name[closed.name].remove(serial)
        if not self._by_name[closed.name]:
            del self._by_name[closed.name]
        for event_id in header.events:
            if self._by_event.get(event_id) == serial:
                del self._by_event[event_id]
        return header.signals

"""What a workshop forgets, kept for explaining a whole log: closed orders, their work, and old calendars."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nowait.advice.eras import Era, present_era
from nowait.contract.events import Event, EventWithdrawn, OperationFailed, OperationStarted
from nowait.contract.limits import DAY
from nowait.planning.engine import Engine
from nowait.workshop.assets import Asset, Outage
from nowait.workshop.calendar import FOREVER
from nowait.workshop.duties import duties_of
from nowait.workshop.floor import Floor
from nowait.workshop.machines import Machine
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.resources import Resource
from nowait.workshop.settings import Settings
from nowait.workshop.stock import Wait, waits_for_stock
from nowait.workshop.workshop import Answer, Workshop


class Booking(NamedTuple):
    """An operation's time on a machine or resource: its setup from `taken_from`, its work from `start`."""

    taken_from: int
    start: int
    end: int
    operation: OpenOperation | None
    failed: bool = False
    units: int = 1

    @property
    def owner(self) -> str | None:
        return self.operation.order.name if self.operation else None

    def is_of(self, operation: OpenOperation) -> bool:
        """Also if its order has been sent again since, which makes new objects of its operations."""
        own = self.operation
        return own is not None and (identity(own.order), own.spec.id) == (
            identity(operation.order),
            operation.spec.id,
        )


def identity(order: OpenOrder) -> tuple[str, int]:
    return order.name, order.placed_at


def bookings_of(operation: OpenOperation) -> Iterator[tuple[str, Booking]]:
    """One for each stretch of its work, with the machine. The setup is that of the last."""
    for run in operation.runs:
        has_setup = operation.setup and run == operation.slot
        taken_from = min(run.start, operation.setup_start) if has_setup else run.start
        yield run.machine, Booking(taken_from, run.start, run.end, operation)


def holdings_of(floor: Floor, operation: OpenOperation) -> Iterator[tuple[Resource, Booking]]:
    """In its latest run, made or planned."""
    for name, units, since, until in duties_of(floor, operation):
        yield floor.resources[name], Booking(since, since, until, operation, units=units)
    for name, units, until in operation.setters if operation.setup else ():
        since = operation.setup_start
        yield floor.resources[name], Booking(since, since, until, operation, units=units)


@dataclass(slots=True)
class Past:
    planned_from: int = 0  # no work could be planned earlier
    finished: dict[str, OpenOrder] = field(default_factory=dict)
    cancelled: dict[str, OpenOrder] = field(default_factory=dict)
    bookings: dict[Asset, list[Booking]] = field(default_factory=lambda: defaultdict(list))
    outages: dict[Asset, set[Outage]] = field(default_factory=lambda: defaultdict(set))
    eras: dict[Asset, list[Era]] = field(default_factory=lambda: defaultdict(list))  # before the present one
    # By an order and the name of one in its `after`: when that ceased to hold it up.
    awaited: dict[tuple[tuple[str, int], str], int] = field(default_factory=dict)
    stock_waits: dict[tuple[tuple[str, int], str], list[Wait]] = field(default_factory=dict)  # by operation
    window_ends: set[int] = field(default_factory=set)

    def book(
        self, floor: Floor, operation: OpenOperation, until: int = FOREVER, *, failed: bool = False
    ) -> list[tuple[Asset, Booking]]:
        """Keep the work that an operation has had so far. The rest of paused work was never done."""
        kept = []
        for machine, booking in bookings_of(operation):
            if not (operation.paused and (machine, booking.start, booking.end) == operation.slot):
                kept.append(self.keep(floor.machines[machine], booking._replace(failed=failed), until))
        for resource, booking in () if operation.paused else holdings_of(floor, operation):
            kept.append(self.keep(resource, booking, until))
        return kept

    def keep(self, asset: Asset, booking: Booking, until: int) -> tuple[Asset, Booking]:
        self.bookings[asset].append(booking._replace(end=min(booking.end, until)))
        return asset, self.bookings[asset][-1]

    def outages_of(self, asset: Asset) -> list[Outage]:
        forgotten = self.outages[asset].difference(asset.outages)
        return sorted([*forgotten, *asset.outages], key=lambda each: each[:2])


def past_of_open_plan(workshop: Workshop) -> Past:
    """For a workshop that `plan_openly` has planned. Call it before publishing closes the finished orders."""
    past = Past(planned_from=workshop.floor.now)
    for order in workshop.floor.orders.values():
        if order.finished:
            past.finished[order.name] = order
            for operation in order.operations.values():
                past.book(workshop.floor, operation)
    return past


@dataclass(slots=True, eq=False)
class _RememberingFloor(Floor):
    past: Past = field(default_factory=Past)

    def leave(self, operation: OpenOperation, cut_off_at: int | None = None) -> None:
        Floor.leave(self, operation, cut_off_at)
        if operation.begun or operation.paused:
            self.past.book(self, operation, FOREVER if cut_off_at is None else cut_off_at)

    def reopen(self, order: OpenOrder) -> None:
        Floor.reopen(self, order)
        self.past.finished.pop(order.name, None)
        self.past.cancelled.pop(order.name, None)
        for bookings in self.past.bookings.values():
            bookings[:] = [
                each
                for each in bookings
                if each.failed or not (each.operation and each.operation.order.serial == order.serial)
            ]

    def close(self, order: OpenOrder, *, finished: bool) -> None:
        for other in self.waiting.values():
            if order.name in other.waits_for:
                self.past.awaited[identity(other), order.name] = order.completion if finished else self.now
        Floor.close(self, order, finished=finished)
        self.past.finished.pop(order.name, None)
        (self.past.finished if finished else self.past.cancelled)[order.name] = order


class RememberingWorkshop(Workshop):
    """Plans exactly as any workshop does. Its memory grows with the log, so it is not for the service."""

    def __init__(self, name: str, settings: Settings, engine: Engine | None = None) -> None:
        super().__init__(name, settings, engine)
        self.past = Past()
        self._lost: dict[str, list[tuple[Asset, Booking]]] = {}  # by the id of the report
        self._waiting: set[tuple[tuple[str, int], str]] = set()  # for stock
        self.floor = _RememberingFloor(settings, past=self.past)

    def handle(self, events: Sequence[Event], clock: int, **more: Any) -> Answer:
        floor, past = self.floor, self.past
        past.window_ends.add(floor.frozen_until)
        assets: list[Machine | Resource] = [*floor.machines.values(), *floor.resources.values()]
        before = [(asset, present_era(asset), asset.outages) for asset in assets]
        held = [each for work in floor.under_way if work.claims for each in holdings_of(floor, work)]
        pauses = {work: work.remainder for work in floor.under_way if work.claims}
        for event in events:
            if isinstance(event, OperationFailed | OperationStarted) and event.id not in self.seen:
                self._note_lost_work(event)
            elif isinstance(event, EventWithdrawn):
                for kept_on, lost in self._lost.pop(event.event, ()):
                    past.bookings[kept_on] = [each for each in past.bookings[kept_on] if each is not lost]
        answer = super().handle(events, clock, **more)
        for asset, era, outages in before:
            if era.definition is not asset.definition or era.hours is not asset.hours:
                past.eras[asset].append(era._replace(until=floor.now))
            if outages is not asset.outages:
                past.outages[asset].update(_forgotten(outages, asset, floor.now))
        for resource, booking in held:  # work that has paused forgets who it had
            if (work := booking.operation) and work.remainder and work.remainder is not pauses[work]:
                past.keep(resource, booking, work.remainder.stopped)
        self._note_stock_waits()
        return answer

    def _note_stock_waits(self) -> None:
        """A wait that is no longer there has ended by now, even if its stock was due later."""
        known, now = self.past.stock_waits, self.floor.now
        waiting = {
            (identity(work.order), work.spec.id): waits for work, waits in waits_for_stock(self.floor).items()
        }
        for key in self._waiting - waiting.keys():
            known[key] = [Wait(item, each._replace(time=min(now, each.time))) for item, each in known[key]]
        known |= waiting
        self._waiting = set(waiting)

    def _note_lost_work(self, event: OperationFailed | OperationStarted) -> None:
        """Work is lost when it fails, and when work that may not pause starts afresh on another machine."""
        order = self.floor.orders.get(event.order)
        if order is None or (operation := order.operations.get(event.operation)) is None:
            return
        if isinstance(event, OperationStarted):
            is_lost = operation.paused and any(run.machine != event.machine for run in operation.runs)
            if is_lost and operation.pausable:  # it keeps its share, but its row forgets these runs
                self.past.book(self.floor, operation, event.time)
                return
        else:
            assumed = self.floor.settings.feedback == "assumed" and operation.state == "dispatched"
            is_lost = operation.begun or operation.paused or (assumed and operation.place.start < event.time)
        if is_lost:
            self._lost[event.id] = self.past.book(self.floor, operation, event.time, failed=True)


def _forgotten(before: tuple[Outage, ...], asset: Asset, now: int) -> list[Outage]:
    """The outages that it dropped for their age, and not because an event corrected them."""
    added = set(asset.outages) - set(before)
    return [
        old
        for old in set(before) - set(asset.outages)
        if old.until < now - DAY and not any(new.name == old.name and new.start < old.until for new in added)
    ]

"""What a workshop forgets, kept for explaining a whole log: closed orders, their work, and old calendars."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from nowait.contract.events import Event, MachineDefined, OperationFailed, OperationStarted
from nowait.contract.limits import DAY
from nowait.planning.engine import Engine
from nowait.workshop.calendar import FOREVER, Calendar, Span
from nowait.workshop.floor import Floor
from nowait.workshop.machines import Machine, Outage
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.settings import Settings
from nowait.workshop.workshop import Answer, Workshop


class Booking(NamedTuple):
    """A machine's time given to one operation: the setup from `taken_from`, and the work from `start`."""

    taken_from: int
    start: int
    end: int
    operation: OpenOperation | None
    failed: bool = False

    @property
    def owner(self) -> str | None:
        return self.operation.order.name if self.operation else None

    def is_of(self, operation: OpenOperation) -> bool:
        """Also if its order has been sent again since, which makes new objects of its operations."""
        return self.operation is not None and _identity(self.operation) == _identity(operation)


def _identity(operation: OpenOperation) -> tuple[str, int, str]:
    return operation.order.name, operation.order.placed_at, operation.spec.id


def bookings_of(operation: OpenOperation) -> Iterator[tuple[str, Booking]]:
    """One for each stretch of its work, with the machine. The setup is that of the last."""
    for run in operation.runs:
        has_setup = operation.setup and run == operation.slot
        taken_from = min(run.start, operation.setup_start) if has_setup else run.start
        yield run.machine, Booking(taken_from, run.start, run.end, operation)


@dataclass(slots=True)
class Past:
    planned_from: int = 0  # no work could be planned earlier
    finished: dict[str, OpenOrder] = field(default_factory=dict)
    cancelled: dict[str, OpenOrder] = field(default_factory=dict)
    bookings: dict[str, list[Booking]] = field(default_factory=lambda: defaultdict(list))
    outages: dict[str, set[Outage]] = field(default_factory=lambda: defaultdict(set))
    # Each machine's earlier definitions, with the time at which they were replaced.
    definitions: dict[str, list[tuple[int, MachineDefined | None]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    window_ends: set[int] = field(default_factory=set)

    def book(self, operation: OpenOperation, until: int = FOREVER, *, failed: bool = False) -> None:
        """Keep the work that an operation has had so far. The rest of paused work was never done."""
        for machine, booking in bookings_of(operation):
            if not (operation.paused and (machine, booking.start, booking.end) == operation.slot):
                self.bookings[machine].append(booking._replace(end=min(booking.end, until), failed=failed))

    def outages_of(self, machine: Machine) -> list[Outage]:
        return sorted({*self.outages[machine.name], *machine.outages}, key=lambda each: each[:2])

    def calendar_of(self, machine: Machine, now: int, outages: list[Outage]) -> Calendar:
        """Before its first known definition, a machine counts as always open."""
        eras = [*self.definitions[machine.name], (FOREVER, machine.definition)]
        if first := eras[0][1]:
            eras.insert(0, (min(first.time, now), None))
        return _ChangingCalendar(eras, [outage[:2] for outage in outages])


def past_of_open_plan(workshop: Workshop) -> Past:
    """For a workshop that `plan_openly` has planned. Call it before publishing closes the finished orders."""
    past = Past(planned_from=workshop.floor.now)
    for order in workshop.floor.orders.values():
        if order.finished:
            past.finished[order.name] = order
            for operation in order.operations.values():
                past.book(operation)
    return past


class _ChangingCalendar(Calendar):
    """Follows each definition of a machine for as long as it held."""

    def __init__(self, eras: list[tuple[int, MachineDefined | None]], outages: list[Span]) -> None:
        super().__init__(outages=outages)
        self._eras = [
            (
                until,
                Calendar(each.shifts, each.timezone or "UTC", outages) if each else Calendar(outages=outages),
            )
            for until, each in eras
        ]
        self.always_open = all(calendar.always_open for _, calendar in self._eras)

    def openings(self, start: int, end: int = FOREVER) -> Iterator[Span]:
        held: Span | None = None  # an opening may go on in the next era
        for until, calendar in self._eras:
            for opens, closes in calendar.openings(start, min(until, end)):
                if held and held[1] < opens:
                    yield held
                held = (held[0] if held and held[1] == opens else opens), closes
            start = max(start, until)
        if held:
            yield held


@dataclass(slots=True, eq=False)
class _RememberingFloor(Floor):
    past: Past = field(default_factory=Past)

    def leave(self, operation: OpenOperation, cut_off_at: int | None = None) -> None:
        Floor.leave(self, operation, cut_off_at)
        if operation.begun or operation.paused:
            self.past.book(operation, FOREVER if cut_off_at is None else cut_off_at)

    def close(self, order: OpenOrder, *, finished: bool) -> None:
        Floor.close(self, order, finished=finished)
        self.past.finished.pop(order.name, None)
        (self.past.finished if finished else self.past.cancelled)[order.name] = order


class RememberingWorkshop(Workshop):
    """Plans exactly as any workshop does. Its memory grows with the log, so it is not for the service."""

    def __init__(self, name: str, settings: Settings, engine: Engine | None = None) -> None:
        super().__init__(name, settings, engine)
        self.past = Past()
        self.floor = _RememberingFloor(settings, past=self.past)

    def handle(self, events: Sequence[Event], clock: int) -> Answer:
        floor, past = self.floor, self.past
        past.window_ends.add(floor.frozen_until)
        definitions = {name: machine.definition for name, machine in floor.machines.items()}
        outages = {name: machine.outages for name, machine in floor.machines.items()}
        for event in events:
            if isinstance(event, OperationFailed | OperationStarted) and event.id not in self.seen:
                self._note_lost_work(event)
        answer = super().handle(events, clock)
        for name, machine in floor.machines.items():
            if definitions.get(name, machine.definition) is not machine.definition:
                past.definitions[name].append((floor.now, definitions[name]))
            if outages.get(name, machine.outages) is not machine.outages:
                past.outages[name].update(_forgotten(outages[name], machine, floor.now))
        return answer

    def _note_lost_work(self, event: OperationFailed | OperationStarted) -> None:
        """Work is lost when it fails, and when it starts afresh on another machine after a pause."""
        order = self.floor.orders.get(event.order)
        if order is None or (operation := order.operations.get(event.operation)) is None:
            return
        if isinstance(event, OperationStarted):
            is_lost = operation.paused and any(run.machine != event.machine for run in operation.runs)
        else:
            assumed = self.floor.settings.feedback == "assumed" and operation.state == "dispatched"
            is_lost = operation.begun or operation.paused or (assumed and operation.place.start < event.time)
        if is_lost:
            self.past.book(operation, event.time, failed=True)


def _forgotten(before: tuple[Outage, ...], machine: Machine, now: int) -> list[Outage]:
    """The outages that a machine dropped for their age, and not because an event corrected them."""
    added = set(machine.outages) - set(before)
    return [
        old
        for old in set(before) - set(machine.outages)
        if old.until < now - DAY and not any(new.name == old.name and new.start < old.until for new in added)
    ]

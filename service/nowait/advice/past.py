"""What a workshop forgets, kept for explaining a whole log: closed orders, their work, and old calendars."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from nowait.contract.events import Event, MachineDefined, OperationFailed
from nowait.planning.engine import Engine
from nowait.workshop.calendar import FOREVER, Calendar, Span, merged
from nowait.workshop.floor import Floor
from nowait.workshop.machines import Machine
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


def booking_of(operation: OpenOperation, cut_off_at: int | None = None, *, failed: bool = False) -> Booking:
    _, start, end = operation.place
    taken_from = min(start, operation.setup_start) if operation.setup else start
    return Booking(taken_from, start, end if cut_off_at is None else min(end, cut_off_at), operation, failed)


@dataclass(slots=True)
class Past:
    planned_from: int = 0  # no work could be planned earlier
    finished: dict[str, OpenOrder] = field(default_factory=dict)
    cancelled: dict[str, OpenOrder] = field(default_factory=dict)
    bookings: dict[str, list[Booking]] = field(default_factory=lambda: defaultdict(list))
    outages: dict[str, set[Span]] = field(default_factory=lambda: defaultdict(set))
    # Each machine's earlier definitions, with the time at which they were replaced.
    definitions: dict[str, list[tuple[int, MachineDefined | None]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    window_ends: set[int] = field(default_factory=set)

    def outages_of(self, machine: Machine) -> list[Span]:
        return merged([*self.outages[machine.name], *(outage[:2] for outage in machine.outages)])

    def calendar_of(self, machine: Machine, now: int) -> Calendar:
        """Before its first known definition, a machine counts as always open."""
        eras = [*self.definitions[machine.name], (FOREVER, machine.definition)]
        if first := eras[0][1]:
            eras.insert(0, (min(first.time, now), None))
        return _ChangingCalendar(eras, self.outages_of(machine))


def past_of_open_plan(workshop: Workshop) -> Past:
    """For a workshop that `plan_openly` has planned. Call it before publishing closes the finished orders."""
    past = Past(planned_from=workshop.floor.now)
    for order in workshop.floor.orders.values():
        if order.finished:
            past.finished[order.name] = order
            for operation in order.operations.values():
                past.bookings[operation.place.machine].append(booking_of(operation))
    return past


class _ChangingCalendar(Calendar):
    """Follows each definition of a machine for as long as it held."""

    def __init__(self, eras: list[tuple[int, MachineDefined | None]], outages: list[Span]) -> None:
        super().__init__(outages=outages)
        self._eras = [
            (until, Calendar(each.shifts, each.timezone, outages) if each else Calendar(outages=outages))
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
        if operation.begun:
            self.past.bookings[operation.place.machine].append(booking_of(operation, cut_off_at))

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
        for event in events:
            if isinstance(event, OperationFailed) and event.id not in self.seen:
                self._note_failure(event)
        answer = super().handle(events, clock)
        for name, machine in floor.machines.items():
            if definitions.get(name, machine.definition) is not machine.definition:
                past.definitions[name].append((floor.now, definitions[name]))
            over = (each for each in machine.outages if each.until <= floor.now and not each.estimated)
            past.outages[name].update(outage[:2] for outage in over)
        return answer

    def _note_failure(self, event: OperationFailed) -> None:
        order = self.floor.orders.get(event.order)
        if order is None or (operation := order.operations.get(event.operation)) is None:
            return
        assumed = self.floor.settings.feedback == "assumed" and operation.state == "dispatched"
        if operation.begun or (assumed and operation.place.start < event.time):
            lost = booking_of(operation, event.time, failed=True)
            self.past.bookings[operation.place.machine].append(lost)

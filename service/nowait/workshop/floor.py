"""Everything that is known of a workshop's floor at one moment."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Flag, auto
from itertools import chain
from operator import attrgetter

from nowait.contract import limits
from nowait.contract.events import Operation
from nowait.contract.refusal import Refusal, quoted, suggestion
from nowait.contract.routing import find_cycle
from nowait.contract.schedules import OrderRow
from nowait.contract.snapshots import StoredExports
from nowait.contract.times import format_time
from nowait.planning.pins import Effort
from nowait.workshop.archive import Archive
from nowait.workshop.assets import Asset
from nowait.workshop.choice import Choice
from nowait.workshop.consumption import moves_of
from nowait.workshop.hours import Hours, NamedCalendar, hours_of
from nowait.workshop.items import Item
from nowait.workshop.logbook import Tally
from nowait.workshop.machines import Machine, Stint
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.overtime import Overtime
from nowait.workshop.relays import members_of
from nowait.workshop.resources import Resource, Resources
from nowait.workshop.settings import Settings
from nowait.workshop.slots import Slot

_MOST_NAMES_COMPARED = 300
_LEAST_QUEUED, _QUEUED_FOR_A_MACHINE = 50, 2  # operations


class Change(Flag):
    """What an event, or the passing of time, means for the plan."""

    NOTHING = 0
    DEMAND = auto()  # orders or their worth have changed
    ROOM = auto()  # planned work may be able to start earlier
    FACT = auto()  # dispatched work may have to move
    RUSH = auto()  # an order may displace dispatched work


UPSET = Change.FACT | Change.ROOM  # the floor has not gone by the plan


@dataclass(slots=True, eq=False)
class Floor:
    settings: Settings
    now: int = 0
    frozen_until: int = 0
    orders: dict[str, OpenOrder] = field(default_factory=dict)
    machines: dict[str, Machine] = field(default_factory=dict)
    resources: Resources = field(default_factory=Resources)
    calendars: dict[str, NamedCalendar] = field(default_factory=dict)
    overtime: Overtime = field(default_factory=Overtime)
    exports: StoredExports = field(default_factory=StoredExports)
    products: dict[str, tuple[Operation, ...]] = field(default_factory=dict)
    items: dict[str, Item] = field(default_factory=dict)
    ovens: set[str] = field(default_factory=set)
    waiting: dict[str, OpenOrder] = field(default_factory=dict)  # the orders that wait, or did, for others
    closed_orders: dict[str, bool] = field(default_factory=dict)  # the latest, and whether each was finished
    by_serial: dict[int, OpenOrder] = field(default_factory=dict)  # the open orders again
    archive: Archive = field(default_factory=Archive)
    tally: Tally = field(default_factory=Tally)  # of all machines' logbooks
    last_arrival: int = 0
    forgotten_until: int = 0  # what came before then can no longer be withdrawn
    past_has_changed: bool = False  # by an outage or a definition, so the work done is counted again
    reopened: list[OrderRow] = field(default_factory=list)  # since the last revision, as they had finished
    under_way: list[OpenOperation] = field(default_factory=list)  # dispatched or running at the last revision
    open_operations: int = 0
    open_work: int = 0  # seconds, on the slowest machines
    doubt: float = 1.0  # by how much forecasts are widened, for how earlier ones have held
    odds_until: int = 0  # when the odds are simulated again at the latest
    choice: Choice = field(default_factory=Choice)
    estimates_are_final: bool = False  # no more events will come, so repairs and pauses end as planned
    _started: dict[OpenOperation, None] = field(default_factory=dict)  # reported since the last revision
    # Until the next plan: places and resources with which the pins that were just accepted hold.
    pins_held: dict[OpenOperation, tuple[Slot, tuple[str, ...]]] = field(default_factory=dict)
    pin_effort: Effort = field(default_factory=Effort)  # for the events that are being taken
    warnings: list[str] = field(default_factory=list)

    def operations(self) -> Iterator[OpenOperation]:
        return chain.from_iterable(order.operations.values() for order in self.orders.values())

    @property
    def has_time_passed(self) -> bool:
        """Since the last plan."""
        return self.now + self.settings.window > self.frozen_until

    @property
    def has_queues(self) -> bool:
        """Whether there is so much open work that it waits for machines all over the floor."""
        return self.open_operations >= max(_LEAST_QUEUED, _QUEUED_FOR_A_MACHINE * len(self.machines))

    def assets(self) -> Iterator[Machine | Resource]:
        return chain(self.machines.values(), self.resources.values())

    def hours_of(self, asset: Machine | Resource) -> Hours:
        return hours_of(asset.definition, self.calendars, self.overtime.spans_of(asset))

    def time_zones(self) -> dict[str, str]:
        """Of the machines that are defined."""
        return {name: each.hours.timezone for name, each in self.machines.items() if each.definition}

    def begun_with(self, *assets: Asset) -> list[OpenOperation]:
        machines = {asset.name for asset in assets if isinstance(asset, Machine)}
        resources = {asset.name for asset in assets if isinstance(asset, Resource)}
        return [
            work
            for work in self.operations()
            if work.begun
            and (
                work.place.machine in machines
                or any(name in resources for claim in work.claims for name in members_of(claim.resource))
            )
        ]

    def running(self) -> list[OpenOperation]:
        """Without a look at all operations."""
        known = dict.fromkeys(chain(self.under_way, self._started))
        return [
            each
            for each in known
            if each.state == "running" and self.orders.get(each.order.name) is each.order
        ]

    def note_start(self, operation: OpenOperation) -> None:
        """Keep running work where `running` finds it."""
        if operation.state == "running" and not operation.is_dropped:
            self._started[operation] = None

    def note_work_under_way(self) -> None:
        self.under_way = [
            each
            for each in self.operations()
            if each.state in ("dispatched", "running") or (each.guessed and each.shown_state == "running")
        ]
        self._started = {}

    def next_arrival(self) -> int:
        """The clock in milliseconds, made to rise with each call, by which events keep their order."""
        self.last_arrival = max(self.last_arrival + 1, self.now * 1000)
        return self.last_arrival

    def is_unconfirmed(self, order: OpenOrder) -> bool:
        return self.settings.feedback == "reported" and order.is_unconfirmed

    def open_order(self, name: str) -> OpenOrder:
        if name in self.orders:
            return self.orders[name]
        if name in self.closed_orders:
            fate = "is already finished" if self.closed_orders[name] else "was cancelled"
            raise Refusal(f"order: {quoted(name)} {fate}", "unknown_name")
        raise Refusal(
            f"order: unknown order {quoted(name)}{nearest_of_few(name, self.orders)}", "unknown_name"
        )

    def open_operation(self, order: str, name: str) -> OpenOperation:
        operations = self.open_order(order).operations
        if name not in operations:
            nearest = nearest_of_few(name, operations)
            raise Refusal(
                f"operation: order {quoted(order)} has no operation {quoted(name)}{nearest}", "unknown_name"
            )
        return operations[name]

    def resource(self, place: str, name: str) -> Resource:
        if name not in self.resources:
            raise _undefined(place, "resource", name, self.resources)
        return self.resources[name]

    def product(self, name: str) -> tuple[Operation, ...]:
        if name not in self.products:
            raise _undefined("product", "product", name, self.products)
        return self.products[name]

    def choices_of(self, operation: OpenOperation) -> dict[str, int]:
        """Its options, but for the ovens that are too small. The rest of begun work stays where it is."""
        options = operation.options
        if self.ovens.isdisjoint(options) or operation.remainder:
            return options
        size = operation.size
        return {
            name: each
            for name, each in options.items()
            if name not in self.ovens or size <= self.machines[name].batch
        }

    def aim_of(self, order: OpenOrder) -> int:
        """When it should end, if it has a buffer. Else 0."""
        buffer = self.settings.buffer if order.placed.buffer is None else order.placed.buffer
        return 0 if buffer is None or order.rush else max(1, order.due - buffer)

    def is_put_off(self, order: OpenOrder) -> bool:
        """Whether its plan keeps its buffer, so that to start sooner would gain nothing."""
        aim = self.aim_of(order)
        slots = (each.slot for each in order.operations.values())
        return bool(aim) and not order.blocked and all(slot and slot.end <= aim for slot in slots)

    def require_calendar(self, name: str | None) -> None:
        if name is not None and name not in self.calendars:
            raise _undefined("calendar", "calendar", name, self.calendars)

    def add_machines(self, names: Iterable[str], *, in_use: bool = True) -> None:
        """Call this last of an event's checks: it refuses, or else it changes the floor."""
        names = dict.fromkeys(names)
        new = [name for name in names if name not in self.machines]
        if len(self.machines) + len(new) > limits.MACHINES_PER_WORKSHOP:
            raise Refusal(f"machine: over the limit of {limits.MACHINES_PER_WORKSHOP:,} a workshop", "limit")
        for name in new:
            self.machines[name] = Machine(name)
            if self.calendars:
                self.machines[name].set_hours(hours_of(None, self.calendars))
        for name in names:
            self.machines[name].in_use |= in_use

    def require_defined(self, place: str, name: str) -> None:
        """Under `strict_machines`, refuse a machine that no `machine.defined` has named."""
        if self.settings.strict_machines and not (name in self.machines and self.machines[name].definition):
            defined = (machine.name for machine in self.machines.values() if machine.definition)
            nearest = suggestion(name, defined, cutoff=0)
            raise Refusal(f"{place}: machine {quoted(name)} is not defined{nearest}", "unknown_name")

    def require_within_reach(self, place: str, moment: int | None) -> None:
        if moment is not None and moment > self.now + limits.LOOK_AHEAD:
            years = limits.LOOK_AHEAD // limits.YEAR
            raise Refusal(f"{place}: lies past the limit of {years} years ahead of the clock", "limit")

    def require_past(self, stamp: int) -> None:
        if stamp > self.now:
            raise Refusal(
                f"time: {format_time(stamp)} lies more than {limits.CLOCK_SKEW} s ahead of the clock, "
                f"{format_time(self.now)}; a report tells of what has happened",
                "clock",
            )

    def leave(self, operation: OpenOperation, cut_off_at: int | None = None) -> None:
        """Work leaves the schedule."""
        if operation.begun:
            run = operation.place
            self.note_departure(
                operation,
                run if cut_off_at is None else run._replace(end=min(run.end, cut_off_at)),
                run.start < run.end,
            )

    def note_departure(self, operation: OpenOperation, run: Slot | None, has_length: bool = False) -> None:
        """A machine stays set up for the run that has left it. With None, no run of this operation has."""
        if run and not (has_length or run.start < run.end):
            return
        if operation.left_machine:
            self.machines[operation.left_machine].set_stint(operation.key, None)
        operation.left_machine = run.machine if run and not self.machines[run.machine].shared else ""
        if run and operation.left_machine:
            self.machines[run.machine].set_stint(
                operation.key, Stint(run.start, run.end, operation.family or "")
            )

    def item(self, name: str) -> Item:
        """For an event that names it. One whose events were all withdrawn is tracked afresh."""
        item = self.items.setdefault(name, Item(name, self.now))
        if not item.is_tracked:
            item.first_named = self.now
        return item

    def admit(self, order: OpenOrder) -> None:
        """Open an order, in the place of any other of its name."""
        if replaced := self.orders.get(order.name):
            self._count(replaced, -1)
        self._count(order, 1)
        self.orders[order.name] = self.by_serial[order.serial] = order
        self.closed_orders.pop(order.name, None)
        for name in (name for each in order.stock_operations for name in each.spec.makes):
            self.item(name).is_named = True
        self.waiting.pop(order.name, None)
        if order.waits_for:
            self.waiting[order.name] = order
        for operation in order.operations.values():
            self.note_start(operation)

    def discard(self, order: OpenOrder) -> None:
        self._count(self.orders.pop(order.name), -1)
        del self.by_serial[order.serial]
        self.waiting.pop(order.name, None)

    def reopen(self, order: OpenOrder) -> None:
        """A closed order comes back. Its unbegun work is planned anew, and others wait for it again."""
        if row := self.archive[order.serial].row:
            self.reopened.append(row)
        self.archive.remove(order.serial)
        for item in self.items.values():
            item.closed_moves.pop(order.serial, None)
        order.cancellation, order.room_in_doubt = "", True
        order.waits_for = {name: None for name in order.waits_for if name not in self.closed_orders}
        for operation in order.operations.values():
            operation.promise = operation.promised_units = None
            if operation.begun and not (operation.remainder or operation.failed_at):
                self.note_departure(operation, None)
            elif not operation.begun and not operation.remainder:
                operation.slot, operation.state, operation.held, operation.setup = None, "planned", False, 0
        self.admit(order)
        for other in self.orders.values():
            waits = (
                {name: list(each.waits_for) for name, each in self.waiting.items()} if order.waits_for else {}
            )
            if any(order.name in spec.after for spec in other.placed.operations) and not find_cycle(
                {order.name: [], other.name: []} | waits | {other.name: [*other.waits_for, order.name]}
            ):
                other.waits_for[order.name], self.waiting[other.name] = None, other

    def close(self, order: OpenOrder, *, finished: bool) -> None:
        for operation in order.operations.values():
            self.leave(operation, cut_off_at=self.now)
        for operation in order.all_operations() if self.items else ():
            for name, move in moves_of(operation):
                is_cut_off = move.amount > 0 and operation.state != "done" and move.time != operation.made_at
                if name in self.items and not is_cut_off:
                    self.items[name].closed_moves.setdefault(order.serial, []).append(move)
        self.discard(order)
        self.archive.update(order, self.now)
        self.closed_orders[order.name] = finished
        for other in self.waiting.values():
            if order.name in other.waits_for:
                del other.waits_for[order.name]
                for operation in other.operations.values():
                    operation.awaited = tuple(each for each in operation.awaited if each.order is not order)
        if len(self.closed_orders) > limits.REMEMBERED_ORDERS:
            del self.closed_orders[next(iter(self.closed_orders))]

    def _count(self, order: OpenOrder, sign: int) -> None:
        self.open_operations += sign * len(order.operations)
        self.open_work += sign * order.most_work


def _undefined(place: str, kind: str, name: str, known: Collection[str]) -> Refusal:
    advice = (
        suggestion(name, known, cutoff=0)
        if 0 < len(known) <= _MOST_NAMES_COMPARED
        else f"; send {kind}.defined first"
    )
    return Refusal(f"{place}: {kind} {quoted(name)} is not defined{advice}", "unknown_name")


def nearest_of_few(name: str, known: Collection[str]) -> str:
    """Among thousands of names the nearest tells nothing, and finding it would make a refusal slow."""
    return suggestion(name, known) if len(known) <= _MOST_NAMES_COMPARED else ""


def stint_of(operation: OpenOperation) -> Stint:
    return Stint(operation.place.start, operation.place.end, operation.family or "")


def by_machine(floor: Floor, operations: Iterable[OpenOperation]) -> dict[str, list[OpenOperation]]:
    """The operations that have a machine to themselves, in the order in which each machine works them."""
    lanes: dict[str, list[OpenOperation]] = defaultdict(list)
    for operation in operations:
        if (slot := operation.slot) and slot.start < slot.end:
            lanes[slot.machine].append(operation)
    for name in list(lanes):
        lanes[name].sort(key=attrgetter("slot"))
        if floor.machines[name].shared:
            del lanes[name]
    return lanes


def last_stints(floor: Floor, operations: Iterable[OpenOperation]) -> dict[str, Stint]:
    """For each machine, the last of this work or of its departed work, ending when all of it has ended."""
    last = {name: machine.departed for name, machine in floor.machines.items()}
    for operation in operations:
        machine, start, end = operation.place
        if start < end and (start >= (known := last[machine]).start or end > known.end):
            latest = max(last[machine], Stint(start, end, operation.family or ""))
            last[machine] = Stint(latest.start, max(end, last[machine].end), latest.family)
    return last

"""The simulated floor: a log's orders and plant, with the compiled floor doing their work.

It decides nothing. Whoever runs it repeats three steps until it `is_over`:

1. `take_reports` gives what the floor has to tell: starts, finishes, failures, breakdowns and repairs.
2. `take_mail` gives the log's events that are due, and `admit` makes one of them true.
3. `advance` works by a policy, until something happens that the kernel cannot deal with by itself.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable
from datetime import UTC
from itertools import chain
from typing import Any

from nowait.contract import events as ev
from nowait.contract import limits
from nowait.contract.refusal import quoted
from nowait.offline.simulation.noise import RandomDraws
from nowait.offline.simulation.order_book import OrderBook
from nowait.offline.simulation.orders import Order, Run, Work, lasting_needs
from nowait.offline.simulation.plant import Plant
from nowait.offline.simulation.scenario import Scenario
from nowait.offline.simulation.stores import Stores
from nowait.offline.simulation.tables import FloorTables
from nowait.planning.problem import NEVER
from nowait.planning.simulation.kernels.state import Policy

Report = dict[str, Any]  # an event's fields
Decider = Callable[[FloorTables], Policy]

_LONGEST_STANDSTILL = 30 * limits.DAY
_MOST_INTERRUPTIONS = 200
_STOCK_FIELDS = {"item", "quantity", "due", "receipt"}

_Pin = ev.OperationPinned | ev.OperationUnpinned


class Standstill(Exception):
    """The work on a floor would never end. The message says why."""


class SimulatedFloor:
    def __init__(
        self,
        scenario: Scenario,
        draws: RandomDraws,
        repair_time: int,
        *,
        stray: float = 0,
        reporting: bool = True,
    ) -> None:
        self.now = self._quiet_from = scenario.start
        self.draws, self.stray = draws, stray
        self.plant, self._book = Plant(draws, scenario.start, repair_time), OrderBook()
        self.orders, self.all_orders = self._book.orders, self._book.all_orders
        self.open_orders, self.work = self._book.open_orders, self._book.work
        self.runs: dict[Work, Run] = {}  # in the order of their starts
        self.finished_operations = 0
        self._mail = deque(scenario.events)
        self._stores = Stores(scenario.events)
        self._links_orders = any(step.after or step.uses for step in scenario.operations)
        self._reports: list[Report] = []
        self._reporting = reporting
        self._seen: set[str] = set()
        self._tables: FloorTables | None = None
        self._is_stale = True  # the tables no longer have the orders and definitions as they are

    @property
    def has_mail(self) -> bool:
        return bool(self._mail)

    @property
    def has_reports(self) -> bool:
        return bool(self._reports)

    @property
    def is_over(self) -> bool:
        """All is done, or what is left has long had every chance to start."""
        if self._mail or self._reports:
            return False
        return not self.open_orders or self.now > self._quiet_from + _LONGEST_STANDSTILL

    def take_reports(self) -> list[Report]:
        reports, self._reports = self._reports, []
        return reports

    def take_mail(self) -> list[ev.Event]:
        """Word of an order that this floor has already finished changes only how it is judged.

        A pin on work that this floor has already begun is dropped.
        """
        due: list[ev.Event] = []
        placed = set()
        while self._mail and self._mail[0].time <= self.now:
            event = self._mail.popleft()
            if isinstance(event, ev.OrderPlaced):
                placed.add(event.order)
            amends = isinstance(event, ev.OrderChanged | ev.OrderCancelled) and event.order not in placed
            if amends and self.has_finished(event):
                self.admit(event)
            elif not (isinstance(event, _Pin) and event.order not in placed and self._has_begun(event)):
                due.append(event)
        return due

    def admit_coming_orders(self) -> None:
        """The new orders that are next in the log. No work on them is seen sooner, but steps get longer."""
        while self._mail and not self._links_orders:
            if not isinstance(event := self._mail[0], ev.OrderPlaced) or event.order in self.orders:
                return
            self.admit(self._mail.popleft())

    def has_finished(self, event: ev.Event) -> bool:
        """Whether the event names an order that is complete."""
        order = self.orders.get(getattr(event, "order", ""))
        return order is not None and order.completion is not None

    def admit(self, event: ev.Event) -> None:
        if event.id in self._seen:
            return
        self._seen.add(event.id)
        self._is_stale |= not isinstance(event, ev.OutageEvent)
        self._expect_work_from(self.now, event.time)
        match event:
            case ev.OrderPlaced():
                self._withdraw_reports(self._book.place(event))
                self._expect_work_from(event.release, *(step.release for step in event.operations))
                for name in (name for step in event.operations for name in step.machines):
                    self.plant.machine(name, max(self.now, event.time))
            case ev.OrderChanged() if order := self.orders.get(event.order):
                self._book.change(order, event)
                self._withdraw_reports(order)
                self._expect_work_from(event.release)
            case ev.OrderCancelled() if order := self.orders.get(event.order):
                self._book.cancel(order)
                self._withdraw_reports(order)
                for begun in [each for each in self.runs if each.order is order]:
                    self._take_off(begun)
            case ev.OperationPinned() if work := self.work(event.order, event.operation):
                work.pin = event
                self._expect_work_from(event.start)
            case ev.OperationUnpinned() if work := self.work(event.order, event.operation):
                work.pin = None
            case ev.MachineDefined() if event.family:
                self._note_family(event.machine, event.family)
            case ev.StockExpected():
                self._expect_work_from(event.due)
            case ev.MachineDown() | ev.ResourceDown():
                self._expect_work_from(event.until or event.begins)
            case ev.OvertimePlanned():
                self._expect_work_from(event.until)
            case ev.CalendarDefined():
                self._expect_work_from(*(period.span(UTC)[1] for period in (*event.closed, *event.open)))
        self.plant.admit(event, self.now)
        self._stores.admit(event)
        if isinstance(event, ev.OutageEvent):
            self._interrupt_what_is_struck()

    def start_work(self, decider: Decider) -> None:
        """Start what can start now, and let no time pass."""
        self._keep_stores()
        self._step(decider, self.now)

    def advance(self, decider: Decider, moments: Iterable[int | None] = ()) -> None:
        """Work until the next event, outage or report, or to the first of these moments if that is sooner."""
        self._keep_stores()
        ahead = [
            *moments,
            *self.plant.moments(self.now),
            *self._stores.due_dates,
            self._mail[0].time if self._mail else None,
        ]
        never = max(self.now, self._quiet_from + _LONGEST_STANDSTILL) + 1
        self._step(decider, min((moment for moment in ahead if moment and moment > self.now), default=never))
        if self.now >= limits.LATEST_TIME and self.open_orders:
            raise Standstill("the work would not be finished before the year 2200")
        self.plant.pass_time(self.now)
        self._keep_stores()
        for event, repaired in self.plant.break_and_repair(self.now):
            self._tell(event.type, self.now, machine=event.machine, outage=event.outage)
            if repaired and repaired - self.now > _LONGEST_STANDSTILL // 2:
                self._expect_work_from(repaired)
        self._interrupt_what_is_struck()

    def _keep_stores(self) -> None:
        works = (work for order in self.open_orders.values() for work in order.work.values())
        unbegun = (work for work in works if not work.has_begun)
        bought = self._stores.buy(unbegun, self.runs, self.now)
        for event in chain[ev.StockEvent](bought, self._stores.deliver(self.now)):
            self._stores.admit(event)
            self._expect_work_from(getattr(event, "due", self.now))
            self._tell(event.type, self.now, **event.model_dump(include=_STOCK_FIELDS))

    def _withhold_unstocked(self, tables: FloorTables, policy: Policy) -> None:
        """What there is goes to the work that is listed first, or under a foreman to what is due first."""
        offered = [
            work
            for work in tables.takers
            if not work.has_begun and policy.offers["is_open"][tables.options(work)].any()
        ]

        def turn(work: Work) -> tuple[bool, float]:
            own, is_far = tables.options(work), any(each.end is None for each in work.predecessors)
            claims = (
                policy.entries["claim"][own][policy.offers["is_open"][own]] if len(policy.entries) else []
            )
            return is_far, min(claims, default=work.order.due)

        for work in self._stores.left_without(sorted(offered, key=turn)):
            policy.offers["is_open"][tables.options(work)] = False

    def _step(self, decider: Decider, until: int) -> None:
        if not (self.open_orders or self.runs):
            self.now = until
            return
        tables, down = self._current_tables(), self.plant.machines_down(self.now)
        pins = (each.pinned_start for each in tables.pinned)  # a machine is kept free until each of these
        until = min(until, tables.valid_until, *(start for start in pins if start and start > self.now))
        policy, running = decider(tables), tables.rows(self.runs)
        self._withhold_unstocked(tables, policy)
        policy.conduct["stray"], done = self.stray, tables.tasks["done"][running]
        self.now = tables.simulator.step(policy, running, self.now, until)
        if (tables.tasks["done"][running] > done).any():
            self._expect_work_from(self.now)
        for name in down:
            tables.note_idle(name, self.now)
        self._note_starts_and_ends(tables)

    def _current_tables(self) -> FloorTables:
        old = self._tables
        if old and not self._is_stale and len(old.machines) == len(self.plant.machines):
            old.follow_calendars(self.now)
            return old
        self._tables = FloorTables(self._book, self.plant, self.runs, self.draws, self.now)
        self._is_stale = False
        if old:
            self._tables.take_over(old, self.runs)
        return self._tables

    def _note_starts_and_ends(self, tables: FloorTables) -> None:
        for work, run in tables.take_new_runs().items():
            self.runs[work] = work.run = run
            work.in_run = work.missing
            self._stores.move(run.spec.uses, -work.in_run)
            if run.spec.machines[run.machine]:
                self.plant.families[run.machine] = run.spec.family
        works, tasks = list(self.runs), tables.tasks[tables.rows(self.runs)]
        for work, start in zip(works, tasks["start"].tolist(), strict=True):
            if work.start is None and start <= self.now and work.is_wanted:
                work.start = start
                self._expect_work_from(start)
                self._report("operation.started", work, start, self.runs[work])
        ends = sorted(zip(tasks["end"].tolist(), range(len(works)), strict=True))
        for end, position in ends:
            if end <= self.now and works[position].run:  # or its predecessor has just failed
                self._end(works[position], end)

    def _end(self, work: Work, end: int) -> None:
        run, work.run = self.runs.pop(work), None
        self._expect_work_from(end + work.spec.min_wait)
        if not work.is_wanted:
            return
        if run.spec.machines[run.machine] and self.draws.run(*work.key, work.scrapped)[1]:
            work.scrapped += 1
            self._fail(work, run)
            return
        self._stores.move(run.spec.makes, min(work.in_run, work.missing))
        if work.in_run < work.missing:  # its order has grown meanwhile
            work.made, work.start, self._is_stale = work.made + work.in_run, None, True
            self._report("operation.finished", work, end, run, good=work.made)
            work.order.lay_out(work.order.terms)
            return
        self._report("operation.finished", work, end, run)
        self.finished_operations += 1
        self._is_stale |= self._book.finish(work, end) > 1

    def _fail(self, work: Work, run: Run) -> None:
        """The parts that it has handed on are lost, and so is the work that has begun on them."""
        assert self._tables
        for successor in work.successors if work.spec.overlaps and work.start is not None else ():
            if successor.run and (successor.start or NEVER) >= (work.start or 0):
                self._fail(successor, self._take_off(successor))
        if work.start is not None:
            self._report("operation.failed", work, self.now)
        work.start = None
        self._tables.put_back(work)
        self._is_stale |= run.spec is not work.spec

    def _take_off(self, work: Work) -> Run:
        assert self._tables
        run, work.run = self.runs.pop(work), None
        self._tables.note_idle(run.machine, self.now, was_busy=True)
        return run

    def _interrupt_what_is_struck(self) -> None:
        """Work that may not pause fails by an outage of its machine, or of units that it holds."""
        down, left, held = self.plant.machines_down(self.now), self.plant.units_left(self.now), Counter[str]()
        for work, run in list(self.runs.items()) if down or left else ():
            if not (work.run and self._tables):
                continue
            is_struck, done = run.machine in down, self._tables.task(work)["done"]
            for need, name in zip(lasting_needs(run.spec), run.resources, strict=True):
                if name in left and (need.for_ or NEVER) > done:
                    held[name] += need.count
                    is_struck |= left[name] < min(held[name], self.plant.resources[name].most)
            if is_struck and work.start is not None and not work.pausable:
                self._interrupt(work)

    def _interrupt(self, work: Work) -> None:
        run = self._take_off(work)
        work.interrupted += 1
        if work.interrupted > _MOST_INTERRUPTIONS:
            raise Standstill(
                f"operation {quoted(work.spec.id)} of order {quoted(work.order.name)} may not pause, and "
                f"outages stopped it {_MOST_INTERRUPTIONS} times; allow more time between breakdowns"
            )
        if work.is_wanted:
            self._fail(work, run)
        else:
            self._is_stale = True

    def _note_family(self, machine: str, family: str) -> None:
        if all(run.machine != machine for run in self.runs.values()):
            self.plant.families[machine] = family
            if self._tables:
                self._tables.note_idle(machine, self.now)

    def _has_begun(self, event: _Pin) -> bool:
        work = self.work(event.order, event.operation)
        return work is not None and work.has_begun

    def _expect_work_from(self, *moments: int | None) -> None:
        self._quiet_from = max([self._quiet_from, *filter(None, moments)])

    def _withdraw_reports(self, order: Order) -> None:
        """An outage may have failed work in the same second that its order gave it up."""
        self._reports = [
            report
            for report in self._reports
            if report.get("order") != order.name or (order.is_open and report["operation"] in order.work)
        ]

    def _report(self, kind: str, work: Work, time: int, run: Run | None = None, **counts: int) -> None:
        if self._reporting:
            named = {"machine": run.machine, "resources": list(dict.fromkeys(run.resources))} if run else {}
            self._tell(kind, time, order=work.order.name, operation=work.spec.id, **named, **counts)

    def _tell(self, kind: str, time: int, **fields: object) -> None:
        if self._reporting:
            self._reports.append({"type": kind, "time": time, **fields})

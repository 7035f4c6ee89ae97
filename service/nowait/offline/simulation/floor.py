"""The simulated floor: what truly happens to the work that someone starts on it.

It decides nothing. Whoever runs it repeats four steps until it `is_over`:

1. `take_reports` gives what the floor has to tell: starts, finishes, failures, breakdowns and repairs.
2. `take_mail` gives the log's events that are due, and `admit` makes one of them true.
3. `try_start` and `Machine.set_up` put machines to work.
4. `advance` moves the clock to the next thing that happens.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush

from nowait.contract import events as ev
from nowait.contract import limits
from nowait.contract.refusal import quoted
from nowait.offline.simulation.luck import Luck
from nowait.offline.simulation.machines import Machine, Run
from nowait.offline.simulation.orders import Order, Work
from nowait.offline.simulation.scenario import Scenario

_BREAKDOWN = "simulated breakdown"  # a name, so that it and the log's outages do not end each other
_LONGEST_STANDSTILL = 30 * limits.DAY
_MOST_INTERRUPTIONS = 200


class Standstill(Exception):
    """The work on a floor would never end. The message says why."""


class Floor:
    def __init__(self, scenario: Scenario, luck: Luck, repair_time: int, *, reporting: bool = True) -> None:
        self.now = self._quiet_from = scenario.start
        self.machines: dict[str, Machine] = {}
        self.orders: dict[str, Order] = {}  # the last of each name
        self.all_orders: list[Order] = []
        self.fed: dict[Work, int] = {}  # work that has its parts and has not begun, and since when
        self.finished_operations = 0
        self._scenario, self._luck, self._repair_time = scenario, luck, repair_time
        self._mail = deque(scenario.events)
        self._reports: list[dict[str, object]] = []
        self._reporting = reporting
        self._seen: set[str] = set()
        self._open_orders = 0
        self._releases: list[int] = []
        self._breakdowns: dict[str, Iterator[tuple[int, int]]] = {}
        self._turns: list[tuple[int, str, int | None]] = []  # a breakdown with its end, or a repair

    @property
    def has_mail(self) -> bool:
        return bool(self._mail)

    @property
    def has_reports(self) -> bool:
        return bool(self._reports)

    @property
    def is_working(self) -> bool:
        return any(machine.run for machine in self.machines.values())

    @property
    def is_over(self) -> bool:
        """All is done, or what is left has long had every chance to start."""
        if self._mail or self._reports:
            return False
        stands_still = self.now > self._quiet_from + _LONGEST_STANDSTILL and not self.is_working
        return not self._open_orders or stands_still

    def work(self, order: str, operation: str) -> Work | None:
        return self.orders[order].work.get(operation) if order in self.orders else None

    def is_ready(self, work: Work) -> bool:
        return work in self.fed and work.order.release <= self.now

    def take_reports(self) -> list[dict[str, object]]:
        reports, self._reports = self._reports, []
        return reports

    def take_mail(self) -> list[ev.Event]:
        """Word of an order that this floor has already finished changes only how it is judged."""
        due: list[ev.Event] = []
        placed = set()
        while self._mail and self._mail[0].time <= self.now:
            event = self._mail.popleft()
            if isinstance(event, ev.OrderPlaced):
                placed.add(event.order)
            amends = isinstance(event, ev.OrderChanged | ev.OrderCancelled) and event.order not in placed
            if amends and self.has_finished(event):
                self.admit(event)
            else:
                due.append(event)
        return due

    def has_finished(self, event: ev.Event) -> bool:
        """Whether the event names an order that is complete."""
        order = self.orders.get(getattr(event, "order", ""))
        return order is not None and order.completion is not None

    def admit(self, event: ev.Event) -> None:
        if event.id in self._seen:
            return
        self._seen.add(event.id)
        self._quiet_from = max(self._quiet_from, self.now)
        match event:
            case ev.OrderPlaced():
                self._place(event)
            case ev.OrderChanged() if order := self.orders.get(event.order):
                self._change(order, event)
            case ev.OrderCancelled() if order := self.orders.get(event.order):
                self._cancel(order)
            case ev.MachineDefined():
                self._machine(event.machine).define(event, self.now)
            case ev.MachineDown():
                self._quiet_from = max(self._quiet_from, event.until or event.begins)
                self._go_down(self._machine(event.machine), event)
            case ev.MachineUp() if event.machine in self.machines:
                self.machines[event.machine].come_up(event, self.now)

    def try_start(self, work: Work, machine: Machine) -> bool:
        """Start it if its parts are there, and the machine is open, free and set up for it."""
        standard = work.spec.machines[machine.name]
        if not (self.is_ready(work) and machine.is_open(self.now)):
            return False
        if standard and (machine.run or machine.setup_left(work.spec.family, self.now)):
            return False
        del self.fed[work]
        work.start = self.now
        self._report("operation.started", work, machine=machine.name)
        if not standard:  # work of no length needs neither a gap nor a setup
            self._finish(work)
            return True
        factor, scrap = self._luck.run(*work.key, work.scrapped)
        factor = self._scenario.actual.get(work.key, factor) * self._luck.pace(machine.name)
        machine.load(work, self.now, max(1, round(standard * factor)), scrap=scrap)
        return True

    def advance(self, moments: Iterable[int | None] = ()) -> None:
        """Go to the next thing that happens, or to the first of these moments if that is sooner."""
        while self._releases and self._releases[0] <= self.now:
            heappop(self._releases)
        ahead = [
            *moments,
            *self._releases[:1],
            *(each.next_moment(self.now) for each in self.machines.values()),
        ]
        ahead += [self._mail[0].time if self._mail else None, self._turns[0][0] if self._turns else None]
        never = max(self.now, self._quiet_from + _LONGEST_STANDSTILL) + 1
        self.now = min((moment for moment in ahead if moment and moment > self.now), default=never)
        if self.now >= limits.LATEST_TIME:
            raise Standstill("the work would not be finished before the year 2200")
        for machine in self.machines.values():
            machine.pass_time(self.now)
            if machine.run and machine.run.effort.end <= self.now:
                self._unload(machine, machine.run)
            elif machine.run:
                self._interrupt_if_down(machine)
        self._break_and_repair()

    def _machine(self, name: str) -> Machine:
        if name not in self.machines:
            self.machines[name] = Machine(name, self._repair_time)
            self._breakdowns[name] = self._luck.breakdowns(name, self._scenario.start)
            self._await_breakdown(name)
        return self.machines[name]

    def _place(self, event: ev.OrderPlaced) -> None:
        order = self.orders.get(event.order)
        if order is None or not order.is_open:
            order = self.orders[event.order] = Order(event.order, event.time)
            self.all_orders.append(order)
            self._open_orders += 1
        waiting = {work: self.fed.pop(work) for work in order.work.values() if work in self.fed}
        order.follow(event)
        self._withdraw_reports(order)
        self._await_release(order)
        for work in order.work.values():
            for name in work.spec.machines:
                self._machine(name)
            if work.start is None and work.is_fed:
                self.fed[work] = waiting.get(work, self.now)
        self._close_if_done(order)

    def _change(self, order: Order, event: ev.OrderChanged) -> None:
        order.due = order.due if event.due is None else event.due
        order.weight = order.weight if event.weight is None else event.weight
        order.release = order.release if event.release is None else event.release
        self._await_release(order)

    def _await_release(self, order: Order) -> None:
        heappush(self._releases, order.release)
        self._quiet_from = max(self._quiet_from, order.release)

    def _cancel(self, order: Order) -> None:
        self._open_orders -= order.is_open
        order.cancelled = True
        self._withdraw_reports(order)
        for work in order.work.values():
            self.fed.pop(work, None)
        for machine in self.machines.values():
            if machine.run and machine.run.work.order is order:
                machine.run = None

    def _withdraw_reports(self, order: Order) -> None:
        """An outage may have failed work in the same second that its order gave it up."""
        self._reports = [
            report
            for report in self._reports
            if report.get("order") != order.name or (order.is_open and report["operation"] in order.work)
        ]

    def _unload(self, machine: Machine, run: Run) -> None:
        machine.run, self._quiet_from = None, max(self._quiet_from, self.now)
        machine.worked += run.actual
        machine.standard_worked += run.standard
        if not _is_wanted(run.work):
            return
        if run.scrap:
            run.work.scrapped += 1
            self._fail(run.work)
        else:
            self._finish(run.work)

    def _finish(self, work: Work) -> None:
        self._report("operation.finished", work)
        self.finished_operations += 1
        # A new routing may have put steps ahead of work that had begun. The contract counts them as done.
        done = [work]
        for each in done:
            each.start, each.end = self.now if each.start is None else each.start, self.now
            self.fed.pop(each, None)
            done += [feeder for feeder in each.feeders if feeder.end is None]
        if work.next and work.next.start is None and work.next.is_fed:
            self.fed[work.next] = self.now
        self._close_if_done(work.order)

    def _fail(self, work: Work) -> None:
        self._report("operation.failed", work)
        work.start = None
        if work.is_fed:
            self.fed[work] = self.now

    def _close_if_done(self, order: Order) -> None:
        if all(work.end is not None for work in order.work.values()):
            order.completion = max(work.end or 0 for work in order.work.values())
            self._open_orders -= 1

    def _go_down(self, machine: Machine, event: ev.MachineDown) -> None:
        machine.go_down(event, self.now)
        self._interrupt_if_down(machine)

    def _interrupt_if_down(self, machine: Machine) -> None:
        if not (run := machine.run) or run.pausable or not machine.is_down(self.now):
            return
        machine.run, work = None, run.work
        work.interrupted += 1
        if work.interrupted > _MOST_INTERRUPTIONS:
            raise Standstill(
                f"operation {quoted(work.spec.id)} of order {quoted(work.order.name)} may not pause, and "
                f"outages stopped it {_MOST_INTERRUPTIONS} times; allow more time between breakdowns"
            )
        if _is_wanted(work):
            self._fail(work)

    def _await_breakdown(self, name: str) -> None:
        if span := next((span for span in self._breakdowns[name] if span[1] > self.now + 1), None):
            heappush(self._turns, (max(span[0], self.now + 1), name, span[1]))

    def _break_and_repair(self) -> None:
        """Nobody is told how long a repair will take."""
        while self._turns and self._turns[0][0] <= self.now:
            _, name, repaired = heappop(self._turns)
            machine, kind = self.machines[name], "machine.up" if repaired is None else "machine.down"
            self._tell(kind, machine=name, outage=_BREAKDOWN)
            if repaired is None:
                machine.come_up(ev.MachineUp(time=self.now, machine=name, outage=_BREAKDOWN), self.now)
                self._await_breakdown(name)
            else:
                self._go_down(machine, ev.MachineDown(time=self.now, machine=name, outage=_BREAKDOWN))
                heappush(self._turns, (repaired, name, None))
                if repaired - self.now > _LONGEST_STANDSTILL // 2:
                    self._quiet_from = max(self._quiet_from, repaired)

    def _report(self, kind: str, work: Work, **fields: str) -> None:
        self._tell(kind, order=work.order.name, operation=work.spec.id, **fields)

    def _tell(self, kind: str, **fields: str) -> None:
        if self._reporting:
            self._reports.append({"type": kind, "time": self.now, **fields})


def _is_wanted(work: Work) -> bool:
    """Running work that a new routing has dropped keeps its machine to its end, but counts for nothing."""
    return work.order.work.get(work.spec.id) is work and work.end is None

"""The simulated floor: what truly happens to the work that someone starts on it.

It decides nothing. Whoever runs it repeats four steps until it `is_over`:

1. `take_reports` gives what the floor has to tell: starts, finishes, failures, breakdowns and repairs.
2. `take_mail` gives the log's events that are due, and `admit` makes one of them true.
3. `try_start` and `Machine.set_up` put machines to work.
4. `advance` moves the clock to the next thing that happens.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from datetime import UTC
from heapq import heappop, heappush

from nowait.contract import events as ev
from nowait.contract import limits
from nowait.contract.refusal import quoted
from nowait.offline.simulation.effort import Claim, Run
from nowait.offline.simulation.luck import Luck
from nowait.offline.simulation.machines import Machine
from nowait.offline.simulation.order_book import OrderBook
from nowait.offline.simulation.orders import Order, Work
from nowait.offline.simulation.plant import Plant
from nowait.offline.simulation.resources import first_staffing
from nowait.offline.simulation.scenario import Scenario
from nowait.workshop.calendar import FOREVER

_LONGEST_STANDSTILL = 30 * limits.DAY
_MOST_INTERRUPTIONS = 200

_Pin = ev.OperationPinned | ev.OperationUnpinned


class Standstill(Exception):
    """The work on a floor would never end. The message says why."""


class Floor:
    def __init__(self, scenario: Scenario, luck: Luck, repair_time: int, *, reporting: bool = True) -> None:
        self.now = self._quiet_from = scenario.start
        self._plant, self._book = Plant(luck, scenario.start, repair_time), OrderBook()
        self.machines, self.resources = self._plant.machines, self._plant.resources
        self.orders, self.all_orders, self.fed = self._book.orders, self._book.all_orders, self._book.fed
        self.runs: dict[Work, Run] = {}  # in the order of their starts
        self.finished_operations = 0
        self._scenario, self._luck = scenario, luck
        self._mail = deque(scenario.events)
        self._reports: list[dict[str, object]] = []
        self._reporting = reporting
        self._seen: set[str] = set()
        self._releases: list[int] = []

    @property
    def has_mail(self) -> bool:
        return bool(self._mail)

    @property
    def has_reports(self) -> bool:
        return bool(self._reports)

    @property
    def is_working(self) -> bool:
        return any(not run.stalled for run in self.runs.values())

    @property
    def is_over(self) -> bool:
        """All is done, or what is left has long had every chance to start."""
        if self._mail or self._reports:
            return False
        self._collect_releases()
        stands_still = self.now > self._quiet_from + _LONGEST_STANDSTILL and not self.is_working
        return not self._book.open_orders or stands_still

    def work(self, order: str, operation: str) -> Work | None:
        return self._book.work(order, operation)

    def is_ready(self, work: Work) -> bool:
        return self._book.is_ready(work, self.now)

    def take_reports(self) -> list[dict[str, object]]:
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
                self._withdraw_reports(self._book.place(event, self.now))
                for name in (name for step in event.operations for name in step.machines):
                    self._plant.machine(name, self.now)
            case ev.OrderChanged() if order := self.orders.get(event.order):
                self._book.change(order, event)
            case ev.OrderCancelled() if order := self.orders.get(event.order):
                self._book.cancel(order, self.now)
                self._withdraw_reports(order)
                for begun in [each for each in self.runs if each.order is order]:
                    self._take_off(begun)
            case ev.OperationPinned() if work := self.work(event.order, event.operation):
                work.set_pin(event)
                self._book.moments.append(event.start or 0)
            case ev.OperationUnpinned() if work := self.work(event.order, event.operation):
                work.set_pin(None)
            case ev.MachineDown() | ev.ResourceDown():
                self._quiet_from = max(self._quiet_from, event.until or event.begins)
            case ev.CalendarDefined():
                ends = (period.span(UTC)[1] for period in (*event.closed, *event.open))
                self._quiet_from = max([self._quiet_from, *ends])
        self._plant.admit(event, self.now)
        self._settle()

    def claims(self, work: Work, resources: Sequence[str]) -> list[Claim]:
        pairs = zip(work.needs, resources, strict=True)
        return [Claim(self.resources[name], need.count, need.for_ or FOREVER) for need, name in pairs]

    def try_start(self, work: Work, machine: Machine, resources: Sequence[str] = ()) -> bool:
        """Start it if its parts are there, and the machine and a resource for each need are ready for it."""
        standard = work.spec.machines[machine.name]
        if not (self.is_ready(work) and machine.is_open(self.now)):
            return False
        if not standard:  # work of no length needs no gap, no setup and nobody, but the whole lot
            if any(feeder.end is None for feeder in work.feeders):
                return False
        elif (
            machine.is_full
            or machine.setup_left(work.spec.family, self.now)
            or not self._are_free(work, resources)
        ):
            return False
        del self.fed[work]
        work.start = self.now
        self._report("operation.started", work, machine=machine.name)
        if standard:
            factor, scrap = self._luck.run(*work.key, work.scrapped)
            factor = self._scenario.actual.get(work.key, factor) * self._luck.pace(machine.name)
            seconds, claims = max(1, round(standard * factor)), self.claims(work, resources)
            self.runs[work] = Run(work, machine.name, machine.calendar, self.now, seconds, claims, scrap)
            machine.load(self.runs[work])
        else:
            self._finish(work)
        if not (standard and self.runs[work].is_plain):
            self._settle()
        return True

    def advance(self, moments: Iterable[int | None] = ()) -> None:
        """Go to the next thing that happens, or to the first of these moments if that is sooner."""
        self._collect_releases()
        ahead = [*moments, *self._releases[:1], *self._plant.moments(self.now)]
        ahead += [run.next_moment for run in self.runs.values() if not run.stalled]
        ahead.append(self._mail[0].time if self._mail else None)
        never = max(self.now, self._quiet_from + _LONGEST_STANDSTILL) + 1
        self.now = min((moment for moment in ahead if moment and moment > self.now), default=never)
        if self.now >= limits.LATEST_TIME:
            raise Standstill("the work would not be finished before the year 2200")
        self._plant.pass_time(self.now)
        for machine in self.machines.values():
            for run in machine.runs.copy():
                if run.effort.end <= self.now and run.work in self.runs:  # or its feeder has just failed
                    self._unload(machine, run)
        self._settle()
        for event, repaired in self._plant.break_and_repair(self.now):
            self._tell(event.type, machine=event.machine, outage=str(event.outage))
            if repaired and repaired - self.now > _LONGEST_STANDSTILL // 2:
                self._quiet_from = max(self._quiet_from, repaired)
            self._settle()

    def _has_begun(self, event: _Pin) -> bool:
        work = self.work(event.order, event.operation)
        return work is not None and work.start is not None

    def _are_free(self, work: Work, resources: Sequence[str]) -> bool:
        chosen = [[name] for name in resources]
        return len(chosen) == len(work.needs) and (
            first_staffing(work.needs, chosen, lambda name: self.resources[name].free(self.now)) is not None
        )

    def _collect_releases(self) -> None:
        while self._book.moments:
            heappush(self._releases, moment := self._book.moments.pop())
            self._quiet_from = max(self._quiet_from, moment)
        while self._releases and self._releases[0] <= self.now:
            heappop(self._releases)

    def _settle(self) -> None:
        """Say of each run whether it goes on. Units go to the work that began first."""
        for resource in self.resources.values():
            resource.held = 0
        for run in list(self.runs.values()):
            run.pass_time(self.now)
            if not run.pausable and run.work in self.runs and self._is_struck(run):
                self._interrupt(run.work)
            if run.is_plain or run.work not in self.runs:
                continue
            if run.has_first_part and not run.work.handed_on and _is_wanted(run.work):
                run.work.handed_on = True
                self._book.feed(run.work.feeds, self.now)
            stalled = run.lacks_parts and _is_wanted(run.work)
            for resource, units, _ in run.claims:
                capacity = resource.state(self.now)[0]
                stalled |= run.pausable and resource.held + units > capacity
                resource.held += units if units <= capacity or not run.pausable else 0
            if stalled != run.stalled:
                if run.effort.has_advanced(self.now):
                    self._quiet_from = max(self._quiet_from, self.now)
                run.stall(stalled, self.now)

    def _is_struck(self, run: Run) -> bool:
        """By an outage of its machine, or of units that it holds."""
        return self.machines[run.machine].is_down(self.now) or any(
            resource.not_down(self.now) < min(resource.held + units, resource.known.most)
            for resource, units, _ in run.claims
        )

    def _withdraw_reports(self, order: Order) -> None:
        """An outage may have failed work in the same second that its order gave it up."""
        self._reports = [
            report
            for report in self._reports
            if report.get("order") != order.name or (order.is_open and report["operation"] in order.work)
        ]

    def _take_off(self, work: Work) -> None:
        run = self.runs.pop(work)
        self.machines[run.machine].runs.remove(run)

    def _unload(self, machine: Machine, run: Run) -> None:
        self._take_off(run.work)
        self._quiet_from = max(self._quiet_from, self.now)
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
        self._book.finish(work, self.now)

    def _fail(self, work: Work) -> None:
        """The parts that it has handed on are lost, and so is the work that has begun on them."""
        lost = [work]
        for each in lost:
            for fed in each.feeds if each.handed_on else ():
                self.fed.pop(fed, None)
                if fed in self.runs:
                    self._take_off(fed)
                    lost.append(fed)
            each.start, each.handed_on = None, False
        for each in reversed(lost):
            self._report("operation.failed", each)
        self._book.feed([work], self.now)

    def _interrupt(self, work: Work) -> None:
        self._take_off(work)
        work.interrupted += 1
        if work.interrupted > _MOST_INTERRUPTIONS:
            raise Standstill(
                f"operation {quoted(work.spec.id)} of order {quoted(work.order.name)} may not pause, and "
                f"outages stopped it {_MOST_INTERRUPTIONS} times; allow more time between breakdowns"
            )
        if _is_wanted(work):
            self._fail(work)

    def _report(self, kind: str, work: Work, **fields: str) -> None:
        self._tell(kind, order=work.order.name, operation=work.spec.id, **fields)

    def _tell(self, kind: str, **fields: str) -> None:
        if self._reporting:
            self._reports.append({"type": kind, "time": self.now, **fields})


def _is_wanted(work: Work) -> bool:
    """Running work that a new routing has dropped keeps its machine to its end, but counts for nothing."""
    return work.order.work.get(work.spec.id) is work and work.end is None

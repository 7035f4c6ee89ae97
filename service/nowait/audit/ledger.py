"""What the events reflected so far say of one workshop."""

from collections import defaultdict
from dataclasses import dataclass, field

from nowait.audit.machines import Machine, PastWork
from nowait.audit.orders import Order
from nowait.audit.plan import Key, Plan
from nowait.contract import events
from nowait.workshop.calendar import Span


@dataclass(slots=True)
class News:
    """What one revision's events bring."""

    has_fact: bool = False  # something that may move dispatched work
    placed: set[str] = field(default_factory=set)  # new orders
    replaced: set[str] = field(default_factory=set)
    cancelled: set[str] = field(default_factory=set)
    failed: dict[Key, int] = field(default_factory=dict)  # and when
    taken: set[str] = field(default_factory=set)  # machines on which a start was reported


class Ledger:
    def __init__(self) -> None:
        self.orders: dict[str, Order] = {}
        self.machines: dict[str, Machine] = defaultdict(Machine)
        self.departures: dict[str, list[int]] = defaultdict(list)  # when orders of each name were closed
        self._finished_tardiness = 0
        self._finished_weighted = 0.0

    def enter(self, event: events.Event, now: int, news: News) -> None:
        """Take in an event that a revision at `now` reflects."""
        if isinstance(event, events.MachineDefined | events.MachineDown | events.MachineUp):
            self._enter_machine_event(event, now)
            news.has_fact = True
        elif isinstance(event, events.OrderPlaced):
            old = self.orders.get(event.order)
            self.orders[event.order] = Order(event, now, old)
            (news.replaced if old else news.placed).add(event.order)
            news.has_fact |= old is not None
        elif event.order in self.orders:
            self._enter_order_event(event, now, news)

    def _enter_machine_event(
        self, event: events.MachineDefined | events.MachineDown | events.MachineUp, now: int
    ) -> None:
        machine = self.machines[event.machine]
        if isinstance(event, events.MachineDefined):
            machine.define(event, min(event.time, now))
        elif isinstance(event, events.MachineDown):
            machine.go_down(event.begins, event.until)
        else:
            machine.come_up(event.time)

    def _enter_order_event(
        self, event: events.OrderCancelled | events.OrderChanged | events.Report, now: int, news: News
    ) -> None:
        order = self.orders[event.order]
        if isinstance(event, events.OrderCancelled):
            del self.orders[event.order]
            news.cancelled.add(event.order)
            self.departures[event.order].append(now)
        elif isinstance(event, events.OrderChanged):
            order.change(event)
            news.has_fact |= event.release is not None
        elif event.operation in order.steps:
            order.report(event, now)
            news.has_fact = True
            if isinstance(event, events.OperationFailed):
                news.failed[event.order, event.operation] = min(event.time, now)
            elif isinstance(event, events.OperationStarted):
                news.taken.add(event.machine)

    def take_estimates(self, plan: Plan, news: News) -> None:
        estimates: dict[str, list[Span]] = defaultdict(list)
        for machine, start, end, estimated in plan.down:
            if estimated:
                estimates[machine].append((start, end))
        for machine, spans in estimates.items():
            news.has_fact |= self.machines[machine].take_estimates(spans)

    def drop_unused_excuses(self, plan: Plan) -> None:
        """A feeder of reported work may be shown as done. One that is not is held to every rule."""
        for name, order in self.orders.items():
            rows = (plan.rows.get((name, step)) for step in order.overtaken)
            order.overtaken = {row.key[1] for row in rows if row and row.state == "done"}

    def note_abandoned_work(self, before: Plan, plan: Plan) -> None:
        """Work that was cut off may have changed its machine's setup."""
        for key, was in before.rows.items():
            if was.start < min(plan.time, was.end):
                row = plan.rows.get(key)
                if row is None or not row.placed_like(was):
                    self._remember(was.machine, PastWork(was.start, was.end, None, completed=False))

    def settle(self, plan: Plan) -> None:
        """Note each order's tardiness, and close the orders that the revision shows as finished."""
        for name in plan.orders.keys() & self.orders.keys():
            order = self.orders[name]
            order.tardiness = plan.orders[name]["tardiness"] or 0
            if all((row := plan.rows.get((name, step))) and row.state == "done" for step in order.steps):
                self._close(name, plan)

    def _close(self, name: str, plan: Plan) -> None:
        order = self.orders.pop(name)
        self.departures[name].append(plan.time)
        self._finished_tardiness += order.tardiness
        self._finished_weighted += order.tardiness * order.weight
        for step in order.steps.values():
            row = plan.rows[name, step.id]
            if row.start < row.end:
                self._remember(row.machine, PastWork(row.start, row.end, step.family, not order.earlier))

    def _remember(self, machine: str, work: PastWork) -> None:
        latest = self.machines[machine].past_work
        if (
            latest is None
            or (latest.end, latest.start) < (work.end, work.start)
            or (not latest.completed and latest.start < work.start)
        ):
            self.machines[machine].past_work = work

    def tardiness(self) -> tuple[int, float]:
        """The total and the weighted total, over all orders not cancelled."""
        still_open = self.orders.values()
        return (
            self._finished_tardiness + sum(order.tardiness for order in still_open),
            self._finished_weighted + sum(order.tardiness * order.weight for order in still_open),
        )

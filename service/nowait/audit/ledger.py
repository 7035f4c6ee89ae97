"""What the events reflected so far say of one workshop."""

from collections import defaultdict

from nowait.audit.machines import Machine, PastWork
from nowait.audit.news import News
from nowait.audit.orders import Order
from nowait.audit.plan import Key, Plan, Row
from nowait.audit.report_entry import ReportEntry
from nowait.contract import events


class Ledger:
    def __init__(self) -> None:
        self.orders: dict[str, Order] = {}
        self.machines: dict[str, Machine] = defaultdict(Machine)
        self.departures: dict[str, list[int]] = defaultdict(list)  # when orders of each name were closed
        self._rows: dict[Key, Row] = {}  # of the last revision
        self._finished_tardiness = 0
        self._finished_weighted = 0.0

    def enter(self, event: events.Event, plan: Plan, news: News) -> None:
        """Take in an event that the revision reflects."""
        now = plan.time
        if isinstance(event, events.OrderPlaced | events.OrderChanged) and event.rush:
            news.rushed.add(event.order)
        if isinstance(event, events.MachineDefined | events.MachineDown | events.MachineUp):
            self._enter_machine_event(event, now)
            news.has_fact = True
        elif isinstance(event, events.OrderPlaced):
            old = self.orders.get(event.order)
            self.orders[event.order] = Order(event, now, old)
            (news.replaced if old else news.placed).add(event.order)
            news.has_fact |= old is not None
        elif event.order in self.orders:
            self._enter_order_event(event, plan, news)

    def _enter_machine_event(
        self, event: events.MachineDefined | events.MachineDown | events.MachineUp, now: int
    ) -> None:
        machine = self.machines[event.machine]
        if isinstance(event, events.MachineDefined):
            machine.define(event, min(event.time, now))
        elif isinstance(event, events.MachineDown):
            machine.go_down(event, now)
        else:
            machine.come_up(event.time, event.outage)

    def _enter_order_event(
        self, event: events.OrderCancelled | events.OrderChanged | events.Report, plan: Plan, news: News
    ) -> None:
        order = self.orders[event.order]
        if isinstance(event, events.OrderCancelled):
            del self.orders[event.order]
            news.cancelled.add(event.order)
            self.departures[event.order].append(plan.time)
        elif isinstance(event, events.OrderChanged):
            order.change(event)
            news.has_fact |= event.release is not None
        elif event.operation in order.steps:
            order.touched = news.has_fact = True
            was = None if event.order in news.placed else self._rows.get((event.order, event.operation))
            ReportEntry(event, order, self.machines, plan, was, news).enter()

    def take_estimates(self, plan: Plan, news: News) -> None:
        for machine, moments in news.taken.items():
            self.machines[machine].end_unlisted(plan.down.get(machine, []), moments)
        for machine, outages in plan.down.items():
            if estimates := [outage for outage in outages if outage.estimated]:
                news.has_fact |= self.machines[machine].take_estimates(estimates)

    def drop_unused_excuses(self, plan: Plan) -> None:
        """A feeder of reported work may be shown as done. One that is not is held to every rule."""
        for name, order in self.orders.items():
            rows = (plan.rows.get((name, step)) for step in order.overtaken)
            order.overtaken = {row.key[1] for row in rows if row and row.state == "done"}

    def note_abandoned_work(self, before: Plan, plan: Plan) -> None:
        """Work that was cut off may have changed its machine's setup."""
        for key, was in before.rows.items():
            if was.start < plan.time and not ((row := plan.rows.get(key)) and row.placed_like(was)):
                for start, end in was.stretches:
                    if start < min(plan.time, end):
                        self._remember(was.machine, PastWork(start, end, None, completed=False))

    def settle(self, plan: Plan) -> None:
        """Note each order's tardiness, and close the orders that the revision shows as finished."""
        self._rows = plan.rows
        for machine in self.machines.values():
            machine.reported.clear()
        for name in plan.orders.keys() & self.orders.keys():
            order = self.orders[name]
            for step, word in order.reported.items():
                if word.going_since is not None and (row := plan.rows.get((name, step))):
                    word.settle(row)
                    self.machines[row.machine].reported.append(word)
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
            for start, end in row.stretches:
                if start < end:
                    self._remember(row.machine, PastWork(start, end, step.family, not order.earlier))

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

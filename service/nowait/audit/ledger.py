"""What the events reflected so far say of one workshop."""

from collections import defaultdict

from nowait.audit.hours import Hours
from nowait.audit.machines import Machine, PastWork
from nowait.audit.news import News
from nowait.audit.orders import Order, Pin
from nowait.audit.plan import Key, Outage, Plan, Row
from nowait.audit.report_entry import ReportEntry
from nowait.contract import events

OfOpenOrder = (
    events.OrderCancelled
    | events.OrderChanged
    | events.OperationPinned
    | events.OperationUnpinned
    | events.Report
)


class Ledger:
    def __init__(self) -> None:
        self.orders: dict[str, Order] = {}
        self.calendars: dict[str, events.CalendarDefined] = {}
        self.machines: dict[str, Machine] = defaultdict(lambda: Machine(self.calendars))
        self.resources: dict[str, Hours] = {}
        self.clock = 0  # of the last revision
        self.departures: dict[str, list[int]] = defaultdict(list)  # when orders of each name were closed
        self._rows: dict[Key, Row] = {}  # of the last revision
        self._finished_tardiness = 0
        self._finished_weighted = 0.0

    def enter(self, event: events.Event, plan: Plan, news: News) -> None:
        """Take in an event that the revision reflects."""
        now = plan.time
        if isinstance(event, events.OrderPlaced | events.OrderChanged) and event.rush:
            news.rushed.add(event.order)
        if isinstance(event, events.Definition):
            self._enter_definition(event, now)
            news.has_fact = news.redefined = True
        elif isinstance(
            event, events.MachineDown | events.MachineUp | events.ResourceDown | events.ResourceUp
        ):
            self._enter_outage(event, now)
            news.has_fact = True
        elif isinstance(event, events.OrderPlaced):
            old = self.orders.get(event.order)
            order = self.orders[event.order] = Order(event, now, old)
            order.cleared |= {name for name in order.after if self.departures.get(name)} - self.orders.keys()
            (news.replaced if old else news.placed).add(event.order)
            news.has_fact |= old is not None
        elif event.order in self.orders:
            self._enter_order_event(event, plan, news)

    def _enter_definition(self, event: events.Definition, now: int) -> None:
        since = min(event.time, now)
        if isinstance(event, events.MachineDefined):
            rows = self._rows.values() if event.family else ()
            here = (row for row in rows if row.machine == event.machine and row.state != "planned")
            is_busy = any(row.start <= now and (row.end > since or row.state != "done") for row in here)
            machine = self.machines[event.machine]
            past = machine.past_work
            machine.equip(
                event, now, may_be_busy=is_busy or bool(machine.reported or (past and past.end > since))
            )
        elif isinstance(event, events.ResourceDefined):
            self.resources.setdefault(event.resource, Hours(self.calendars)).define(event, since)
        else:
            self.calendars[event.calendar] = event
            for each in (*self.machines.values(), *self.resources.values()):
                each.follow(event.calendar, since)

    def _enter_outage(
        self, event: events.MachineDown | events.MachineUp | events.ResourceDown | events.ResourceUp, now: int
    ) -> None:
        if isinstance(event, events.MachineDown | events.MachineUp):
            hours: Hours = self.machines[event.machine]
        elif event.resource in self.resources:
            hours = self.resources[event.resource]
        else:
            return
        if isinstance(event, events.MachineDown | events.ResourceDown):
            hours.outages.go_down(event, now)
        elif isinstance(event, events.ResourceUp) and event.count:
            hours.outages.bring_back(event.time, event.outage, event.count, hours.most_units)
        else:
            hours.outages.come_up(event.time, event.outage)

    def _enter_order_event(self, event: OfOpenOrder, plan: Plan, news: News) -> None:
        order = self.orders[event.order]
        if isinstance(event, events.OrderCancelled):
            del self.orders[event.order]
            news.cancelled.add(event.order)
            self._depart(event.order, plan.time)
        elif isinstance(event, events.OrderChanged):
            order.change(event)
            news.has_fact |= event.release is not None
        elif event.operation not in order.steps:
            return
        elif isinstance(event, events.OperationPinned):
            order.pins[event.operation] = Pin(event.machine, event.start)
            news.pinned.add((event.order, event.operation))
            news.has_fact = True
        elif isinstance(event, events.OperationUnpinned):
            if order.pins.pop(event.operation, None):
                news.unpinned.add((event.order, event.operation))
        else:
            order.touched = news.has_fact = True
            was = None if event.order in news.placed else self._rows.get((event.order, event.operation))
            ReportEntry(event, order, self.machines, plan, was, news).enter()

    def _depart(self, name: str, moment: int) -> None:
        self.departures[name].append(moment)
        for order in self.orders.values():
            if name in order.after:
                order.cleared.add(name)

    def take_estimates(self, plan: Plan, news: News) -> None:
        for machine, moments in news.taken.items():
            self.machines[machine].outages.end_unlisted(plan.down.get(machine, []), moments)
        listed: list[tuple[Hours, list[Outage]]] = [(self.machines[n], each) for n, each in plan.down.items()]
        listed += (
            (self.resources[n], each) for n, each in plan.resources_down.items() if n in self.resources
        )
        for hours, outages in listed:
            if estimates := [outage for outage in outages if outage.estimated]:
                news.has_fact |= hours.outages.take_estimates(estimates)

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
        self._rows, self.clock = plan.rows, plan.time
        for machine in self.machines.values():
            machine.reported.clear()
        for name in plan.orders.keys() & self.orders.keys():
            order = self.orders[name]
            for step, word in order.reported.items():
                if word.going_since is not None and (row := plan.rows.get((name, step))):
                    word.settle(row)
                    self.machines[row.machine].reported.append(word)
            self._settle_pins(name, plan)
            order.tardiness = plan.orders[name]["tardiness"] or 0
            if all((row := plan.rows.get((name, step))) and row.state == "done" for step in order.steps):
                self._close(name, plan)

    def _settle_pins(self, name: str, plan: Plan) -> None:
        pins = self.orders[name].pins
        for step, pin in list(pins.items()):
            row = plan.rows.get((name, step))
            if row.pinned if row else pin.start is None and (name, step) not in plan.moved:
                pin.has_begun |= bool(row and row.begun)
            else:
                del pins[step]

    def _close(self, name: str, plan: Plan) -> None:
        order = self.orders.pop(name)
        self._depart(name, plan.time)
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

"""What the events reflected so far say of one workshop."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from nowait.audit.hours import Hours
from nowait.audit.machines import ANY_TIME, Arrival, Machine, PastWork
from nowait.audit.news import News
from nowait.audit.orders import Order, Pin
from nowait.audit.plan import Key, Outage, Plan, Row
from nowait.audit.reporting import Reporting
from nowait.audit.reports import is_finish, machine_of
from nowait.audit.stock import Stock
from nowait.contract import events, limits

OfOpenOrder = (
    events.OrderCancelled
    | events.OrderChanged
    | events.OperationPinned
    | events.OperationUnpinned
    | events.Report
)
_KEPT_FOR = limits.REMEMBERED_FOR + 2 * limits.DAY


class Ledger:
    def __init__(self, *, assumes_progress: bool) -> None:
        self._assumes_progress = assumes_progress
        self.orders: dict[str, Order] = {}
        self.closed: dict[str, Order] = {}  # lately; the last of each name
        self.calendars: dict[str, events.CalendarDefined] = {}
        self.machines: dict[str, Machine] = defaultdict(lambda: Machine(self.calendars))
        self.resources: dict[str, Hours] = {}
        self.overtime: list[events.OvertimeEvent] = []
        self.products: dict[str, tuple[events.Operation, ...]] = {}
        self.stock = Stock()
        self.reporting = Reporting()
        self.clock = 0  # of the last revision
        self.answered_at = 0  # of the last one that was no improvement
        self.departures: dict[str, list[int]] = defaultdict(list)  # when orders of each name were closed
        self.owners: dict[str, Order] = {}  # by the id of each event that changed an order or told of it
        self.clamped: dict[tuple[Key, int], int] = {}  # the clock, by a report's work and its later stamp
        self.empty_pauses: set[tuple[Key, int]] = set()  # which no row shows once the work has gone on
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
        elif isinstance(event, events.OutageEvent):
            is_machine = isinstance(event, events.MachineDown | events.MachineUp)
            hours = self.machines[event.machine] if is_machine else self.resources.get(event.resource)  # type: ignore[union-attr]
            if hours:
                hours.outages.enter(event, now, hours.most_units)
            news.has_fact = True
        elif isinstance(event, events.OvertimeEvent):
            self._follow_overtime([*self.overtime, event], min(event.time, now), news)
        elif isinstance(event, events.EventWithdrawn):
            news.has_fact = news.has_withdrawal = True
            self._withdraw(event.event, plan, news)
        elif isinstance(event, events.ProductDefined):
            self.products[event.product] = event.operations
        elif isinstance(event, events.ItemDefined | events.StockEvent):
            self.stock.enter(event, now)
            news.has_fact = True
        elif isinstance(event, events.OrderPlaced):
            self._place(self.with_operations(event), plan, news)
        elif isinstance(event, events.ExportEvent):
            return
        elif order := self.orders.get(event.order) or self.finished(event.order):
            self.owners[event.id] = order
            if isinstance(event, events.Report):
                self._enter_report(event, order, plan, news)
            else:
                self._revive(order, plan, news)  # else the event would have been refused
                self._enter_order_event(event, order, plan, news)

    def with_operations(self, event: events.OrderPlaced) -> events.OrderPlaced:
        return event.with_operations(self.products.get(event.product, ())) if event.product else event

    def finished(self, name: str) -> Order | None:
        order = self.closed.get(name)
        return order if order and not order.cancellation else None

    def _place(self, event: events.OrderPlaced, plan: Plan, news: News) -> None:
        old = self.finished(event.order) if news.has_fact and event.order not in self.orders else None
        would_show = old and not old.reported.keys().isdisjoint(step.id for step in event.operations)
        if old and (self._shows_work_of(old, plan) or (old.has_changed_since_closing() and not would_show)):
            self._revive(old, plan, news)
        if order := self.orders.get(event.order):
            order.add_change(event, plan.time)
            news.replaced.add(event.order)
            news.has_fact = True
        else:
            order = self.orders[event.order] = Order(event, plan.time)
            news.placed.add(event.order)
        self.owners[event.id] = order
        news.has_fact |= self.stock.note_makers(order, plan.time)
        order.cleared |= {name for name in order.after if self.departures.get(name)} - self.orders.keys()

    def _enter_definition(self, event: events.Definition, now: int) -> None:
        since = min(event.time, now)
        if isinstance(event, events.MachineDefined):
            rows = self._rows.values() if event.family else ()
            here = (row for row in rows if row.machine == event.machine and row.state != "planned")
            is_busy = any(row.start <= now and (row.end > since or row.state != "done") for row in here)
            machine = self.machines[event.machine]
            past = machine.past_work
            is_busy |= any(max(each.times) >= self.clock for each in machine.arrivals.values())
            machine.equip(event, now, may_be_busy=is_busy or bool(past and past.end > since))
        elif isinstance(event, events.ResourceDefined):
            self.resources.setdefault(event.resource, Hours(self.calendars)).define(event, since)
        else:
            self.calendars[event.calendar] = event
            for each in (*self.machines.values(), *self.resources.values()):
                each.follow(event.calendar, since)

    def _follow_overtime(self, log: list[events.OvertimeEvent], since: int, news: News) -> None:
        self.overtime, news.has_fact, news.redefined = log, True, True
        latest = {each.overtime: each for each in log}.values()
        planned = [each for each in latest if isinstance(each, events.OvertimePlanned)]
        for name in {*self.machines, *(name for each in planned for name in each.machines)}:
            self.machines[name].set_overtime(
                [(e.from_, e.until) for e in planned if name in e.machines], since
            )
        for name, hours in self.resources.items():
            hours.set_overtime([(e.from_, e.until) for e in planned if name in e.resources], since)

    def _enter_order_event(self, event: OfOpenOrder, order: Order, plan: Plan, news: News) -> None:
        if isinstance(event, events.OrderCancelled):
            order.cancellation = event.id
            news.cancelled.add(event.order)
            news.has_fact |= any(step.makes for step in order.steps.values())
            self._put_away(order, plan.time, order.last_rows or self._rows)
        elif isinstance(event, events.OrderChanged):
            if order.add_change(event, plan.time):
                news.replaced.add(event.order)
            news.has_fact |= event.release is not None or event.order in news.replaced
        elif isinstance(event, events.OperationPinned) and event.operation in order.steps:
            order.pin_events.setdefault(event.operation, []).append(event)
            order.pins[event.operation] = Pin(event.machine, event.start)
            order.moved_rests |= {event.operation} & order.reported.keys()
            news.pinned.add((event.order, event.operation))
            news.has_fact = True
        elif isinstance(event, events.OperationUnpinned):
            order.pin_events.setdefault(event.operation, []).append(event)
            if order.pins.pop(event.operation, None):
                news.unpinned.add((event.order, event.operation))
                news.has_fact |= event.operation in order.reported

    def _enter_report(self, event: events.Report, order: Order, plan: Plan, news: News) -> None:
        key, name = (event.order, event.operation), event.operation
        if order.add_report(event, plan.time):
            news.replaced.add(event.order)
        self.reporting.enter(event, order, plan.time)
        if event.time > plan.time:
            self.clamped[key, event.time] = plan.time
        news.has_fact = True
        news.corrected.add(event.order)
        if isinstance(event, events.OperationFailed):
            if order.failed_at[name] == event.time:
                news.failed[key] = event.time
            return
        rows = [row for each in (order.last_rows, self._rows, plan.rows) if (row := each.get(key))]
        named, step = machine_of(event), order.steps.get(name)
        specs = [*order.earlier.get(name, ()), *filter(None, [step])]
        used = {each for report in order.records[name] if (each := machine_of(report))} | {
            r.machine for r in rows
        }
        places = {named} if named else used | {each for spec in specs for each in spec.machines}
        news.taken |= places | used
        for report in order.records[name] if named else ():  # those that name no machine may be of this one
            if not (machine_of(report) or is_finish(report)):
                self.machines[named or ""].arrivals.setdefault(
                    report.id, Arrival(key, (report.time,), False, False)
                )
        if is_finish(event):
            for row in rows[-1:]:
                people = (self.resources[each] for each in row.all_resources if each in self.resources)
                self.reporting.note_finish(row, event.time, [self.machines[row.machine], *people])
            self._doubt_setups(places | used if key[0] not in self.orders or named else set())
            return
        for place in places:
            machine = self.machines[place]
            starts = (start for row in rows if row.machine == place for start, _ in row.stretches)
            times = event.time, *(start for start in starts if start <= event.time), *[ANY_TIME] * (not rows)
            takes_time = all(spec.machines.get(place, min(spec.machines.values())) for spec in specs)
            is_start = isinstance(event, events.OperationStarted)
            machine.arrivals[event.id] = Arrival(
                key, times, is_start, is_start and takes_time and not (machine.is_shared or machine.batch)
            )
            if is_start:
                machine.outages.is_seen_working(event.id, event.time)

    def _doubt_setups(self, names: set[str]) -> None:
        for machine in map(self.machines.__getitem__, names):
            machine.past_work = machine.past_work and replace(machine.past_work, completed=False)

    def _withdraw(self, event_id: str, plan: Plan, news: News) -> None:
        self._doubt_setups(set(self.machines))
        self.stock.withdraw(event_id)
        if len(overtime := [each for each in self.overtime if each.id != event_id]) < len(self.overtime):
            self._follow_overtime(overtime, plan.time, news)
        for hours in (*self.machines.values(), *self.resources.values()):
            hours.outages.withdraw(event_id)
        for name, machine in self.machines.items():
            gone = machine.arrivals.pop(event_id, None)
            if gone and self._assumes_progress and (starts := tuple(set(gone.times[1:]) - {ANY_TIME})):
                machine.arrivals[event_id] = Arrival(gone.key, starts, False, False)  # as they were assumed
            news.taken.add(name)
        if (order := self.owners.pop(event_id, None)) is None:
            return
        if order.cancellation == event_id:
            self._revive(order, plan, news)
        elif any(each.id == event_id for each in order.history[1:]):
            order.history = [each for each in order.history if each.id != event_id]
            if self.finished(order.name) is order and order.name not in self.orders:
                self._revive(order, plan, news)
            self._follow_history(order, plan, news)
        for name, pins in order.pin_events.items():
            if pins and pins[-1].id == event_id and name in order.pins:
                del order.pins[name]
                news.unpinned.add((order.name, name))
            pins[:] = [each for each in pins if each.id != event_id]
        for name, reports in list(order.records.items()):
            if any(each.id == event_id for each in reports):
                reports[:] = [each for each in reports if each.id != event_id]
                if order.read_reports(name, plan.time):
                    news.replaced.add(order.name)
                self.reporting.note_withdrawal()
                news.corrected.add(order.name)
                later = self.orders.get(order.name, order)
                if (
                    later is not order
                    and self.finished(order.name) is order
                    and self._is_unfinished(order, name, plan)
                ):
                    self._revive(order, plan, news)

    def _is_unfinished(self, order: Order, name: str, plan: Plan) -> bool:
        """After the withdrawal of a report on that step, where another order has its name."""
        word = order.reported.get(name)
        if name not in order.steps or (word and word.end is not None):
            return False
        if self._assumes_progress or self.orders[order.name].steps.keys() & order.reported.keys():
            return self._shows_work_of(order, plan)
        return self._shows_work_of(order, plan) or not any(
            each in order.reported for each in order.downstream(name)
        )

    def _follow_history(self, order: Order, plan: Plan, news: News) -> None:
        order.follow_history(plan.time)
        if self.orders.get(order.name) is order:
            news.replaced.add(order.name)
            order.cleared |= {name for name in order.after if self.departures.get(name)} - self.orders.keys()

    def _revive(self, order: Order, plan: Plan, news: News) -> None:
        """An order that was placed anew in its name was then only a replacement."""
        if (later := self.orders.get(order.name)) is order:
            return
        if not order.cancellation:
            self._finished_tardiness -= order.tardiness
            self._finished_weighted -= order.tardiness * order.weight
        self.closed.pop(order.name, None)
        self.orders[order.name], order.cancellation, order.touched = order, "", True
        if later is None or order.name in news.placed:  # else the later order's promises stand
            news.revived.add(order.name)
        news.placed.discard(order.name)
        self._doubt_setups({row.machine for row in order.last_rows.values()})
        if later:
            order.history += later.history
            self.owners.update({key: order for key, each in self.owners.items() if each is later})
            for report in (each for reports in later.records.values() for each in reports):
                order.add_report(report, plan.time)
            for name, pins in later.pin_events.items():
                order.pin_events.setdefault(name, []).extend(pins)
        self._follow_history(order, plan, news)
        for other in self.orders.values():
            if not self.waits_for(order, other.name):
                other.cleared.discard(order.name)

    def waits_for(self, order: Order, name: str) -> bool:
        """Also by way of other orders."""
        ahead = list(order.after - order.cleared)
        for each in ahead:
            if other := self.orders.get(each):
                ahead += other.after - other.cleared - set(ahead)
        return name in ahead

    def revive_corrected(self, plan: Plan, news: News) -> None:
        """A fact can bring a finished order back. One that a report contradicts has to come back."""
        for name, order in list(self.closed.items()) if news.has_fact else ():
            is_back = name in plan.orders or (name in news.corrected and self._is_contradicted(order, plan))
            if is_back and not order.cancellation and name not in self.orders:
                self._revive(order, plan, news)

    def _is_contradicted(self, order: Order, plan: Plan) -> bool:
        if plan.time > order.closed_at + limits.REMEMBERED_FOR:
            return False
        last = max((reports[-1].time for reports in order.records.values() if reports), default=0)
        for (_, name), row in order.last_rows.items():
            word = order.reported.get(name)
            if word and word.end is not None:
                if word.end != row.end:
                    return True
            elif row.end < last == (word.paused_at if word else order.failed_at.get(name)):
                return sum(bool(each) and each[-1].time == last for each in order.records.values()) == 1
        return False

    def _shows_work_of(self, order: Order, plan: Plan) -> bool:
        later = self.orders.get(order.name)  # with no report, its own work begins only once it is placed
        since = max(
            order.closed_at, min(later.history[0].time, plan.time) if later and not later.records else 0
        )
        for step in {*order.steps, *order.earlier}:
            word = order.reported.get(step)
            new_starts = word.starts if word and word != order.last_words.get(step) else ()
            row = plan.rows.get((order.name, step))
            if row and row.begun and (row.start < since or row.start in new_starts):
                return True
        return False

    def _put_away(self, order: Order, moment: int, rows: Mapping[Key, Row]) -> None:
        del self.orders[order.name]
        self.closed.pop(order.name, None)
        self.closed[order.name], order.closed_at = order, moment
        steps = {*order.steps, *order.earlier}
        order.last_rows = {key: rows[key] for step in steps if (key := (order.name, step)) in rows}
        order.last_words = dict(order.reported)
        self._depart(order.name, moment)

    def _depart(self, name: str, moment: int) -> None:
        self.departures[name].append(moment)
        for order in self.orders.values():
            if name in order.after:
                order.cleared.add(name)

    def take_estimates(self, plan: Plan, news: News) -> None:
        for name in news.taken:
            machine = self.machines[name]
            if name in plan.down or any(outage.estimated for outage in machine.outages):
                signs = [
                    (key, time)
                    for key, each in machine.arrivals.items()
                    if not each.is_start
                    for time in each.times
                ]
                machine.outages.end_unlisted(plan.down.get(name, []), signs)
        listed: list[tuple[Hours, list[Outage]]] = [(self.machines[n], each) for n, each in plan.down.items()]
        listed += (
            (self.resources[n], each) for n, each in plan.resources_down.items() if n in self.resources
        )
        for hours, outages in listed:
            if estimates := [outage for outage in outages if outage.estimated]:
                news.has_fact |= hours.outages.take_estimates(estimates)

    def read_guesses(self, plan: Plan, news: News) -> None:
        """Take from the revision what the scheduler was free to decide."""
        for name, order in self.orders.items():
            if name in news.replaced:
                order.pins = {step: pin for step, pin in order.pins.items() if step in order.steps}
            if order.records and (news.has_fact or order.overtaken):
                order.note_overtaken(plan.rows)
            order.note_reopened(plan.rows)
            for step, pins in order.pin_events.items() if news.has_withdrawal else ():
                row = plan.rows.get((name, step))
                last = pins[-1] if pins and step not in order.pins else None
                if isinstance(last, events.OperationPinned) and (
                    row.pinned if row else step in order.steps and last.start is None
                ):
                    order.pins[step] = Pin(last.machine, last.start)
                    news.pinned.add((name, step))

    def note_abandoned_work(self, before: Plan, plan: Plan) -> None:
        """Work that was cut off may have changed its machine's setup."""
        for key, was in before.rows.items():
            if was.start < plan.time and not ((row := plan.rows.get(key)) and row.placed_like(was)):
                for start, end in was.stretches:
                    if start < min(plan.time, end):
                        self._remember(was.machine, PastWork(start, end, None, completed=False))

    def settle(self, plan: Plan) -> None:
        """Note each order's tardiness, and close the orders that the revision shows as finished."""
        is_new_day = plan.time // limits.DAY > self.clock // limits.DAY
        self._rows, self.clock = plan.rows, plan.time
        for work in (each for each in plan.rows.values() if each.paused and self._assumes_progress):
            self.empty_pauses.update((work.key, since) for since, until in work.pauses if since == until)
        self.answered_at = self.answered_at if plan.improves else plan.time
        self.stock.note_rows(plan.rows.values(), self.orders)
        for name in plan.orders.keys() & self.orders.keys():
            order, listed = self.orders[name], plan.orders[name]
            self._settle_pins(name, plan)
            order.tardiness, order.last_rows = listed["tardiness"] or 0, {}
            is_done = all(
                (row := plan.rows.get((name, step))) and row.state == "done" for step in order.steps
            )
            if is_done and not listed.get("unconfirmed"):
                self._close(name, plan)
        if is_new_day:
            self._forget(plan.time - _KEPT_FOR)

    def _forget(self, until: int) -> None:
        self.stock.forget(lambda order: order.closed_at <= until and self.orders.get(order.name) is not order)
        self.closed = {name: order for name, order in self.closed.items() if order.closed_at > until}
        self.owners = {
            key: order
            for key, order in self.owners.items()
            if order.closed_at > until or self.orders.get(order.name) is order
        }
        begun = min((row.start for row in self._rows.values() if row.pauses), default=until)
        for machine in self.machines.values():
            machine.arrivals = {
                k: each for k, each in machine.arrivals.items() if each.times[0] >= min(begun, until)
            }

    def _settle_pins(self, name: str, plan: Plan) -> None:
        pins = self.orders[name].pins
        for step, pin in list(pins.items()):
            row = plan.rows.get((name, step))
            if row.pinned if row else pin.start is None and (name, step) not in plan.moved:
                pin.has_begun |= bool(row and row.begun)
            else:
                del pins[step]

    def _close(self, name: str, plan: Plan) -> None:
        self._put_away(order := self.orders[name], plan.time, plan.rows)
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

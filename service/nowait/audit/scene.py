"""Everything that a rule may look at when it judges one revision."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from nowait.audit.ledger import Ledger
from nowait.audit.machines import ANY_TIME, Arrival
from nowait.audit.news import News
from nowait.audit.orders import Order
from nowait.audit.plan import Key, Plan, Row, seconds
from nowait.audit.runs import Run
from nowait.audit.staffing import Staffing, setup_run, staffing_of
from nowait.contract.events import Operation


@dataclass(frozen=True, slots=True)
class Terms:
    """The settings that the scheduler ran with. A length that is not given is not checked."""

    feedback: str = "assumed"
    strict_machines: bool = False
    window: int | None = None
    repair_time: int | None = None
    promise: str = "times"
    learn: bool = False


@dataclass(frozen=True)
class Scene:
    plan: Plan
    before: Plan | None
    ledger: Ledger
    news: News
    terms: Terms
    log_goes_on: bool  # it has events later than this revision
    _staffing: dict[Key, Staffing] = field(default_factory=dict)

    @cached_property
    def work(self) -> list[tuple[Row, Order, Operation]]:
        """Each row that names a known operation, with what the events say of it."""
        return [
            (row, order, order.steps[step])
            for (name, step), row in self.plan.rows.items()
            if (order := self.ledger.orders.get(name)) and step in order.steps
        ]

    @cached_property
    def loads(self) -> dict[str, list[Row]]:
        found: dict[str, list[Row]] = {}
        for row, _, _ in self.work:
            if row.load:
                found.setdefault(row.load, []).append(row)
        return found

    @cached_property
    def setups(self) -> list[tuple[Row, Run | None]]:
        """Those ahead that need setters, once for a load. None if its resources do not meet the needs."""
        found = []
        for row, _, _ in self.work:
            definition = self.ledger.machines[row.machine].definition
            is_ahead = "setup" in row.fields and (row.next_start or 0) > self.plan.time
            needs = definition.setup_needs if definition else ()
            is_first = not row.load or self.loads[row.load][0] is row
            if is_ahead and is_first and (needs or "setup_resources" in row.fields):
                found.append((row, setup_run(row, needs, self.ledger)))
        return found

    @property
    def planned_at(self) -> int:
        """An improvement goes by the clock of the answer that it improves."""
        return self.ledger.answered_at if self.plan.improves and self.before else self.plan.time

    @cached_property
    def assumes_progress(self) -> bool:
        return self.terms.feedback == "assumed" and not self.plan.is_static

    @cached_property
    def keeps_times(self) -> bool:
        return self.terms.promise == "times"

    @cached_property
    def is_upset(self) -> bool:
        """Whether a fact has come that can undo a promise."""
        if self.plan.improves and not self.plan.is_static:
            return False
        has_setups = any(machine.has_setups for machine in self.ledger.machines.values())
        return (
            self.news.has_fact
            or bool(self.news.cancelled and has_setups)  # new neighbours may need a longer setup
            or self._brings_back_begun_work()
            or self._stock_may_have_slipped()
            or any(map(self._is_overdue, self.before.rows.values() if self.before else ()))
        )

    def _brings_back_begun_work(self) -> bool:
        """An order that was blocked may have work that must be fed or followed at once."""
        before, orders = self.before, self.plan.orders
        back = {
            name for name in orders if before and before.is_blocked(name) and "blocked" not in orders[name]
        }
        return bool(back) and any(row.begun and row.key[0] in back for row in self.plan.rows.values())

    def _stock_may_have_slipped(self) -> bool:
        stock, is_reported = self.ledger.stock, self.terms.feedback == "reported"
        if not (self.before and stock.has_items):
            return False
        waiting = (step for row, _, step in self.work if not row.begun or row.paused)
        items = {item for step in waiting for item in step.uses}
        return any(stock.may_slide(item, self.plan.time, is_reported=is_reported) for item in items)

    def _is_overdue(self, was: Row) -> bool:
        """Work that waits for a report slides, and takes along what depends on it."""
        if was.state == "done" or (self.terms.feedback == "assumed" and not was.paused):
            return False
        return (was.next_start or was.end) < self.plan.time

    @property
    def may_move_work(self) -> bool:
        return self.is_upset or (bool(self.news.rushed) and not self.plan.improves)

    @property
    def after_a_stop(self) -> bool:
        """A window was never published, or planned work or its setup came due, so all was planned again."""
        if self.before is None or not self.before.rows:
            return False
        planned = (row.fields for row in self.before.rows.values() if row.state == "planned")
        due = (seconds(fields.get("setup_start", fields["start"])) for fields in planned)
        return min([self.before.frozen_until, *due]) < self.plan.time

    def was(self, row: Row) -> Row | None:
        """The same operation in the revision before, unless its name has been used anew."""
        name = row.key[0]
        if self.before is None or name in self.news.placed:
            return None
        if name in self.news.revived:  # it has been promised nothing, but what it had done still stands
            was = self.ledger.orders[name].last_rows.get(row.key)
            return was if was and row.begun and was.placed_like(row) else None
        return self.before.rows.get(row.key)

    def may_restore(self, row: Row) -> bool:
        """What was assumed of it before a report took over may hold again."""
        return self.news.has_withdrawal or row.key[0] in self.news.corrected | self.news.replaced

    def other_arrivals(self, row: Row) -> list[Arrival]:
        return [each for each in self.ledger.machines[row.machine].arrivals.values() if each.key != row.key]

    def may_have_left_at(self, row: Row, moment: int) -> bool:
        """Whether other work may have been reported to take its machine then."""
        machine = self.ledger.machines[row.machine]
        if machine.is_shared and moment > machine.defined_at:
            return False
        return any(
            moment in each.times or (ANY_TIME in each.times and moment <= each.times[0])
            for each in machine.arrivals.values()
        )

    def is_unchanged(self, row: Row) -> bool:
        was = self.was(row)
        return was is not None and was.placed_like(row) and was.end == row.end

    def feeder_rows(self, row: Row) -> list[Row]:
        name, step = row.key
        feeders = self.ledger.orders[name].feeders.get(step, ())
        return [fed_by for feeder in feeders if (fed_by := self.plan.rows.get((name, feeder.id)))]

    def next_rows(self, row: Row, step: Operation) -> list[Row]:
        return [fed for name in step.feeds if (fed := self.plan.rows.get((row.key[0], name)))]

    def staffing(self, row: Row) -> Staffing:
        if row.key not in self._staffing:
            order = self.ledger.orders[row.key[0]]
            given = versions(row, order, order.steps[row.key[1]])
            self._staffing[row.key] = staffing_of(row, order, given, self.ledger, self.plan.time)
        return self._staffing[row.key]


def versions(row: Row, order: Order, step: Operation) -> list[Operation]:
    """What a row may follow: work begun before its order was replaced stays as it was."""
    if row.begun and row.start <= order.replaced_at:
        return [step, *order.earlier.get(step.id, ())]
    return [step]


Faults = Iterator[str]
Rule = Callable[[Scene], Faults]

"""Finds each lot's steps, in its own rows or in its product's routing, and makes tasks of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from nowait.contract import limits as contract_limits
from nowait.contract.refusal import quoted
from nowait.sheets import limits
from nowait.sheets.findings import UnknownWord
from nowait.sheets.plant.bom import Bom
from nowait.sheets.plant.lots import Lot
from nowait.sheets.plant.names import Names
from nowait.sheets.plant.naming import KnownOrders
from nowait.sheets.plant.progress import OVER, mark_progress, state_of_lot
from nowait.sheets.plant.routings import Routings
from nowait.sheets.plant.steps import Step, link, steps_of
from nowait.sheets.plant.tasks import Task, firsts, tasks_of
from nowait.sheets.plant.terms import Terms, terms_of
from nowait.sheets.settings import Repeats
from nowait.sheets.tables.kinds import PLACES, RUN_TIMES
from nowait.sheets.tables.table import Entry, Table
from nowait.sheets.values.lists import parts_of

_CLOSED = "cancelled", "done", "hold", "unknown"


@dataclass(eq=False, slots=True)
class Draft:
    """One order to be. Lines that are due at different times are each one."""

    name: str
    entry: Entry
    terms: Terms
    tasks: list[Task]
    rest: str = ""  # the state of a line that is left out, but not over


@dataclass(slots=True)
class Drafting:
    routings: Routings
    bom: Bom
    operation_tables: Sequence[Table]
    repeats: Repeats | None
    known: KnownOrders
    drafts: dict[str, list[Draft]] = field(default_factory=dict)  # by the order's name in the sheet
    closed: dict[str, list[Lot]] = field(default_factory=dict)  # by state
    states: dict[str, str] = field(default_factory=dict)  # of closed lines, by the order that each would be

    def add_all(self, orders: dict[str, list[Lot]]) -> None:
        steps = {lot: self._steps(lot) for lots in orders.values() for lot in lots if self._is_open(lot)}
        self._check_sizes(orders, steps)
        for name, lots in orders.items():
            tasks = {lot: tasks_of(lot, steps[lot], self.routings, self.bom) for lot in lots if lot in steps}
            self.drafts[name] = self._drafts(
                name, {lot: each for lot, each in tasks.items() if each}, len(lots) > 1
            )
            self._note_closed(name, lots)
        names = Names(orders)
        alone = {
            task.step.name: name
            for name, drafts in self.drafts.items()
            for each in drafts
            if len(each.tasks) == 1
            for task in each.tasks
        }
        for drafts in self.drafts.values():
            for draft in drafts:
                _link_orders(draft, names, alone)
        self.routings.note_strays()
        self.bom.check_names(self.bom.name_of(lot.product) for lot in steps)

    def _note_closed(self, name: str, lots: list[Lot]) -> None:
        """An order whose lines are all closed has the state of the one that is least so."""
        states = {lot: state for lot in lots if (state := state_of_lot(lot)) in _CLOSED}
        for lot in sorted(states, key=lambda each: _CLOSED.index(states[each])):
            home = self.known.home_of(lot, is_alone=len(lots) == 1) or name
            if (draft := next((each for each in self.drafts[name] if each.name == home), None)) is None:
                self.states[home] = states[lot]
            elif states[lot] not in OVER:
                draft.rest = states[lot]

    def _is_open(self, lot: Lot) -> bool:
        if (state := state_of_lot(lot)) in _CLOSED:
            self.closed.setdefault(state, []).append(lot)
            return False
        if (
            not lot.step_rows
            and lot.entry.values.keys() == {"order"}
            and len(lot.rows) < 2
            and _is_remark(lot, self.routings)
        ):
            lot.entry.note("skipped as a remark, with no due date and no operation")
            return False
        return True

    def _steps(self, lot: Lot) -> list[Step]:
        routings = self.routings
        routing = lot.given["routing"].name("routing") if "routing" in lot.given else ""
        if rows := lot.step_rows:
            steps = steps_of(rows, self.repeats)
        elif key := routings.key_of(lot.product, routing) or (
            not routing and not lot.product and routings.key_of(lot.order)
        ):
            return routings.steps(key, lot.order, lot.product)
        elif self.bom.size_of_parts(self.bom.name_of(lot.product)):
            lot.entry.note("its product has no routing, so only its parts are made")
            return []
        elif lot.listed and (
            any(name in lot.listed for name in PLACES) or self._is_all_there_is(lot.listed.table)
        ):
            steps = steps_of([lot.listed], self.repeats)
        else:
            self._report_no_steps(lot, routing)
            return []
        routings.assignments.add_to(steps, {"order": lot.order, "product": lot.product, "routing": routing})
        if rows and not (rows[0].table.has(*PLACES) and rows[0].table.has(*RUN_TIMES)):
            self._fill_from_routing(steps, routings.key_of(lot.product, routing))
        link(steps)
        return steps

    def _is_all_there_is(self, orders: Table) -> bool:
        return not (self.routings.tables or self.operation_tables) and orders.has(*PLACES, *RUN_TIMES)

    def _fill_from_routing(self, steps: list[Step], key: str | None) -> None:
        """An order's operations may leave their machines or times to the routing."""
        standard = (
            {name: each for each in self.routings.steps(key) for name in (each.name, each.id)} if key else {}
        )
        for step in steps:
            if same := standard.get(step.id) or standard.get(step.name):
                step.assigned += same.rows + same.assigned

    def _report_no_steps(self, lot: Lot, routing: str) -> None:
        entry, routings = lot.entry, self.routings
        if routings.tables and (routing or lot.product):
            name, field_name = (routing, "routing") if routing else (lot.product, "product")
            cause = f"{quoted(name)} has no routing in {routings.tables[0].place}{routings.names.hint(name)}"
            lot.given[field_name].fault(field_name, UnknownWord(cause))
        elif self.operation_tables:
            place = "" if entry.table in self.operation_tables else f" in {self.operation_tables[0].place}"
            entry.fault(
                "operation" if not place else "order", f"order {quoted(lot.order)} has no operations{place}"
            )
        elif routings.tables and not entry.table.has("product", "routing"):
            entry.table.lacks("product", ", so that each order finds its routing")
        elif routings.tables:
            entry.fault("product" if entry.table.has("product") else "routing", "has no value")
        else:
            entry.table.lacks(
                "machine", " and the duration likewise, or add the routings or operations with --with"
            )

    def _check_sizes(self, orders: dict[str, list[Lot]], steps: dict[Lot, list[Step]]) -> None:
        """By arithmetic, before anything is built."""
        total = 0
        for name, lots in orders.items():
            sizes = [
                len(steps[lot]) + self.bom.size_of_parts(self.bom.name_of(lot.product))
                for lot in lots
                if lot in steps
            ]
            total += sum(sizes) - sum(len(steps.get(lot, ())) for lot in lots if lot.rows)
            if sum(sizes) > contract_limits.OPERATIONS_PER_ORDER:
                limit = contract_limits.OPERATIONS_PER_ORDER
                cause = f"{quoted(name)} comes to more than the limit of {limit:,} operations an order"
            elif total > limits.OPERATIONS:
                cause = (
                    f"with {quoted(name)}, the orders come to more than the limit of "
                    f"{limits.OPERATIONS:,} operations"
                )
            else:
                continue
            lots[0].entry.fault("order", cause)
            lots[0].entry.table.findings.raise_faults()

    def _drafts(self, name: str, by_lot: dict[Lot, list[Task]], has_several_lots: bool) -> list[Draft]:
        terms = {lot: terms_of(lot, tasks) for lot, tasks in by_lot.items()}
        every = [task for tasks in by_lot.values() for task in tasks]
        is_linked = len(by_lot) > 1 and _link_lots(every)
        for lot, tasks in by_lot.items():
            mark_progress(lot, tasks)
        if not by_lot:
            return []
        drafts, explain = [], next(iter(by_lot)).entry.table.findings.explain
        for home, lots in self._homes(name, terms, is_linked, has_several_lots).items():
            tasks = [task for lot in lots for task in by_lot[lot]]
            self.known.give_ids(home, tasks, has_several_lots and home == name)
            whole = _widest({lot: terms[lot] for lot in lots}, {lot: by_lot[lot] for lot in lots})
            if home != name:
                explain("items of one order that differ in dates or priority are each an order")
            elif len(lots) > 1 and not is_linked:
                explain("the items of an order each have their own routing, side by side")
                if len(dues := {terms[lot].due for lot in lots} - {None}) > 1:
                    lots[0].entry.note(
                        f"the lines of {quoted(name)} stay one order, which has the first of their due dates"
                    )
                    whole = whole._replace(due=min(each for each in dues if each))
            drafts.append(Draft(home, lots[0].entry, whole, tasks))
        return drafts

    def _homes(
        self, name: str, terms: dict[Lot, Terms], is_linked: bool, has_several_lots: bool
    ) -> dict[str, list[Lot]]:
        """The lines of each order to be. A new line joins those that stay together if it has their terms."""
        known = {lot: self.known.home_of(lot, is_alone=not has_several_lots) for lot in terms}
        whole = self.known.get(name)
        together = {terms[lot] for lot, home in known.items() if home == name and whole and whole.is_open}
        is_new = not any(known.values()) and name not in self.known
        is_one = is_linked or (is_new and len(set(terms.values())) == 1)
        homes: dict[str, list[Lot]] = {}
        for lot, home in known.items():
            own = name if is_one or terms[lot] in together else self.known.new_name(lot)
            homes.setdefault(name if is_linked else home or own, []).append(lot)
        return homes


def _is_remark(lot: Lot, routings: Routings) -> bool:
    """A lone text in the order column, such as a footer, is no order."""
    is_one_of_many = len(lot.entry.table.columns) > 1 and (not lot.listed or " " in lot.order)
    return is_one_of_many and not routings.key_of(lot.order)


def _widest(terms: dict[Lot, Terms], by_lot: dict[Lot, list[Task]]) -> Terms:
    """For items that feed one another: the last due date, and each item's release on its own operations."""
    first, *others = terms.values()
    if all(each == first for each in others):
        return first
    for lot, tasks in by_lot.items():
        for task in tasks:
            task.release = task.release or terms[lot].release
    due = max(each.due or 0 for each in terms.values()) or None
    return first._replace(due=due, release=None, weight=max(each.weight for each in terms.values()))


def _link_lots(tasks: list[Task]) -> bool:
    """Links from one item to an operation of another. Returns whether there are any."""
    by_name: dict[str, list[Task]] = {}
    for task in tasks:
        for name in {task.step.id, task.step.entry.text("operation id"), f"{task.lot.item}/{task.step.id}"}:
            by_name.setdefault(name, []).append(task)
    is_linked = False
    for task in tasks:
        for field_name, name in list(task.step.outside):
            if len(others := by_name.get(name, [])) == 1:
                feeder, fed = (task, others[0]) if field_name == "next" else (others[0], task)
                feeder.feeds += [fed] * (fed not in feeder.feeds)
                task.step.outside.remove((field_name, name))
                is_linked = True
    return is_linked


def _link_orders(draft: Draft, orders: Names, alone: dict[str, str]) -> None:
    """A predecessor that is none of the order's operations may be another order, or its only operation."""
    for task in draft.tasks:
        for field_name, name in task.step.outside:
            if field_name == "predecessors" and (other := orders.find(name) or alone.get(name)):
                task.after.append(other)
            else:
                hint = Names(each.step.id for each in draft.tasks if each is not task).hint(name)
                task.given[field_name].fault(field_name, f"unknown operation {quoted(name)}{hint}")
        if "after" in task.given:
            task.after += _orders_in(task.given["after"], orders)
    for lot in dict.fromkeys(task.lot for task in draft.tasks):
        if lot.listed and "after" in lot.listed:
            for task in firsts([task for task in draft.tasks if task.lot is lot]):
                task.after += _orders_in(lot.listed, orders)


def _orders_in(entry: Entry, orders: Names) -> list[str]:
    cell, found = entry.name("after"), []
    for name in [cell] if orders.find(cell) else parts_of(cell):
        if known := orders.find(name):
            found.append(known)
        elif name.lower() not in ("0", "none"):
            entry.fault("after", f"no order is {quoted(name)}{orders.hint(name)}")
    return found

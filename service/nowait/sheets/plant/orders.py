"""From drafts to the events of orders, with the reports and pins of their operations."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from nowait.contract import limits
from nowait.contract.advice import NO_DUE_DATE
from nowait.contract.events import OrderPlaced
from nowait.contract.refusal import Refusal, quoted
from nowait.contract.routing import find_cycle, show_cycle
from nowait.sheets.findings import MissingSetting
from nowait.sheets.plant.drafting import Draft, Drafting
from nowait.sheets.plant.naming import KnownOrders
from nowait.sheets.plant.operations import Counts, Fields, Operations
from nowait.sheets.plant.own_columns import metas_of
from nowait.sheets.plant.placed import Placed, build
from nowait.sheets.plant.progress import OVER, without_finished
from nowait.sheets.plant.tasks import Task
from nowait.sheets.tables.table import Entry
from nowait.sheets.undated import UNDATED

ASK_FOR_TIME = "say when the orders arrive with --time, such as --time now or --time '2026-01-05 08:00'"
_LEFT_OUT = {"hold": "on hold", "unknown": "its quantity is 0"}
_PLACE = re.compile(r"operations\[(\d+)\]\.(\w+)[^:]*: (.*)", re.DOTALL)


class Begun(NamedTuple):
    state: str  # also `open`, with some pieces made
    is_measured: bool  # the export says how much is left
    done: float  # the share that it shows as done


@dataclass(slots=True)
class Orders:
    operations: Operations
    now: int | None
    at_once: bool
    known: KnownOrders
    placed: list[Placed] = field(default_factory=list)
    later: list[list[Placed]] = field(default_factory=list)  # the reports or the pin of each operation
    models: list[tuple[str, Placed]] = field(default_factory=list)  # whole orders, after their products
    finished: set[tuple[str, str]] = field(default_factory=set)
    states: dict[str, str] = field(default_factory=dict)  # of the orders that are left out
    begun: dict[tuple[str, str], Begun] = field(default_factory=dict)
    left_out: Counter[str] = field(default_factory=Counter)

    def add_all(self, drafting: Drafting) -> None:
        drafts = [draft for each in drafting.drafts.values() for draft in each]
        for state, lots in drafting.closed.items():
            self.left_out[f"order {state}"] += len(
                {lot.order for lot in lots if not drafting.drafts[lot.order]}
            )
            for lot in lots if state in _LEFT_OUT else ():
                lot.entry.note(f"{_LEFT_OUT[state]}, so left out")
        self.states |= drafting.states
        held = {lot.order for lot in drafting.closed.get("hold", ())}
        held |= {task.lot.order for draft in drafts for task in draft.tasks if task.state == "hold"}
        kept = {draft: tasks for draft in drafts if (tasks := self._open_tasks(draft))}
        _rename_awaited(kept, drafting, held)
        is_undated = all(draft.terms.due is None for draft in drafts)
        for draft, tasks in kept.items():
            self._add(draft, tasks, is_undated)

    def _open_tasks(self, draft: Draft) -> list[Task]:
        self.finished.update((draft.name, task.id) for task in draft.tasks if task.state == "done")
        if held := next((task for task in draft.tasks if task.state == "hold"), None):
            held.step.entry.note("on hold, so its whole order is left out")
            self.left_out["order hold"] += 1
            self.states[draft.name] = "hold"
            return []
        over = [task.state for task in draft.tasks if task.state in OVER]
        if len(over) == len(draft.tasks):
            self.states[draft.name] = draft.rest or ("done" if "done" in over else "cancelled")
            self.left_out[f"order {self.states[draft.name]}"] += 1
            return []
        self.left_out.update(f"operation {state}" for state in over)
        return without_finished(draft.tasks, self.now or draft.terms.arrival or 0)

    def _add(self, draft: Draft, tasks: list[Task], is_undated: bool) -> None:
        terms, entry = draft.terms, draft.entry
        time, release = self._arrival(draft), terms.release
        if self.at_once and self.now is not None:
            time, release = self.now, max(release or 0, time) if time > self.now else release
        meta, metas = metas_of(draft.tasks)
        if (due := terms.due) is None:
            due, meta = (max(time, release or 0), meta | UNDATED) if is_undated else (NO_DUE_DATE, meta)
            if not is_undated and "due" not in tasks[0].lot.given:
                entry.note("no due date, so planned where there is room")
        elif due < time:
            entry.note("due before its arrival")
        fed, sizes = (
            {each for task in tasks for each in task.feeds},
            Counter(task.lot for task in draft.tasks),
        )
        operations, later, report_time = [], [], max(time, self.now or 0)
        counts = self._counts(tasks)
        if (shared := self.known.shared_quantity(draft.name, draft.tasks)) not in (None, counts.quantity):
            counts = Counts(shared or 1)
        for task in tasks:
            waits = task in fed or bool(task.after) or max(release or 0, task.release or 0) > report_time
            fields, events = self.operations.fields(task, counts, is_fed=waits, is_alone=sizes[task.lot] == 1)
            operations.append(fields | {"meta": metas[task]} if metas[task] else fields)
            later += [events] * bool(events)
            is_measured = task.share_left != 1 or task.given.value("time left") is not None
            if is_measured or task.state in ("running", "paused"):
                self.begun[draft.name, task.id] = Begun(task.state, is_measured, float(1 - task.share_left))
        common = {"order": draft.name, "time": time, "workshop": terms.workshop}
        fields = {
            "due": due,
            "release": release,
            "weight": terms.weight,
            "rush": terms.rush,
            "quantity": counts.quantity,
            "lot": counts.lot,
            "meta": meta or None,
        }
        try:
            self.placed.append(
                build(entry, {"type": "order.placed", **common, **fields, "operations": operations})
            )
        except Refusal as refusal:
            _report(refusal.reason, entry, tasks)
            return
        lot = tasks[0].lot
        is_whole = len(tasks) == len(draft.tasks) and all(
            e.state == "open" and e.share_left == 1 for e in tasks
        )
        product = None if lot.step_rows else self.operations.routings.names.find(lot.product)
        if is_whole and product and len(sizes) == 1 and counts.is_known and counts.are_exact:
            self.models.append((product, self.placed[-1]))
        for events in later:
            self._add_later(events, common | {"time": report_time})

    def _counts(self, tasks: list[Task]) -> Counts:
        lots = list(dict.fromkeys(task.lot for task in tasks))
        quantity, *others = {lot.given.value("quantity") for lot in lots}
        facts = self.operations.routings.facts_of(lots[0].product)
        source = lots[0].given.get("lot size") or (facts if facts and "lot size" in facts else None)
        size = source.get("lot size") if source else None
        if others or not isinstance(quantity, int) or not 0 < quantity <= limits.PIECES:
            if source and size:
                source.note("not split into lots, as the order has no one whole quantity")
            return Counts()
        if source and size and not isinstance(size, int):
            source.fault("lot size", f"{quoted(source.text('lot size'))} is not a whole number")
            size = None
        return Counts(quantity, size if size and size < quantity else None, is_known=True)

    def _add_later(self, events: list[tuple[Entry, Fields]], common: Fields) -> None:
        try:
            self.later.append([build(entry, fields | common) for entry, fields in events])
        except Refusal as refusal:
            events[0][0].fault(None, refusal.reason)

    def _arrival(self, draft: Draft) -> int:
        if (arrival := draft.terms.arrival) is not None:
            return arrival
        table = draft.entry.table
        if self.now is None and not table.has("arrival"):
            table.fault(table.header.row.number, None, f"no arrival column; {ASK_FOR_TIME}")
        elif self.now is None and "arrival" not in draft.tasks[0].lot.given:
            draft.entry.fault("arrival", MissingSetting(f"is empty; {ASK_FOR_TIME}"))
        return self.now or 0

    @property
    def events(self) -> list[OrderPlaced]:
        return [each.event for each in self.placed if isinstance(each.event, OrderPlaced)]


def _rename_awaited(kept: dict[Draft, list[Task]], drafting: Drafting, held: set[str]) -> None:
    """An order that is over holds nothing up, one on hold does, and one that was split has several names."""
    graph: dict[str, list[str]] = {}
    for draft, tasks in kept.items():
        for task in (task for task in tasks if task.after):
            names = [
                [each.name for each in drafting.drafts[name] if each in kept] + [name] * (name in held)
                for name in task.after
            ]
            task.after = list(dict.fromkeys(name for each in names for name in each))
            graph.setdefault(draft.name, []).extend(task.after)
    if len(cycle := find_cycle(graph)) > 1:
        entry = next(draft.entry for draft in kept if draft.name == cycle[0])
        entry.fault(
            "after" if entry.table.has("after") else None,
            f"the orders wait for one another, {show_cycle(cycle)}",
        )


def _report(reason: str, entry: Entry, tasks: list[Task]) -> None:
    """Put what the contract refuses back on its row and column."""
    if not (match := _PLACE.fullmatch(reason)):
        if not (reason.startswith("order:") and entry.get("order") is None):
            entry.fault("order", reason)
        return
    task = tasks[int(match[1])]
    name = {"id": "operation", "machines": "machine"}.get(match[2], match[2].replace("_", " "))
    source = task.given.get(name) or task.step.entry
    if source.values.get(name, "") is not None:
        source.fault(
            name, match[3] if source.table.has(name) else f"{quoted(task.id)}: {match[2]}: {match[3]}"
        )

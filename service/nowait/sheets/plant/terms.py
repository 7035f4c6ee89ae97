"""When a lot is due and may start, and how much its lateness counts."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from nowait.contract.refusal import quoted
from nowait.sheets.findings import some
from nowait.sheets.plant.given import difference, disagree
from nowait.sheets.plant.lots import Lot
from nowait.sheets.plant.tasks import Task
from nowait.sheets.settings import TopPriority
from nowait.sheets.tables.table import Entry, Table
from nowait.sheets.values.words import PRIORITIES


class Terms(NamedTuple):
    due: int | None
    arrival: int | None
    release: int | None
    weight: float
    rush: bool
    workshop: str | None


def weigh_priorities(tables: Sequence[Table], top: TopPriority | None) -> None:
    """Puts its weight in the place of each priority."""
    for table in (table for table in tables if table.has("priority")):
        entries = [entry for entry in table.entries if entry.get("priority") is not None]
        numbers = sorted({value for entry in entries if isinstance(value := entry.get("priority"), Fraction)})
        if len(numbers) > 1 and top is None:
            ends = [f"{float(each):g}" for each in (numbers[0], numbers[-1])]
            cause = (
                f"either {ends[0]} or {ends[1]} is the most urgent; set --top-priority "
                "lowest or --top-priority highest"
            )
            table.column_fault(
                table.columns["priority"],
                f"{cause}, or --ignore-column {quoted(table.columns['priority'].title)}",
            )
        shown = {}
        for entry in entries:
            if isinstance(value := entry.get("priority"), Fraction):
                value += numbers[0] == 0
                weight = (
                    1
                    if top is None
                    else float(f"{float(value if top is TopPriority.HIGHEST else 1 / value):.6g}")
                )
                entry.values["priority"] = int(weight) if weight == int(weight) else weight
            shown[entry.text("priority")] = entry.get("priority")
        if len(set(shown.values())) > 1:
            ranked = sorted(shown.items(), key=lambda pair: -pair[1])
            ends_shown = ranked if len(ranked) <= 5 else [ranked[0], ranked[-1]]
            weights = ", ".join(f"{some([name])} {weight:.3g}" for name, weight in ends_shown)
            table.findings.explain(f"lateness is weighted by priority: {weights}")


def terms_of(lot: Lot, tasks: list[Task]) -> Terms:
    """Also gives the tasks their own releases."""
    given, owner = lot.given, f"order {quoted(lot.order)}"
    due, release, arrival = (given.value(name) for name in ("due", "release", "arrival"))
    own = [task for task in tasks if not task.is_component]
    if dates := _each_its_own(lot, "due"):
        due = max(row.values["due"] for row in dates)
        _check_rising(own, dates, owner)
    if due is None:
        due = max((row.get("operation due") or 0 for row in lot.rows), default=0) or None
    if dates := _each_its_own(lot, "arrival"):
        arrival = min(row.values["arrival"] for row in dates)
    is_by_operation = bool(_each_its_own(lot, "release")) or (
        lot.listed is not None and lot.listed.table.has("release")
    )
    for task in own:
        releases = [
            task.given.value("operation release"),
            *(row.get("release") for row in task.step.rows if is_by_operation),
        ]
        task.release = max((each for each in releases if each is not None), default=None)
    if is_by_operation and not (lot.listed and "release" in lot.listed):
        release = (
            None
            if any(task.release is None for task in own)
            else min((task.release or 0 for task in own), default=None)
        )
    for task in own:
        task.release = None if task.release is None or task.release <= (release or 0) else task.release
    rush = bool(given.value("rush"))
    weight = given.value("weight") or given.value("priority") or 1
    if rush and "weight" not in given:
        weight *= PRIORITIES["rush"] if weight != PRIORITIES["rush"] else 1
    return Terms(due, arrival, release, weight, rush, given.value("workshop"))


def _each_its_own(lot: Lot, name: str) -> list[Entry]:
    """The rows with a date, if they differ, and the table of orders has none."""
    if len(lot.rows) < 2 or name not in lot.given or lot.given[name] is lot.listed:
        return []
    rows = [row for row in lot.rows if row.get(name) is not None]
    return rows if any(disagree(rows[0], row, name) for row in rows[1:]) else []


def _check_rising(tasks: list[Task], dates: list[Entry], owner: str) -> None:
    """Operations have due dates of their own if each has one, and none is due before what feeds it."""
    dues = {task: max((row.get("due") or 0 for row in task.step.rows), default=0) for task in tasks}
    if all(dues.values()) and all(
        dues.get(each, due) >= due for task, due in dues.items() for each in task.feeds
    ):
        dates[0].table.findings.explain("where each operation has a due date, the order has the last of them")
        return
    other = next(row for row in dates if disagree(dates[0], row, "due"))
    flag = quoted(f"operation due={other.table.columns['due'].title}")
    other.fault(
        "due", f"{difference(dates[0], other, 'due', owner)}; if the latest holds, set --column {flag}"
    )

"""What the dispatch lists show besides the plan: the product, the quantity and the planner's own columns.

They travel as the `meta` of orders and operations, which every schedule hands back.
"""

from typing import Any

from nowait.sheets.plant.lots import Lot
from nowait.sheets.plant.tasks import Task
from nowait.sheets.tables.table import Entry

Meta = dict[str, Any]
_MOST_COLUMNS, _LONGEST_TEXT = 20, 200  # of each table; together they stay within the limit of `meta`


def metas_of(tasks: list[Task]) -> tuple[Meta, dict[Task, Meta]]:
    """What all of an order's operations have alike is the order's."""
    of_lot = {lot: _of_lot(lot) for lot in dict.fromkeys(task.lot for task in tasks)}
    metas: dict[Task, Meta] = {}
    for task in tasks:
        meta: Meta = {"product": task.product} if task.product else {}
        if task.quantity is not None:
            meta["quantity"] = (
                int(task.quantity) if task.quantity == int(task.quantity) else float(task.quantity)
            )
        metas[task] = meta | of_lot[task.lot] | _cells(task.step.entry)
    last = metas[tasks[-1]]
    alike = {
        name: value for name, value in last.items() if all(each.get(name) == value for each in metas.values())
    }
    if len(of_lot) == 1:  # the product that is ordered, also where its parts are made too
        alike = {name: last[name] for name in ("product", "quantity") if name in last} | alike
    alike.pop("line", None)  # a step keeps it when its order gains or loses lines
    return alike, {
        task: {name: value for name, value in meta.items() if alike.get(name) != value}
        for task, meta in metas.items()
    }


def _of_lot(lot: Lot) -> Meta:
    found = _cells(lot.listed) if lot.listed else {}
    if lot.line:  # by which a later export knows this line from others of its product
        found = {title: cell for title, cell in found.items() if title.lower() != "line"} | {"line": lot.line}
    if entry := lot.given.get("priority"):
        found[entry.table.columns["priority"].title] = entry.text("priority")
    # Where an order's values stand on its first row only, so do the planner's.
    if len(lot.rows) > 1 and any(
        name in lot.rows[0] and name not in lot.rows[-1] for name in ("order", "due")
    ):
        below = {name for row in lot.rows[1:] for name in _cells(row)}
        found |= {name: value for name, value in _cells(lot.rows[0]).items() if name not in below}
    return found


def _cells(entry: Entry) -> Meta:
    cells = ((column.title, entry.row.cell(column.index)) for column in entry.table.own[:_MOST_COLUMNS])
    return {title[:60]: str(cell[:_LONGEST_TEXT]) for title, cell in cells if title and cell}

"""Accounts for each column that is not read. One that looks as if it changes the plan stops the import."""

from collections.abc import Sequence
from difflib import get_close_matches

from nowait.contract.refusal import quoted, suggestion
from nowait.sheets.cells import folded
from nowait.sheets.findings import placed
from nowait.sheets.settings import Settings
from nowait.sheets.tables.headers import Column, is_named
from nowait.sheets.tables.kinds import RUN_TIMES
from nowait.sheets.tables.signs import is_idle, resembled, suspected_field
from nowait.sheets.tables.table import Table
from nowait.sheets.values.words import STATES, state_of


def check_unread(table: Table) -> None:
    header = table.header
    read = {column.index for column in table.columns.values()} | header.ignored
    width = max((len(row.cells) for row in table.rows), default=0)
    for index in sorted(set(range(width)) - read):
        column = Column(index, str(header.row.cell(index)))
        if cells := table.cells(column):
            cause = None if index in header.own else _why_it_matters(table, column, cells)
            if cause:
                table.column_fault(column, cause)
            else:
                table.own.append(column)
    if (line := table.columns.get("line")) and line.is_weak:
        table.also_read.add(line.index)
        table.own.append(line)  # it seldom does more than label a row


def unread_notes(tables: Sequence[Table]) -> list[str]:
    unread = {
        table: [each.label for each in table.own if each.index not in table.also_read] for table in tables
    }
    return [
        placed(table.place, f"not read: {', '.join(labels)}") for table, labels in unread.items() if labels
    ]


def check_mappings(tables: Sequence[Table], settings: Settings) -> None:
    """Each --column must have found its header."""
    titles = [str(cell) for table in tables for cell in table.header.row.cells if cell]
    for name, given in settings.columns:
        title = given.partition("!")[2] or given
        used = (
            table.header.row.cell(index)
            for table in tables
            for index in table.header.own | {each.index for each in table.columns.values() if each.is_mapped}
        )
        if any(is_named(each, title) or is_named(each, given) for each in used):
            continue
        if holder := next((t for t in tables if any(is_named(c, title) for c in t.header.row.cells)), None):
            cause = f"--column gives {quoted(title)} for {name}, which a table of {holder.kind} does not have"
            holder.fault(holder.header.row.number, None, f"{cause}; --table says which kind it is")
        else:
            cause = f"no header is {quoted(given)}, which --column gives for {name}"
            nearest = get_close_matches(title, titles, n=1, cutoff=0)
            holder = next(
                (each for each in tables if nearest and nearest[0] in each.header.row.cells), tables[0]
            )
            holder.fault(holder.header.row.number, None, cause + suggestion(title, titles))


def _why_it_matters(table: Table, column: Column, cells: list[str]) -> str | None:
    title = column.title
    lost, is_tie = table.header.rivals.get(column.index, ("", False))
    if lost and (winner := table.columns.get(lost)):
        if all(row.cell(column.index) == row.cell(winner.index) for row in table.rows):
            return None
        if is_tie or (lost in (*RUN_TIMES, "setup", "min wait", "unit") and not is_idle(cells)):
            return f"is a second {lost} column, after {winner.label}; {_ways_out(title, lost)}"
        if lost in ("status", "order status") and any(state_of(cell) in STATES[:3] for cell in set(cells)):
            return f"is a second status column, after {winner.label}; {_ways_out(title, 'order status')}"
        if not folded(title).startswith("res") and lost not in (
            "person",
            "tool",
            "skill",
            "predecessors",
            "release",
            "quantity",
        ):
            return None
    if not title:
        return None
    if meant := resembled(title, table):
        return f"unknown column; did you mean {quoted(meant)}? Rename it, or {_ways_out(title, meant)}"
    if (field := suspected_field(table, column, cells)) is None:
        return None
    if not field:
        return f"looks as if it changes the plan, and nowait has no such thing; {_ways_out(title)}"
    return f"looks as if it changes the plan; {_ways_out(title, field)}"


def _ways_out(title: str, field: str = "") -> str:
    read = f"--column {quoted(f'{field}={title}')} (or another field), " if field else ""
    shown = f"--column {quoted(f'note={title}')} to only show it on the dispatch lists"
    return f"set {read}{shown}, or --ignore-column {quoted(title)}"

"""Finds the header row of a table, and tells the kind of table from it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from nowait.contract.fields import DAYS
from nowait.contract.refusal import quoted
from nowait.sheets import limits
from nowait.sheets.cells import Row, folded
from nowait.sheets.findings import BadSheet
from nowait.sheets.settings import Settings
from nowait.sheets.tables.cell_shapes import are_clocks, is_amount, is_moment, is_number, mostly
from nowait.sheets.tables.headers import Column, Header, Heading, assign, is_named, keys_of
from nowait.sheets.tables.kinds import KINDS, PLACES, RUN_TIMES
from nowait.sheets.tables.titles import claims_of, hints_of
from nowait.sheets.values.dates import looks_like_date
from nowait.sheets.values.units import is_unit

_KEYS = {
    "orders": "order",
    "operations": "order",
    "routings": "operation",
    "products": "product",
    "stock": "product",
    "machines": "machine",
    "people": "person",
    "tools": "tool",
    "shifts": "shifts",
}


def known_titles(row: Row, settings: Settings) -> int:
    if any(each.columns.keys() == set(keys_of(row)) for each in settings.mapped):
        return 4 * limits.COLUMNS
    known = sum(
        bool(
            claims_of(cell) or any(is_named(cell, given.rpartition("!")[2]) for _, given in settings.columns)
        )
        for cell in set(filter(None, row.cells))
        if not cell[0].isdigit() or settings.columns
    )
    # A row of data may hold a few such words too, but it has numbers as well.
    return known and max(1, 2 * known - sum(cell[:1].isdigit() for cell in row.cells))


def header_score(rows: Iterable[Row], settings: Settings) -> int:
    return max((known_titles(row, settings) for row in islice(rows, limits.HEADER_ROWS)), default=0)


def find_heading(rows: Sequence[Row], names: tuple[str, ...], settings: Settings) -> Heading | None:
    """The first of the top rows with the most known titles, and any row of units under it."""
    scores = [known_titles(row, settings) for row in rows[: limits.HEADER_ROWS]]
    if not any(scores):
        return None
    # A title such as `Holidays` may be known too, and then the wider row is the header.
    at = max(range(len(scores)), key=lambda at: (scores[at], scores[at] > 1 and _width(rows[at]) > 1, -at))
    row, below = rows[at], rows[at + 1 :]
    if below and _is_row_of_units(below[0], below[1:]):
        units = (cell.strip("()[]") for cell in below[0].cells + [""] * len(row.cells))
        titles = [
            f"{title} ({unit})" if unit else title for title, unit in zip(row.cells, units, strict=False)
        ]
        row, below = Row(row.number, titles), below[1:]
    return Heading(row, below, names, settings)


def _width(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_row_of_units(row: Row, below: Sequence[Row]) -> bool:
    """`Day` is a unit only above numbers."""
    cells = [cell.strip("()[]") for cell in row.cells]
    has_digits = any(any(map(str.isdigit, cell)) and not is_unit(cell) for cell in cells)
    units = (at for at, cell in enumerate(cells) if is_unit(cell) and cell not in ("M", "S", "D", "H"))
    return not has_digits and any(
        mostly(is_amount, [each.cell(at) for each in below if each.cell(at)]) for at in units
    )


def recognise(heading: Heading, stated: str | None = None) -> Header | None:
    """None for a table that says nothing of a plan. `stated` is the kind that --table gives."""
    if stated:
        header = header_as(heading, stated, named=True)
        if not header.is_met:
            raise BadSheet(
                f"row {heading.row.number}: a table of {stated} needs {header.kind.needs}, and this has "
                f"{header.titles}; name its columns with --column 'FIELD=HEADER'"
            )
        return header
    hints = next(filter(None, map(hints_of, heading.names[:1])), [])
    return next((header for header in _candidates(heading, hints) if header.is_met), None)


def _candidates(heading: Heading, hints: list[str]) -> Iterator[Header]:
    """From the kinds with the most telling columns to those with the least."""
    flat = header_as(heading, "operations")
    is_work = flat.has("order", "product", "routing", "operation")
    if not flat.has("order"):
        yield header_as(heading, "changeovers")
    if not is_work or (hints[:1] == ["outages"] and not flat.has("due", "quantity", "operation")):
        yield from _periods(heading, hints)
    bom = header_as(heading, "bom")
    if not (flat.has("operation", *PLACES, *RUN_TIMES) or bom.is_met):
        yield from _stock(heading, flat, hints)
    if not flat.has("order", "due", *PLACES, *RUN_TIMES) and _is_bom(bom, heading, hints):
        yield bom
    if flat.has("order"):
        yield flat
        if flat.has("operation") and not flat.has("due", "product"):
            yield header_as(heading, "assignments")
        yield header_as(heading, "orders")
    if flat.has("operation") and flat.has("person") and hints[:1] == ["people"]:
        yield header_as(heading, "people")
    yield from _without_order(heading, flat, hints)
    for name in ("people", "tools", "machines"):
        if not flat.has("operation", "product") or name in hints:
            header = header_as(heading, name, named=hints[:1] == [name] and _width(heading.row) > 1)
            yield header_as(heading, "machines") if name != "machines" and _leads(flat, header) else header
    if "machines" in hints:
        yield header_as(heading, "machines", named=True)
    yield header_as(heading, "products", named="products" in hints)
    yield header_as(heading, "settings")


def _stock(heading: Heading, flat: Header, hints: list[str]) -> Iterator[Header]:
    """Orders have an item, a quantity and a date too, so it takes a word of buying or of stock."""
    if "purchases" in hints or (
        "purchases" in hints_of(" ".join(heading.row.cells)) and not flat.has("order")
    ):
        yield header_as(heading, "purchases")
    says_stock = any(each.field == "on hand" for title in heading.row.cells for each in claims_of(title))
    if not flat.has("order", "due") and ("stock" in hints or says_stock):
        yield from (header_as(heading, kind, named="stock" in hints) for kind in ("products", "stock"))


def _leads(flat: Header, header: Header) -> bool:
    """Whether it lists machines, each with its operator or tool, and not the other way round."""
    machine, key = flat.columns.get("machine"), header.columns.get(_KEYS[header.kind.name])
    return bool(machine and key and machine.index < key.index and len(flat.columns) > 2)


def header_as(heading: Heading, kind: str, *, named: bool = False) -> Header:
    header = assign(heading, KINDS[kind], _KEYS.get(kind, "") if named else "")
    if kind in ("operations", "orders"):
        _find_the_order(header, heading)
    if kind == "machines" and header.has("machine") and header.has("group") and not header.has("work center"):
        header.columns["work center"] = header.columns.pop("group")
    return header


def _find_the_order(header: Header, heading: Heading) -> None:
    """Where `Order` is the order of a job's steps, `Job` is the order."""
    columns = header.columns
    _part_work_orders(header)
    order, job = columns.get("order"), columns.get("job")
    if (
        order
        and job
        and not order.is_mapped
        and folded(order.title) == "order"
        and not header.has("sequence")
    ):
        steps: dict[str, list[str]] = {}
        for row in heading.below:
            steps.setdefault(row.cell(job.index), []).append(row.cell(order.index))
        counts = [set(map(str, range(first, first + 200))) for first in (0, 1)]
        are_counted = all(any(set(each) <= count for count in counts) for each in steps.values())
        long = [each for each in steps.values() if len(set(each)) > 1]
        if (
            are_counted
            and long
            and all(each[0] in ("0", "1") for each in long)
            and header.kind.name != "orders"
        ):
            columns["sequence"], columns["order"] = order, columns.pop("job")
            header.rivals.pop(job.index, None)


def _part_work_orders(header: Header) -> None:
    """In some systems a work order is one operation of a manufacturing order."""
    order = header.columns.get("order")
    if (
        order
        and not order.is_mapped
        and not header.has("operation")
        and folded(order.title).startswith("workorder")
    ):
        for index, (lost, _) in list(header.rivals.items()):
            title = str(header.row.cell(index))
            if (
                lost == "order"
                and folded(title).startswith(("manufacturing", "mo", "production"))
                and header.has(*PLACES)
            ):
                header.columns["order"] = Column(index, title)
                if header.kind.name == "operations":
                    header.columns["operation"] = order
                del header.rivals[index]
                return


def as_own_orders(heading: Heading) -> Header | None:
    """Where no table has orders, each task, or each product with a quantity, is one."""
    header = header_as(heading, "operations", named=True)
    key = header.columns.get("product") if header.has("quantity") else None
    if not header.has("order") and (
        key := key or (None if header.has("product", "routing") else header.columns.get("operation"))
    ):
        header.columns["order"] = replace(key, is_weak=True)
    return header if header.is_met and header.has(*PLACES) and header.has(*RUN_TIMES) else None


def _without_order(heading: Heading, flat: Header, hints: list[str]) -> Iterator[Header]:
    """A product, a task or a plain ID stands for the order where the table is about what is due."""
    is_demand = flat.has("due") or (flat.has("quantity") and not flat.has("operation", *PLACES, *RUN_TIMES))
    if not flat.has("due") and not (is_demand and hints[:1] == ["orders"]):
        routings = header_as(heading, "routings", named="routings" in hints)
        yield routings
        yield header_as(heading, "assignments")
        if not is_demand or not flat.has("product") or hints[:1] == ["products"]:
            return
    for kind in ("operations", "orders"):
        header = header_as(heading, kind, named=True)
        if not header.has("order") and (key := flat.columns.get("product") or flat.columns.get("operation")):
            header.columns["order"] = replace(key, is_weak=True)
        yield header


def _is_bom(header: Header, heading: Heading, hints: list[str]) -> bool:
    if header.has("parent", "component", "level") and header.has("quantity per"):
        return True
    if header.has("operation") and (quantity := header.columns.get("quantity per")):
        return "bom" in hints or any(cell.startswith("-") for cell in heading.cells(quantity.index))
    return header.has("component") or "bom" in hints


def _periods(heading: Heading, hints: list[str]) -> Iterator[Header]:
    """Shifts, outages and holidays all have a from and an until."""
    shifts, outages = header_as(heading, "shifts", named="shifts" in hints), header_as(heading, "outages")
    hint = next((each for each in hints if each in ("outages", "holidays", "shifts")), None)
    starts = heading.cells(outages.columns["from"].index) if outages.has("from") else []
    is_dated = outages.has("date") or mostly(looks_like_date, starts)
    titles = " ".join(heading.row.cells)
    says_shifts = shifts.has("days", "shifts", *DAYS) or hints_of(titles)[:1] == ["shifts"]
    says_outages = outages.has("outage") or hints_of(titles)[:1] == ["outages"]
    says_outages |= outages.has("reason") and not outages.columns["reason"].is_weak
    if not outages.is_met:
        if (is_dated and hint != "shifts" and not shifts.has("days")) or (
            is_dated and not outages.has("from")
        ):
            if hint in ("holidays", "shifts", "outages") or _is_list_of_dates(heading):
                yield header_as(heading, "holidays")
        elif not is_dated and (says_shifts or hint == "shifts" or are_clocks(starts)):
            yield shifts
    elif says_outages or (hint in ("outages", "holidays") and (is_dated or not says_shifts)):
        yield outages
    elif not is_dated and (says_shifts or hint == "shifts" or {"machines", "people", "tools"} & set(hints)):
        owners = [header_as(heading, kind) for kind in ("people", "tools", "machines")]
        yield from (each for each in owners if each.is_met and len(each.columns) > len(shifts.columns))
        yield shifts
    elif is_dated and not says_shifts and hint != "shifts" and outages.has("until", "duration"):
        yield outages
    elif shifts.is_met and (mostly(is_moment, starts) or mostly(is_number, starts)):
        name = heading.names[0]
        weekly = "shifts repeat each week, so give them weekdays in place of dates; " if is_dated else ""
        raise BadSheet(
            f"row {heading.row.number}: these may be times of work or of standstill; {weekly}"
            f"set --table {quoted(f'outages={name}')} or --table {quoted(f'shifts={name}')}"
        )


def _is_list_of_dates(heading: Heading) -> bool:
    """A log of any kind has dates, so it takes a word such as `Holiday` or `Reason` to make them days off."""
    titles = " ".join(heading.row.cells)
    header = header_as(heading, "holidays")
    has_reason = header.has("open") or (header.has("reason") and not header.columns["reason"].is_weak)
    return "holidays" in hints_of(titles) or (has_reason and len(header.columns) == _width(heading.row))

"""How long an operation takes on each of its machines: a setup, and a time for the lot or for each piece."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from nowait.contract.refusal import quoted
from nowait.sheets.findings import MissingSetting
from nowait.sheets.plant.assets import Assets
from nowait.sheets.plant.needs import Needs
from nowait.sheets.plant.register import Asset
from nowait.sheets.plant.steps import Step
from nowait.sheets.plant.tasks import Quantity
from nowait.sheets.settings import EmptyTime
from nowait.sheets.tables.kinds import PLACES, RUN_TIMES
from nowait.sheets.tables.table import Entry
from nowait.sheets.values.work import Work

Seconds = float


class Option(NamedTuple):
    machines: list[Asset]
    rows: tuple[Entry, ...]  # that may give its times, the closest first


class Times(NamedTuple):
    setup: Seconds
    run: Seconds
    by_the_piece: Seconds  # the part of the run that grows with the quantity
    is_by_cycles: bool  # it grows in steps, which no time for each piece can say


def options_of(step: Step, assets: Assets, needs: Needs) -> list[Option]:
    """Each row that names machines is one. Rows without a machine give times to them all."""
    if step.options is None:
        rows = step.rows + step.assigned
        placed = [row for row in rows if not row.values.keys().isdisjoint(PLACES)]
        if len(rows) == len(placed) == 1:
            step.options = [Option(needs.skilled(assets.places_of(rows[0]), rows[0]), (rows[0],))]
            return list(step.options)
        general = [row for row in reversed(rows) if row not in placed]
        for row in general:
            if row.table.has(*PLACES) and row in step.rows and not step.assigned and placed:
                row.fault(next(filter(row.table.has, PLACES)), "has no value")
        own, added = ([row for row in placed if (row in step.rows) is mine] for mine in (True, False))
        step.options = [
            Option(needs.skilled(assets.places_of(row), row), (row, *general)) for row in own or added
        ]
        if own and added:
            step.options = [each for option in step.options for each in _narrowed(option, added, assets)]
    return list(step.options)


def _narrowed(option: Option, added: list[Entry], assets: Assets) -> list[Option]:
    """Where the operation names machines, another table's rows add machines or times."""
    more = [Option(assets.places_of(row), (row, *option.rows)) for row in added]
    taken = {machine for each in more for machine in each.machines}
    rest = [machine for machine in option.machines if machine not in taken]
    is_timed = any(name in row for row in option.rows for name in RUN_TIMES)
    if not is_timed:
        more = [Option([m for m in each.machines if m in option.machines], each.rows) for each in more]
    return [each for each in (Option(rest, option.rows), *more) if each.machines]


def times_on(
    machine: Asset, rows: Sequence[Entry], quantity: Quantity, ordered: Entry, empty_time: EmptyTime | None
) -> Times | None:
    """None if they cannot be told, which has been reported. `ordered` should give the quantity."""
    timed = fixed = source = None
    for row in reversed(rows):
        names = row.values.keys()
        timed = timed if names.isdisjoint(RUN_TIMES) else row
        fixed = row if "setup" in names or "teardown" in names else fixed
        source = row if "efficiency" in names else source
    timed, source = timed or machine.given.get("rate"), source or machine.given.get("efficiency")
    if timed is None and not _may_lack_time(rows, fixed, empty_time):
        return None
    try:
        setup: Seconds = 0
        for name in ("setup", "teardown"):
            setup += _scaled(fixed, name, quantity) if fixed and name in fixed.values else 0
        run = _run(timed, quantity, setup) if timed else 0
    except _NoQuantity as error:
        _report_no_quantity(error.row, error.field, ordered)
        return None
    except _Reported:
        return None
    if timed and "total time" in timed.values and len(timed.values.keys() & RUN_TIMES) == 1:
        run, setup = max(0, run - setup), min(run, setup)
    growing = min(run, _by_the_piece(timed, quantity)) if timed else 0
    if source and (efficiency := source.get("efficiency")) is not None:
        if not Fraction(1, 20) <= efficiency <= 20:
            source.fault("efficiency", f"{quoted(source.text('efficiency'))} is not from 5% to 2000%")
            return None
        run, growing = run / float(efficiency), growing / float(efficiency)
    return Times(setup, run, growing, bool(timed and timed.get("batch size")))


def _by_the_piece(row: Entry, quantity: Quantity) -> Seconds:
    for name in () if row.get("batch size") else ("time per piece", "rate", "duration"):
        if (work := row.get(name)) and (work.basis == "piece" or row.get("base quantity")):
            return _scaled(row, name, quantity)
    return 0


class _Reported(Exception):
    pass


class _NoQuantity(Exception):
    def __init__(self, row: Entry, field: str) -> None:
        self.row, self.field = row, field


def _may_lack_time(rows: Sequence[Entry], fixed: Entry | None, empty_time: EmptyTime | None) -> bool:
    """Reports it if not."""
    row = next((each for each in rows if each.table.has(*RUN_TIMES)), None)
    if row is None and fixed is None:
        if row := next((each for each in rows if each.table.has("setup")), None):
            row.fault("setup", "has no value")
        else:
            rows[0].table.lacks("duration", ", or add the times with --with")
        return False
    if row and empty_time is EmptyTime.ZERO:
        row.note("has no run time, so it takes only its setup")
    elif row:
        ways = (
            "set --empty-time zero if such a step takes only its setup, or --empty-time skip to leave it out"
        )
        row.fault(next(filter(row.table.has, RUN_TIMES)), MissingSetting(f"has no value; {ways}"))
    return row is None or empty_time is EmptyTime.ZERO


def _report_no_quantity(row: Entry, name: str, ordered: Entry) -> None:
    title = row.table.columns[name].title
    if ordered.table.has("quantity"):
        ordered.fault("quantity", f"has no value, and the times under {quoted(title)} are for each piece")
        return
    cause = "is for each piece, and an order has no quantity; name its column with --column 'quantity=HEADER'"
    row.fault(
        name, MissingSetting(f"{cause}, or for the whole lot set --column {quoted(f'total time={title}')}")
    )


def _run(row: Entry, quantity: Quantity, setup: Seconds) -> Seconds:
    names = row.values
    each = "time per piece" if "time per piece" in names else "rate" if "rate" in names else None
    whole = "duration" if "duration" in names else "total time" if "total time" in names else None
    if not (each and whole):
        return _scaled(row, each or whole or "", quantity)
    for_pieces, for_lot = _scaled(row, each, quantity), _work(row, whole).seconds
    if not row.table.has("order") or not (for_pieces and for_lot):
        return (
            for_pieces + for_lot
        )  # in a routing, no column can be the total for a quantity that it does not know
    for run in (for_lot - setup, for_lot):
        if math.isclose(run, for_pieces, rel_tol=0.02, abs_tol=60):
            return max(0, run)
    title = row.table.columns[whole].title
    flags = (
        f"--column {quoted(f'setup={title}')} if it is a fixed part, or --ignore-column for one of the two"
    )
    row.fault(
        whole, MissingSetting(f"is not the quantity times {row.table.columns[each].label}; set {flags}")
    )
    raise _Reported


def _work(row: Entry, name: str) -> Work:
    work: Work | None = row.values[name]
    if work is None:
        raise _Reported
    return work


def _scaled(row: Entry, name: str, quantity: Quantity) -> Seconds:
    seconds, basis = _work(row, name)
    is_run = name in ("duration", "time per piece")
    size, base = (row.values.get("batch size"), row.values.get("base quantity")) if is_run else (None, None)
    if basis != "piece" and not size and not base:
        if basis == "batch" and quantity not in (None, 1):
            row.note("no batch size is given, so the whole lot is one batch")
        return seconds
    if quantity is None and seconds:
        raise _NoQuantity(row, name)
    amount = quantity or 0
    return float(seconds * (math.ceil(Fraction(amount) / size) if size else amount / (base or 1)))

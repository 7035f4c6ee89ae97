"""What a column's cells look like, which settles what a header with several meanings means here."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from nowait.contract.fields import DAYS
from nowait.sheets.cells import folded
from nowait.sheets.values.dates import is_date_number, looks_like_date, read_clock
from nowait.sheets.values.shifts import has_hours, read_days
from nowait.sheets.values.units import is_unit, unit_of
from nowait.sheets.values.words import state_of, truth_of

NOTHING = re.compile(r"[-\u2013\u2014]+|n/a|NULL|NaN")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,' ]*%?")
_AMOUNT = re.compile(r"[-+]?[.,]?\d[\d.,:' ]*(?: ?[^\W\d][\w/ .]*|%)?|PT?\d\w+")
OPEN_WORDS = {
    **dict.fromkeys(
        [
            "open",
            "working",
            "workday",
            "overtime",
            "extra",
            "geoffnet",
            "arbeitstag",
            "ouvert",
            "abierto",
            "aperto",
        ],
        True,
    ),
    **dict.fromkeys(
        [
            "closed",
            "holiday",
            "nonworking",
            "shutdown",
            "geschlossen",
            "feiertag",
            "ferme",
            "cerrado",
            "chiuso",
        ],
        False,
    ),
}
BOUGHT_WORDS = {
    **dict.fromkeys(
        [
            "buy",
            "bought",
            "purchase",
            "purchased",
            "b",
            "p",
            "f",
            "fremd",
            "kauf",
            "zukauf",
            "achat",
            "compra",
            "acquisto",
        ],
        True,
    ),
    **dict.fromkeys(
        [
            "make",
            "made",
            "manufactured",
            "produce",
            "prodorder",
            "m",
            "e",
            "eigen",
            "eigenfertigung",
            "fabrique",
        ],
        False,
    ),
}


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) and not looks_like_date(cell)


def is_amount(cell: str) -> bool:
    """A number, perhaps with a unit."""
    return bool(_AMOUNT.fullmatch(cell)) and not looks_like_date(cell)


def is_clock(cell: str) -> bool:
    with suppress(ValueError):
        return read_clock(cell) is not None
    return False


def is_moment(cell: str) -> bool:
    return looks_like_date(cell) or is_clock(cell) or is_date_number(cell)


def is_days(cell: str) -> bool:
    with suppress(ValueError):
        return bool(read_days(cell))
    return False


def mostly(test: Callable[[str], bool], cells: Sequence[str]) -> bool:
    """One slip of the pen must not change what a column is."""
    filled = [cell for cell in cells[:50] if not NOTHING.fullmatch(cell)]
    return 2 * sum(map(test, filled)) > len(filled)


def are_clocks(cells: Sequence[str]) -> bool:
    return mostly(is_clock, cells)


def _is_truth(cell: str) -> bool:
    return truth_of(cell) is not None


_WEAK_TESTS: dict[str, Callable[[str], bool]] = {
    **dict.fromkeys(("quantity", "quantity done", "base quantity", "sequence", "crew", "line"), is_number),
    **dict.fromkeys(("duration", "rate", "min wait", "move time"), is_amount),
    **dict.fromkeys(("actual end", "from", "until"), is_moment),
    "date": looks_like_date,
    "status": lambda cell: _is_truth(cell) or state_of(cell) is not None,
    "order status": lambda cell: state_of(cell) is not None,
    "capacity": lambda cell: is_number(cell) or cell.lower() == "unlimited",
    "unit": is_unit,
    "shifts": has_hours,
    "days": is_days,
    "open": lambda cell: folded(cell) in OPEN_WORDS,
    "make or buy": lambda cell: folded(cell) in BOUGHT_WORDS,
    **dict.fromkeys(DAYS, lambda cell: True),
}


def fits(field: str, title: str, cells: Sequence[str], is_weak: bool) -> bool:
    if field in ("person", "machine") and folded(title).endswith(
        ("s", "people", "staff", "crew", "labor", "labour")
    ):
        # Under `Operators`, a small number is how many there are.
        is_count = mostly(lambda cell: is_number(cell) and len(cell) < 4, cells)
        if is_count and (field == "person" or not any(re.search("[,;]", cell) for cell in cells)):
            return False
    if field in ("person", "tool") and mostly(
        lambda cell: _is_truth(cell) and (len(cell) > 1 or cell in "xXyYnN"), cells
    ):
        return False
    if field in ("from family", "to family"):
        return not mostly(lambda cell: looks_like_date(cell) or is_clock(cell), cells)
    if field == "outage":
        return not mostly(is_amount, cells)
    if field == "capacity" and (unit := unit_of(title)) and (unit.seconds or unit.basis):
        return False
    if field == "unit" and {cell.lower() for cell in cells} == {"m"} and is_weak:
        return False  # metres
    if field == "rate" and is_weak and folded(title).startswith("capacity"):
        return any("/" in cell for cell in cells)
    if field in ("due", "release", "arrival", "actual start") and mostly(lambda cell: cell.isalpha(), cells):
        # `Required` and `Ready` may head a column of yes and no.
        return not mostly(_is_truth, cells)
    if not is_weak or (test := _WEAK_TESTS.get(field)) is None:
        return True
    return mostly(test, cells)

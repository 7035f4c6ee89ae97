"""Numbers with either decimal mark, and with or without grouped thousands."""

import re
from collections.abc import Iterable
from fractions import Fraction

from nowait.contract.refusal import quoted
from nowait.sheets.cells import Number
from nowait.sheets.settings import Mark

NUMBER = r"[.,]?\d(?:[\d.,'\u2019]| (?=\d{3}(?!\d)))*(?:e[+-]?\d\d?(?!\d))?"
_FORMS = {
    mark: re.compile(
        rf"(?=.?\d)(\d{{0,20}}|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}}){{1,5}})"
        rf"(?:[{decimal}](\d{{0,30}}))?(e[+-]?\d\d?)?",
        re.IGNORECASE,
    )
    for mark, decimal, group in ((Mark.POINT, ".", ","), (Mark.COMMA, ",", "."))
}


def _readings(text: str) -> dict[Mark, Fraction]:
    return {
        mark: Fraction(f"0{''.join(filter(str.isdigit, match[1]))}.{match[2] or 0}{match[3] or ''}")
        for mark, form in _FORMS.items()
        if (match := form.fullmatch(text))
        and not (match[3] and len(match[1]) > 4)  # no thousands in 1.200E+03
    }


def shown_mark(cells: Iterable[str]) -> Mark | None:
    """The decimal mark, if the typed numbers that can only be read one way agree on it."""
    typed = {cell.lower() for cell in cells if type(cell) is str and ("." in cell or "," in cell)}
    readings = (_readings(number) for cell in typed for number in re.findall(NUMBER, cell))
    marks = {mark for reading in readings if len(reading) == 1 for mark in reading}
    return marks.pop() if len(marks) == 1 else None


def mark_of(cell: str, sheet_mark: Mark | None) -> Mark | None:
    return Mark.POINT if isinstance(cell, Number) else sheet_mark


def read_number(text: str, mark: Mark | None) -> Fraction:
    if text.startswith(("-", "\u2212")) and text[1:2].isdigit():
        raise ValueError(f"{quoted(text)} must not be negative")
    readings = _readings(text.removeprefix("+"))
    if not readings:
        raise ValueError(f"{quoted(text)} is not a number")
    if mark in readings:
        return readings[mark]
    low, high = min(readings.values()), max(readings.values())
    if low != high:
        raise ValueError(
            f"{quoted(text)} could be {float(low):g} or {high}; "
            "set --decimal-mark point or --decimal-mark comma"
        )
    return low

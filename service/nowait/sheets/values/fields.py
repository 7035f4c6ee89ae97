"""Cells with one plain value: a name, an amount, a share, a weight, a priority, a status or a count."""

import re
from fractions import Fraction

from nowait.contract import limits
from nowait.contract.fields import read_name as checked_name
from nowait.contract.refusal import quoted
from nowait.sheets.cells import Date, folded, words_of
from nowait.sheets.findings import UnknownWord
from nowait.sheets.settings import Mark
from nowait.sheets.values.numbers import mark_of, read_number
from nowait.sheets.values.units import PIECES
from nowait.sheets.values.words import priority_of, read_state, state_of, truth_of

_SHORTENED_NUMBER = re.compile(r"\d([.,]\d+)?E\+\d\d")


def read_name(cell: str) -> str:
    return checked_name(read_list(cell))


def read_list(cell: str) -> str:
    if isinstance(cell, Date):
        raise ValueError(f"is the date {cell}, not a name; format the column as text and type it again")
    if _SHORTENED_NUMBER.fullmatch(cell):
        raise ValueError(f"{quoted(cell)} is a long number that has lost digits; format the column as text")
    return str(cell)


def read_amount(cell: str, mark: Mark | None, is_signed: bool = False) -> Fraction | int:
    text, _, unit = cell.rpartition(" ")
    text = text if text and folded(unit) in PIECES else cell
    sign = -1 if is_signed and text.startswith("-") else 1
    amount = sign * read_number(text[1:] if sign < 0 else text, mark_of(cell, mark))
    if abs(amount) > 10**12:
        raise ValueError(f"{quoted(cell)} is over the limit of a million million")
    return amount.numerator if amount.denominator == 1 else amount


def read_share(cell: str, mark: Mark | None, in_percent: bool) -> Fraction:
    share = read_number(cell.removesuffix("%").strip(), mark_of(cell, mark))
    return share / 100 if in_percent or cell.endswith("%") else share


def read_weight(cell: str, mark: Mark | None) -> float:
    weight = read_number(cell, mark_of(cell, mark))
    if not limits.LEAST_WEIGHT <= weight <= limits.GREATEST_WEIGHT:
        raise ValueError(f"{quoted(cell)} must be from {limits.LEAST_WEIGHT:g} to {limits.GREATEST_WEIGHT:g}")
    return int(weight) if weight.denominator == 1 else float(weight)


def read_priority(cell: str, mark: Mark | None, words: dict[str, str]) -> float | Fraction:
    """A word's weight, or as a fraction a number whose direction is yet to be settled."""
    if (weight := priority_of(cell, words)) is not None:
        return weight
    if match := re.fullmatch(r"(?:p|prio)? ?(\d{1,6}(?:[.,]\d{1,6})?)", cell.lower()):
        return read_number(match[1], mark_of(cell, mark))
    flag = quoted(f"{cell}=high")
    raise UnknownWord(f"the priority {quoted(cell)} is not known; set --word {flag}, or low, normal, rush")


def read_status(cell: str, title: str, words: dict[str, str]) -> str:
    """Under `Done` or `On hold`, a tick is that status. Under `Active`, the lack of one is."""
    if folded(cell) not in words and (truth := truth_of(cell)) is not None:
        state = next(filter(None, map(state_of, words_of(title))), None)
        if state == "open":
            return "open" if truth else "hold"
        if state or cell.lower() == "x":
            return (state or "done") if truth else "open"
    return read_state(cell, words)


def read_sequence(cell: str) -> Fraction | int:
    if not (match := re.fullmatch(r"[^\W\d]{0,12}[ .-]?(\d{1,15})(?:[.,](\d{1,9}))?\.?", cell)):
        raise ValueError(f"{quoted(cell)} is not a number such as 10")
    return Fraction(f"{match[1]}.{match[2]}") if match[2] else int(match[1])


def read_level(cell: str) -> int:
    """`2`, `..2`, or by its depth `1.3`."""
    if not re.fullmatch(r"[.\d ]*\d", cell):
        raise ValueError(f"{quoted(cell)} is not a level such as 1")
    parts = cell.strip(". ").removesuffix(".0").split(".")
    return int(parts[0]) if len(parts) == 1 else len(parts)


def read_capacity(cell: str, mark: Mark | None) -> int | str:
    if folded(cell) in ("unlimited", "infinite", "inf", "unbegrenzt", "illimite", "ilimitado", "∞"):
        return "unlimited"
    count = read_amount(cell, mark)
    if not isinstance(count, int) or not 1 <= count <= limits.CAPACITY:
        raise ValueError(
            f"{quoted(cell)} is not a whole number from 1 to {limits.CAPACITY:,}, or 'unlimited'"
        )
    return count

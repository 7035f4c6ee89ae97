"""The time that work takes, for its whole lot or for each piece, from a time or from a rate."""

import re
from fractions import Fraction
from typing import NamedTuple

from nowait.contract.refusal import quoted
from nowait.sheets.cells import Number, PastMidnight
from nowait.sheets.findings import MissingSetting
from nowait.sheets.settings import Mark
from nowait.sheets.values.durations import DurationStyle, read_duration
from nowait.sheets.values.numbers import NUMBER, mark_of, read_number
from nowait.sheets.values.units import DAY, HOUR, Basis, Unit, is_unit, unit_of

_WITH_UNIT = re.compile(rf"({NUMBER}) ?([^\d:].*)")


class Work(NamedTuple):
    seconds: float
    basis: Basis  # never a rate, which becomes the time for a piece


class WorkStyle(NamedTuple):
    unit: Unit  # with all that the header and the flags say
    clock_unit: int | None = HOUR
    mark: Mark | None = None
    title: str = ""
    is_stated: bool = False  # whether --column gave the unit


def read_work(cell: str, style: WorkStyle, unit_cell: str = "") -> Work:
    """`unit_cell` is that of a unit column. A unit in the cell itself comes before both it and the header."""
    unit, text = style.unit, cell
    if isinstance(cell, PastMidnight):
        raise ValueError(
            f"holds {cell} h, but is formatted as a time of day; format it as a number or as [h]:mm"
        )
    if unit_cell:
        if not is_unit(unit_cell):
            raise ValueError(f"its unit {quoted(unit_cell)} is none such as s, min, h, min/pc or pcs/h")
        unit = _refined(unit, unit_of(f"({unit_cell})"))
    if (match := _WITH_UNIT.fullmatch(cell)) and (own := unit_of(f"({match[2]})")).basis:
        unit, text = _refined(unit, own), Number(match[1]) if isinstance(cell, Number) else match[1]
    if unit.basis == "rate":
        return Work(float(_time_a_piece(text, unit, style)), "piece")
    seconds = read_duration(text, DurationStyle(unit.seconds, style.clock_unit, style.mark))
    return Work(float(seconds / unit.pieces), unit.basis or "lot")


def _refined(unit: Unit, closer: Unit) -> Unit:
    based = closer if closer.basis else unit
    return Unit(
        closer.seconds or (None if closer.basis == "rate" else unit.seconds), based.basis, based.pieces
    )


def _time_a_piece(text: str, unit: Unit, style: WorkStyle) -> Fraction:
    rate = read_number(text, mark_of(text, style.mark))
    if unit.seconds is None:
        flag = quoted(f"rate (pcs/h)={style.title}")
        raise MissingSetting(
            f"{quoted(text)} is a rate, but not in pieces a second, minute or hour; set --column {flag}"
        )
    if unit.seconds == DAY and not style.is_stated:
        raise MissingSetting(
            "a rate for a day depends on the hours worked; give it in pieces an hour, "
            f"or for a day of 24 hours set --column {quoted(f'rate (pcs/d)={style.title}')}"
        )
    if not rate:
        raise ValueError("a rate must be above 0")
    return unit.seconds / rate

"""Durations as planners type them: `1:30`, `90 min`, `1h 30m`, `1,5 h`, `PT90M`, or a bare number."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction

from nowait.contract import limits
from nowait.contract.refusal import quoted
from nowait.contract.times import parse_duration
from nowait.sheets.findings import MissingSetting
from nowait.sheets.settings import Mark
from nowait.sheets.values.numbers import NUMBER, mark_of, read_number
from nowait.sheets.values.units import DAY, HOUR, MINUTE, UNITS

_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?([.,]\d{1,9})?(?: ?([a-z]+)\.?)?")
_DAYS_AND_CLOCK = re.compile(r"(\d{1,4}) ?(?:d|days?),? (\d\d?:\d\d(?::\d\d)?)")
_TERM = re.compile(rf"({NUMBER}) ?([a-z]+)\.?(?:,? and |,? ?)")


@dataclass(frozen=True, slots=True)
class DurationStyle:
    """What is known about a column of durations. Units are in seconds."""

    unit: int | None = None  # of a bare number
    clock_unit: int | None = HOUR  # of the 1 in 1:30; None where the header puts it in doubt
    mark: Mark | None = None


def whole_seconds(seconds: Fraction | float) -> int:
    """Rounded up, and within the limit. Rounding first keeps 0.666666667 h from gaining a second."""
    whole = math.ceil(round(float(seconds), 2))
    return whole if 0 <= whole <= limits.DURATION else parse_duration(whole)


def read_duration(cell: str, style: DurationStyle) -> Fraction:
    """Exact seconds, since the time for one piece is multiplied before it is rounded."""
    text = " ".join(cell.lower().split())
    if re.match(r"[-\u2212] ?\d", text):
        raise ValueError(f"{quoted(cell)} must not be negative")
    if re.match(r"pt?\d", text):
        return Fraction(parse_duration(cell))
    mark = mark_of(cell, style.mark)
    seconds: Fraction | None
    if re.fullmatch(NUMBER, text):
        if style.unit is None:
            raise MissingSetting(
                f"{quoted(cell)} has no unit; set --duration-unit to s, min, h or d, "
                "or put the unit in the header, as in 'Duration (min)'"
            )
        seconds = read_number(text, mark) * style.unit
    else:
        seconds = _read_clock(text, style.clock_unit) if ":" in text else _read_terms(text, mark)
    if seconds is None:
        raise ValueError(f"{quoted(cell)} is not a duration such as 90 min, 1.5 h or 1:30")
    whole_seconds(min(seconds, Fraction(10**12)))
    return seconds


def _read_clock(text: str, unit: int | None) -> Fraction | None:
    if match := _DAYS_AND_CLOCK.fullmatch(text):
        rest = _read_clock(match[2], HOUR)
        return None if rest is None else int(match[1]) * DAY + rest
    if not (match := _CLOCK.fullmatch(text)):
        return None
    first, second, third, decimals, word = match.groups()
    if word and UNITS.get(word) not in (HOUR, MINUTE):
        return None
    fraction = Fraction(f"0.{decimals[1:]}" if decimals else 0)
    if third:
        return int(first) * HOUR + int(second) * MINUTE + int(third) + fraction
    unit = UNITS[word] if word else MINUTE if decimals else unit
    if unit is None:
        raise ValueError(
            f"{quoted(text)} under this header could be hours and minutes, or minutes and seconds; "
            f"write '{text} h' or '{text} min'"
        )
    return (int(first) + (int(second) + fraction) / 60) * unit


def _read_terms(text: str, mark: Mark | None) -> Fraction | None:
    """The sum of terms in falling units. Two bare digits after the hours, as in `1h30`, are minutes."""
    seconds, position, last_unit = Fraction(0), 0, math.inf
    while match := _TERM.match(text, position):
        unit = UNITS.get(match[2])
        if unit is None or unit >= last_unit:
            return None
        seconds += read_number(match[1], mark) * unit
        position, last_unit = match.end(), unit
    rest = text[position:]
    if last_unit == HOUR and re.fullmatch(r"[0-5]\d", rest):
        return seconds + int(rest) * MINUTE
    return None if rest else seconds

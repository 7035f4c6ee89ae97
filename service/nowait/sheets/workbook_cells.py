"""From a workbook cell's stored value and number format to the text that it stands for."""

import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from nowait.sheets.cells import Date, Number, Unreadable, tidy
from nowait.sheets.dates import spell_moment
from nowait.sheets.durations import UNITS

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_DECORATION = re.compile(r"\[(?![hms]+\])[^\]]*\]|[_*].|general|e[+-]", re.IGNORECASE)
_FIRST_DATE = 20_000  # in days; no duration is as long, and no order as old
_LAST_DATE = 2_900_000


class _Format(NamedTuple):
    kind: Literal["number", "date", "clock", "elapsed"]
    shows_time: bool = False
    shows_seconds: bool = False
    digits: str = ""  # a pattern such as 0000 or "P-"000, with NUL for each digit
    unit: str = ""


def cell_text(value: object, number_format: str, epoch: datetime) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return tidy(value.replace("_x000D_", " "))
    form = _read_format(number_format)
    if isinstance(value, datetime):  # stored as ISO 8601 text, as the strict form of xlsx does
        return Date(value if form.shows_time or value.time() != time() else value.date())
    if isinstance(value, timedelta):
        return _clock_text(value / timedelta(days=1), _Format("elapsed", shows_seconds=True))
    if not isinstance(value, int | float):
        return Date(value) if isinstance(value, date) else str(value)
    if form.kind == "number" or not 0 <= value < _LAST_DATE:
        return _number_text(value, form)
    if form.kind == "date" or value >= _FIRST_DATE:
        return Date(spell_moment(epoch, value, with_time=form.shows_time))
    return _clock_text(value, form)


@lru_cache(maxsize=1024)
def _read_format(number_format: str) -> _Format:
    section = number_format.split(";")[0]
    codes = _DECORATION.sub("", _LITERAL.sub("", section)).lower()
    shows_time = "h" in codes or "s" in codes
    if "d" in codes or "y" in codes or ("m" in codes and not shows_time and "[" not in codes):
        return _Format("date", shows_time)
    if shows_time or "[" in codes:
        return _Format("elapsed" if "[" in codes else "clock", True, "s" in codes)
    literal = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(section)).strip(" .").lower()
    if literal in UNITS and not section.startswith(('"', "\\")):
        return _Format("number", unit=literal)
    if re.fullmatch(r"[ -]*0[0 -]*", codes):
        pattern = re.sub(
            rf"{_LITERAL.pattern}|0",
            lambda match: "\0" if match[0] == "0" else match[1] or match[2] or "",
            _DECORATION.sub("", section),
        )
        return _Format("number", digits=pattern)
    return _Format("number")


def _number_text(value: float, form: _Format) -> str:
    # Spreadsheets show 15 digits; what lies beyond is the noise of binary fractions.
    text = str(value) if isinstance(value, int) else f"{Decimal(f'{value:.15g}'):f}"
    if form.digits and text.isdigit():
        places = form.digits.count("\0")
        text = text.zfill(places)
        surplus = len(text) - places
        pieces = iter([text[: surplus + 1], *text[surplus + 1 :]])
        text = re.sub("\0", lambda _: next(pieces), form.digits).strip()
    return Number(f"{text} {form.unit}" if form.unit else text)


def _clock_text(days: float, form: _Format) -> str:
    if form.kind == "clock" and days > 1 and days == int(days):
        return Unreadable(f"holds {days:g} but is formatted as a time of day; write it with its unit")
    minutes, milliseconds = divmod(round(days * 86_400_000), 60_000)
    text = f"{minutes // 60}:{minutes % 60:02}"
    if milliseconds or form.shows_seconds:
        text += f":{milliseconds / 1000:06.3f}".removesuffix(".000")
    return text

"""From a workbook cell's stored value and number format to the text that it stands for."""

import re
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from nowait.contract.refusal import quoted
from nowait.sheets.cells import Date, Number, PastMidnight, Unreadable
from nowait.sheets.values.dates import spell_moment
from nowait.sheets.values.units import is_unit

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_DECORATION = re.compile(r"\[(?![hms]+\])[^\]]*\]|[_*].|general|e[+-]", re.IGNORECASE)
_FIRST_DATE = 20_000  # in days; no duration is as long, and no order as old
_LAST_DATE = 2_900_000
_DATE_OR_TIME = "yyyy-mm-dd;either"  # a time in Chinese workbooks, and a date in Japanese and Korean ones
# A workbook names these by number alone. From 27 to 36 and from 50 up, they are East Asian and Thai.
BUILT_IN = {
    number: code
    for code, numbers in {
        "0": (1, 59),
        "0%": (9, 10, 67, 68),
        "yyyy-mm-dd": (14, 15, 16, 17, 27, 28, 29, 30, 31, 36, 50, 51, 54, 57, 58, 71, 72, 73, 74, 81),
        "yyyy-mm-dd h:mm": (22, 77),
        "h:mm": (18, 20, 32, 75),
        "h:mm:ss": (19, 21, 33, 45, 47, 76, 78, 80),
        "[h]:mm:ss": (46, 79),
        _DATE_OR_TIME: (34, 35, 52, 53, 55, 56),
    }.items()
    for number in numbers
}
NOT_CALCULATED = Unreadable(
    "is a formula without a saved result; open the file in a spreadsheet program and save it"
)


class _Format(NamedTuple):
    kind: Literal["number", "date", "clock", "elapsed"]
    shows_time: bool = False
    shows_seconds: bool = False
    digits: str = ""  # a pattern such as 0000 or "P-"000, with NUL for each digit
    unit: str = ""


def error_text(error: str) -> str:
    return Unreadable(f"holds the error {quoted(error)}")


def moment_format(number_format: str, days: float) -> str:
    """For a cell that is stored as a date or a time, whether or not its format says so."""
    if _read_format(number_format).kind != "number":
        return number_format
    return "yyyy-mm-dd" if days >= _FIRST_DATE else "[h]:mm:ss"


def cell_text(value: float, number_format: str, epoch: datetime) -> str:
    form = _read_format(number_format)
    if number_format == _DATE_OR_TIME and 0 <= value < _FIRST_DATE:
        form = _Format("elapsed", shows_time=True)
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
    if "%" in codes:
        return _Format("number", unit="%")
    if is_unit(literal) and not section.startswith(('"', "\\")):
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
    value *= 100 if form.unit == "%" else 1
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
    return PastMidnight(text) if form.kind == "clock" and days >= 1 else text

"""Dates and times as planners type them. A date that could be two different days is never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from fractions import Fraction

from nowait.contract.refusal import quoted
from nowait.contract.times import parse_time
from nowait.sheets.findings import MissingSetting
from nowait.sheets.settings import PartOrder

EXCEL_EPOCH = datetime(1899, 12, 30)
_MONTHS = (  # English first; then German, French, Spanish, Italian and Dutch
    "january januar jänner janvier enero gennaio januari",
    "february februar février fevrier febrero febbraio februari",
    "march märz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre dicembre",
)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
    r"|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch)\.?,? "
)
_CLOCK = re.compile(
    r"(?:,? (?:at |um |- )?|(?<=\d)t)(?P<hour>\d\d?)(?=[:.h]| ?[ap]\.?m| uhr)"
    r"(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)?"
    r" ?(?P<utc>z|utc|gmt)? ?(?P<offset>[+-]\d\d?(?::?\d\d)?)?$"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:t(\d\d)(\d\d)(\d\d)?(.*))?")
_NUMERIC = re.compile(r"(\d{1,4}) ?([./-]) ?(\d\d?) ?\2 ?(\d{1,4})\.?")
_SERIAL = re.compile(r"([2-9]\d{4})(?:[.,](\d{1,20}))?")
_STAMP = re.compile(r"\d{10}(\d{3})?")


@dataclass(frozen=True, slots=True)
class DateStyle:
    """What is known about a column of dates."""

    zone: tzinfo | None = None
    stated: PartOrder | None = None
    shown: frozenset[PartOrder] = frozenset()  # the orders that fit all the sheet's dates
    epoch: datetime = EXCEL_EPOCH


def shown_orders(cells: Iterable[str]) -> frozenset[PartOrder]:
    """The orders of day, month and year in which every one of these dates is a real day."""
    fitting = frozenset(PartOrder)
    for cell in set(cells):
        match = _NUMERIC.fullmatch(_split(cell)[0])
        if match and _order_is_open(match) and (readings := _readings(match)):
            fitting = fitting.intersection(readings)
    return fitting


def read_time(cell: str, style: DateStyle, *, end_of_day: bool = False) -> int:
    """Unix seconds. A date alone is the start of that day, or with `end_of_day` the midnight after it."""
    if _STAMP.fullmatch(cell):
        return parse_time(cell)
    day_text, clock = _split(_spell_serial(cell, style.epoch))
    day = _read_day(day_text, cell, style)
    if not 1970 <= day.year < 2200:
        raise ValueError(f"{quoted(cell)} lies outside the limit, the years 1970 to 2199")
    offset = _offset(clock) if clock else ""
    if not offset and style.zone is None:
        raise MissingSetting(
            f"{quoted(cell)} has no UTC offset; set --timezone, such as --timezone Europe/Berlin"
        )
    if clock is None:
        # Where the clocks change at midnight, this is still the day's first instant.
        return int(datetime.combine(day + timedelta(days=end_of_day), time(), style.zone).timestamp())
    hour, minute, second = _hour(clock, cell), clock["minute"] or "00", clock["second"] or "00"
    if (hour, minute, second) == (24, "00", "00"):
        day, hour = day + timedelta(days=1), 0
    if hour > 23 or int(minute) > 59:
        raise ValueError(f"{quoted(cell)} has no real time of day")
    return parse_time(f"{day}T{hour:02}:{minute}:{second}{offset}", style.zone)


def read_clock(cell: str) -> str | None:
    """A time of day alone, as `14:30:00`, or None if the cell is something else."""
    day_text, clock = _split(f"x {cell}")
    if day_text != "x" or clock is None or clock["utc"] or clock["offset"] or len(cell) > 14:
        return None
    if re.fullmatch(r"\d+[.,]\d+", cell):  # more likely a number
        return None
    hour, minute = _hour(clock, cell), int(clock["minute"] or 0)
    if minute > 59 or (hour, minute) > (24, 0):
        raise ValueError(f"{quoted(cell)} is no real time of day")
    return f"{hour:02}:{minute:02}:{(clock['second'] or '00')[:2]}"


def read_day(cell: str, style: DateStyle) -> date | None:
    """The day of a cell that names a whole day, or None if it has a time of day too."""
    day_text, clock = _split(_spell_serial(cell, style.epoch))
    return None if clock or _STAMP.fullmatch(cell) else _read_day(day_text, cell, style)


def looks_like_date(cell: str) -> bool:
    """Whatever the order of its parts. A bare number does not, though it may be one."""
    day_text = _split(cell)[0]
    return bool(_NUMERIC.fullmatch(day_text) or _day_with_month_name(day_text))


def is_date_number(cell: str) -> bool:
    """A count of days as a spreadsheet keeps it, 20260105, or Unix seconds."""
    return bool(_SERIAL.fullmatch(cell) or _STAMP.fullmatch(cell) or re.fullmatch(r"(19|2[01])\d{6}", cell))


def spell_moment(epoch: datetime, days: float, *, with_time: bool) -> str:
    """A spreadsheet's count of days in ISO 8601, to the nearest second."""
    moment = epoch + timedelta(seconds=round(days * 86_400))
    return str(moment if with_time or moment.time() != time() else moment.date())


def _spell_serial(cell: str, epoch: datetime) -> str:
    """A date cell that has lost its format shows a count of days, often cut to a few decimals."""
    if not (match := _SERIAL.fullmatch(cell)):
        return cell
    days = Fraction(cell.replace(",", "."))
    whole_minute = Fraction(round(days * 1440), 1440)
    if abs(days - whole_minute) * 2 * 10 ** len(match[2] or "") <= 1:
        days = whole_minute
    return spell_moment(epoch, float(days), with_time=False)


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    text = _WEEKDAY.sub("", " ".join(cell.lower().split()))
    text = re.sub("[\u2010-\u2015\u2212]", "-", text)
    if match := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, rest = match.groups()
        text = f"{year}-{month}-{day}" + (f" {hour}:{minute}:{second or '00'}{rest}" if hour else "")
    clock = None if _NUMERIC.fullmatch(text) else _CLOCK.search(text)
    return (text[: clock.start()] if clock else text), clock


def _hour(clock: re.Match[str], cell: str) -> int:
    hour = int(clock["hour"])
    if not clock["half"]:
        return hour
    if hour > 12 and clock["half"] == "a":
        raise ValueError(f"{quoted(cell)} has no real time of day")
    return hour if hour > 12 else hour % 12 + 12 * (clock["half"] == "p")


def _offset(clock: re.Match[str]) -> str:
    if offset := clock["offset"]:
        return re.sub(r"^([+-])(\d(?::?\d\d)?)$", r"\g<1>0\2", offset)
    return "Z" if clock["utc"] else ""


def _read_day(text: str, cell: str, style: DateStyle) -> date:
    match = _NUMERIC.fullmatch(text)
    if match and _order_is_open(match):
        day = _choose(_readings(match), cell, style)
    elif match:
        first, _, month, last = match.groups()
        day = _real_day(first, month, last) if len(first) == 4 else _real_day(last, month, first)
    else:
        day = _day_with_month_name(text)
    if day is None and match:
        hint = "; a date with dots has its day first" if match[2] == "." and int(match[3]) > 12 else ""
        raise ValueError(f"{quoted(cell)} is not a real date{hint}")
    if day is None:
        raise ValueError(f"{quoted(cell)} is not a date such as 2026-01-05 10:00, 05.01.2026 or 5 Jan 2026")
    return day


def _order_is_open(match: re.Match[str]) -> bool:
    return len(match[1]) <= 2 and match[2] != "."


def _readings(match: re.Match[str]) -> dict[PartOrder, date]:
    first, _, middle, last = match.groups()
    days = {
        PartOrder.DMY: _real_day(last, middle, first),
        PartOrder.MDY: _real_day(last, first, middle),
        PartOrder.YMD: _real_day(first, middle, last),
    }
    return {order: day for order, day in days.items() if day}


def _choose(readings: dict[PartOrder, date], cell: str, style: DateStyle) -> date | None:
    if readings and style.stated:
        if style.stated not in readings:
            raise ValueError(f"{quoted(cell)} is not a real date with --date-order {style.stated}")
        return readings[style.stated]
    readings = {order: day for order, day in readings.items() if order in style.shown} or readings
    if len(readings) > 1 and PartOrder.YMD in readings and readings[PartOrder.YMD].year < 2020:
        del readings[PartOrder.YMD]  # nobody plans 13/04/26 for the year 2013
    if len(set(readings.values())) > 1:
        days = " or ".join(f"{day.day} {day:%B %Y} (--date-order {order})" for order, day in readings.items())
        raise ValueError(f"{quoted(cell)} could be {days}")
    return next(iter(readings.values()), None)


def _day_with_month_name(text: str) -> date | None:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b", " ", text)
    parts = re.findall(r"\d+|[^\W\d]+|[^ ,./-]", text)
    numbers = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or len(numbers) != 2:
        return None
    word = next(part for part in parts if part not in numbers)
    months = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    if len(word) < 3 or len(months) != 1:
        return None
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return _real_day(year, str(months[0]), day)


def _real_day(year: str, month: str, day: str) -> date | None:
    if len(year) in (2, 4) and len(day) <= 2:
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        with suppress(ValueError):
            return date(century + int(year), int(month), int(day))
    return None

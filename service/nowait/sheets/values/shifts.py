"""Weekdays and shifts as planners type them: `mon-fri 06:00-14:00, 14:00-22:00; sat 8-12`."""

import re
from typing import Any

from nowait.contract.fields import DAYS
from nowait.contract.refusal import quoted
from nowait.sheets.cells import folded
from nowait.sheets.values.dates import read_clock

Shift = dict[str, Any]  # as in an event

_DAY_NAMES = (  # English, German, French, Spanish, Italian, Dutch, Portuguese
    "monday mon mo montag lundi lun lu lunes lunedi maandag segunda",
    "tuesday tue tues tu dienstag di mardi mar martes martedi dinsdag terca",
    "wednesday wed we mittwoch mi mercredi mer miercoles mie mercoledi woensdag wo quarta",
    "thursday thu thur thurs th donnerstag do jeudi jeu jueves jue giovedi gio donderdag quinta",
    "friday fri fr freitag vendredi ven viernes vie venerdi vrijdag vr sexta",
    "saturday sat sa samstag samedi sam sabado sab sabato zaterdag za",
    "sunday sun su sonntag so dimanche dim domingo dom domenica zondag zo",
)
WEEKDAYS = {name: day for day, names in zip(DAYS, _DAY_NAMES, strict=True) for name in names.split()}
_SETS = {
    name: days
    for days, names in {
        DAYS: "daily everyday all alldays taglich touslesjours diario dagelijks",
        DAYS[:5]: "weekdays weekday workdays werktags wochentags werkdagen mf mavr lv",
        DAYS[5:]: "weekend weekends wochenende",
    }.items()
    for name in names.split()
}
_DASH = r"\s*(?:[-\u2010-\u2015]|\.\.|\b(?:to|bis|a|à|au|al|tot|t/m|through|thru)\b)\s*"
_TIME = r"\d\d?(?:[:.h]\d\d(?::00)?|h)?(?: ?[ap]\.?m\.?| ?uhr)?"
_HOURS = re.compile(rf"(?<!\d)({_TIME}){_DASH}({_TIME})(?!\d)")
_ALWAYS = re.compile(r"24 ?[/x] ?7|always|24 ?h|continuous")
_EXAMPLE = "such as 'mon-fri 08:00-16:00'"


def read_days(cell: str) -> list[str]:
    """`mon-fri`, `Mo, Mi, Fr`, `weekdays`, or numbers from 1 for Monday."""
    if days := _SETS.get(folded(cell)):
        return list(days)
    found: list[str] = []
    for part in re.split(r"[\s,;/|+&]+", re.sub(_DASH, "-", cell.lower()).strip(" ,;:")):
        if part in ("and", "und", "et", "y", "e", "en", "de", "du"):
            continue
        ends = [_day(each, cell) for each in part.split("-", 1)]
        first, last = DAYS.index(ends[0]), DAYS.index(ends[-1])
        found += (DAYS * 2)[first : first + (last - first) % 7 + 1]
    if not found:
        raise ValueError(f"{quoted(cell)} is not days such as mon-fri, or mon, wed")
    return [day for day in DAYS if day in found]


def _day(word: str, cell: str) -> str:
    if len(word) == 1 and word in "1234567":
        return DAYS[int(word) - 1]
    if (day := WEEKDAYS.get(folded(word))) is None:
        raise ValueError(f"{quoted(cell)} is not days such as mon-fri, or mon, wed")
    return day


def read_time_of_day(cell: str) -> str:
    """As `06:00`. Here a bare number is the hour, and `6.30` is half past."""
    text = cell.strip()
    if re.fullmatch(r"\d\d?|\d\d?\.[0-5]\d|\d\d[0-5]\d", text):
        text = f"{text}:00" if len(text) < 3 else f"{text[:-2].rstrip('.')}:{text[-2:]}"
    if (clock := read_clock(text)) is None:
        raise ValueError(f"{quoted(cell)} is not a time of day such as 06:00")
    return "24:00" if clock.startswith("23:59") else clock[:5]


def has_hours(cell: str) -> bool:
    return bool(_HOURS.search(cell.lower()) or _ALWAYS.fullmatch(cell.lower()))


def read_shifts(cell: str, days: list[str] | None = None) -> list[Shift]:
    """Hours hold for the days before them, or else for `days`."""
    text = cell.lower().strip()
    if _ALWAYS.fullmatch(text):
        return [{"days": list(DAYS if "7" in text else days or DAYS), "from": "00:00", "to": "24:00"}]
    shifts, position = [], 0
    for match in _HOURS.finditer(text):
        between = text[position : match.start()].strip(" ,;:/|+&")
        if between not in ("", "and", "und", "et"):
            days = read_days(between)
        if days is None:
            raise ValueError(f"{quoted(cell)} names no days; write shifts {_EXAMPLE} or 'daily 06:00-22:00'")
        start, end = map(read_time_of_day, match.groups())
        if end < start < "12:00" and match[2].isdigit() and int(match[2]):
            raise ValueError(f"{quoted(match[0])} would end the next morning; write the hours {_EXAMPLE}")
        shifts.append({"days": days, "from": start, "to": end})
        position = match.end()
    if not shifts or text[position:].strip(" ,;."):
        raise ValueError(f"{quoted(cell)} is not shifts {_EXAMPLE}")
    return shifts

"""The values in a request's query. A bad one is refused with its name and the cause."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from typing import TypeVar
from zoneinfo import ZoneInfo

from aiohttp import web

from nowait.contract.performance import Step
from nowait.contract.refusal import quoted
from nowait.contract.times import parse_timezone
from nowait.web.declined import Declined

_Choice = TypeVar("_Choice", bound=str)

_FIRST_DAY, _LAST_DAY = date(1971, 1, 1), date(2199, 1, 1)


def number_in(request: web.Request, name: str, least: float, most: float) -> float | None:
    if (text := request.query.get(name)) is None:
        return None
    try:
        if least <= float(text) <= most:
            return float(text)
    except ValueError:
        pass
    raise Declined(400, f"{name}: must be a number from {least:,} to {most:,}, not {quoted(text)}")


def choice_in(request: web.Request, name: str, choices: Sequence[_Choice], default: _Choice) -> _Choice:
    given = request.query.get(name, default)
    if (chosen := next((each for each in choices if each == given), None)) is None:
        raise Declined(400, f"{name}: must be {' or '.join(choices)}, not {quoted(given)}")
    return chosen


def day_in(request: web.Request, name: str, default: date) -> date:
    try:
        if _FIRST_DAY <= (day := date.fromisoformat(request.query.get(name) or str(default))) <= _LAST_DAY:
            return day
    except ValueError:
        pass
    raise Declined(400, f"{name}: must be a date such as 2026-12-24, not {quoted(request.query.get(name))}")


def zone_in(request: web.Request) -> ZoneInfo | None:
    try:
        return parse_timezone(request.query["timezone"]) if request.query.get("timezone") else None
    except ValueError as error:
        raise Declined(400, f"timezone: {error}") from None


def day_of(moment: int, zone: tzinfo) -> date:
    return datetime.fromtimestamp(moment, zone).date()


def midnight(day: date, zone: tzinfo) -> int:
    return int(datetime.combine(day, time(), zone).timestamp())


def edges_between(start: int, end: int, step: Step, zone: tzinfo) -> list[int]:
    """Those two, and each local midnight between them that begins a day, or a Monday."""
    first, last = day_of(start, zone), day_of(end, zone)
    days = (first + timedelta(days) for days in range((last - first).days + 1))
    inner = (midnight(day, zone) for day in days if step == "day" or day.weekday() == 0)
    return [start, *(each for each in inner if start < each < end), end]

"""Shifts, and the dates and periods of a calendar."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema, model_validator

from nowait.contract.fields import DAYS, Count, Day, Strict, TimeOfDay
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time, has_no_offset, parse_time

_DATE_LENGTH = len("2026-12-24")
_DAY = timedelta(days=1)


class Shift(Strict):
    """A weekly opening in local time. A `to` at or before `from` is on the next day."""

    days: tuple[Day, ...] = Field(min_length=1)
    from_: TimeOfDay = Field(alias="from")
    to: TimeOfDay
    capacity: Count | None = Field(default=None, description="A resource's units in this shift")


def _read_bound(value: object) -> str:
    """A date or a time without an offset stays local, since the zone may be that of each machine."""
    if isinstance(value, date) and not isinstance(value, datetime):
        value = value.isoformat()
    if not isinstance(value, str):
        return format_time(parse_time(value))
    text = value.strip()
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text, re.ASCII):
        try:
            date.fromisoformat(text)
        except ValueError as error:
            raise ValueError(f"{quoted(text)} is not a real date: {error}") from None
        parse_time(f"{text}T00:00Z")
        return text
    if not re.match(r"\d{4}-|\d{9}", text, re.ASCII):
        raise ValueError(f"{quoted(text)} is not a date such as 2026-12-24")
    return format_time(parse_time(text, UTC)).removesuffix("Z" * has_no_offset(text))


_BOUND_SCHEMA = {"type": ["string", "number"], "description": "A date or time; local if it has no offset"}
_Bound = Annotated[str, BeforeValidator(_read_bound), WithJsonSchema(_BOUND_SCHEMA)]


class Period(Strict):
    """A date as `until` counts in full."""

    from_: _Bound = Field(alias="from")
    until: _Bound

    @model_validator(mode="before")
    @classmethod
    def _a_date_is_its_day(cls, value: Any) -> Any:
        if isinstance(value, dict | Period):
            return value
        if not isinstance(value, str | date) or len(day := _read_bound(value)) != _DATE_LENGTH:
            raise ValueError(f"{quoted(value)} is not a date such as 2026-12-24, or `from` and `until`")
        return {"from": day, "until": day}

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        start, end = self.span(UTC)
        is_alike = self.from_.endswith("Z") == self.until.endswith("Z")
        if is_alike and (end < start or (end == start and len(self.until) == _DATE_LENGTH)):
            raise ValueError("until: lies before `from`")
        return self

    @property
    def is_dates(self) -> bool:
        return len(self.from_) == len(self.until) == _DATE_LENGTH

    def span(self, zone: tzinfo) -> tuple[int, int]:
        """In Unix seconds, for one whose local time is that of `zone`."""
        start, end = (datetime.fromisoformat(each) for each in (self.from_, self.until))
        end += timedelta(days=len(self.until) == _DATE_LENGTH)
        first, last = (int(each.replace(tzinfo=each.tzinfo or zone).timestamp()) for each in (start, end))
        return first, last


def _write_period(period: Period) -> str | dict[str, str]:
    is_one_day = period.from_ == period.until and len(period.until) == _DATE_LENGTH
    return period.until if is_one_day else {"from": period.from_, "until": period.until}


_PERIOD_SCHEMA = {
    "type": "object",
    "description": Period.__doc__,
    "properties": {"from": _BOUND_SCHEMA, "until": _BOUND_SCHEMA},
    "required": ["from", "until"],
    "additionalProperties": False,
}
DateOrPeriod = Annotated[
    Period,
    PlainSerializer(_write_period),
    WithJsonSchema({"anyOf": [{"type": "string", "description": "A local date"}, _PERIOD_SCHEMA]}),
]


def whole_shift_spans(
    closed: Sequence[Period], shifts: Sequence[Shift], zone: tzinfo
) -> list[tuple[int, int]]:
    """For the periods that are whole dates: the time of the shifts that begin on those dates."""

    def edges(day: date) -> list[tuple[datetime, datetime]]:
        midnight, found = datetime.combine(day, time(), zone), []
        for shift in (each for each in shifts if DAYS[day.weekday()] in each.days):
            opens, closes = (
                timedelta(hours=int(each[:2]), minutes=int(each[3:])) for each in (shift.from_, shift.to)
            )
            found.append((midnight + opens, midnight + closes + timedelta(days=closes <= opens)))
        return found

    ranges: list[list[date]] = []
    for first, last in sorted(
        (date.fromisoformat(p.from_), date.fromisoformat(p.until)) for p in closed if p.is_dates
    ):
        if ranges and first <= ranges[-1][1] + _DAY:
            ranges[-1][1] = max(last, ranges[-1][1])
        else:
            ranges.append([first, last])
    spans = []
    for first, last in ranges:
        start = max([datetime.combine(first, time(), zone), *(end for _, end in edges(first - _DAY))])
        end = max([datetime.combine(last + _DAY, time(), zone), *(end for _, end in edges(last))])
        end = min([end, *(start for start, _ in edges(last + _DAY))])
        spans.append((int(start.timestamp()), int(end.timestamp())))
    return spans

"""How many units a machine or a resource has at each moment, by its definitions and its outages."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from nowait.audit.outages import Outages
from nowait.contract.events import PLANT_CALENDAR, CalendarDefined, MachineDefined, ResourceDefined
from nowait.contract.limits import DAY
from nowait.workshop.calendar import Calendar, Span, merged

_PAGE = 28 * DAY  # steps are worked out this much at a time
_REMEMBERED = 4096

Calendars = Mapping[str, CalendarDefined]


class Step(NamedTuple):
    start: int
    end: int
    units: int


def _covers(spans: Sequence[Span], moment: int) -> bool:
    index = bisect_right(spans, moment, key=lambda span: span[1])
    return index < len(spans) and spans[index][0] <= moment


class _Era:
    """What a definition and the calendars that it follows say, from `since` on."""

    def __init__(
        self,
        since: int,
        own: MachineDefined | ResourceDefined | None,
        calendars: Calendars,
        overtime: Sequence[Span] = (),
    ):
        followed = calendars.get(own.calendar) if own and own.calendar else None
        zone = (own and own.timezone) or (followed and followed.timezone) or "UTC"
        shifts, shifts_zone = own.shifts if own else (), zone
        if followed and not shifts:
            shifts, shifts_zone = followed.shifts, followed.timezone or zone
        self.since, self.plain = since, own.capacity if isinstance(own, ResourceDefined) else 1
        sizes = [(each.capacity or self.plain) if isinstance(own, ResourceDefined) else 1 for each in shifts]
        self._weeks = {
            units: Calendar([s for s, size in zip(shifts, sizes, strict=True) if size == units], shifts_zone)
            for units in set(sizes)
        } or {self.plain: Calendar()}
        both = [(c, ZoneInfo(c.timezone or zone)) for c in (followed, calendars.get(PLANT_CALENDAR)) if c]
        self._closed = merged(
            span for each, local in both for span in each.closed_spans(local, shifts, ZoneInfo(shifts_zone))
        )
        self._open = merged(
            [*overtime, *(period.span(local) for each, local in both for period in each.open)]
        )
        self.is_even = not shifts and not self._closed
        self.most = max([*self._weeks, *[self.plain] * bool(self._open)])

    def steps(self, start: int, end: int, outages: Outages) -> Iterator[Step]:
        shifts = {units: list(week.openings(start, end)) for units, week in self._weeks.items()}
        down = [out for out in outages if out.start < end and start < out.end]
        spans = [*self._closed, *self._open, *((out.start, out.end) for out in down)]
        spans += (span for each in shifts.values() for span in each)
        edges = {edge for span in spans for edge in span if start < edge < end}
        for since, until in pairwise([start, *sorted(edges), end]):
            units = max((units for units, each in shifts.items() if _covers(each, since)), default=0)
            if _covers(self._open, since):
                units = units or self.plain
            elif _covers(self._closed, since):
                units = 0
            lost = sum(out.count or units for out in down if out.start <= since < out.end)
            yield Step(since, until, max(0, units - lost))


class Hours:
    """A machine has one unit while it is open. Each stretch counts under the definition that held then."""

    def __init__(self, calendars: Calendars) -> None:
        self.outages = Outages()
        self._calendars = calendars
        self._own: MachineDefined | ResourceDefined | None = None
        self._overtime: list[Span] = []
        self._eras = [_Era(0, None, calendars)]
        self._pages: dict[int, list[Step]] = {}
        self._paged_for = self.outages.edition
        self._openings = lru_cache(maxsize=_REMEMBERED)(self._find_openings)  # most rows stay as they were

    @property
    def defined_at(self) -> int:
        return self._eras[-1].since

    @property
    def most_units(self) -> int:
        return self._eras[-1].most

    @property
    def most_units_ever(self) -> int:
        return max(era.most for era in self._eras)

    @property
    def is_even(self) -> bool:
        """Whether nothing has ever closed it."""
        return not self.outages and all(era.is_even for era in self._eras)

    def define(self, own: MachineDefined | ResourceDefined | None, since: int) -> None:
        self._own = own
        self._eras.append(_Era(max(since, self.defined_at), own, self._calendars, self._overtime))
        self._pages.clear()

    def follow(self, calendar: str, since: int) -> None:
        """That calendar has been defined anew."""
        if calendar in (PLANT_CALENDAR, self._own and self._own.calendar):
            self.define(self._own, since)

    def set_overtime(self, spans: list[Span], since: int) -> None:
        if spans != self._overtime:
            self._overtime = spans
            self.define(self._own, since)

    def steps(self, start: int, end: int) -> Iterator[Step]:
        """They cover `[start, end)`. Neighbours may have as many units."""
        if start >= end:
            return
        era = self._eras[-1]
        if era.is_even and era.since <= start and not self.outages:
            yield Step(start, end, era.plain)
            return
        for number in range(start // _PAGE, (end - 1) // _PAGE + 1):
            page = self._page(number)
            for index in range(bisect_right(page, start, key=lambda step: step.end), len(page)):
                if (step := page[index]).start >= end:
                    return
                yield Step(max(step.start, start), min(step.end, end), step.units)

    def _page(self, number: int) -> list[Step]:
        if self._paged_for != self.outages.edition:
            self._paged_for = self.outages.edition
            self._pages.clear()
        if number not in self._pages:
            first, last = number * _PAGE, (number + 1) * _PAGE
            edges = [first, *(min(max(era.since, first), last) for era in self._eras[1:]), last]
            self._pages[number] = [
                step
                for era, (start, end) in zip(self._eras, pairwise(edges), strict=True)
                if start < end
                for step in era.steps(start, end, self.outages)
            ]
        return self._pages[number]

    def units_at(self, moment: int) -> int:
        return next(self.steps(moment, moment + 1)).units

    def openings(self, start: int, end: int, units: int = 1) -> list[Span]:
        return self._openings(start, end, units, len(self._eras), self.outages.edition)

    def _find_openings(self, start: int, end: int, units: int, *_edition: int) -> list[Span]:
        return merged((step.start, step.end) for step in self.steps(start, end) if step.units >= units)

    def open_seconds(self, start: int, end: int) -> int:
        return sum(until - since for since, until in self.openings(start, end))

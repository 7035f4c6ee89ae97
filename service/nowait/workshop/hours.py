"""The hours of a machine or a resource, from its own definition and the calendars that it follows."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple
from zoneinfo import ZoneInfo

from nowait.contract.events import PLANT_CALENDAR, CalendarDefined, MachineDefined, ResourceDefined, Shift
from nowait.workshop.calendar import Calendar, Span, merged


class Hours(NamedTuple):
    shifts: tuple[Shift, ...] = ()
    timezone: str = "UTC"  # of the shifts
    holidays: tuple[Span, ...] = ()  # none lies in overtime
    overtime: tuple[Span, ...] = ()

    def calendar(self, outages: Iterable[Span] = ()) -> Calendar:
        return Calendar(
            self.shifts, self.timezone, [*self.holidays, *outages], self.overtime if self.shifts else ()
        )


class NamedCalendar:
    def __init__(self, definition: CalendarDefined) -> None:
        self.definition = definition
        self._by_zone: dict[str, tuple[list[Span], list[Span]]] = {}

    def periods(self, timezone: str) -> tuple[list[Span], list[Span]]:
        """The closed ones and the open ones, for one who lives in that zone."""
        name = self.definition.timezone or timezone
        if name not in self._by_zone:
            closed, opened = (
                merged(period.span(ZoneInfo(name)) for period in periods)
                for periods in (self.definition.closed, self.definition.open)
            )
            self._by_zone[name] = closed, opened
        return self._by_zone[name]


def hours_of(
    definition: MachineDefined | ResourceDefined | None, calendars: Mapping[str, NamedCalendar]
) -> Hours:
    shifts, own_zone = (definition.shifts, definition.timezone) if definition else ((), None)
    named = calendars[definition.calendar] if definition and definition.calendar else None
    named_zone = named.definition.timezone if named else None
    zone = shift_zone = own_zone or named_zone or "UTC"
    if named and not shifts:
        shifts, shift_zone = named.definition.shifts, named_zone or zone
    periods = [each.periods(zone) for each in (named, calendars.get(PLANT_CALENDAR)) if each]
    holidays, overtime = (merged(span for each in periods for span in each[kind]) for kind in (0, 1))
    return Hours(shifts, shift_zone, tuple(_without(holidays, overtime)), tuple(overtime))


def _without(spans: list[Span], others: list[Span]) -> Iterable[Span]:
    rest = Calendar(outages=others)
    return (part for span in spans for part in rest.openings(*span))

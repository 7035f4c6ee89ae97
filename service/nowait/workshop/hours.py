"""The hours of a machine or a resource, from its definition, its calendars and its overtime."""

from collections.abc import Iterable, Mapping, Sequence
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
        self._known: dict[tuple[str, tuple[Shift, ...], str], tuple[list[Span], list[Span]]] = {}

    def periods(
        self, timezone: str, shifts: tuple[Shift, ...], shift_zone: str
    ) -> tuple[list[Span], list[Span]]:
        """The closed ones and the open ones, for one who lives in that zone and works those shifts."""
        definition = self.definition
        name = definition.timezone or timezone
        key = (name, shifts, shift_zone) if definition.whole_shifts else (name, (), "")
        if key not in self._known:
            closed = definition.closed_spans(ZoneInfo(name), shifts, ZoneInfo(shift_zone))
            self._known[key] = (
                merged(closed),
                merged(period.span(ZoneInfo(name)) for period in definition.open),
            )
        return self._known[key]


def hours_of(
    definition: MachineDefined | ResourceDefined | None,
    calendars: Mapping[str, NamedCalendar],
    own_overtime: Sequence[Span] = (),
) -> Hours:
    shifts, own_zone = (definition.shifts, definition.timezone) if definition else ((), None)
    named = calendars[definition.calendar] if definition and definition.calendar else None
    named_zone = named.definition.timezone if named else None
    zone = shift_zone = own_zone or named_zone or "UTC"
    if named and not shifts:
        shifts, shift_zone = named.definition.shifts, named_zone or zone
    periods = [
        each.periods(zone, shifts, shift_zone) for each in (named, calendars.get(PLANT_CALENDAR)) if each
    ]
    periods.append(([], list(own_overtime)))
    holidays, overtime = (merged(span for each in periods for span in each[kind]) for kind in (0, 1))
    return Hours(shifts, shift_zone, tuple(_without(holidays, overtime)), tuple(overtime))


def _without(spans: list[Span], others: list[Span]) -> Iterable[Span]:
    rest = Calendar(outages=others)
    return (part for span in spans for part in rest.openings(*span))

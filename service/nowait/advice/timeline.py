"""What each machine and resource was or will be doing at any time."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import accumulate, pairwise

from nowait.advice.eras import Availability, Era, present_era
from nowait.advice.past import Booking, Past, bookings_of, holdings_of, identity
from nowait.workshop.assets import Outage
from nowait.workshop.calendar import Calendar
from nowait.workshop.floor import Floor
from nowait.workshop.hours import Hours
from nowait.workshop.machines import Machine
from nowait.workshop.orders import OpenOperation
from nowait.workshop.resources import Resource
from nowait.workshop.stock import Wait, waits_for_stock


class Timeline:
    """One machine or resource. Its bookings may overlap, since a report is a fact even against the plan."""

    def __init__(
        self, asset: Machine | Resource, bookings: Iterable[Booking], eras: list[Era], outages: list[Outage]
    ) -> None:
        self.asset, self._eras, self._outages = asset, eras, outages
        self._outage_reach = list(accumulate((outage.until for outage in outages), max))
        self.availability = Availability(asset, eras, outages)
        self.calendar = self.availability.calendar()
        self.is_shared = self.availability.was_ever_shared
        self.has_holidays = any(era.hours.holidays for era in eras)
        self.known_from = 0  # of earlier work and shifts, there may be no record
        self._bookings = sorted((each for each in bookings if each.start < each.end), key=lambda b: b[:3])
        self._reach = list(accumulate((booking.end for booking in self._bookings), max))

    @cached_property
    def without_outages(self) -> Availability:
        return Availability(self.asset, self._eras, ())

    @cached_property
    def without_holidays(self) -> Availability:
        """And without outages."""
        eras = [era._replace(hours=era.hours._replace(holidays=())) for era in self._eras]
        return Availability(self.asset, eras, ())

    @cached_property
    def shifts(self) -> Calendar:
        return self.without_outages.calendar()

    def bookings(self, start: int, end: int) -> list[Booking]:
        """Those that take any of the time in `[start, end)`."""
        first = bisect_right(self._reach, start)
        last = bisect_left(self._bookings, end, key=lambda booking: booking.taken_from)
        return [booking for booking in self._bookings[first:last] if booking.end > start]

    def taken(
        self, start: int, end: int, counts: Callable[[Booking], bool], units: int = 1
    ) -> Iterator[tuple[int, int, Booking]]:
        """When the bookings that count leave fewer units than these, each time with the one that has most."""
        bookings = list(filter(counts, self.bookings(start, end)))
        if not self.is_shared:
            yield from ((each.taken_from, each.end, each) for each in bookings)
            return
        steps = dict(self.availability.steps(start, end)) if bookings else {}
        edges = {edge for each in bookings for edge in (each.taken_from, each.end) if start < edge < end}
        capacity, holders, coming = 0, list[Booking](), bookings[::-1]
        for since, until in pairwise(sorted({*steps, *edges, end})):
            capacity = steps.get(since, capacity)
            while coming and coming[-1].taken_from <= since:
                holders.append(coming.pop())
            holders = [each for each in holders if each.end > since]
            held = [each for each in holders if each.units <= capacity]
            if units <= capacity < units + sum(each.units for each in held):
                yield since, until, max(held, key=lambda each: (each.units, -each.end))

    def next_booking(self, moment: int) -> Booking | None:
        index = bisect_left(self._bookings, moment, key=lambda booking: booking.taken_from)
        return self._bookings[index] if index < len(self._bookings) else None

    def last_booking(self, moment: int) -> Booking | None:
        index = bisect_right(self._reach, moment)
        return self._bookings[index - 1] if index else None

    def outages_within(self, start: int, end: int) -> list[Outage]:
        first = bisect_right(self._outage_reach, start)
        last = bisect_left(self._outages, end, key=lambda outage: outage.start)
        return [outage for outage in self._outages[first:last] if outage.until > start]


class Timelines(dict[str, Timeline]):
    """By machine, each made when first asked for. With no `past`, only the floor's own memory is used."""

    def __init__(self, floor: Floor, past: Past | None) -> None:
        self.floor, self.past, self.remembers = floor, past or Past(), past is not None
        self._of_resources: dict[str, Timeline] = {}
        self._open: dict[str, list[Booking]] = defaultdict(list)
        for operation in floor.operations():
            for machine, booking in bookings_of(operation):
                self._open[machine].append(booking)

    def __missing__(self, name: str) -> Timeline:
        machine = self.floor.machines[name]
        start, end, _ = machine.departed
        if self.remembers:
            departed = self.past.bookings[machine]
        else:  # a run that ended in a pause has left the machine, but is still on record
            is_on_record = any(each[1:3] == (start, end) for each in self._open[name])
            departed = [] if is_on_record else [Booking(start, start, end, None)]
        forgotten_until = self._last_departure if machine.shared else start if start < end else 0
        self[name] = self._timeline(machine, self._open[name] + departed, forgotten_until)
        return self[name]

    def resource(self, name: str) -> Timeline:
        if name not in self._of_resources:
            resource = self.floor.resources[name]
            held = (each for work in self._users[name] for each in holdings_of(self.floor, work))
            bookings = [booking for asset, booking in held if asset is resource] + self.past.bookings[
                resource
            ]
            self._of_resources[name] = self._timeline(resource, bookings, self._last_departure)
        return self._of_resources[name]

    def stock_waits(self, operation: OpenOperation) -> list[Wait]:
        """What it waits for now, or else what it last waited for."""
        earlier = self.past.stock_waits.get((identity(operation.order), operation.spec.id), [])
        return self._stock_waits.get(operation, earlier)

    @cached_property
    def _stock_waits(self) -> dict[OpenOperation, list[Wait]]:
        return waits_for_stock(self.floor)

    @cached_property
    def _users(self) -> dict[str, list[OpenOperation]]:
        users = defaultdict(list)
        for operation in self.floor.operations():
            for name in {*operation.resources, *(each.resource for each in operation.setters)}:
                users[name].append(operation)
        return users

    @cached_property
    def _last_departure(self) -> int:
        """Until then, work that has left the schedule may have had any resource or shared machine."""
        machines = self.floor.machines.values()
        if self.floor.closed_orders and any(machine.shared for machine in machines):
            return self.floor.now
        return max(each.departed.end if each.departed.start < each.departed.end else 0 for each in machines)

    def _timeline(self, asset: Machine | Resource, bookings: list[Booking], forgotten_until: int) -> Timeline:
        """Before its first known definition, it counts as always open."""
        eras, defined_at = [*self.past.eras[asset], present_era(asset)], 0
        if first := eras[0].definition:
            followed = (
                None if self.remembers or first.shifts else self.floor.calendars.get(first.calendar or "")
            )
            defined_at = min(self.floor.now, max(first.time, followed.definition.time if followed else 0))
            eras.insert(0, Era(defined_at, Hours(), None))
        timeline = Timeline(asset, bookings, eras, self.past.outages_of(asset))
        if not self.remembers:
            timeline.known_from = max(forgotten_until, defined_at)
        return timeline

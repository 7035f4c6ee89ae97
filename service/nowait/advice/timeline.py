"""What each machine was or will be doing at any time."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate

from nowait.advice.past import Booking, Past, bookings_of
from nowait.workshop.calendar import Calendar
from nowait.workshop.floor import Floor
from nowait.workshop.machines import Machine, Outage


class Timeline:
    """One machine. Its bookings may overlap, since a report is a fact even against the plan."""

    def __init__(self, machine: Machine, bookings: Iterable[Booking], past: Past, now: int) -> None:
        self.machine, self._past, self._now = machine, past, now
        self._outages = past.outages_of(machine)
        self._outage_reach = list(accumulate((outage.until for outage in self._outages), max))
        self.calendar = past.calendar_of(machine, now, self._outages)
        self.known_from = 0  # of earlier work and shifts, there may be no record
        self._bookings = sorted((each for each in bookings if each.start < each.end), key=lambda b: b[:3])
        self._reach = list(accumulate((booking.end for booking in self._bookings), max))

    @cached_property
    def shifts(self) -> Calendar:
        """Its calendar without the outages."""
        return self._past.calendar_of(self.machine, self._now, [])

    def bookings(self, start: int, end: int) -> list[Booking]:
        """Those that take any of the time in `[start, end)`."""
        first = bisect_right(self._reach, start)
        last = bisect_left(self._bookings, end, key=lambda booking: booking.taken_from)
        return [booking for booking in self._bookings[first:last] if booking.end > start]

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
        self.floor, self.past, self._remembers = floor, past or Past(), past is not None
        self._open: dict[str, list[Booking]] = defaultdict(list)
        for operation in floor.operations():
            for machine, booking in bookings_of(operation):
                self._open[machine].append(booking)

    def __missing__(self, name: str) -> Timeline:
        machine, now = self.floor.machines[name], self.floor.now
        start, end, _ = machine.departed
        if self._remembers:
            departed = self.past.bookings[name]
        else:  # a run that ended in a pause has left the machine, but is still on record
            is_on_record = any(each[1:3] == (start, end) for each in self._open[name])
            departed = [] if is_on_record else [Booking(start, start, end, None)]
        self[name] = timeline = Timeline(machine, self._open[name] + departed, self.past, now)
        if not self._remembers:
            timeline.known_from = max(start, min(now, machine.definition.time) if machine.definition else 0)
        return timeline

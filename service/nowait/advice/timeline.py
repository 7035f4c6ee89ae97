"""What each machine was or will be doing at any time."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate

from nowait.advice.past import Booking, Past, booking_of
from nowait.workshop.calendar import Span
from nowait.workshop.floor import Floor
from nowait.workshop.machines import Machine


class Timeline:
    """One machine. Its bookings may overlap, since a report is a fact even against the plan."""

    def __init__(self, machine: Machine, bookings: Iterable[Booking], past: Past, now: int) -> None:
        self.machine = machine
        self.calendar = past.calendar_of(machine, now)
        self.outages = past.outages_of(machine)
        self.known_from = 0  # of earlier work and shifts, there may be no record
        self._bookings = sorted((each for each in bookings if each.start < each.end), key=lambda b: b[:3])
        self._reach = list(accumulate((booking.end for booking in self._bookings), max))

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

    def outages_within(self, start: int, end: int) -> list[Span]:
        first = bisect_right(self.outages, start, key=lambda span: span[1])
        return self.outages[first : bisect_left(self.outages, end, key=lambda span: span[0])]


class Timelines(dict[str, Timeline]):
    """By machine, each made when first asked for. With no `past`, only the floor's own memory is used."""

    def __init__(self, floor: Floor, past: Past | None) -> None:
        self.floor, self.past, self._remembers = floor, past or Past(), past is not None
        self._open: dict[str, list[Booking]] = defaultdict(list)
        for operation in floor.operations():
            if operation.slot:
                self._open[operation.slot.machine].append(booking_of(operation))

    def __missing__(self, name: str) -> Timeline:
        machine, now = self.floor.machines[name], self.floor.now
        start, end, _ = machine.departed
        departed = self.past.bookings[name] if self._remembers else [Booking(start, start, end, None)]
        self[name] = timeline = Timeline(machine, self._open[name] + departed, self.past, now)
        if not self._remembers:
            timeline.known_from = max(start, min(now, machine.definition.time) if machine.definition else 0)
        return timeline

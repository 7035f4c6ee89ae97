"""The promised work on each machine, for placing a few operations with care."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from operator import attrgetter
from typing import NamedTuple

from nowait.contract.limits import DAY
from nowait.workshop.machines import NO_STINT, Machine, Stint
from nowait.workshop.orders import OpenOperation, Slot

_CALENDAR_CYCLE = 15 * DAY  # two weeks, so that one of them has no clock change
_start_of = attrgetter("start")


class _Run(NamedTuple):
    """Work with no free time in it, which a search for a gap can pass in one step."""

    start: int
    first_family: str
    last: Stint


class Lanes:
    def __init__(self, machines: Mapping[str, Machine], now: int, begun: Mapping[str, Stint] | None = None):
        self.machines = machines
        self.now = now
        self._begun = begun or {}
        self._runs: dict[str, list[_Run]] = defaultdict(list)
        outage_ends = (outage.until for machine in machines.values() for outage in machine.outages)
        self.busy_until = max(now, *outage_ends, *(stint.end for stint in self._begun.values()), 0)

    def add(self, operation: OpenOperation, slot: Slot) -> None:
        runs, stint = self._runs[slot.machine], Stint(slot.start, slot.end, operation.family or "")
        index = bisect_right(runs, slot.start, key=_start_of)
        if slot.start == slot.end or (index and slot.end <= runs[index - 1].last.end):
            return
        runs.insert(index, _Run(slot.start, stint.family, stint))
        self.busy_until = max(self.busy_until, slot.end)
        machine = self.machines[slot.machine]
        for later in range(min(index + 1, len(runs) - 1), max(index, 1) - 1, -1):
            before, after = runs[later - 1 : later + 1]
            if not machine.calendar.open_seconds(
                machine.ready_for(after.first_family, before.last), after.start
            ):
                runs[later - 1 : later + 1] = [before._replace(last=after.last)]

    def last_chance(self, earliest: int) -> int:
        """What has found no room by then never will: the lanes are empty and the weeks repeat."""
        return max(earliest, self.busy_until) + _CALENDAR_CYCLE

    def first_slot(self, operation: OpenOperation, name: str, earliest: int) -> Slot | None:
        machine, duration = self.machines[name], operation.spec.machines[name]
        calendar, runs = machine.calendar, self._runs[name]
        unbroken = 0 if operation.pausable else duration
        if duration == 0:
            start = calendar.first_start(earliest, 0, self.last_chance(earliest))
            return None if start is None else Slot(name, start, start)
        for index in range(bisect_right(runs, earliest, key=_start_of), len(runs) + 1):
            last = runs[index - 1].last if index else self._begun.get(name, NO_STINT)
            if index < len(runs) and runs[index].start - last.end < duration:
                continue
            ready = max(earliest, machine.ready_for(operation.family, last, self.setup_from(operation, name)))
            start = calendar.first_start(ready, unbroken, self.last_chance(ready))
            if start is None:
                break
            stint = Stint(start, calendar.after_work(start, duration), operation.family or "")
            if index == len(runs) or machine.ready_for(runs[index].first_family, stint) <= runs[index].start:
                return Slot(name, start, stint.end)
        return None

    def setup_from(self, operation: OpenOperation, machine: str) -> int:
        """A setup cannot be planned in the past, but one that has begun there counts."""
        begun = operation.setup and operation.slot and operation.slot.machine == machine
        return min(self.now, operation.setup_start) if begun else self.now

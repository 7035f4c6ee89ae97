"""The promised work on each machine, for placing a few operations with care."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Mapping

from nowait.contract.limits import DAY
from nowait.workshop.machines import NO_STINT, Machine, Stint
from nowait.workshop.orders import OpenOperation, Slot

_CALENDAR_CYCLE = 15 * DAY  # two weeks, so that one of them has no clock change


class Lanes:
    def __init__(self, machines: Mapping[str, Machine], now: int, begun: Mapping[str, Stint] | None = None):
        self.machines = machines
        self.now = now
        self._begun = begun or {}
        self._stints: dict[str, list[Stint]] = defaultdict(list)
        outage_ends = (outage.until for machine in machines.values() for outage in machine.outages)
        self._busy_until = max(now, *outage_ends, *(stint.end for stint in self._begun.values()), 0)

    def add(self, operation: OpenOperation, slot: Slot) -> None:
        if slot.start < slot.end:
            insort(self._stints[slot.machine], Stint(slot.start, slot.end, operation.family or ""))
            self._busy_until = max(self._busy_until, slot.end)

    def last_chance(self, earliest: int) -> int:
        """What has found no room by then never will: the lanes are empty and the weeks repeat."""
        return max(earliest, self._busy_until) + _CALENDAR_CYCLE

    def first_slot(self, operation: OpenOperation, name: str, earliest: int) -> Slot | None:
        machine, duration = self.machines[name], operation.spec.machines[name]
        calendar, stints = machine.calendar, self._stints[name]
        unbroken = 0 if operation.pausable else duration
        if duration == 0:
            start = calendar.first_start(earliest, 0, self.last_chance(earliest))
            return None if start is None else Slot(name, start, start)
        for index in range(bisect_right(stints, earliest, key=lambda stint: stint.start), len(stints) + 1):
            last = stints[index - 1] if index else self._begun.get(name, NO_STINT)
            ready = max(earliest, machine.ready_for(operation.family, last, self.setup_from(operation, name)))
            start = calendar.first_start(ready, unbroken, self.last_chance(ready))
            if start is None:
                break
            stint = Stint(start, calendar.after_work(start, duration), operation.family or "")
            if index == len(stints) or machine.ready_for(stints[index].family, stint) <= stints[index].start:
                return Slot(name, start, stint.end)
        return None

    def setup_from(self, operation: OpenOperation, machine: str) -> int:
        """A setup cannot be planned in the past, but one that has begun there counts."""
        begun = operation.setup and operation.slot and operation.slot.machine == machine
        return min(self.now, operation.setup_start) if begun else self.now

"""An exact search for the machines and the time at which a no-wait group fits.

One member is put at a time, and the others follow from it along the no-wait edges, with backtracking over
their machines. When nothing fits, the least delay that any attempt asked for is the next time to try.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from nowait.workshop.calendar import FOREVER
from nowait.workshop.lanes import Lanes
from nowait.workshop.machines import Stint
from nowait.workshop.orders import OpenOperation, Slot

Slots = dict[OpenOperation, Slot]
Choices = Callable[[OpenOperation], Sequence[str]]

_STEPS = 20_000
_STEPS_PER_MEMBER = 10
_LONG_GROUP = 16


class TooIntricate(Exception):
    """The search gave up before it knew whether the group fits."""


def fastest_first(operation: OpenOperation) -> list[str]:
    return sorted(operation.spec.machines, key=operation.spec.machines.__getitem__)


def safe_machine(operation: OpenOperation) -> list[str]:
    return [operation.safe_machine]


def fit(
    members: Sequence[OpenOperation],
    lanes: Lanes,
    choices: Choices,
    earliest: Mapping[OpenOperation, int],
    exact: Mapping[OpenOperation, int] | None = None,
) -> Slots | None:
    """The first slots for members that are joined by no-wait edges, root last. Raises `TooIntricate`.

    `exact` gives the members that must start at one very second.
    """
    if len(members) == 1 and not exact:
        (only,) = members
        found = (lanes.first_slot(only, machine, earliest[only]) for machine in choices(only))
        slot = min(filter(None, found), key=lambda slot: slot.end, default=None)
        return {only: slot} if slot else None
    return _Fitting(members, lanes, choices, earliest, exact or {}).search()


class _Fitting:
    def __init__(
        self,
        members: Sequence[OpenOperation],
        lanes: Lanes,
        choices: Choices,
        earliest: Mapping[OpenOperation, int],
        exact: Mapping[OpenOperation, int],
    ) -> None:
        self._lanes, self._earliest, self._exact = lanes, earliest, exact
        self._choices = {member: choices(member) for member in members}
        self._leads = _leads(members, self._choices)
        # A long group meets other work at its beginning, and a search from there learns that soonest.
        first = max(members, key=self._leads.__getitem__) if len(members) > _LONG_GROUP else members[-1]
        self._walk = _walk_from(next(iter(exact), first), set(members))
        self._steps_left = _STEPS + _STEPS_PER_MEMBER * len(members)
        self._slots: Slots = {}
        self._own: dict[str, list[Stint]] = defaultdict(list)
        self._delay = FOREVER

    def search(self) -> Slots | None:
        first = self._walk[0][0]
        if self._exact:
            return self._slots if self._try_at(self._exact[first]) else None
        start = self._earliest[first]
        if first.next not in self._choices:
            start = max(self._earliest[member] + lead for member, lead in self._leads.items())
        length = sum(max(member.spec.machines.values()) for member in self._choices)
        last_chance = (
            self._lanes.last_chance(max(self._earliest[member] for member in self._choices)) + length
        )
        while start <= last_chance:
            if self._try_at(start):
                return self._slots
            start += self._delay
        return None

    def _try_at(self, start: int) -> bool:
        self._delay = FOREVER
        untried = [iter(self._choices[self._walk[0][0]])]
        while untried:
            member, neighbour = self._walk[len(untried) - 1]
            self._lift(member)
            if not any(self._put(member, machine, neighbour, start) for machine in untried[-1]):
                untried.pop()
            elif len(untried) == len(self._walk):
                return True
            else:
                untried.append(iter(self._choices[self._walk[len(untried)][0]]))
        return False

    def _put(self, member: OpenOperation, machine: str, neighbour: OpenOperation | None, start: int) -> bool:
        self._steps_left -= 1
        if self._steps_left < 0:
            raise TooIntricate
        duration = member.spec.machines[machine]
        if neighbour:
            beside = self._slots[neighbour]
            start = beside.start - duration if member.next is neighbour else beside.end
        stint = Stint(start, start + duration, member.family or "")
        if self._exact.get(member, start) != start or not self._clear_of_own(machine, stint):
            return False
        slot = self._lanes.first_slot(member, machine, max(start, self._earliest[member]))
        if slot is None or slot.start > start:
            self._delay = min(self._delay, slot.start - start if slot else FOREVER)
            return False
        self._slots[member] = slot
        if duration:
            self._own[machine].insert(bisect_left(self._own[machine], stint), stint)
        return True

    def _clear_of_own(self, name: str, stint: Stint) -> bool:
        """Whether it leaves room, setups included, for the members that are already on its machine."""
        if stint.start == stint.end:
            return True
        machine, own = self._lanes.machines[name], self._own[name]
        index = bisect_left(own, stint)
        row = [*own[max(0, index - 1) : index], stint, *own[index : index + 1]]
        for before, after in pairwise(row):
            if before.end + machine.setup(before.family, after.family) > after.start:
                return False
            if (late := machine.ready_for(after.family, before) - after.start) > 0:
                self._delay = min(self._delay, late)
                return False
        return True

    def _lift(self, member: OpenOperation) -> None:
        if (slot := self._slots.pop(member, None)) and slot.start < slot.end:
            own = self._own[slot.machine]
            del own[bisect_left(own, Stint(slot.start, slot.end, ""))]


def _leads(
    members: Sequence[OpenOperation], choices: Mapping[OpenOperation, Sequence[str]]
) -> dict[OpenOperation, int]:
    """The least time by which each member starts before the root."""
    leads = {members[-1]: 0}
    for member in reversed(members[:-1]):
        assert member.next is not None
        leads[member] = leads[member.next] + min(map(member.duration_on, choices[member]), default=0)
    return leads


def _walk_from(
    first: OpenOperation, members: set[OpenOperation]
) -> list[tuple[OpenOperation, OpenOperation | None]]:
    """Every member, each with the neighbour that fixes its time, nearest to `first` first."""
    walk: list[tuple[OpenOperation, OpenOperation | None]] = [(first, None)]
    for member, came_from in walk:
        neighbours = [*member.feeders, member.next]
        walk += [(other, member) for other in neighbours if other in members and other is not came_from]
    return walk

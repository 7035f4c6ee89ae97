"""A person, a crew or a tool of the simulated floor, and the ways to meet an operation's needs."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

from nowait.contract.events import ResourceDefined
from nowait.contract.routing import Need
from nowait.workshop import resources
from nowait.workshop.assets import Outage
from nowait.workshop.calendar import CYCLE
from nowait.workshop.hours import Hours

_MOST_TRIES = 2000  # needs that compete for the same few people could otherwise take for ever


class Resource:
    def __init__(self, definition: ResourceDefined) -> None:
        self.name = definition.resource
        self.known = resources.Resource(self.name, definition=definition)  # as the scheduler is told
        self.held = 0  # units
        self._states: list[tuple[int, int, int]] = []  # in order: until, capacity, since

    def state(self, moment: int) -> tuple[int, int]:
        """Its capacity, and a moment until which that stays. Kept, since every step of a rule asks."""
        index = bisect_left(self._states, (moment + 1,))
        if index == len(self._states) or self._states[index][2] > moment:
            end = self._states[index][2] if index < len(self._states) else moment + CYCLE
            (_, capacity), *later = islice(self.known.steps(moment, end), 2)
            self._states.insert(index, (later[0][0] if later else end, capacity, moment))
        until, capacity, _ = self._states[index]
        return capacity, until

    def free(self, now: int) -> int:
        return max(0, self.state(now)[0] - self.held)

    def not_down(self, now: int) -> int:
        """The units that can stay on past their shift."""
        most = self.known.most
        return most - sum(each.units or most for each in self.known.outages if each.start <= now < each.until)

    def set_hours(self, hours: Hours) -> None:
        self.known.set_hours(hours)
        self._states.clear()

    def set_outages(self, outages: tuple[Outage, ...]) -> None:
        self.known.set_outages(outages)
        self._states.clear()


def first_staffing(
    needs: Sequence[Need],
    candidates: Sequence[Iterable[str]],
    units: Callable[[str], int],
    works: Callable[[list[str]], bool] = lambda _: True,
) -> list[str] | None:
    """A resource for each need, within its `units`. Candidates are tried in the order given."""
    tries = iter(range(_MOST_TRIES))

    def extend(picks: list[str]) -> list[str] | None:
        if len(picks) == len(needs):
            return picks if works(picks) else None
        for name, _ in zip(candidates[len(picks)], tries, strict=False):
            longer = [*picks, name]
            wanted = sum(need.count for need, pick in zip(needs, longer, strict=False) if pick == name)
            if wanted <= units(name) and (found := extend(longer)):
                return found
        return None

    return extend([])

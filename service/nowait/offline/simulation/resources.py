"""A person, a crew or a tool of the simulated floor, and the ways to meet an operation's needs."""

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
        self._state = 0, 0

    def state(self, now: int) -> tuple[int, int]:
        """Its capacity, and a moment until which that stays. It is kept, since every step of a rule asks."""
        if now >= self._state[1]:
            self._state = self.state_at(now)
        return self._state

    def state_at(self, moment: int) -> tuple[int, int]:
        (_, capacity), *later = islice(self.known.steps(moment, moment + CYCLE), 2)
        return capacity, later[0][0] if later else moment + CYCLE

    def free(self, now: int) -> int:
        return max(0, self.state(now)[0] - self.held)

    def not_down(self, now: int) -> int:
        """The units that can stay on past their shift."""
        most = self.known.most
        return most - sum(each.units or most for each in self.known.outages if each.start <= now < each.until)

    def set_hours(self, hours: Hours) -> None:
        self.known.set_hours(hours)
        self._state = 0, 0

    def set_outages(self, outages: tuple[Outage, ...]) -> None:
        self.known.set_outages(outages)
        self._state = 0, 0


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

"""The work that lies between an operation and its order's end, as the dispatching rules count it."""

from typing import NamedTuple

from nowait.contract.limits import DAY
from nowait.offline.simulation.floor import Floor
from nowait.offline.simulation.orders import Work
from nowait.workshop.calendar import Calendar

_WEEK = 7 * DAY


class Way(NamedTuple):
    """As in a `Ticket`. After a fork the longest branch counts, with its least waits."""

    own: float
    after: float
    steps: int


class Ways:
    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._ways: dict[Work, Way] = {}
        self._stretch: dict[str, float] = {}

    def forget(self, work: Work) -> None:
        self._ways.pop(work, None)

    def forget_all(self) -> None:
        self._ways.clear()
        self._stretch.clear()

    def stretch(self, machine: str) -> float:
        """A week over the machine's open time in it."""
        if machine not in self._stretch:
            hours, now = self._floor.machines[machine].known.hours, self._floor.now
            opened = Calendar(hours.shifts, hours.timezone).open_seconds(now, now + _WEEK)
            self._stretch[machine] = _WEEK / max(1, opened)
        return self._stretch[machine]

    def of(self, work: Work) -> Way:
        waiting = [work]
        while work not in self._ways:
            each = waiting[-1]
            if unknown := [fed for fed in each.feeds if fed not in self._ways]:
                waiting += unknown
                continue
            branches = (self._ways[fed] for fed in each.feeds)
            after, steps = max(((way.own + way.after, way.steps) for way in branches), default=(0.0, 0))
            least = min(seconds * self.stretch(name) for name, seconds in each.machines.items())
            self._ways[waiting.pop()] = Way(max(1, least), after + each.spec.min_wait, steps + 1)
        return self._ways[work]

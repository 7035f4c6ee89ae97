"""A machine of the simulated floor: when it is open, what it is set up for, and what it is doing."""

from nowait.contract.events import MachineDefined
from nowait.offline.simulation.effort import Effort, Run
from nowait.workshop import machines
from nowait.workshop.assets import Outage
from nowait.workshop.calendar import FOREVER, Span
from nowait.workshop.hours import Hours


class Machine:
    def __init__(self, name: str) -> None:
        self.name = name
        self.known = machines.Machine(name)  # as the scheduler is told
        self.calendar = self.known.calendar
        self._opening = 0, 0
        self.runs: list[Run] = []
        self.family: str | None = None  # of its last work
        self._changeover: tuple[str | None, Effort] | None = None  # begun or done, and for which family
        self.worked = self.standard_worked = 0  # seconds, over the runs that have ended

    @property
    def is_full(self) -> bool:
        return len(self.runs) >= self.known.capacity

    def is_open(self, now: int) -> bool:
        return self.opening(now)[0] <= now

    def opening(self, now: int) -> Span:
        """The present one, or else the next. It is kept, since every step of every rule asks."""
        if now >= self._opening[1]:
            self._opening = next(self.calendar.openings(now), (FOREVER, FOREVER))
        return self._opening

    def is_down(self, now: int) -> bool:
        return any(outage.start <= now < outage.until for outage in self.known.outages)

    def setup_left(self, family: str | None, now: int) -> int:
        """The open seconds before work of that family can start."""
        if self._changeover and self._changeover[0] == family:
            end = self._changeover[1].end
            return self.calendar.open_seconds(now, end) if now < end else 0
        return self.setup_between(self.family, family)

    def setup_between(self, before: str | None, after: str | None) -> int:
        return self.known.setup(before, after)

    def set_up(self, family: str | None, now: int) -> None:
        """Begin or go on with a changeover. One for another family is given up, and its time is lost."""
        if not self._changeover or self._changeover[0] != family:
            self._changeover = family, Effort(self.calendar, now, self.setup_between(self.family, family))

    def load(self, run: Run) -> None:
        self.runs.append(run)
        self.family, self._changeover = run.work.spec.family, None

    def moments(self) -> list[int]:
        """When a changeover ends, or an outage begins or is due to end."""
        edges = [edge for outage in self.known.outages for edge in outage[:2]]
        return [*edges, self._changeover[1].end] if self._changeover else edges

    def define(self, event: MachineDefined, hours: Hours, now: int) -> None:
        self.known.define(event, hours)
        if event.family and not self.runs:
            self.family, self._changeover = event.family, None
        self._follow_calendar(now)

    def set_hours(self, hours: Hours, now: int) -> None:
        self.known.set_hours(hours)
        self._follow_calendar(now)

    def set_outages(self, outages: tuple[Outage, ...], now: int) -> None:
        self.known.set_outages(outages)
        self._follow_calendar(now)

    def _follow_calendar(self, now: int) -> None:
        self.calendar, self._opening = self.known.calendar, (0, 0)
        for run in self.runs:
            run.follow(self.calendar, now)
        if self._changeover:
            self._changeover[1].follow(self.calendar, now)

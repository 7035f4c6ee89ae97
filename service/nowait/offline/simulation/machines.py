"""A machine of the simulated floor: when it is open, what it is set up for, and what it is doing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from nowait.contract.events import MachineDefined, MachineDown, MachineUp
from nowait.offline.simulation.orders import Work
from nowait.workshop import machines
from nowait.workshop.calendar import FOREVER, Span
from nowait.workshop.hours import hours_of
from nowait.workshop.machines import Outage


@dataclass(slots=True)
class Effort:
    """Open time that a machine has to put in."""

    since: int
    left: int  # seconds, as of `since`
    end: int  # by the calendar as it is known


@dataclass(slots=True)
class Run:
    work: Work
    start: int
    standard: int  # the seconds that the order gives
    actual: int
    effort: Effort
    pausable: bool
    scrap: bool


class Machine:
    """An outage with no known end is in the calendar by its estimate, which grows until the repair."""

    def __init__(self, name: str, repair_time: int) -> None:
        self.name, self._repair_time = name, repair_time
        self._plant = machines.Machine(name)
        self.calendar = self._plant.calendar
        self._opening = 0, 0
        self.run: Run | None = None
        self.family: str | None = None  # of its last work
        self._changeover: tuple[str | None, Effort] | None = None  # begun or done, and for which family
        self.worked = self.standard_worked = 0  # seconds, over the runs that have ended

    def is_open(self, now: int) -> bool:
        return self.opening(now)[0] <= now

    def opening(self, now: int) -> Span:
        """The present one, or else the next. It is kept, since every step of every rule asks."""
        if now >= self._opening[1]:
            self._opening = next(self.calendar.openings(now), (FOREVER, FOREVER))
        return self._opening

    def is_down(self, now: int) -> bool:
        return any(outage.start <= now < outage.until for outage in self._plant.outages)

    def setup_left(self, family: str | None, now: int) -> int:
        """The open seconds before work of that family can start."""
        if self._changeover and self._changeover[0] == family:
            end = self._changeover[1].end
            return self.calendar.open_seconds(now, end) if now < end else 0
        return self.setup_between(self.family, family)

    def setup_between(self, before: str | None, after: str | None) -> int:
        return self._plant.setup(before, after)

    def set_up(self, family: str | None, now: int) -> None:
        """Begin or go on with a changeover. One for another family is given up, and its time is lost."""
        if not self._changeover or self._changeover[0] != family:
            seconds = self.setup_between(self.family, family)
            self._changeover = family, Effort(now, seconds, self.calendar.after_work(now, seconds))

    def load(self, work: Work, now: int, seconds: int, *, scrap: bool) -> None:
        """Work that may not pause runs on past the end of a shift, as overtime."""
        end = self.calendar.after_work(now, seconds) if work.pausable else now + seconds
        standard = work.spec.machines[self.name]
        self.run = Run(work, now, standard, seconds, Effort(now, seconds, end), work.pausable, scrap)
        self.family, self._changeover = work.spec.family, None

    def next_moment(self, now: int) -> int | None:
        """When work or a changeover ends, or an outage begins or is due to end."""
        if not (self._changeover or self._plant.outages):
            return self.run.effort.end if self.run else None
        moments = [edge for outage in self._plant.outages for edge in outage[:2]]
        moments += [effort.end for effort in self._efforts()] + ([self.run.effort.end] if self.run else [])
        return min((moment for moment in moments if moment > now), default=None)

    def define(self, event: MachineDefined, now: int) -> None:
        self._change_calendar(now, lambda: self._plant.define(event, hours_of(event, {})))

    def go_down(self, event: MachineDown, now: int) -> None:
        until = event.begins + self._repair_time if event.until is None else event.until
        others = [outage for outage in self._plant.outages if outage.name != event.outage]
        self._set_outages(
            [*others, Outage(event.begins, until, event.until is None, event.outage or "")], now
        )

    def come_up(self, event: MachineUp, now: int) -> None:
        def is_over(outage: Outage) -> bool:
            return outage.name == event.outage if event.outage else not outage.name and outage.start <= now

        self._set_outages([outage for outage in self._plant.outages if not is_over(outage)], now)

    def pass_time(self, now: int) -> None:
        if self._plant.outages and any(outage.until <= now for outage in self._plant.outages):
            self._set_outages(self._plant.outages, now)

    def _set_outages(self, outages: Iterable[Outage], now: int) -> None:
        kept = tuple(
            outage if outage.until > now else outage._replace(until=now + self._repair_time)
            for outage in outages
            if outage.until > now or outage.estimated
        )
        self._change_calendar(now, lambda: self._plant.set_outages(kept))

    def _change_calendar(self, now: int, change: Callable[[], None]) -> None:
        """What was done under the old calendar stays done."""
        change()
        for effort in self._efforts():
            effort.left = max(0, effort.left - self.calendar.open_seconds(effort.since, now))
            effort.since, effort.end = now, self._plant.calendar.after_work(now, effort.left)
        self.calendar, self._opening = self._plant.calendar, (0, 0)

    def _efforts(self) -> list[Effort]:
        """Those that stop while the machine is closed."""
        efforts = [self.run.effort] if self.run and self.run.pausable else []
        return [*efforts, self._changeover[1]] if self._changeover else efforts

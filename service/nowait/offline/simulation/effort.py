"""Work that is under way on the simulated floor, and how far it has come."""

from typing import NamedTuple

from nowait.offline.simulation.orders import Work
from nowait.offline.simulation.resources import Resource
from nowait.planning.problem import part_of
from nowait.workshop.calendar import FOREVER, Calendar

_ALWAYS, _NEVER = Calendar(), Calendar(outages=[(0, FOREVER)])


class Effort:
    """Open time that has to be put in."""

    def __init__(self, calendar: Calendar, now: int, seconds: int) -> None:
        self._calendar, self._since, self._left = calendar, now, seconds
        self.end = calendar.after_work(now, seconds)  # by the calendar as it is known

    def left_at(self, now: int) -> int:
        return max(0, self._left - self._calendar.open_seconds(self._since, now))

    def has_advanced(self, now: int) -> bool:
        """Since it last changed its calendar."""
        return self.left_at(now) < self._left

    def when_left(self, seconds: int) -> int:
        return self._calendar.after_work(self._since, self._left - seconds)

    def follow(self, calendar: Calendar, now: int) -> None:
        """What was done under the old calendar stays done."""
        self._calendar, self._since, self._left = calendar, now, self.left_at(now)
        self.end = self.when_left(0)


class Claim(NamedTuple):
    resource: Resource
    units: int
    seconds: int  # of work, from the start


class Run:
    """One attempt at an operation. Work that may not pause runs on past the end of a shift, as overtime.

    Its *marks* are the amounts of work at which something changes: a resource is given back, the first part
    of the lot is handed on, or all is done but the part that a feeder still has.
    """

    def __init__(
        self,
        work: Work,
        machine: str,
        calendar: Calendar,
        now: int,
        actual: int,
        claims: list[Claim],
        scrap: bool,
    ) -> None:
        self.work, self.machine, self.start, self.scrap = work, machine, now, scrap
        self.standard, self.actual = work.spec.machines[machine], actual
        self.pausable, self.stalled = work.pausable, False
        self.claims = claims  # those that it has not worked off
        self._calendar = calendar if self.pausable else _ALWAYS
        self.effort = Effort(self._calendar, now, actual)
        self._first_part = int(part_of(work.spec.transfer, actual)) if work.spec.overlaps else FOREVER
        self._all_but_last = {
            feeder: actual - int(part_of(feeder.spec.transfer, actual))
            for feeder in work.feeders
            if feeder.end is None
        }
        marks = {self._first_part, *self._all_but_last.values(), *(claim.seconds for claim in claims)}
        self._marks = sorted((mark for mark in marks if 0 < mark < actual), reverse=True)
        self._reached = 0
        self.is_plain = not (claims or self._all_but_last or work.spec.overlaps)
        self.next_moment = self._when_next()

    @property
    def has_first_part(self) -> bool:
        return self._reached >= self._first_part

    @property
    def lacks_parts(self) -> bool:
        return any(
            self._reached >= mark and feeder.end is None and feeder in self.work.feeders
            for feeder, mark in self._all_but_last.items()
        )

    def worked(self, now: int) -> int:
        return self.actual - self.effort.left_at(now)

    def pass_time(self, now: int) -> None:
        while self._marks and self.next_moment <= now:
            self._reached = self._marks.pop()
            self.claims = [claim for claim in self.claims if claim.seconds > self._reached]
            self.next_moment = self._when_next()

    def follow(self, calendar: Calendar, now: int) -> None:
        """Its machine has another calendar."""
        if self.pausable:
            self._calendar = calendar
            self.stall(self.stalled, now)

    def stall(self, stalled: bool, now: int) -> None:
        """Stand still for want of a resource or of parts, or go on."""
        self.stalled = stalled
        self.effort.follow(_NEVER if stalled else self._calendar, now)
        self.next_moment = self._when_next()

    def _when_next(self) -> int:
        return self.effort.when_left(self.actual - self._marks[-1]) if self._marks else self.effort.end

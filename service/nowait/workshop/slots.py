"""The small values that say where, when and with whom work is done."""

from typing import NamedTuple

from nowait.workshop.calendar import Span


class Slot(NamedTuple):
    machine: str
    start: int
    end: int


class Claim(NamedTuple):
    """A need, with the resource that meets it."""

    resource: str
    units: int
    seconds: int | None  # its `for`


class Load(NamedTuple):
    """The one that a run is in."""

    oven: str
    start: int
    seconds: int  # that the run takes in it


class Setter(NamedTuple):
    """A resource that does a setup."""

    resource: str
    units: int
    until: int


class Pin(NamedTuple):
    machine: str | None
    start: int | None


class Queued(NamedTuple):
    """How waiting work has stood in the revisions so far."""

    machine: str
    since: int  # from when the floor was free to begin it there
    called_at: int = 0  # when it was to start at once, if it has been first in line ever since
    passed_over: int = 0  # the open seconds of earlier such stretches


class Odds(NamedTuple):
    on_time: float
    p90: int  # the completion that holds nine times in ten
    planned: int = 0  # the completion in the plan that they were simulated from


class Remainder(NamedTuple):
    """What was left of an operation when it was last paused."""

    machine: str
    seconds: int
    runs: tuple[Span, ...]  # in which it was worked until then
    reported: bool  # the floor said that it paused, so only the floor can say that it goes on

    @property
    def stopped(self) -> int:
        return self.runs[-1][1]

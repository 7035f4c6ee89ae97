"""What the events so far say of one machine."""

from dataclasses import dataclass
from typing import NamedTuple

from nowait.audit.hours import Calendars, Hours
from nowait.audit.plan import Key
from nowait.contract.events import MachineDefined
from nowait.contract.fields import in_millionths
from nowait.workshop.calendar import FOREVER


@dataclass(frozen=True, slots=True)
class PastWork:
    """The latest work on a machine that the schedule no longer shows there."""

    start: int
    end: int
    family: str | None
    completed: bool  # else it was cut off, at a moment and in a state that the revisions do not give


ANY_TIME = -1  # up to its stamp, for work that no revision shows


class Arrival(NamedTuple):
    """A report by which work may have taken a machine."""

    key: Key
    times: tuple[int, ...]  # its stamp, and any start that may have been guessed from it
    is_start: bool
    is_sure: bool  # that it has interrupted other work


class StatedFamily(NamedTuple):
    """What a definition said that the machine was set up for."""

    since: int
    family: str
    is_sure: bool  # else work may have been running, and then it was ignored


class Machine(Hours):
    def __init__(self, calendars: Calendars) -> None:
        super().__init__(calendars)
        self.definition: MachineDefined | None = None
        self.past_work: PastWork | None = None
        self.stated: StatedFamily | None = None
        self.arrivals: dict[str, Arrival] = {}  # by the id of each report
        self.places = 1  # the operations that it does at once
        self.shrunk_at = -1  # when it last lost places

    @property
    def has_setups(self) -> bool:
        return bool(self.definition and self.definition.setups)

    @property
    def is_shared(self) -> bool:
        return self.places > 1

    @property
    def batch(self) -> int:
        """The room of an oven in millionths, or 0."""
        return in_millionths(self.definition.batch or 0) if self.definition else 0

    def equip(self, definition: MachineDefined, now: int, *, may_be_busy: bool) -> None:
        since, was_an_oven = min(definition.time, now), self.batch
        self.definition = definition
        self.define(definition, since)
        places = FOREVER if definition.capacity == "unlimited" else definition.capacity
        if places < self.places or (was_an_oven and not self.batch):
            self.shrunk_at = now
        self.places = places
        for name, arrival in self.arrivals.items() if self.is_shared or self.batch else ():
            self.arrivals[name] = arrival._replace(is_sure=arrival.is_sure and arrival.times[0] < since)
        if definition.family is not None:
            self.stated = StatedFamily(since, definition.family, not may_be_busy)

    def setup(self, before: str | None, after: str | None) -> int:
        if self.definition is None or before is None or after is None or before == after == "*":
            return 0
        entries = [(before, after)]
        if before != after:
            entries += [(before, "*"), ("*", after), ("*", "*")]
        for source, target in entries:
            if target in (targets := self.definition.setups.get(source, {})):
                return targets[target]
        return 0

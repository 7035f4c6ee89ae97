"""What the events so far say of one machine."""

from dataclasses import dataclass

from nowait.contract.events import MachineDefined
from nowait.workshop.calendar import FOREVER, Calendar, Span


@dataclass(slots=True)
class Outage:
    start: int
    end: int  # `FOREVER` while it has neither an `until` nor an estimate
    estimated: bool


@dataclass(frozen=True, slots=True)
class PastWork:
    """The latest work on a machine that the schedule no longer shows there."""

    start: int
    end: int
    family: str | None
    completed: bool  # else it was cut off, at a moment and in a state that the revisions do not give


class Machine:
    def __init__(self) -> None:
        self.definition: MachineDefined | None = None
        self.outages: list[Outage] = []
        self.past_work: PastWork | None = None
        self._eras: list[tuple[int, MachineDefined | None]] = [(0, None)]  # each from its moment on
        self._calendars: dict[int, Calendar] = {}

    @property
    def has_setups(self) -> bool:
        return bool(self.definition and self.definition.setups)

    @property
    def defined_at(self) -> int:
        return self._eras[-1][0]

    def define(self, definition: MachineDefined, since: int) -> None:
        self.definition = definition
        self._eras.append((max(since, self.defined_at), definition))

    def go_down(self, start: int, until: int | None) -> None:
        self.outages.append(Outage(start, FOREVER if until is None else until, until is None))
        self._calendars.clear()

    def outages_at(self, moment: int) -> list[Outage]:
        return [out for out in self.outages if out.start <= moment and (out.estimated or moment < out.end)]

    def come_up(self, moment: int) -> None:
        for outage in self.outages_at(moment):
            outage.end, outage.estimated = moment, False
        self._calendars.clear()

    def take_estimates(self, estimates: list[Span]) -> bool:
        """End each outage that has no `until` where a revision says. Tells whether any end changed."""
        changed = False
        for outage in self.outages:
            ends = [(start, end) for start, end in estimates if start <= outage.start]
            if outage.estimated and ends and outage.end != max(ends)[1]:
                outage.end, changed = max(ends)[1], True
                self._calendars.clear()
        return changed

    def open_seconds(self, start: int, end: int) -> int:
        """Each stretch counts under the definition that held at the time."""
        total = 0
        for era in reversed(range(len(self._eras))):
            since = self._eras[era][0]
            if since < end:
                total += self._calendar(era).open_seconds(max(start, since), end)
                end = since
            if end <= start:
                break
        return total

    def _calendar(self, era: int) -> Calendar:
        if era not in self._calendars:
            definition = self._eras[era][1]
            shifts, zone = (definition.shifts, definition.timezone) if definition else ((), "UTC")
            self._calendars[era] = Calendar(shifts, zone, [(out.start, out.end) for out in self.outages])
        return self._calendars[era]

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

"""What the events so far say of one machine."""

from dataclasses import dataclass

from nowait.audit.plan import Outage
from nowait.audit.reports import Reported
from nowait.contract.events import MachineDefined, MachineDown
from nowait.workshop.calendar import FOREVER, Calendar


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
        self.reported: list[Reported] = []  # on the open work that the floor has begun here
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

    def go_down(self, event: MachineDown, now: int) -> None:
        start = event.begins
        if old := self._named(event.outage):
            if event.from_ is None and old.is_on_at(event.time):
                start = old.start
            if old.estimated or old.end > min(start, now):
                self.outages.remove(old)
            else:
                old.name = None  # it stays on record, and its name is used again
        end = FOREVER if event.until is None else event.until
        self.outages.append(Outage(start, end, event.until is None, event.outage))
        self._calendars.clear()

    def _named(self, name: str | None) -> Outage | None:
        return next((out for out in self.outages if out.name == name), None) if name else None

    def come_up(self, moment: int, name: str | None) -> None:
        if (ahead := self._named(name)) and ahead.start > moment:
            self.outages.remove(ahead)
            self._calendars.clear()
        self._end([out for out in self.outages if out.name == name], moment)

    def is_seen_working(self, moment: int) -> None:
        self._end([out for out in self.outages if out.estimated], moment)

    def end_unlisted(self, listed: list[Outage], signs_of_work: list[int]) -> None:
        """A report of progress may stand for a start, and so end an outage that has no `until`."""
        for moment in signs_of_work:
            going_on = {each.name for each in listed if each.estimated and each.start <= moment}
            self._end([out for out in self.outages if out.estimated and out.name not in going_on], moment)

    def _end(self, outages: list[Outage], moment: int) -> None:
        for outage in outages:
            if outage.is_on_at(moment):
                outage.end, outage.estimated = moment, False
                self._calendars.clear()

    def take_estimates(self, listed: list[Outage]) -> bool:
        """End each outage that has no `until` where a revision says. Tells whether any end changed."""
        changed = False
        for outage in self.outages:
            ends = [(e.start, e.end) for e in listed if e.name == outage.name and e.start <= outage.start]
            if outage.estimated and ends and outage.end != max(ends)[1]:
                outage.end, changed = max(ends)[1], True
                self._calendars.clear()
        self._join_open_ended({each.start for each in listed if each.name is None})
        return changed

    def _join_open_ended(self, listed_starts: set[int]) -> None:
        """A second outage with no name and no `until` only restarts the estimate of one in progress."""
        open_ended = [out for out in self.outages if out.estimated and out.name is None]
        shown = [out for out in open_ended if out.start in listed_starts]
        for outage in open_ended:
            if (
                any(each.start < outage.start < each.end == outage.end for each in shown)
                and outage not in shown
            ):
                self.outages.remove(outage)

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
            shifts, zone = (definition.shifts, definition.timezone or "UTC") if definition else ((), "UTC")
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

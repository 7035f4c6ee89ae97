"""A machine's definition, its outages, and the last work on it that has left the schedule."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from nowait.contract.events import MachineDefined
from nowait.contract.fields import in_millionths
from nowait.contract.limits import DAY
from nowait.contract.routing import Need
from nowait.planning.problem import OPENING, Integers, Table
from nowait.workshop.assets import Asset
from nowait.workshop.assets import Outage as Outage
from nowait.workshop.calendar import FOREVER, Calendar, Span
from nowait.workshop.facts import Key
from nowait.workshop.hours import Hours
from nowait.workshop.logbook import Logbook
from nowait.workshop.occupancy import Occupancy
from nowait.workshop.timings import Timings

ANY_FAMILY = "*"
UNLIMITED = 1 << 30
_LISTED_AHEAD = 7 * DAY
_STINTS_KEPT = 4  # so that the last few can turn out to be wrong


class Stint(NamedTuple):
    """A stretch of work on a machine. Stints sort in the order in which the machine works them."""

    start: int
    end: int
    family: str  # empty for none


NO_STINT = Stint(0, 0, "")


@dataclass(slots=True, eq=False)
class Machine(Asset):
    kind = "machine"

    definition: MachineDefined | None = None
    capacity: int = 1
    batch: int = 0  # of an oven: the room for one load, in millionths
    setup_needs: tuple[Need, ...] = ()  # those with the fewest candidates first
    departed: Stint = NO_STINT  # the last of `stints`
    stints: dict[Key, Stint] = field(default_factory=dict)  # of work that has left it
    occupancy: Occupancy = field(default_factory=Occupancy)
    shared_during: Span | None = None  # the last time that it was
    logbook: Logbook = field(default_factory=Logbook)
    timings: Timings = field(default_factory=Timings)  # of the runs in it that can be trusted
    in_use: bool = False  # something else than an outage has named it
    calendar: Calendar = field(default_factory=Calendar)
    setups: dict[str, dict[str, int]] = field(default_factory=dict)
    families: dict[str, int] = field(default_factory=dict)  # numbers none, and then those that setups name
    setup_table: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    _listed: tuple[int, Integers] | None = None  # openings that were asked for before, and from when

    def define(self, definition: MachineDefined | None, hours: Hours) -> None:
        capacity = definition.capacity if definition else 1
        self.capacity = UNLIMITED if capacity == "unlimited" else capacity
        self.definition, self.setups = definition, definition.setups if definition else {}
        self.batch = in_millionths(definition.batch or 0) if definition else 0
        self.setup_needs = (
            tuple(sorted(definition.setup_needs, key=lambda need: len(need.any))) if definition else ()
        )
        named = sorted(set(self.setups).union(*self.setups.values()) - {ANY_FAMILY})
        self.families = {family: number for number, family in enumerate(["", *named])}
        self.setup_table = self._tabulate()
        self.set_hours(hours)

    @property
    def shared(self) -> bool:
        return self.capacity > 1

    @property
    def takes_several(self) -> bool:
        """Work that starts on it interrupts no other."""
        return self.capacity > 1 or self.batch > 0

    def was_shared(self, moment: int) -> bool:
        return self.shared_during is not None and self.shared_during[0] <= moment <= self.shared_during[1]

    def note_sharing(self, since: int, now: int) -> None:
        """After a new definition."""
        was_shared = self.was_shared(FOREVER)
        if self.takes_several and not was_shared:
            self.shared_during = since, FOREVER
        elif self.shared_during and was_shared and not self.takes_several:
            self.shared_during = self.shared_during[0], now

    def set_stint(self, key: Key, stint: Stint | None) -> None:
        stints = [each for each in self.stints.items() if each[0] != key] + ([(key, stint)] if stint else [])
        stints.sort(key=lambda each: (each[1], each[0]))
        self.stints, self.departed = dict(stints[-_STINTS_KEPT:]), stints[-1][1] if stints else NO_STINT

    def _tabulate(self) -> Integers:
        """`setup` as a flat square by number, with one more row and column for two unnamed families."""
        numbers, rules = self.families, self.setups
        table = np.full((len(numbers) + 1,) * 2, rules.get(ANY_FAMILY, {}).get(ANY_FAMILY, 0), np.int64)
        for family, number in numbers.items():
            if family in rules.get(ANY_FAMILY, {}):
                table[:, number] = rules[ANY_FAMILY][family]
        for family, number in numbers.items():
            row = rules.get(family, {})
            if ANY_FAMILY in row:
                table[number] = row[ANY_FAMILY]
            table[number, number] = 0
            for target in row.keys() - {ANY_FAMILY}:
                table[number, numbers[target]] = row[target]
        table[0] = table[:, 0] = 0
        return table.ravel()

    def set_outages(self, outages: tuple[Outage, ...]) -> None:
        self.outages, self._listed = outages, None
        self.calendar = self.hours.calendar((outage.start, outage.until) for outage in outages)

    def openings(self, earliest: int, horizon: int) -> Table:
        """From `earliest` up to the one that reaches `horizon`. None at all if it never closes again."""
        if not self.calendar.has_shifts and self.calendar.regular_from <= earliest:
            return np.zeros(0, OPENING)
        spans = self._spans_covering(earliest, horizon)
        first, last = np.searchsorted(spans[:, 1], [earliest + 1, horizon])
        starts, ends = np.maximum(spans[first : last + 1], earliest).T
        rows = np.zeros(len(starts), OPENING)
        rows["start"], rows["end"], rows["open_before"][1:] = starts, ends, np.cumsum(ends - starts)[:-1]
        return rows

    def _spans_covering(self, earliest: int, horizon: int) -> Integers:
        """Kept from one plan to the next, since an order years ahead needs thousands for each machine."""
        if not self._listed or earliest < self._listed[0] or self._listed[1][-1, 1] < horizon:
            spans = []
            for span in self.calendar.openings(earliest):
                spans.append(span)
                if span[1] >= horizon + _LISTED_AHEAD:
                    break
            self._listed = earliest, np.array(spans, np.int64)
        return self._listed[1]

    def without_outages(self) -> "Machine":
        """And without holidays, which end as well."""
        if not (self.outages or self.hours.holidays):
            return self
        machine = replace(self, outages=())
        machine.set_hours(self.hours._replace(holidays=()))
        return machine

    def setup(self, before: str | None, after: str | None) -> int:
        """Seconds of changeover. The most specific entry wins, and `*` never matches the same family."""
        if not (self.setups and before and after):
            return 0
        if before == after:
            return 0 if before == ANY_FAMILY else self.setups.get(before, {}).get(after, 0)
        for source, target in (before, after), (before, ANY_FAMILY), (ANY_FAMILY, after), (ANY_FAMILY,) * 2:
            if target in self.setups.get(source, {}):
                return self.setups[source][target]
        return 0

    def ready_for(self, family: str | None, last: Stint, setup_from: int = 0) -> int:
        """When the machine can start work of a family, if no setup may begin before `setup_from`."""
        if setup := self.setup(last.family, family):
            return self.calendar.after_work(max(last.end, setup_from), setup)
        return last.end

"""A person, a crew, a tool or a fixture, and how many units of it there are at each moment."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from operator import itemgetter

from nowait.contract.events import ResourceDefined
from nowait.contract.limits import DAY, LATEST_TIME, OPEN_WORK, YEAR
from nowait.planning.problem import CAPACITY_STEP, NEVER, Table, make_table
from nowait.workshop.assets import Asset, Outage
from nowait.workshop.calendar import CYCLE, Calendar, Span
from nowait.workshop.hours import Hours
from nowait.workshop.relays import Relay

Step = tuple[int, int]  # from this moment on, that capacity
Hold = tuple[int, int, int]  # since, until, units

_PAGE = 28 * DAY
_MOST_PAGES = 256
_MOST_RELAYS = 2_000


@dataclass(slots=True, eq=False, kw_only=True)
class Resource(Asset):
    kind = "resource"

    definition: ResourceDefined
    most: int = 1  # units, in its largest shift
    has_shifts: bool = False
    regular_from: int = 0  # when its last outage, holiday and overtime are over
    edition: int = 0  # goes up with each change to its hours or outages
    # Some more units each, and when they are there.
    _tiers: list[tuple[int, Calendar]] = field(default_factory=list)
    # These are kept from one plan to the next.
    _pages: dict[int, list[Step]] = field(default_factory=dict)
    _listed: tuple[int, int, Table] | None = None
    _regular: "Resource | None" = None
    _steady: "Resource | None" = None

    def set_outages(self, outages: tuple[Outage, ...]) -> None:
        self.outages, self._pages, self._tiers = outages, {}, []
        self._listed = self._regular = self._steady = None
        self.edition += 1
        hours, plain = self.hours, self.definition.capacity
        levels = {shift.capacity or plain for shift in hours.shifts}
        below, away = 0, [(outage.start, outage.until) for outage in outages if not outage.units]
        for level in sorted(levels | {plain} if hours.overtime or not levels else levels):
            shifts = tuple(shift for shift in hours.shifts if (shift.capacity or plain) >= level)
            overtime = hours.overtime if level <= plain else ()
            if smaller := tuple(shift for shift in hours.shifts if shift not in shifts):
                their_time = Calendar(smaller, hours.timezone)
                overtime = tuple(part for span in overtime for part in their_time.closed_spans(*span))
            if shifts or not hours.shifts:
                calendar = Hours(shifts, hours.timezone, hours.holidays, overtime).calendar(away)
            else:  # only in overtime
                calendar = Calendar(outages=[*away, *Calendar(outages=overtime).openings(0)])
            self._tiers.append((level - below, calendar))
            below = level
        self.most = below
        self.has_shifts = any(calendar.has_shifts for _, calendar in self._tiers)
        periods = hours.holidays[-1:] + hours.overtime[-1:]
        self.regular_from = max([0, *(outage.until for outage in outages), *(end for _, end in periods)])

    @property
    def varies(self) -> bool:
        """Whether there are times with some of its units and not all."""
        return len(self._tiers) > 1 or any(outage.units for outage in self.outages)

    def without_outages(self) -> "Resource":
        """And without holidays, which end as well."""
        if not (self.outages or self.hours.holidays):
            return self
        if self._regular is None:
            self._regular = replace(self, outages=())
            self._regular.set_hours(self.hours._replace(holidays=()))
        return self._regular

    def always_there(self) -> "Resource":
        """With the units of its largest shift."""
        if self._steady is None:
            self._steady = Resource(
                self.name, definition=self.definition.model_copy(update={"capacity": self.most})
            )
            self._steady.set_hours(Hours())
        return self._steady

    def table(self, earliest: int, horizon: int) -> Table:
        """Its steps as a planning problem has them. With shifts, it has no units from the `horizon` on."""
        if not self._listed or earliest < self._listed[0] or self._listed[1] < horizon:
            until = horizon + _PAGE if self.has_shifts else NEVER
            starts, capacities = zip(*self.steps(earliest, until), (until, 0), strict=True)
            self._listed = (
                earliest,
                until,
                make_table(CAPACITY_STEP, len(starts), start=starts, capacity=capacities),
            )
        listed = self._listed[2]
        first, last = listed["start"].searchsorted([earliest + 1, max(horizon, earliest + 1)])
        steps = listed[first - 1 : last + 1 if self.has_shifts else -1].copy()
        if self.has_shifts:
            steps[-1] = max(horizon, earliest + 1), 0, 0
        steps["start"][0] = 0
        return steps

    def is_there(self, units: int, start: int, end: int) -> bool:
        """All that time."""
        steps = self._page(start // _PAGE)
        following = bisect_right(steps, start, key=itemgetter(0))
        if following < len(steps) and end <= steps[following][0]:
            return steps[following - 1][1] >= units
        return all(capacity >= units for _, capacity in self.steps(start, end))

    def capacity_at(self, moment: int) -> int:
        steps = self._page(moment // _PAGE)
        return steps[bisect_right(steps, moment, key=itemgetter(0)) - 1][1]

    def steps(self, start: int, end: int) -> Iterator[Step]:
        """The capacity at `start`, and each change before `end`."""
        yield start, (last := self.capacity_at(start))
        end = min(end, LATEST_TIME + OPEN_WORK if self.has_shifts else self.regular_from + 1)
        for page in range(start // _PAGE, (end - 1) // _PAGE + 1):
            steps = self._page(page)
            for moment, capacity in steps[bisect_right(steps, start, key=itemgetter(0)) :]:
                if moment >= end:
                    return
                if capacity != last:
                    yield moment, (last := capacity)

    def openings(self, units: int, start: int, end: int, ahead: Sequence[Hold] = ()) -> Iterator[Span]:
        """When it has that many units, besides those of the holds that go `ahead` when some are out."""
        edges = sorted({start, end, *(edge for hold in ahead for edge in hold[:2] if start < edge < end)})
        opened: int | None = None
        for since, until in pairwise(edges):
            held = [each for first, last, each in ahead if first <= since < last]
            unchanged_since = max(since, self.regular_from)
            for moment, capacity in self.steps(since, until):
                taken = sum(each for each in held if each <= capacity)
                is_open = capacity >= units and (capacity >= units + taken or capacity == self.most)
                if is_open != (opened is not None):
                    if opened is not None:
                        yield opened, moment
                    opened, unchanged_since = moment if is_open else None, max(moment, unchanged_since)
                elif moment > unchanged_since + CYCLE:  # the weeks repeat, so it never will change
                    break
        if opened is not None:
            yield opened, end

    def _page(self, number: int) -> list[Step]:
        if number not in self._pages:
            if len(self._pages) >= _MOST_PAGES:
                self._pages.clear()
            start, end = number * _PAGE, (number + 1) * _PAGE
            spans = [
                (*span, units) for units, calendar in self._tiers for span in calendar.openings(start, end)
            ]
            spans += [
                (max(each.start, start), each.until, -each.units)
                for each in self.outages
                if each.until > start
            ]
            changes, total, steps = Counter({start: 0}), 0, []
            for since, until, units in spans:
                changes[since] += units
                changes[until] -= units
            for moment in sorted(moment for moment in changes if moment < end):
                total += changes[moment]
                steps.append((moment, max(0, total)))
            self._pages[number] = steps
        return self._pages[number]


@dataclass(slots=True, eq=False, kw_only=True)
class _Relayed(Resource):
    """A relay as one resource. At each moment it has the units of the member that has most."""

    members: list[Resource]

    def _page(self, number: int) -> list[Step]:
        if number not in self._pages:
            if len(self._pages) >= _MOST_PAGES:
                self._pages.clear()
            moments = sorted({moment for each in self.members for moment, _ in each._page(number)})
            self._pages[number] = [(at, max(each.capacity_at(at) for each in self.members)) for at in moments]
        return self._pages[number]


class Resources(dict[str, Resource]):
    """By name. A `Relay` can be looked up as well."""

    def __init__(self) -> None:
        super().__init__()
        self._relays: dict[tuple[str, ...], _Relayed] = {}
        self._versions: dict[Callable[[Resource], Resource], Resources] = {}

    def each_as(self, version: Callable[[Resource], Resource], names: Iterable[str]) -> "Resources":
        """Another version of those of these names. It keeps its relays from one call to the next."""
        others = self._versions.setdefault(version, Resources())
        others.update((name, version(self[name])) for name in names)
        return others

    def __missing__(self, name: str) -> Resource:
        if not isinstance(name, Relay):
            raise KeyError(name)
        members, known = [self[each] for each in name.members], self._relays.get(name.members)
        edition = sum(each.edition for each in members)
        if known is None or known.edition != edition or known.members != members:
            if len(self._relays) >= _MOST_RELAYS:
                self._relays.clear()
            known = self._relays[name.members] = _Relayed(
                name,
                definition=members[0].definition,
                members=members,
                edition=edition,
                most=max(each.most for each in members),
                has_shifts=any(each.has_shifts for each in members),
                regular_from=max(each.regular_from for each in members),
            )
            regular = known.steps(known.regular_from, known.regular_from + YEAR)  # with each clock change
            known.has_shifts = len(list(islice(regular, 2))) > 1
        return known

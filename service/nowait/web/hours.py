"""The hours of machines and resources as the page draws them. Those with the same hours share one pattern."""

from collections import Counter
from collections.abc import Hashable
from copy import copy
from datetime import tzinfo
from itertools import pairwise

from nowait.contract.limits import DAY, YEAR
from nowait.workshop.assets import Outage
from nowait.workshop.calendar import Calendar, merged, within
from nowait.workshop.floor import Floor
from nowait.workshop.machines import UNLIMITED, Machine
from nowait.workshop.resources import Resource

Row = tuple[str, int | None, tuple[Outage, ...], int | None]  # its name, pattern, outages and capacity
Rows = dict[str, list[Row]]

_BEFORE, _AFTER = 7 * DAY, 28 * DAY  # shown around the plan
_MOST_SPANS = 50_000


class Hours:
    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._examples: list[Machine | Resource] = []  # a copy of one that has each pattern
        self._zones: Counter[str] = Counter()

    def rows(self, floor: Floor) -> Rows:
        self._zones.update(each.hours.timezone for each in floor.assets() if each.hours.timezone != "UTC")
        return {
            "machines": [self._row(each, each.capacity) for each in floor.machines.values()],
            "resources": [self._row(each, each.definition.capacity) for each in floor.resources.values()],
        }

    def _row(self, asset: Machine | Resource, capacity: int) -> Row:
        number = None
        if asset.hours.shifts or asset.hours.holidays:
            key = asset.hours, isinstance(asset, Resource) and capacity
            if (number := self._numbers.setdefault(key, len(self._numbers))) == len(self._examples):
                self._examples.append(copy(asset))
        return asset.name, number, asset.outages, None if capacity == UNLIMITED else capacity

    def patterns(self, first: int, last: int) -> list[dict[str, object]]:
        """Each pattern around a plan. One of many years gets them only for its beginning."""
        spans_a_day = sum(len(each.hours.shifts) for each in self._examples) or 1
        start = max(0, first - _BEFORE)
        end = min(last + _AFTER, first + min(5 * YEAR, max(7, _MOST_SPANS // spans_a_day) * DAY))
        return [_pattern(each, start, end) for each in self._examples]

    def zone(self, chosen: tzinfo | None) -> str | None:
        """The plant's time zone: the one given by `--timezone`, else that of most machines and resources."""
        return str(chosen) if chosen else next((zone for zone, _ in self._zones.most_common(1)), None)


def _pattern(asset: Machine | Resource, start: int, end: int) -> dict[str, object]:
    """`levels` are the times in which a shift has more or fewer units than the plain capacity."""
    hours, levels = asset.hours, []
    if isinstance(asset, Resource):
        asset.set_outages(())
        steps = pairwise([*asset.steps(start, end), (end, 0)])
        plain = asset.definition.capacity
        levels = [(since, until, units) for (since, units), (until, _) in steps if units not in (0, plain)]
    regular = Calendar(hours.shifts, hours.timezone)
    overtime = (part for span in within(hours.overtime, start, end) for part in regular.closed_spans(*span))
    return {
        "closed": hours.calendar().closed_spans(start, end),
        "holidays": list(within(hours.holidays, start, end)),
        "overtime": merged(overtime),
        "levels": levels,
    }

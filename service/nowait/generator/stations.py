"""When the machines, people and tools of the floor are free. Work goes behind all that they have."""

from functools import cache
from heapq import heapreplace
from typing import NamedTuple

from nowait.contract.events import Operation
from nowait.contract.times import parse_timezone
from nowait.generator.holidays import holiday_spans
from nowait.generator.machines import Machine
from nowait.generator.recipe import START, Recipe
from nowait.generator.resources import Resource, last_shift
from nowait.workshop.calendar import Calendar


class Run(NamedTuple):
    start: int
    end: int
    machine: str
    operation: Operation
    picks: tuple[str, ...]  # a resource for each need


class Stations:
    def __init__(self, recipe: Recipe, machines: list[Machine], resources: list[Resource]) -> None:
        self._machines = {machine.name: machine for machine in machines}
        self._resources = {resource.name: resource for resource in resources}
        self._zone, self._holidays = parse_timezone(recipe.timezone).key, holiday_spans(recipe)
        self._last_shift = last_shift(recipe)
        units = [(each.name, each.capacity) for each in machines] + [(r.name, r.capacity) for r in resources]
        self._free = {name: [START] * count for name, count in units}  # heaps
        self._families: dict[str, str | None] = {}
        self.calendar = cache(self._calendar)

    def _calendar(self, machine: str, person: str | None = None) -> Calendar:
        """A person's shift lies within those of the machines."""
        station = self._machines[machine]
        shifts = station.shifts if person is None else self._resources[person].shifts
        return Calendar(shifts, self._zone, [*station.outages, *self._holidays])

    def first_fit(self, run: Run, ready: int, *, unbroken: bool) -> Run:
        """The same work, as soon as it can be done. Loading is never broken off."""
        machine, operation, seconds = run.machine, run.operation, run.end - run.start
        calendar, setups, family = self.calendar(machine), self._machines[machine].setups, operation.family
        setup = setups.get(family, 0) if family and self._families.get(machine) not in (None, family) else 0
        start = calendar.after_work(self._free[machine][0], setup)
        start = max(ready, start, *(self._free[name][0] for name in run.picks))
        stretches = [(calendar, seconds if unbroken else 1)]
        for need, name in zip(operation.needs, run.picks, strict=True):
            if self._resources[name].shift:
                stretches.append((self.calendar(machine, name), min(seconds, need.for_ or stretches[0][1])))
                calendar = calendar if need.for_ else self.calendar(machine, name)
        while (later := max(_first_start(each, start, length) for each, length in stretches)) > start:
            start = later
        return run._replace(start=start, end=calendar.after_work(start, seconds))

    def book(self, run: Run) -> None:
        heapreplace(self._free[run.machine], run.end)
        self._families[run.machine] = run.operation.family
        for need, name in zip(run.operation.needs, run.picks, strict=True):
            loaded = self.calendar(run.machine).after_work(run.start, need.for_) if need.for_ else run.end
            heapreplace(self._free[name], min(loaded, run.end))

    def witnesses(self, group: list[Operation]) -> dict[str, tuple[str, ...]]:
        """The resources with which a no-wait group is known to work. It is listed feeders first."""
        taken: set[str] = set()

        def take(names: tuple[str, ...]) -> str:
            able = (name for name in names if self._resources[name].shift in (None, self._last_shift))
            taken.add(name := next(name for name in able if name not in taken))
            return name

        return {each.id: tuple(take(need.any) for need in each.needs) for each in group}


def _first_start(calendar: Calendar, earliest: int, unbroken: int) -> int:
    start = calendar.first_start(earliest, unbroken)
    assert start is not None  # orders are made to fit an opening
    return start

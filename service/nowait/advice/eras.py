"""When a machine or a resource was open, and with how many units, under each definition that it has had."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from nowait.contract.events import MachineDefined, ResourceDefined
from nowait.workshop.assets import Outage
from nowait.workshop.calendar import FOREVER, Calendar, Span
from nowait.workshop.hours import Hours
from nowait.workshop.machines import UNLIMITED, Machine
from nowait.workshop.resources import Resource, Step


class Era(NamedTuple):
    until: int
    hours: Hours
    definition: MachineDefined | ResourceDefined | None


def present_era(asset: Machine | Resource) -> Era:
    return Era(FOREVER, asset.hours, asset.definition)


class Availability:
    """The units of one machine or resource over time. With no definition, nothing is known to limit them."""

    def __init__(self, asset: Machine | Resource, eras: Sequence[Era], outages: Iterable[Outage]) -> None:
        self._outages = tuple(outages)
        self._eras = [(era.until, self._as_in(asset, era)) for era in eras]
        self.always_open = all(
            isinstance(each, Machine) and each.calendar.always_open for _, each in self._eras
        )
        self.regular_from = max(
            [
                *(era.until for era in eras[:-1]),
                *(
                    (each.calendar if isinstance(each, Machine) else each).regular_from
                    for _, each in self._eras
                ),
            ]
        )

    def _as_in(self, asset: Machine | Resource, era: Era) -> Machine | Resource:
        definition = era.definition
        then: Machine | Resource
        if isinstance(definition, ResourceDefined):
            then = Resource(asset.name, definition=definition)
        else:
            capacity = definition.capacity if definition else 1 if isinstance(asset, Machine) else UNLIMITED
            then = Machine(asset.name, capacity=UNLIMITED if capacity == "unlimited" else capacity)
        then.outages = self._outages
        then.set_hours(era.hours)
        return then

    @property
    def was_ever_shared(self) -> bool:
        return any(isinstance(each, Resource) or each.shared for _, each in self._eras)

    def _parts(self, start: int, end: int) -> Iterator[tuple[Machine | Resource, int, int]]:
        for until, asset in self._eras:
            if start < min(until, end):
                yield asset, start, min(until, end)
            start = max(start, until)

    def steps(self, start: int, end: int) -> Iterator[Step]:
        """A machine keeps its capacity while it is closed, since its work stays on it."""
        for asset, since, until in self._parts(start, end):
            yield from asset.steps(since, until) if isinstance(asset, Resource) else [(since, asset.capacity)]

    def openings(self, units: int, start: int, end: int) -> Iterator[Span]:
        held: Span | None = None  # an opening may go on in the next era
        for asset, since, until in self._parts(start, end):
            for opens, closes in (
                asset.openings(units, since, until)
                if isinstance(asset, Resource)
                else asset.calendar.openings(since, until)
            ):
                if held and held[1] < opens:
                    yield held
                held = (held[0] if held and held[1] == opens else opens), closes
        if held:
            yield held

    def calendar(self, units: int = 1) -> Calendar:
        return _OpenFor(self, units)


class _OpenFor(Calendar):
    def __init__(self, availability: Availability, units: int) -> None:
        super().__init__()
        self._availability, self._units = availability, units
        self.always_open, self.regular_from = availability.always_open, availability.regular_from

    def openings(self, start: int, end: int = FOREVER) -> Iterator[Span]:
        return self._availability.openings(self._units, start, end)

    def is_plainly_open(self, start: int, end: int) -> bool:
        return False

"""What machines and resources have in common: hours and outages."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from nowait.contract.events import OutageEvent
from nowait.workshop.hours import Hours


class Outage(NamedTuple):
    start: int
    until: int
    estimated: bool
    name: str = ""
    units: int = 0  # of a resource; 0 for all


@dataclass(slots=True, eq=False)
class Asset:
    kind: ClassVar[str]

    name: str
    outages: tuple[Outage, ...] = ()
    hours: Hours = field(default_factory=Hours)
    outage_log: list[tuple[int, OutageEvent]] = field(default_factory=list)  # each after its arrival
    old_outages: tuple[Outage, ...] = ()  # as they were before that log

    def set_outages(self, outages: tuple[Outage, ...]) -> None:
        raise NotImplementedError

    def set_hours(self, hours: Hours) -> None:
        self.hours = hours
        self.set_outages(self.outages)

    def why_closed(self, start: int, end: int) -> str:
        if any(outage.start <= end and start < outage.until for outage in self.outages):
            return f"{self.kind} {self.name} is down"
        on_holiday = any(since <= start < until for since, until in self.hours.holidays)
        return f"{self.kind} {self.name} is {'closed by its calendar' if on_holiday else 'off shift'}"

"""The made-up floor of `nowait demo`. It works by the latest revision, at its own pace, and reports."""

from collections.abc import Iterator
from itertools import count

from nowait.contract.events import Event
from nowait.contract.records import build_event
from nowait.contract.schedules import Revision
from nowait.offline.simulation.floor import SimulatedFloor
from nowait.offline.simulation.noise import Noise, RandomDraws
from nowait.offline.simulation.operators import Operators
from nowait.offline.simulation.scenario import Scenario
from nowait.workshop.settings import Settings

_NOISE = Noise(scatter=0.2, bias=0.15)


class DemoFloor:
    """One workshop. Unlike the floor of `simulate`, it does not wait for the answers to its reports."""

    def __init__(self, workshop: str, start: int, settings: Settings) -> None:
        draws = RandomDraws(_NOISE, settings.seed, workshop)
        self._floor = SimulatedFloor(Scenario(workshop, start), draws, settings.repair_time)
        self._operators = Operators(self._floor, "timetable")
        self._workshop, self._numbers = workshop, count(1)
        self._revision = 0

    def follow(self, revision: Revision) -> None:
        if revision.revision != self._revision:
            self._revision = revision.revision
            self._operators.follow(revision)

    def admit(self, event: Event) -> None:
        """Make an order, a definition, a pin or an outage true, once the floor has worked up to its time."""
        self._floor.admit(event)

    def work_until(self, moment: int) -> Iterator[Event]:
        """Gives the reports."""
        floor, operators = self._floor, self._operators
        while floor.now < moment:
            floor.advance(operators.policy, [moment, *operators.planned_starts()])
            for report in floor.take_reports():
                names = {"id": f"report-{next(self._numbers)}", "workshop": self._workshop}
                yield build_event(report | names)

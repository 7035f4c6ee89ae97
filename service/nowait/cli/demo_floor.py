"""The made-up floor of `nowait demo`. It works by the latest revision, at its own pace, and reports."""

from collections import deque
from collections.abc import Iterator
from itertools import count

from nowait.contract.events import Event
from nowait.contract.records import build_event
from nowait.contract.schedules import OperationRow, Revision
from nowait.contract.times import format_time
from nowait.offline.simulation.floor import Floor
from nowait.offline.simulation.luck import Luck, Noise
from nowait.offline.simulation.scenario import Scenario
from nowait.offline.simulation.work_lists import Lane, read_lists, try_row
from nowait.workshop.settings import Settings

_NOISE = Noise(scatter=0.2, bias=0.15)
_GLANCE = 60  # seconds between a worker's looks at the list


class DemoFloor:
    """One workshop. Unlike the floor of `simulate`, it does not wait for the answers to its reports."""

    def __init__(self, workshop: str, start: int, settings: Settings) -> None:
        luck = Luck(_NOISE, settings.seed, workshop)
        self._floor = Floor(Scenario(workshop, start), luck, settings.repair_time)
        self._workshop, self._numbers = workshop, count(1)
        self._lists: dict[Lane, deque[OperationRow]] = {}  # each machine's dispatched work
        self._revision = 0

    def follow(self, revision: Revision) -> None:
        if revision.revision == self._revision:
            return
        dispatched = (row for row in revision.operations if row["state"] == "dispatched")
        self._revision, self._lists = revision.revision, read_lists(self._floor, dispatched)

    def admit(self, event: Event) -> None:
        """Make an order, a definition, a pin or an outage true, once the floor has worked up to its time."""
        self._floor.admit(event)

    def work_until(self, moment: int) -> Iterator[Event]:
        """Gives the reports."""
        floor = self._floor
        while True:
            self._start_what_is_due()
            for report in floor.take_reports():
                names = {"id": f"report-{next(self._numbers)}", "workshop": self._workshop}
                yield build_event(report | names)
            if floor.now >= moment:
                return
            floor.advance([moment, floor.now + _GLANCE])

    def _start_what_is_due(self) -> None:
        floor, now = self._floor, format_time(self._floor.now)
        for (name, *_), rows in self._lists.items():
            if not rows or (machine := floor.machines[name]).is_full:
                continue
            row = rows[0]
            if row.get("setup_start", row["start"]) <= now:
                machine.set_up(row.get("family"), floor.now)
            work = floor.work(row["order"], row["operation"])
            if work and (row["start"] <= now or work.is_handed_over) and try_row(floor, row):
                rows.popleft()

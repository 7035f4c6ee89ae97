"""What becomes of the floor's reports on their way to the scheduler.

Breakdowns and repairs always get through at once. A failure may be late, but is never lost.
"""

from collections.abc import Collection, Iterable
from heapq import heapify, heappop, heappush
from itertools import count
from random import Random

from nowait.contract.limits import DAY
from nowait.offline.simulation.floor import Report
from nowait.offline.simulation.habits import Reports
from nowait.offline.simulation.plant import Plant
from nowait.workshop.calendar import FOREVER

_LOST_SHARE = 0.2
_MEAN_DELAY = 20 * 60
_BATCH = 4 * 3600  # of open time


class Reporting:
    def __init__(self, habit: Reports, plant: Plant, rng: Random) -> None:
        self._habit, self._plant, self._rng = habit, plant, rng
        self._pending: list[tuple[int, int, Report]] = []  # a heap, by when each comes. A lost one never does
        self._numbers = count()
        self._last: dict[tuple[str, str], int] = {}  # when each operation's latest report comes
        self._machines: dict[tuple[str, str], str] = {}  # and where it was last seen

    @property
    def next_due(self) -> int | None:
        return self._pending[0][0] if self._pending and self._pending[0][0] < FOREVER else None

    def collect(self, reports: Iterable[Report]) -> None:
        for report in reports:
            comes = self._arrival(report) if "operation" in report else report["time"]
            if comes < FOREVER or report["type"] == "operation.finished":
                stamped = report | {"time": comes} if self._habit == "late" else report
                heappush(self._pending, (comes, next(self._numbers), stamped))

    def take_due(self, now: int) -> list[Report]:
        due = []
        while self._pending and self._pending[0][0] <= now:
            due.append(heappop(self._pending)[2])
        return due

    def catch_up(self, orders: Collection[str], now: int) -> list[Report]:
        """Whoever changes an order first finds out how far it has come."""
        found = sorted(
            (each for each in self._pending if each[2].get("order") in orders), key=lambda each: each[1]
        )
        if found:
            self._pending = [each for each in self._pending if each[2].get("order") not in orders]
            heapify(self._pending)
        return [report | {"time": min(report["time"], now)} for _, _, report in found]

    def _arrival(self, report: Report) -> int:
        key, kind, comes = (report["order"], report["operation"]), report["type"], int(report["time"])
        self._machines[key] = report.get("machine") or self._machines[key]
        match self._habit:
            case "finishes" if kind == "operation.started":
                return FOREVER
            case "patchy" if kind != "operation.failed" and self._rng.random() < _LOST_SHARE:
                return FOREVER
            case "late":
                comes = max(comes + round(self._rng.expovariate(1 / _MEAN_DELAY)), self._last.get(key, 0) + 1)
            case "batched":
                comes = max(self._next_batch(self._machines[key], comes), self._last.get(key, 0))
        self._last[key] = comes
        return comes

    def _next_batch(self, machine: str, time: int) -> int:
        """Batches are counted from when the machine opened, and the last is typed in as it closes."""
        calendar = self._plant.machines[machine].hours.calendar()
        opens, closes = next(
            (span for span in calendar.openings(time - 7 * DAY) if span[1] >= time), (time, time)
        )
        opens = opens if calendar.has_shifts or opens > time else 0
        return opens if opens > time else min(closes, time + _BATCH - (time - opens) % _BATCH)

"""Drives a `Scheduler` for each workshop of a log on a simulated clock, and searches between the events."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import groupby

from nowait.contract.events import (
    Event,
    OperationFinished,
    OperationStarted,
    OrderCancelled,
    OrderChanged,
    Report,
)
from nowait.contract.schedules import Rejection, Revision
from nowait.offline.logs import Log
from nowait.offline.tally import Tally
from nowait.planning.default_engine import DefaultEngine
from nowait.planning.engine import Engine
from nowait.scheduler.answer import Answer
from nowait.scheduler.inputs import Entry
from nowait.scheduler.scheduler import Scheduler
from nowait.workshop.settings import Settings
from nowait.workshop.workshop import Workshop

_NOMINAL_SECONDS_PER_HOUR = 0.3  # of repeatable search, for each hour on the simulated clock
_LONGEST_NOMINAL_SEARCH = 1.0
_SHORTEST_SEARCH = 0.05
_PATIENCE = 3  # searches that find nothing before repeatable search waits for the next event


def _ignore(*_: object) -> None:
    pass


@dataclass(frozen=True, slots=True)
class Observers:
    revision: Callable[[Revision, bytes], None] = _ignore  # with its JSON
    rejection: Callable[[Rejection], None] = _ignore
    progress: Callable[[int, int], None] = _ignore  # the clock, and the last planned completion


class Replay:
    """`time_limit` is wall seconds of search for each window's length; None is repeatable, 0 is no search."""

    def __init__(
        self,
        settings: Settings,
        time_limit: float | None = None,
        engine: Engine | None = None,
        observers: Observers | None = None,
        *,
        history: bool = False,
    ) -> None:
        self.schedulers: dict[str, Scheduler] = {}
        self.tally = Tally()
        self._settings, self._time_limit, self._history = settings, time_limit, history
        self._engine, self._observers = engine or DefaultEngine(), observers or Observers()
        self._wakeups: list[tuple[int, str]] = []
        self._searched_until: dict[str, int] = {}
        self._fruitless: dict[str, int] = {}

    @property
    def workshops(self) -> dict[str, Workshop]:
        return {name: scheduler.core for name, scheduler in self.schedulers.items()}

    def scheduler(self, name: str) -> Scheduler:
        """That workshop's, which is new if it has had no event."""
        if name not in self.schedulers:
            self.schedulers[name] = Scheduler._of(name, self._settings, self._engine, history=self._history)
        return self.schedulers[name]

    def run(self, log: Log) -> Tally:
        """Play the log, and then go on until every order is finished or cannot be."""
        self.play(log)
        for scheduler in self.schedulers.values():
            workshop = scheduler.core
            workshop.floor.estimates_are_final = True
            while self._settings.feedback == "assumed" and _has_work_ahead(workshop):
                self._wake(scheduler, workshop.floor.frozen_until)
            self._record(scheduler, scheduler.flush())
            self.tally.add_open_orders(workshop)
        return self.tally

    def play(self, log: Log) -> None:
        """Play the log up to and including its last event."""
        self.tally.rejections += log.rejections
        for rejection in log.rejections:
            self._observers.rejection(rejection)
        for now, instant in groupby(log.entries, lambda entry: entry.event.time):
            self._wake_all_before(now)
            batches: dict[str, list[Entry]] = {}
            for entry in instant:
                batches.setdefault(entry.event.workshop, []).append(entry)
            for name, entries in batches.items():
                self._answer(self.scheduler(name), entries, now)

    def _wake_all_before(self, moment: int) -> None:
        while self._wakeups and self._wakeups[0][0] < moment:
            due, name = heappop(self._wakeups)
            if self.schedulers[name].next_wakeup == due:
                self._wake(self.schedulers[name], due)

    def _wake(self, scheduler: Scheduler, now: int) -> None:
        self._search(scheduler, until=now)
        self._record(scheduler, scheduler._take([], now))

    def _answer(self, scheduler: Scheduler, entries: Sequence[Entry], now: int) -> None:
        if all(entry.event.id in scheduler.core.seen for entry in entries):
            return
        if any(_looks_like_news(scheduler.core, entry.event) for entry in entries):
            self._search(scheduler, until=now)
        began = time.perf_counter()
        answer = scheduler._take(entries, now)
        lines = [revision.to_json() for revision in answer.revisions]
        if any(revision.source == "heuristic" for revision in answer.revisions):
            self.tally.response_seconds.append(time.perf_counter() - began)
            self._fruitless[scheduler.workshop] = 0
        self._record(scheduler, answer, lines)

    def _search(self, scheduler: Scheduler, until: int) -> None:
        """Spend the search time that the simulated time since the last search has earned."""
        name, repeatable = scheduler.workshop, self._time_limit is None
        passed = until - self._searched_until.setdefault(name, until)
        if self._time_limit is None:
            seconds = min(_LONGEST_NOMINAL_SEARCH, _NOMINAL_SECONDS_PER_HOUR * passed / 3600)
            shortest = _SHORTEST_SEARCH
        else:
            seconds = self._time_limit * min(1.0, passed / self._settings.window)
            shortest = min(_SHORTEST_SEARCH, self._time_limit)
        if seconds < shortest or self._time_limit == 0:
            return
        self._searched_until[name] = until
        if (repeatable and self._fruitless.get(name, 0) >= _PATIENCE) or not scheduler.can_improve:
            return
        answer = scheduler.improve(seconds, repeatable=repeatable)
        self._fruitless[name] = 0 if answer.revisions else self._fruitless.get(name, 0) + 1
        self._record(scheduler, answer)

    def _record(self, scheduler: Scheduler, answer: Answer, lines: list[bytes] | None = None) -> None:
        for rejection in answer.rejections:
            self._observers.rejection(rejection)
        for revision, line in zip(
            answer.revisions, lines or map(Revision.to_json, answer.revisions), strict=True
        ):
            self._observers.revision(revision, line)
        self.tally.add(scheduler.workshop, answer)
        if answer.revisions and (due := scheduler.next_wakeup) is not None:
            heappush(self._wakeups, (due, scheduler.workshop))
            ends = (operation.slot.end for operation in scheduler.core.floor.operations() if operation.slot)
            self._observers.progress(scheduler.now, max(ends, default=due))


def _looks_like_news(workshop: Workshop, event: Event) -> bool:
    """Only news cuts a search short, so a report as planned leaves the run as it was."""
    if not isinstance(event, OrderChanged | OrderCancelled | Report):
        return True
    if (order := workshop.floor.orders.get(event.order)) is None:
        return False
    operation = order.operations.get(event.operation) if isinstance(event, Report) else None
    if operation is None or operation.state == "planned":
        return True
    if isinstance(event, OperationStarted):
        return operation.place[:2] != (event.machine, event.time)
    return not (isinstance(event, OperationFinished) and operation.place.end == event.time)


def _has_work_ahead(workshop: Workshop) -> bool:
    return any(not order.blocked for order in workshop.floor.orders.values()) or bool(
        workshop.floor.under_way
    )

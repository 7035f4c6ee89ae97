"""Drives workshops through a log on a simulated clock, searching in this process between the events."""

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
from nowait.contract.records import reject
from nowait.contract.schedules import Rejection, Revision
from nowait.offline.logs import Entry, Log
from nowait.offline.tally import Tally
from nowait.planning.default_engine import DefaultEngine
from nowait.planning.engine import Engine, Terms
from nowait.workshop.settings import Settings
from nowait.workshop.workshop import Answer, Workshop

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
    ) -> None:
        self.workshops: dict[str, Workshop] = {}
        self.tally = Tally()
        self._settings, self._time_limit = settings, time_limit
        self._engine, self._observers = engine or DefaultEngine(), observers or Observers()
        self._wakeups: list[tuple[int, str]] = []
        self._searched_until: dict[str, int] = {}
        self._fruitless: dict[str, int] = {}

    def run(self, log: Log) -> Tally:
        """Play the log, and then go on until every order is finished or cannot be."""
        self.play(log)
        for workshop in self.workshops.values():
            workshop.floor.estimates_are_final = True
            while self._settings.feedback == "assumed" and _has_work_ahead(workshop):
                self._wake(workshop, workshop.floor.frozen_until)
            self._record(workshop, workshop.flush())
            self.tally.add_open_orders(workshop)
        return self.tally

    def play(self, log: Log) -> None:
        """Play the log up to and including its last event."""
        for rejection in log.rejections:
            self._reject(rejection)
        for now, instant in groupby(log.entries, lambda entry: entry.event.time):
            self._wake_all_before(now)
            batches: dict[str, list[Entry]] = {}
            for entry in instant:
                batches.setdefault(entry.event.workshop, []).append(entry)
            for name, entries in batches.items():
                if name not in self.workshops:
                    self.workshops[name] = Workshop(name, self._settings, self._engine)
                self._answer(self.workshops[name], entries, now)

    def _wake_all_before(self, moment: int) -> None:
        while self._wakeups and self._wakeups[0][0] < moment:
            due, name = heappop(self._wakeups)
            if self.workshops[name].next_wakeup == due:
                self._wake(self.workshops[name], due)

    def _wake(self, workshop: Workshop, now: int) -> None:
        self._search(workshop, until=now)
        self._record(workshop, workshop.handle([], now))

    def _answer(self, workshop: Workshop, entries: Sequence[Entry], now: int) -> None:
        if all(entry.event.id in workshop.seen for entry in entries):
            return
        if any(_looks_like_news(workshop, entry.event) for entry in entries):
            self._search(workshop, until=now)
        began = time.perf_counter()
        answer = workshop.handle([entry.event for entry in entries], now)
        lines = [revision.to_json() for revision in answer.revisions]
        if any(revision.source == "heuristic" for revision in answer.revisions):
            self.tally.response_seconds.append(time.perf_counter() - began)
            self._fruitless[workshop.name] = 0
        for position, refusal in answer.refused.items():
            self._reject(reject(entries[position].record, refusal))
        self._record(workshop, answer, lines)

    def _search(self, workshop: Workshop, until: int) -> None:
        """Spend the search time that the simulated time since the last search has earned."""
        name, repeatable = workshop.name, self._time_limit is None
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
        if (repeatable and self._fruitless.get(name, 0) >= _PATIENCE) or not (
            request := workshop.search_request()
        ):
            return
        search = self._engine.search(
            request.problem, request.plan, Terms(request.seed, repeatable=repeatable)
        )
        if search is None:
            return
        ends_at = time.monotonic() + seconds
        while work := search.next_round(seconds):
            search.take(work, work.run(lambda: False))
            seconds = seconds - work.seconds if repeatable else ends_at - time.monotonic()
        improved = workshop.offer(request, search.best, search.method, optimal=search.optimal)
        self._fruitless[name] = 0 if improved else self._fruitless.get(name, 0) + 1
        if improved:
            self._record(workshop, workshop.publish_improvement(workshop.floor.now))

    def _record(self, workshop: Workshop, answer: Answer, lines: list[bytes] | None = None) -> None:
        for revision, line in zip(
            answer.revisions, lines or map(Revision.to_json, answer.revisions), strict=True
        ):
            self._observers.revision(revision, line)
        self.tally.add(workshop.name, answer)
        if answer.revisions and (due := workshop.next_wakeup) is not None:
            heappush(self._wakeups, (due, workshop.name))
            ends = (operation.slot.end for operation in workshop.floor.operations() if operation.slot)
            self._observers.progress(workshop.floor.now, max(ends, default=due))

    def _reject(self, rejection: Rejection) -> None:
        self.tally.rejections.append(rejection)
        self._observers.rejection(rejection)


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

"""Gives each of a partition's workshops its turns: plan, commit, prepare the search, and be looked at.

A workshop with something to do has one task, which alone touches it. So it waits for no other workshop, and
between its turns it is exactly as committed.
"""

import asyncio
import time
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from nowait.live.batch import Batch, merged
from nowait.live.committer import Committer
from nowait.live.letters import Letter, Subject
from nowait.live.partition import Partition
from nowait.live.search_jobs import SearchJobs
from nowait.live.shared import Shared
from nowait.live.tasks import Tasks

_LONGEST_REVIEW_DELAY = 0.5  # for which waiting events go before new searches and figures
_STALL_SECONDS = 5.0


@dataclass(slots=True)
class _Agenda:
    """What one workshop has to do. It is dropped when that is nothing."""

    letters: list[Letter] = field(default_factory=list)
    inspections: deque[tuple[Callable[[], Any], asyncio.Future[Any]]] = field(default_factory=deque)
    task: asyncio.Task[None] | None = None
    working_since: float | None = None


class Turns:
    def __init__(
        self,
        partition: Partition,
        committer: Committer,
        shared: Shared,
        tasks: Tasks,
        wake: Callable[[], None],
    ) -> None:
        self.on_answered: Callable[[Iterable[Letter]], None] = lambda _: None
        self.next_look = 0.0  # when `start_those_due` should be called, on the monotonic clock
        self.may_work = False  # by themselves; else only as the owner tells them, by `work_together`
        self.may_review = False
        self._partition, self._committer, self._shared = partition, committer, shared
        self._tasks, self._wake = tasks, wake
        self._jobs = SearchJobs(shared.pool, self.start)
        self._agendas: dict[str, _Agenda] = {}
        self._coming: Counter[Subject | None] = Counter()  # what the letters on the agendas bring
        self._review_by: dict[str, float] = {}
        self._held: Collection[str] = ()
        self._is_over = False

    def misses(self, subject: Subject) -> bool:
        return subject not in self._coming and self._partition.misses(subject)

    def waits(self) -> dict[str, float]:
        """For each workshop, how long its oldest event or its present turn has waited for the answer."""
        now, waits = time.monotonic(), dict.fromkeys(self._committer.shown, 0.0)
        for name, agenda in self._agendas.items():
            if since := agenda.working_since or (agenda.letters and agenda.letters[0].arrived):
                waits[name] = now - since
        return waits

    def deliver(self, mail: dict[str, list[Letter]]) -> None:
        for name, letters in mail.items():
            self._agendas.setdefault(name, _Agenda()).letters += letters
            self._coming.update(filter(None, (letter.brings for letter in letters)))
            self.start(name)

    def between_turns(self, name: str, function: Callable[[], Any]) -> asyncio.Future[Any]:
        """The function's result, from a planning thread. It is `KeyError` if the workshop leaves first."""
        result = asyncio.get_running_loop().create_future()
        self._agendas.setdefault(name, _Agenda()).inspections.append((function, result))
        self.start(name)
        return result

    def start(self, name: str) -> None:
        agenda = self._agendas.setdefault(name, _Agenda())
        if not (agenda.task or self._is_over or name in self._held):
            agenda.task = self._tasks.start(self._take_turns(name, agenda))

    def start_those_due(self, longest_wait: float) -> None:
        waits = [longest_wait]
        for name in {*self._partition.workshops, *self._agendas}:
            if name not in self._agendas or not self._agendas[name].task:
                if (wait := self._seconds_to_turn(name)) is not None and wait <= 0:
                    self.start(name)
                elif wait is not None:
                    waits.append(wait)
        self.next_look = time.monotonic() + min(waits)

    @contextmanager
    def holding(self, names: Collection[str]) -> Iterator[None]:
        """Keeps these workshops from taking further turns by themselves."""
        self._held = set(names)
        try:
            yield
        finally:
            self._held = ()
        for name in names:
            self.start(name)

    async def work_together(self, names: Collection[str]) -> Batch:
        """For workshops that are held: one after another, and into one batch. Go on with `commit`."""
        await self._wait_for(names)
        return merged([await self._plan(name, self._agendas.setdefault(name, _Agenda())) for name in names])

    async def commit(self, batch: Batch, names: Iterable[str] = ()) -> None:
        await self._committer.commit(batch)
        brought = Counter(filter(None, (letter.brings for letter in batch.letters)))
        for subject, count in brought.items():
            if (left := self._coming[subject] - count) > 0:
                self._coming[subject] = left
            else:
                del self._coming[subject]
        self.on_answered(batch.letters)
        for name in names:
            since, self._agendas[name].working_since = self._agendas[name].working_since, None
            if since and time.monotonic() - since > _STALL_SECONDS and name in self._committer.shown:
                self._shared.metrics.workshop(name).stalls += 1

    async def finish(self) -> None:
        """Let the turns that have begun come to their end."""
        self._is_over = True
        await self._wait_for(list(self._agendas))

    def hand_over(self) -> None:
        self._is_over = True
        for name in self._committer.shown:
            self._jobs.follow(name, None)
        for name, agenda in self._agendas.items():
            for _, result in agenda.inspections:
                if not result.done():
                    result.set_exception(KeyError(name))

    async def _wait_for(self, names: Iterable[str]) -> None:
        if busy := [each.task for name in names if (each := self._agendas.get(name)) and each.task]:
            await asyncio.wait(busy)
        self._tasks.raise_failure()

    async def _take_turns(self, name: str, agenda: _Agenda) -> None:
        while not (self._is_over or name in self._held):
            if has_work := self._has_work(name, agenda):
                batch = await self._plan(name, agenda)
                if batch.letters or batch.news:
                    await self.commit(batch, [name])
                agenda.working_since = None
            if self._should_review(name, agenda):
                await self._review(name)
            elif not (has_work or agenda.inspections):
                break
            if agenda.inspections:
                await self._inspect_next(agenda)
        agenda.task = None  # after a failure it stays, so that nothing touches the workshop again
        if not (agenda.letters or agenda.inspections):
            del self._agendas[name]
        if (wait := self._seconds_to_turn(name)) is not None and time.monotonic() + wait < self.next_look:
            self.next_look = time.monotonic() + wait
            self._wake()

    def _has_letters(self, name: str, agenda: _Agenda) -> bool:
        return bool(agenda.letters) and not self._partition.must_wait(name, agenda.letters)

    def _has_work(self, name: str, agenda: _Agenda) -> bool:
        wait = self._partition.seconds_to_timer(name) if self.may_work else None
        return (
            self._has_letters(name, agenda) or self._jobs.has_finds(name) or (wait is not None and wait <= 0)
        )

    def _seconds_to_turn(self, name: str) -> float | None:
        waits = [self._partition.seconds_to_timer(name) if self.may_work else None]
        if self.may_review and name in self._partition.unreviewed:
            waits.append(self._review_by.get(name, 0) - time.monotonic())
        if name in self._agendas and self._agendas[name].letters:
            waits.append(self._partition.seconds_reserved(name) or 0)
        return min((wait for wait in waits if wait is not None), default=None)

    def _should_review(self, name: str, agenda: _Agenda) -> bool:
        events_first = self._has_letters(name, agenda) or self._shared.threads.are_awaited
        may_wait = not agenda.inspections and time.monotonic() < self._review_by.get(name, 0)
        is_wanted = self.may_review and name in self._partition.unreviewed and not self._is_over
        return is_wanted and not (events_first and may_wait)

    async def _plan(self, name: str, agenda: _Agenda) -> Batch:
        async with self._shared.threads.turn():
            letters = []
            if self._has_letters(name, agenda):
                letters, agenda.letters = agenda.letters, []
            agenda.working_since = min((each.arrived for each in letters), default=time.monotonic())
            batch = await self._shared.threads.call(
                self._partition.plan, name, letters, self._jobs.take(name)
            )
        self._shared.metrics.faults.inc(batch.faults)
        return batch

    async def _review(self, name: str) -> None:
        workers = len(self._shared.pool.workers)
        if figures := await self._shared.threads.run(self._partition.review, name, workers):
            self._shared.metrics.workshop(name).figures = figures
        self._jobs.follow(name, self._partition.workshops[name].improvements.running)
        self._review_by[name] = time.monotonic() + _LONGEST_REVIEW_DELAY

    async def _inspect_next(self, agenda: _Agenda) -> None:
        function, result = agenda.inspections[0]
        try:
            if not result.done():
                value = await self._shared.threads.run(function)
                if not result.done():
                    result.set_result(value)
        except Exception as error:
            if not result.done():
                result.set_exception(error)
        agenda.inspections.popleft()

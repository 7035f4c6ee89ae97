"""Shares the solver processes among the workshops that have something to improve."""

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Literal

from nowait.planning.engine import Outcome, Round, Search
from nowait.solvers.pool import Worker, WorkerLost

Result = Literal["improved", "no_gain", "optimal", "interrupted", "died", "overran"]

_LONG_ROUND = 2.0  # a round of more seconds than this gives way to a workshop that has had none
_PAUSE_AFTER_LOSS, _LONGEST_PAUSE = 0.5, 30.0
_MOST_LOSSES = 3  # a job that costs this many workers in a row is given up


@dataclass(slots=True, eq=False)
class Job:
    """One search, to be run until `ends_at` on the monotonic clock."""

    search: Search
    ends_at: float
    on_progress: Callable[[], None]  # called when the search may have a better plan, or a proof
    rounds_out: int = 0
    losses: int = 0


@dataclass(frozen=True, slots=True)
class RoundReport:
    workshop: str
    method: str  # `search`, `cp-sat`, or `unknown` when the worker was lost
    result: Result
    seconds: float


class SharedPool:
    """Gives each free worker a round of the workshop that has had least. Use it from the event loop only."""

    def __init__(
        self,
        workers: Sequence[Worker],
        on_round: Callable[[RoundReport], None] = lambda _: None,
        *,
        in_background: bool = False,
        on_bug: Callable[[str, Exception], None] | None = None,
    ) -> None:
        """With `on_bug`, a search that raises loses its job, and the other workshops carry on."""
        self._on_bug = on_bug
        self.workers = workers
        self._on_round, self._in_background = on_round, in_background
        self._jobs: dict[str, Job] = {}
        self._used: dict[str, float] = {}
        self._busy: dict[Worker, tuple[Job, Round]] = {}
        self._news = asyncio.Event()
        self.idle = asyncio.Event()  # set while there is no job and no round out
        self.idle.set()

    @property
    def busy_workers(self) -> int:
        return len(self._busy)

    def has(self, workshop: str) -> bool:
        return workshop in self._jobs

    def assign(self, workshop: str, job: Job | None) -> None:
        """Replace a workshop's job, or drop it. The old job's rounds are stopped, and still report."""
        old = self._jobs.pop(workshop, None)
        stopped = [worker for worker, (running, _) in self._busy.items() if running is old]
        if job is None:
            self._used.pop(workshop, None)
        else:
            self._used.setdefault(workshop, min(self._used.values(), default=0.0))
            self._jobs[workshop] = job
            self.idle.clear()
            if not stopped and len(self._busy) == len(self.workers):
                slow = [worker for worker, (_, work) in self._busy.items() if work.seconds > _LONG_ROUND]
                stopped = slow[:1]
        for worker in stopped:
            worker.interrupt()
        self._news.set()

    async def run(self) -> None:
        """Work until cancelled, and then end the processes."""
        try:
            async with asyncio.TaskGroup() as group:
                for worker in self.workers:
                    group.create_task(self._employ(worker))
        finally:
            await asyncio.gather(*(worker.close() for worker in self.workers))

    async def _employ(self, worker: Worker) -> None:
        pause = _PAUSE_AFTER_LOSS
        while True:
            try:
                await worker.spawn()
                if self._in_background:
                    worker.lower_priority()
                await worker.start()
            except WorkerLost as loss:
                self._on_round(RoundReport("", "unknown", loss.fate, 0.0))
                await asyncio.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
                continue
            pause = _PAUSE_AFTER_LOSS
            if given := self._next_round():
                await self._run_round(worker, *given)
            else:
                self._news.clear()
                with suppress(TimeoutError):  # look again now and then, to replace a process that died idle
                    await asyncio.wait_for(self._news.wait(), 5)

    def _next_round(self) -> tuple[str, Job, Round] | None:
        for workshop in sorted(self._jobs, key=self._used.__getitem__):
            job = self._jobs[workshop]
            with self._guarded(workshop, job):
                if work := job.search.next_round(job.ends_at - time.monotonic()):
                    self._used[workshop] += work.seconds
                    return workshop, job, work
                if not job.rounds_out:
                    del self._jobs[workshop], self._used[workshop]
                    job.on_progress()
        if not self._jobs and not self._busy:
            self.idle.set()
        return None

    async def _run_round(self, worker: Worker, workshop: str, job: Job, work: Round) -> None:
        began = time.monotonic()
        self._busy[worker] = job, work
        job.rounds_out += 1
        outcome: Outcome | None = None
        result: Result = "no_gain"
        try:
            outcome = await worker.run(work)
        except WorkerLost as lost:
            result = lost.fate
        del self._busy[worker]
        job.rounds_out -= 1
        seconds, current = time.monotonic() - began, self._jobs.get(workshop) is job
        if workshop in self._used:
            self._used[workshop] += seconds - work.seconds
        job.losses = 0 if outcome else job.losses + 1
        with self._guarded(workshop, job):
            if job.search.take(work, outcome):
                result = "improved"
            elif outcome and not current:
                result = "interrupted"
        if current and job.search.finished:
            result = "optimal"
        if current and (job.search.finished or job.losses >= _MOST_LOSSES):
            self.assign(workshop, None)
        if result in ("improved", "optimal"):
            job.on_progress()
        self._on_round(RoundReport(workshop, outcome.method if outcome else "unknown", result, seconds))
        self._news.set()

    @contextmanager
    def _guarded(self, workshop: str, job: Job) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._on_bug:
                raise
            self._on_bug(workshop, error)
            if self._jobs.get(workshop) is job:
                self.assign(workshop, None)

"""One plan for each workshop of a log, searched for on all the workers."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from nowait.advice.past import past_of_open_plan
from nowait.contract.events import Event
from nowait.contract.schedules import Rejection, Revision, plain_number
from nowait.offline.event_loop import run_to_end
from nowait.offline.logs import Log
from nowait.offline.tally import Tally
from nowait.planning.bounds import lower_bound
from nowait.planning.engine import Engine, Search, SearchOptions
from nowait.planning.objective import tardiness
from nowait.planning.warm_up import is_compiled, warm_up
from nowait.scheduler.answer import Answer
from nowait.scheduler.inputs import Entry
from nowait.scheduler.scheduler import Scheduler
from nowait.solvers.pool import Worker, WorkerLost, usable_cores
from nowait.solvers.sharing import Job, SharedPool
from nowait.workshop.improvement import SearchRequest
from nowait.workshop.settings import Settings
from nowait.workshop.workshop import Answer as WorkshopAnswer
from nowait.workshop.workshop import Workshop

SECONDS = 10  # of search, unless another limit is given
_WRITING_SECONDS_PER_OPERATION = 25e-6
_LAST_CALL_SECONDS = 0.3  # how long rounds get to hand in their plans once the time is up


class OpenScheduler(Scheduler):
    """Takes all its events at once, freezes nothing, and publishes one plan."""

    def _apply(self, events: Sequence[Event], now: int) -> WorkshopAnswer:
        answer = self.core.plan_openly(events, now)
        dropped = {*answer.refused, *answer.duplicates}
        accepted = [event for position, event in enumerate(events) if position not in dropped]
        if accepted and accepted[-1].time < now:  # a dropped event must not move the clock
            self.core = Workshop(self.workshop, self.core.floor.settings, self.core.engine)
            self.core.plan_openly(accepted, accepted[-1].time)
        self._past = past_of_open_plan(self.core)
        return answer

    def publish(self) -> Answer:
        return self._answer(self.core.publish_open_plan())


@dataclass(slots=True)
class Solution:
    tally: Tally
    schedulers: dict[str, OpenScheduler] = field(default_factory=dict)
    revisions: list[Revision] = field(default_factory=list)
    lower_bound: int | float = 0
    progress: list[tuple[float, float]] = field(default_factory=list)  # seconds of search, weighted tardiness

    @property
    def workshops(self) -> dict[str, Workshop]:
        return {name: scheduler.core for name, scheduler in self.schedulers.items()}

    @property
    def optimal(self) -> bool:
        """In weighted tardiness only."""
        return self.lower_bound >= self.tally.weighted_tardiness


def solve_log(
    log: Log,
    settings: Settings,
    engine: Engine,
    seconds: float,
    workers: int | None = None,
    *,
    load_kernels: Callable[[], None] = warm_up,
    on_rejection: Callable[[Rejection], None] = lambda _: None,
    on_progress: Callable[[float], None] = lambda _: None,
    done_by: float = math.inf,
) -> Solution:
    """`plan_openly` and `solve`, in processes that end with it. Without `workers` there is one a core."""

    async def run() -> Solution:
        pool = [Worker() for _ in range((workers or usable_cores()) if seconds else 0)]
        try:
            if compiled := is_compiled():  # else each worker would compile too
                await asyncio.gather(*(worker.spawn() for worker in pool))
            load_kernels()
            solution = plan_openly(log, settings, engine)
            for rejection in solution.tally.rejections:
                on_rejection(rejection)
            return await solve(solution, seconds, pool, on_progress, done_by if compiled else math.inf)
        finally:
            await asyncio.gather(*(worker.close() for worker in pool))

    return run_to_end(run())


def plan_openly(log: Log, settings: Settings, engine: Engine) -> Solution:
    """Each workshop as its last event leaves it, with the heuristic's plan and nothing published yet."""
    solution = Solution(Tally(rejections=list(log.rejections)))
    by_workshop: dict[str, list[Entry]] = {}
    for entry in log.entries:
        by_workshop.setdefault(entry.event.workshop, []).append(entry)
    for name, entries in by_workshop.items():
        scheduler = OpenScheduler._of(name, settings, engine)
        solution.tally.add(name, scheduler._take(entries, entries[-1].event.time))
        if scheduler.core.waiting_events:
            solution.schedulers[name] = scheduler
    return solution


async def solve(
    solution: Solution,
    seconds: float,
    workers: Sequence[Worker],
    on_progress: Callable[[float], None] = lambda _: None,
    done_by: float = math.inf,
) -> Solution:
    """Improve what `plan_openly` gave, and publish it.

    The time counts from when the workers are ready. After a slow start, up to half of it is given up in
    order to be `done_by` that moment on the monotonic clock.
    """
    searches: dict[Workshop, tuple[SearchRequest, Search]] = {}
    open_gap = 0.0
    for workshop in solution.workshops.values():
        if request := workshop.search_request():
            options = SearchOptions(
                request.seed, workers=max(1, len(workers) // len(solution.schedulers)), rolling=False
            )
            if search := workshop.engine.search(request.problem, request.plan, options):
                searches[workshop] = request, search
            else:
                open_gap += tardiness(request.problem, request.plan) - lower_bound(request.problem)
    if seconds > 0 and not all(search.finished for _, search in searches.values()):
        await _start(workers)
        operations = sum(len(request.problem.operations) for request, _ in searches.values())
        left = done_by - time.monotonic() - _WRITING_SECONDS_PER_OPERATION * operations
        await _search(searches, max(seconds / 2, min(seconds, left)), workers, solution.progress, on_progress)
    for workshop, (request, search) in searches.items():
        workshop.offer(request, search.best, search.method)
        open_gap += 0 if search.optimal else tardiness(request.problem, search.best) - search.lower_bound
    for name, scheduler in solution.schedulers.items():
        answer = scheduler.publish()
        solution.revisions += answer.revisions
        solution.tally.add(name, answer)
        solution.tally.add_open_orders(scheduler.core)
    solution.lower_bound = plain_number(max(0, solution.tally.weighted_tardiness - open_gap))
    return solution


async def _start(workers: Sequence[Worker]) -> None:
    await asyncio.gather(*(worker.spawn() for worker in workers))
    for worker in workers:
        with suppress(WorkerLost):  # `SharedPool` tries again
            await worker.start()


async def _search(
    searches: dict[Workshop, tuple[SearchRequest, Search]],
    seconds: float,
    workers: Sequence[Worker],
    history: list[tuple[float, float]],
    on_progress: Callable[[float], None],
) -> None:
    pool, began = SharedPool(workers), time.monotonic()

    def note_progress() -> None:
        late = sum(tardiness(request.problem, search.best) for request, search in searches.values())
        history.append((time.monotonic() - began, late))
        on_progress(late)

    note_progress()
    for workshop, (_, search) in searches.items():
        pool.assign(workshop.name, Job(search, began + seconds, note_progress))
    running = asyncio.create_task(pool.run())
    try:
        with suppress(TimeoutError):
            await asyncio.wait_for(pool.idle.wait(), seconds)
        for workshop in searches:
            pool.assign(workshop.name, None)
        with suppress(TimeoutError):
            await asyncio.wait_for(pool.idle.wait(), _LAST_CALL_SECONDS)
    finally:
        running.cancel()
        with suppress(asyncio.CancelledError):
            await running

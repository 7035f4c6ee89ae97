"""Works on one partition for as long as its lease lasts: gather, plan, commit, show."""

import asyncio
import time
import uuid
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import structlog

from nowait.contract.refusal import Refusal
from nowait.contract.snapshots import UnreadableSnapshot
from nowait.live.batch import Batch
from nowait.live.crash_guard import CrashGuard
from nowait.live.inbox import Inbox, Letter
from nowait.live.latest_revisions import LatestRevisions
from nowait.live.metrics import Metrics
from nowait.live.partition import Partition
from nowait.live.planning_thread import PlanningThread
from nowait.live.prefetching import Prefetcher
from nowait.live.punctuality import Punctuality
from nowait.live.reservation import Reservation
from nowait.live.rules import Rules
from nowait.live.search_jobs import SearchJobs
from nowait.live.state import CHECKPOINT, Bookmark, Checkpoint, read_checkpoint
from nowait.live.transport import CannotServe, Lease, input_topics
from nowait.solvers.sharing import SharedPool

_LONGEST_SLEEP = 1.0  # so that a clock that is set, or a host that wakes from sleep, is noticed
_LONGEST_REVIEW_DELAY = 0.5  # for which waiting events go before new searches and figures
_REJECTIONS_LOGGED = 20  # of one batch
_FATAL = "the process ended each time that it took this event, so it was set aside"

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Shared:
    """What the owners of one service have in common."""

    rules: Rules
    thread: PlanningThread
    pool: SharedPool
    revisions: LatestRevisions
    metrics: Metrics
    on_trial: asyncio.Lock = field(default_factory=asyncio.Lock)  # so that a crash has one suspect
    punctuality: Punctuality = field(default_factory=Punctuality)
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)


class Owner:
    def __init__(self, lease: Lease, shared: Shared) -> None:
        self.prefetcher: Prefetcher | None = None
        self._lease, self._shared, self._plan = lease, shared, shared.thread.run
        self._wake = asyncio.Event()
        self._partition = Partition(lease, shared.rules)
        self._inbox = Inbox(input_topics(lease.partitions), shared.rules.timezone)
        self._jobs = SearchJobs(shared.pool, self._wake.set)
        self._crash_guard = CrashGuard(shared.identity, None)
        self._bookmark = Bookmark()
        self._shown: set[str] = set()
        self._catching_up = True
        self._is_under_way = False  # it has committed some of its backlog, or had none
        self._review_by = 0.0
        self._inspections: deque[tuple[str, Callable[[Partition], Any], asyncio.Future[Any]]] = deque()

    @property
    def not_ready(self) -> str | None:
        doing = "answering the backlog of" if self.prefetcher else "restoring"
        return None if self._is_under_way else f"{doing} partition {self._lease.partition}"

    def holds(self, workshop: str) -> bool:
        return workshop in self._shown

    def is_home_of(self, workshop: str) -> bool:
        return self._lease.home_of(workshop) == self._lease.partition

    def inspect(self, name: str, function: Callable[[Partition], Any]) -> asyncio.Future[Any]:
        """Between two turns, on the planning thread."""
        result = asyncio.get_running_loop().create_future()
        self._inspections.append((name, function, result))
        self._wake.set()
        return result

    def release(self, reservation: Reservation) -> None:
        if self._partition.reservation is reservation:
            self._partition.reservation = None
            self._wake.set()

    async def run(self) -> None:
        helpers: list[asyncio.Task[Any]] = []
        try:
            self.prefetcher = prefetcher = Prefetcher(self._lease, await self._restore(), self._wake.set)
            helpers += [asyncio.create_task(prefetcher.read(topic)) for topic in prefetcher.lag]
            helpers.append(asyncio.create_task(self._lease.ending.wait()))
            for helper in helpers:
                helper.add_done_callback(lambda _: self._wake.set())
            while not any(helper.done() for helper in helpers):
                await self._turn(prefetcher)
            for helper in filter(asyncio.Task.done, helpers):
                helper.result()
        finally:
            self._hand_over()
            for helper in helpers:
                helper.cancel()
            await asyncio.gather(*helpers, return_exceptions=True)

    async def _restore(self) -> dict[str, int]:
        """Gives each input topic's lag."""
        lease = self._lease
        try:
            state = await lease.take_over()
            checkpoint = read_checkpoint(state, lease.partitions)
            batch = await self._plan(self._partition.restore, state)
        except UnreadableSnapshot as error:
            raise CannotServe(f"partition {lease.partition} cannot be restored: {error}") from None
        if checkpoint:
            self._bookmark = Bookmark.model_validate(checkpoint.model_dump())
            self._crash_guard = CrashGuard(self._shared.identity, checkpoint.trial)
        stored = self._bookmark.model_copy(deep=True)
        lag = await lease.seek(self._bookmark)
        if batch.transaction.state or not checkpoint or self._bookmark != stored:
            await self._commit(batch)
        for name, durable in self._partition.workshops.items():
            if durable.latest and name not in self._shown:
                self._shown.add(name)
                self._shared.revisions.post(durable.latest)
        self._shared.revisions.announce()
        log.info("partition restored", partition=lease.partition, workshops=len(self._shown))
        return lag

    async def _turn(self, prefetcher: Prefetcher) -> None:
        self._wake.clear()
        self._inbox.add(prefetcher.collect())
        lag, letters = dict(prefetcher.lag), []
        if self._inbox and not prefetcher.is_filling:
            letters = await self._plan(self._inbox.peek, lag, self._partition.misses)
            letters = [] if self._partition.must_wait(letters) else letters
        behind = any(lag.values())
        timers = {} if self._catching_up and behind else self._partition.timers()
        due = [name for name, wait in timers.items() if wait <= 0]

        worked = bool(letters or due or self._jobs.has_finds)
        if (letters or due) and (self._catching_up or self._crash_guard.trial):
            await self._work_on_trial(letters, due, prefetcher)
        elif worked:
            await self._work(letters, due, prefetcher)
        self._catching_up &= behind
        self._is_under_way |= bool(letters) or not (behind or self._inbox)
        events_first = prefetcher.has_arrivals and time.monotonic() < self._review_by
        if self._partition.needs_review and not (self._catching_up or events_first):
            await self._review()
        if self._inspections:
            await self._inspect_next()
        elif not worked:
            await self._sleep(min(timers.values(), default=None))

    async def _work(self, letters: list[Letter], due: list[str], prefetcher: Prefetcher) -> None:
        self._inbox.remove(letters)
        batch = await self._plan(self._partition.plan, letters, due, self._jobs.collect())
        self._shared.metrics.faults.inc(batch.faults)
        on_trial = self._crash_guard.trial is not None and bool(letters or due)
        if on_trial:
            self._crash_guard.survive()
        if letters or batch.news or on_trial:
            await self._commit(batch)
        prefetcher.release(letters)

    async def _work_on_trial(self, letters: list[Letter], due: list[str], prefetcher: Prefetcher) -> None:
        suspects = [letter.delivery.record.source for letter in letters] + [f"timer {name}" for name in due]
        if self._crash_guard.one_at_a_time:
            letters, due = (letters[:1], []) if letters else ([], due[:1])
        if self._crash_guard.is_guilty(suspects[0]):
            log.error("set aside, because it ends the process", suspect=suspects[0])
            self._shared.metrics.faults.inc()
            if letters:
                letters[0].content = Refusal(_FATAL, "internal")
            else:
                self._partition.workshops[due[0]].rest()
        async with self._shared.on_trial:
            self._crash_guard.begin(suspects)
            await self._commit(Batch())
            await self._work(letters, due, prefetcher)

    async def _commit(self, batch: Batch) -> None:
        began, shared = time.monotonic(), self._shared
        self._bookmark.offsets |= batch.transaction.offsets
        checkpoint = Checkpoint(
            **dict(self._bookmark), partitions=self._lease.partitions, trial=self._crash_guard.trial
        )
        batch.transaction.state[CHECKPOINT] = checkpoint.model_dump_json().encode()
        await self._lease.commit(batch.transaction)

        for news in batch.news:
            shared.punctuality.note(news.workshop, news.timings)
            for published in news.published:
                self._shown.add(news.workshop)
                shared.revisions.post(published)
                revision = published.revision
                log.debug("published", workshop=news.workshop, revision=revision.revision, by=revision.source)
        for rejection in batch.rejections[:_REJECTIONS_LOGGED]:
            log.warning("event refused", **rejection.model_dump(include={"workshop", "source", "reason"}))
        shared.metrics.count(batch, time.monotonic() - began)
        shared.revisions.announce()

    async def _review(self) -> None:
        workers = len(self._shared.pool.workers)
        for name, figures in (await self._plan(self._partition.review, workers)).items():
            if figures:
                self._shared.metrics.workshop(name).figures = figures
            self._jobs.follow(name, self._partition.workshops[name].improvements.running)
        self._review_by = time.monotonic() + _LONGEST_REVIEW_DELAY

    async def _inspect_next(self) -> None:
        _, function, result = self._inspections[0]
        try:
            if not result.done():
                value = await self._plan(function, self._partition)
                if not result.done():
                    result.set_result(value)
        except Exception as error:
            if not result.done():
                result.set_exception(error)
        self._inspections.popleft()

    async def _sleep(self, seconds: float | None) -> None:
        waits = [] if seconds is None else [min(seconds, _LONGEST_SLEEP)]
        if self._inbox.waits_until is not None:
            waits.append(max(0.01, self._inbox.waits_until - time.monotonic()))
        waits += filter(None, [self._partition.seconds_reserved()])
        with suppress(TimeoutError):
            async with asyncio.timeout(min(waits, default=None)):
                await self._wake.wait()

    def _hand_over(self) -> None:
        for name in self._shown:
            self._jobs.follow(name, None)
            self._shared.revisions.remove(name)
            self._shared.metrics.forget(name)
        self._shown.clear()
        for name, _, result in self._inspections:
            if not result.done():
                result.set_exception(KeyError(name))
        self._shared.revisions.announce()

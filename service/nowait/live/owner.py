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
from nowait.live.board import Board
from nowait.live.inbox import Inbox, Letter
from nowait.live.intake import Intake
from nowait.live.metrics import Metrics
from nowait.live.partition import Partition
from nowait.live.planning_thread import PlanningThread
from nowait.live.probation import Probation
from nowait.live.pursuits import Pursuits
from nowait.live.rules import Rules
from nowait.live.state import CHECKPOINT, Checkpoint, read_checkpoint
from nowait.live.transport import CannotServe, Lease, input_topics
from nowait.solvers.sharing import SharedPool
from nowait.workshop.workshop import Workshop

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
    searching: SharedPool
    board: Board
    metrics: Metrics
    on_trial: asyncio.Lock = field(default_factory=asyncio.Lock)  # so that a crash has one suspect
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)


class Owner:
    def __init__(self, lease: Lease, shared: Shared) -> None:
        self.restored = False
        self.intake: Intake | None = None
        self._lease, self._shared, self._plan = lease, shared, shared.thread.run
        self._wake = asyncio.Event()
        self._partition = Partition(lease.partition, lease.home_of, shared.rules)
        self._inbox = Inbox(input_topics(lease.partitions), shared.rules.timezone)
        self._pursuits = Pursuits(shared.searching, self._wake.set)
        self._probation = Probation(shared.identity, None)
        self._offsets: dict[str, int] = {}
        self._shown: set[str] = set()
        self._catching_up = True
        self._review_by = 0.0
        self._inspections: deque[tuple[str, Callable[[Workshop], Any], asyncio.Future[Any]]] = deque()

    def holds(self, workshop: str) -> bool:
        return workshop in self._shown

    def inspect(self, name: str, function: Callable[[Workshop], Any]) -> asyncio.Future[Any]:
        result = asyncio.get_running_loop().create_future()
        self._inspections.append((name, function, result))
        self._wake.set()
        return result

    async def run(self) -> None:
        helpers: list[asyncio.Task[Any]] = []
        try:
            await self._restore()
            self.intake = intake = Intake(self._lease, await self._lease.seek(self._offsets), self._wake.set)
            helpers += [asyncio.create_task(intake.read(topic)) for topic in intake.lag]
            helpers.append(asyncio.create_task(self._lease.ending.wait()))
            for helper in helpers:
                helper.add_done_callback(lambda _: self._wake.set())
            self.restored = True
            while not any(helper.done() for helper in helpers):
                await self._turn(intake)
            for helper in filter(asyncio.Task.done, helpers):
                helper.result()
        finally:
            self._hand_over()
            for helper in helpers:
                helper.cancel()
            await asyncio.gather(*helpers, return_exceptions=True)

    async def _restore(self) -> None:
        lease = self._lease
        try:
            state = await lease.take_over()
            checkpoint = read_checkpoint(state, lease.partitions)
            batch = await self._plan(self._partition.restore, state)
        except UnreadableSnapshot as error:
            raise CannotServe(f"partition {lease.partition} cannot be restored: {error}") from None
        if checkpoint:
            self._offsets = checkpoint.offsets
            self._probation = Probation(self._shared.identity, checkpoint.trial)
        if batch.transaction.state or not checkpoint:
            await self._commit(batch)
        for name, desk in self._partition.desks.items():
            if desk.latest and name not in self._shown:
                self._shown.add(name)
                self._shared.board.post(desk.latest)
        self._shared.board.announce()
        log.info("partition restored", partition=lease.partition, workshops=len(self._shown))

    async def _turn(self, intake: Intake) -> None:
        self._wake.clear()
        self._inbox.add(intake.collect())
        lag, letters = dict(intake.lag), []
        if self._inbox and not intake.is_filling:
            letters = await self._plan(self._inbox.peek, lag, self._partition.misses_order)
        behind = any(lag.values())
        timers = {} if self._catching_up and behind else self._partition.timers()
        due = [name for name, wait in timers.items() if wait <= 0]

        worked = bool(letters or due or self._pursuits.has_finds)
        if (letters or due) and (self._catching_up or self._probation.trial):
            await self._work_on_trial(letters, due, intake)
        elif worked:
            await self._work(letters, due, intake)
        self._catching_up &= behind
        events_first = intake.has_arrivals and time.monotonic() < self._review_by
        if self._partition.needs_review and not (self._catching_up or events_first):
            await self._review()
        if self._inspections:
            await self._inspect_next()
        elif not worked:
            await self._sleep(min(timers.values(), default=None))

    async def _work(self, letters: list[Letter], due: list[str], intake: Intake) -> None:
        self._inbox.remove(letters)
        batch = await self._plan(self._partition.plan, letters, due, self._pursuits.collect())
        self._shared.metrics.faults.inc(batch.faults)
        on_trial = self._probation.trial is not None and bool(letters or due)
        if on_trial:
            self._probation.survive()
        if letters or batch.news or on_trial:
            await self._commit(batch)
        intake.release(letters)

    async def _work_on_trial(self, letters: list[Letter], due: list[str], intake: Intake) -> None:
        suspects = [letter.delivery.record.source for letter in letters] + [f"timer {name}" for name in due]
        if self._probation.one_at_a_time:
            letters, due = (letters[:1], []) if letters else ([], due[:1])
        if self._probation.is_guilty(suspects[0]):
            log.error("set aside, because it ends the process", suspect=suspects[0])
            self._shared.metrics.faults.inc()
            if letters:
                letters[0].content = Refusal(_FATAL, "internal")
            else:
                self._partition.desks[due[0]].rest()
        async with self._shared.on_trial:
            self._probation.begin(suspects)
            await self._commit(Batch())
            await self._work(letters, due, intake)

    async def _commit(self, batch: Batch) -> None:
        began, shared = time.monotonic(), self._shared
        self._offsets |= batch.transaction.offsets
        checkpoint = Checkpoint(
            partitions=self._lease.partitions, offsets=self._offsets, trial=self._probation.trial
        )
        batch.transaction.state[CHECKPOINT] = checkpoint.model_dump_json().encode()
        await self._lease.commit(batch.transaction)

        for news in batch.news:
            for published in news.published:
                self._shown.add(news.workshop)
                shared.board.post(published)
                revision = published.revision
                log.debug("published", workshop=news.workshop, revision=revision.revision, by=revision.source)
        for rejection in batch.rejections[:_REJECTIONS_LOGGED]:
            log.warning("event refused", **rejection.model_dump(include={"workshop", "source", "reason"}))
        shared.metrics.count(batch, time.monotonic() - began)
        shared.board.announce()

    async def _review(self) -> None:
        workers = len(self._shared.searching.workers)
        for name, figures in (await self._plan(self._partition.review, workers)).items():
            if figures:
                self._shared.metrics.workshop(name).figures = figures
            self._pursuits.follow(name, self._partition.desks[name].improvements.pursuit)
        self._review_by = time.monotonic() + _LONGEST_REVIEW_DELAY

    async def _inspect_next(self) -> None:
        name, function, result = self._inspections[0]
        try:
            if not result.done():
                value = await self._plan(function, self._partition.desks[name].workshop)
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
        with suppress(TimeoutError):
            async with asyncio.timeout(min(waits, default=None)):
                await self._wake.wait()

    def _hand_over(self) -> None:
        for name in self._shown:
            self._pursuits.follow(name, None)
            self._shared.board.remove(name)
            self._shared.metrics.forget(name)
        self._shown.clear()
        for name, _, result in self._inspections:
            if not result.done():
                result.set_exception(KeyError(name))
        self._shared.board.announce()

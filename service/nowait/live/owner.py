"""Works on one partition while its lease lasts: restores it, and hands its records to the workshops."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import structlog

from nowait.contract.refusal import Refusal
from nowait.contract.snapshots import UnreadableSnapshot
from nowait.live.batch import Batch, merged
from nowait.live.committer import Committer
from nowait.live.durable_workshop import DurableWorkshop
from nowait.live.inbox import Inbox
from nowait.live.letters import Letter
from nowait.live.partition import Partition
from nowait.live.prefetching import Prefetcher
from nowait.live.reservation import Reservation
from nowait.live.shared import Shared
from nowait.live.tasks import Tasks
from nowait.live.transport import CannotServe, Lease, input_topics
from nowait.live.turns import Turns

_Result = TypeVar("_Result")
_LONGEST_SLEEP = 1.0  # so that a clock that is set, or a host that wakes from sleep, is noticed
_LOOK_FOR_STUCK_COMMIT = 0.2
_FATAL = "the process ended each time that it took this event, so it was set aside"

log = structlog.get_logger()


class Owner:
    def __init__(self, lease: Lease, shared: Shared) -> None:
        self.prefetcher: Prefetcher | None = None
        self._lease, self._shared = lease, shared
        self._wake = asyncio.Event()
        self._tasks, self._partition = Tasks(self._wake.set), Partition(lease, shared.rules)
        self._inbox = Inbox(input_topics(lease.partitions), shared.rules.timezone)
        self._committer = Committer(lease, shared)
        self.turns = Turns(self._partition, self._committer, shared, self._tasks, self._wake.set)
        self._checking_lag: asyncio.Task[None] | None = None
        self._is_under_way = False  # it has committed some of its backlog, or had none

    @property
    def not_ready(self) -> str | None:
        doing = "answering the backlog of" if self.prefetcher else "restoring"
        return None if self._is_under_way else f"{doing} partition {self._lease.partition}"

    def holds(self, workshop: str) -> bool:
        return workshop in self._committer.shown

    def is_home_of(self, workshop: str) -> bool:
        return self._lease.home_of(workshop) == self._lease.partition

    async def inspect(self, name: str, function: Callable[[DurableWorkshop], _Result]) -> _Result:
        """On the workshop as committed. Raises `KeyError`."""
        result = self.turns.between_turns(name, lambda: function(self._partition.workshops[name]))
        try:
            while not (await asyncio.wait([result], timeout=_LOOK_FOR_STUCK_COMMIT))[0]:
                if self._committer.is_stuck:
                    result.cancel()
                    return await self._shared.threads.run(
                        function, await self._committer.committed_copy(name)
                    )
            value: _Result = result.result()
            return value
        finally:
            result.cancel()

    async def reserve(self, reservation: Reservation) -> bool:
        """Raises `KeyError`."""
        reserve = partial(self._partition.reserve, reservation)
        return bool(await self.turns.between_turns(reservation.workshop, reserve))

    def release(self, reservation: Reservation) -> None:
        self._partition.release(reservation)
        self.turns.start(reservation.workshop)

    async def run(self) -> None:
        try:
            lag = await self._restore()
            prefetcher = Prefetcher(self._lease, self._committer.bookmark, lag, self._wake.set)
            self.prefetcher, self.turns.on_answered = prefetcher, prefetcher.release
            for topic in lag:
                self._tasks.start(prefetcher.read(topic))
            self._tasks.start(self._lease.ending.wait()).add_done_callback(lambda _: self._wake.set())
            while not self._lease.ending.is_set():
                await self._step(prefetcher)
                self._tasks.raise_failure()
            await self.turns.finish()
        finally:
            self._hand_over()
            await self._tasks.cancel()

    async def _restore(self) -> dict[str, int]:
        """Gives each input topic's lag."""
        lease, committer = self._lease, self._committer
        try:
            committer.go_on_from(state := await lease.take_over())
            batch = await self._shared.threads.run(self._partition.restore, state)
        except UnreadableSnapshot as error:
            raise CannotServe(f"partition {lease.partition} cannot be restored: {error}") from None
        stored = committer.bookmark.model_copy(deep=True)
        lag = await lease.seek(committer.bookmark)
        if batch.transaction.state or not state or committer.bookmark != stored:
            await committer.commit(batch)
        for name, durable in self._partition.workshops.items():
            if durable.latest and name not in committer.shown:
                committer.show(durable.latest)
        self._shared.revisions.announce()
        log.info("partition restored", partition=lease.partition, workshops=len(committer.shown))
        return lag

    async def _step(self, prefetcher: Prefetcher) -> None:
        self._wake.clear()
        self._inbox.add(prefetcher.collect())
        lag, letters, turns = dict(prefetcher.lag), [], self.turns
        if self._inbox and not prefetcher.is_filling:
            letters = await self._shared.threads.run(
                self._inbox.peek, lag, prefetcher.lag_checked_at, turns.misses
            )
        behind, is_on_trial = any(lag.values()), not turns.may_work
        turns.may_review |= not behind
        due = self._partition.due() if is_on_trial and turns.may_review else []
        if is_on_trial and (letters or due):
            await self._work_on_trial(letters, due)
        elif letters:
            others, mail = self._take(letters)
            if others.letters:
                self._tasks.start(turns.commit(others))
            turns.deliver(mail)
        turns.may_work = turns.may_review and not self._committer.crash_guard.trial
        if is_on_trial or turns.next_look <= time.monotonic():
            turns.start_those_due(_LONGEST_SLEEP)
        self._is_under_way |= bool(letters) or not (behind or self._inbox)
        if not (is_on_trial and (letters or due)):
            await self._sleep(prefetcher)

    def _take(self, letters: list[Letter]) -> tuple[Batch, dict[str, list[Letter]]]:
        assert self.prefetcher
        self._inbox.remove(letters)
        self.prefetcher.hand_on(letters)
        return self._partition.sort(letters)

    async def _work_on_trial(self, letters: list[Letter], due: list[str]) -> None:
        """A backlog, or what a crash has left. The whole partition works as one, behind the guard's note."""
        guard, turns = self._committer.crash_guard, self.turns
        suspects = [letter.delivery.record.source for letter in letters] + [f"timer {name}" for name in due]
        if guard.one_at_a_time:
            letters, due = (letters[:1], []) if letters else ([], due[:1])
        if guard.is_guilty(suspects[0]):
            log.error("set aside, because it ends the process", suspect=suspects[0])
            self._shared.metrics.faults.inc()
            if letters:
                letters[0].content = Refusal(_FATAL, "internal")
            else:
                self._partition.workshops[due[0]].rest()
        others, mail = self._take(letters)
        async with self._shared.on_trial:
            with turns.holding(names := list(dict.fromkeys([*mail, *due]))):
                turns.deliver(mail)
                guard.begin(suspects)
                await turns.commit(Batch())
                batch = await turns.work_together(names)
                guard.survive()
                await turns.commit(merged([others, batch]), names)

    async def _sleep(self, prefetcher: Prefetcher) -> None:
        until, patience = self.turns.next_look, self._inbox.waits_until
        if patience and patience > time.monotonic():
            until = min(until, patience)
        elif (
            patience
            and prefetcher.lag_checked_at < patience
            and (self._checking_lag is None or self._checking_lag.done())
        ):
            self._checking_lag = self._tasks.start(prefetcher.check_lag())
        with suppress(TimeoutError):
            async with asyncio.timeout(max(0.001, until - time.monotonic())):
                await self._wake.wait()

    def _hand_over(self) -> None:
        self.turns.hand_over()
        for name in self._committer.shown:
            self._shared.revisions.remove(name)
            self._shared.metrics.forget(name)
        self._committer.shown.clear()
        self._shared.revisions.announce()

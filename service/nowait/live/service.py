"""The service as its users see it: run it, stop it, and look at what it has committed."""

import asyncio
import gc
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from typing import TypeVar

import structlog
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from nowait.live.clocks import WallClock
from nowait.live.durable_workshop import DurableWorkshop
from nowait.live.latest_revisions import HistoryEntry, LatestRevisions, Published
from nowait.live.metrics import Metrics
from nowait.live.owner import Owner
from nowait.live.planning_threads import PlanningThreads
from nowait.live.posting import Posting, Receipt
from nowait.live.reservation import Reservation
from nowait.live.rules import Rules
from nowait.live.shared import Shared
from nowait.live.transport import CannotServe, Lease, Transport
from nowait.planning.engine import Search
from nowait.planning.warm_up import warm_up
from nowait.solvers.pool import Worker
from nowait.solvers.sharing import Job, RoundReport, SharedPool
from nowait.workshop.workshop import Workshop

_Result = TypeVar("_Result")
_STUCK_SECONDS = 600
_LAST_CALL_SECONDS = 0.3  # for rounds to hand in their plans

log = structlog.get_logger()


class Service:
    """Use it from one event loop. With no `workers` there is no search."""

    def __init__(self, transport: Transport, rules: Rules, workers: Sequence[Worker] = ()) -> None:
        self._transport, self._clock = transport, rules.clock
        self._threads, self._revisions = PlanningThreads(), LatestRevisions()
        self._metrics = Metrics(rules.clock, self._status)
        self._pool = SharedPool(workers, self._note_round, in_background=True, on_bug=self._note_bug)
        self._shared = Shared(rules, self._threads, self._pool, self._revisions, self._metrics)
        self._owners: dict[int, Owner] = {}
        self._stopping = asyncio.Event()
        self._compiled = self._failed = False
        self.registry, self.rules, self.timezone = self._metrics.registry, rules, rules.timezone

    @property
    def not_ready(self) -> str | None:
        """Why events are not being taken, or None."""
        if self._stopping.is_set():
            return "stopping"
        if not self._compiled:
            return "compiling the scheduler"
        causes = (owner.not_ready for owner in self._owners.values())
        return self._transport.not_ready or next(filter(None, causes), None)

    @property
    def healthy(self) -> bool:
        """False when only a restart can help. A broker that is away is no such case."""
        return not self._failed and self._threads.seconds_on_oldest_call < _STUCK_SECONDS

    def now(self) -> int:
        return int(self._clock.time())

    def workshop_names(self) -> list[str]:
        return sorted(self._revisions.latest)

    def would_hold(self, name: str) -> bool:
        """Whether a workshop of this name, if there is one, is here."""
        return not self.not_ready and any(owner.is_home_of(name) for owner in self._owners.values())

    def latest(self, name: str) -> Published | None:
        return self._revisions.latest.get(name)

    def history(self, name: str) -> list[HistoryEntry]:
        """The latest revisions since this instance took the workshop over, oldest first."""
        return list(self._revisions.history.get(name, ()))

    @property
    def changes(self) -> int:
        """Counts commits and handovers."""
        return self._revisions.changes

    async def changed(self) -> None:
        """Return at the next commit or handover."""
        await self._revisions.changed()

    async def inspect(self, name: str, function: Callable[[Workshop], _Result]) -> _Result:
        """Run a short function that changes nothing on a workshop as committed. Raises `KeyError`."""
        return await self.inspect_with_logs(name, lambda durable: function(durable.workshop))

    async def inspect_with_logs(self, name: str, function: Callable[[DurableWorkshop], _Result]) -> _Result:
        for owner in self._owners.values():
            if owner.holds(name):
                return await owner.inspect(name, function)
        raise KeyError(name)

    async def post(self, postings: Sequence[Posting]) -> list[Receipt]:
        """Store some events, and wait until they are answered. Raises `CannotPost`."""
        return await self._transport.post(postings)

    async def post_with_plan(
        self, postings: Sequence[Posting], reservation: Reservation
    ) -> list[Receipt] | None:
        """None, with nothing stored, if the workshop has moved on or left. Raises `CannotPost`."""
        name = reservation.workshop
        owner = next((each for each in self._owners.values() if each.is_home_of(name)), None)
        if owner is None:
            return None
        try:
            return await self.post(postings) if await owner.reserve(reservation) else None
        except KeyError:
            return None
        finally:
            owner.release(reservation)

    @property
    def workers(self) -> int:
        return len(self._pool.workers)

    async def search(self, search: Search, seconds: float) -> None:
        """Give a search for a what-if its share of the solver processes, for so long."""
        name, ends_at, news = f"\0{id(search)}", time.monotonic() + seconds, asyncio.Event()
        job = Job(search, ends_at, news.set)
        self._pool.assign(name, job)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds + _LAST_CALL_SECONDS):
                    while self._pool.has(name):
                        news.clear()
                        await news.wait()
        finally:
            self._pool.assign(name, None)

    def scraped_by(self, scraper: str | None) -> AbstractContextManager[None]:
        """While `registry` is read by Prometheus at this address."""
        return self._metrics.scraped_by(scraper)

    def stop(self) -> None:
        """Make `run` finish its transactions, end the workers and return."""
        self._stopping.set()

    async def run(self) -> None:
        """Serve until `stop`, or until cancelled. Raises `CannotServe`."""
        try:
            await self._threads.run(warm_up)  # before the workers start, so that they find the cache
            gc.freeze()  # numba's objects would lengthen every full collection
            self._compiled = True
            async with asyncio.TaskGroup() as group:
                helpers = group.create_task(self._pool.run()), group.create_task(self._watch_clock())
                await self._transport.run(self._own, self._stopping)
                for helper in helpers:
                    helper.cancel()
        except* CannotServe as errors:
            error: BaseException = errors
            while isinstance(error, BaseExceptionGroup):
                error = error.exceptions[0]
            raise error from None
        finally:
            self._failed = not self._stopping.is_set()
            self._stopping.set()
            self._threads.close()

    async def _watch_clock(self) -> None:
        """So that a jump is seen when it happens, and not at the next event."""
        while True:
            self._clock.time()
            await asyncio.sleep(1)

    async def _own(self, lease: Lease) -> None:
        owner = self._owners[lease.partition] = Owner(lease, self._shared)
        try:
            await owner.run()
        finally:
            del self._owners[lease.partition]

    def _note_round(self, report: RoundReport) -> None:
        self._metrics.count_round(report)
        if report.result in ("died", "overran"):
            log.warning(f"a solver worker {report.result}, and is replaced", workshop=report.workshop)

    def _note_bug(self, workshop: str, error: Exception) -> None:
        self._metrics.faults.inc()
        log.error("the search tripped a bug; the plan stands", workshop=workshop, exc_info=error)

    def _status(self) -> Iterator[Metric]:
        clock = self._clock
        offset, jumps = (clock.offset, clock.jumps) if isinstance(clock, WallClock) else (0.0, 0)
        for name, help_text, value in (
            ("ready", "1 while events are being taken.", self.not_ready is None),
            ("partitions", "Partitions that this instance owns.", len(self._owners)),
            ("workshops", "Workshops that this instance holds.", len(self._revisions.latest)),
            ("solver_workers", "Solver processes.", len(self._pool.workers)),
            ("solver_busy_workers", "Solver processes at work.", self._pool.busy_workers),
            ("window_seconds", "The length of the frozen window.", self.rules.settings.window),
            (
                "clock_offset_seconds",
                "By which the host's clock has jumped, while that is not followed.",
                offset,
            ),
        ):
            yield GaugeMetricFamily(f"nowait_{name}", help_text, float(value))
        for name, help_text, count in (
            ("planning_seconds", "Time for which planning was under way.", self._threads.busy_seconds),
            ("transport_failures", "Times that the service had to reconnect.", self._transport.failures),
            ("clock_jumps", "Jumps of the host's clock.", jumps),
        ):
            yield CounterMetricFamily(f"nowait_{name}", help_text, count)
        lag = GaugeMetricFamily(
            "nowait_consumer_lag_records", "Records not committed yet.", labels=["topic", "partition"]
        )
        for number, owner in list(self._owners.items()):
            for topic, records in (owner.prefetcher.uncommitted() if owner.prefetcher else {}).items():
                lag.add_metric([topic, str(number)], records)
        yield lag
        waiting = GaugeMetricFamily(
            "nowait_waiting_seconds",
            "How long a workshop has waited for its next answer.",
            labels=["workshop"],
        )
        for owner in list(self._owners.values()):
            for name, seconds in owner.turns.waits().items():
                waiting.add_metric([name], seconds)
        yield waiting

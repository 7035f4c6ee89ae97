"""The service as its users see it: run it, stop it, and look at what it has committed."""

import asyncio
import gc
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import structlog
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from nowait.live.latest_revisions import HistoryEntry, LatestRevisions, Published
from nowait.live.metrics import Metrics
from nowait.live.owner import Owner, Shared
from nowait.live.planning_thread import PlanningThread
from nowait.live.posting import Posting, Receipt
from nowait.live.rules import Rules
from nowait.live.transport import CannotServe, Lease, Transport
from nowait.planning.warm_up import warm_up
from nowait.solvers.pool import Worker
from nowait.solvers.sharing import RoundReport, SharedPool
from nowait.workshop.workshop import Workshop

_Result = TypeVar("_Result")
_STUCK_SECONDS = 600

log = structlog.get_logger()


class Service:
    """Use it from one event loop. With no `workers` there is no search."""

    def __init__(self, transport: Transport, rules: Rules, workers: Sequence[Worker] = ()) -> None:
        self._transport, self._clock = transport, rules.clock
        self._thread, self._revisions = PlanningThread(), LatestRevisions()
        self._metrics = Metrics(rules.clock, self._status)
        self._pool = SharedPool(workers, self._note_round, in_background=True, on_bug=self._note_bug)
        self._shared = Shared(rules, self._thread, self._pool, self._revisions, self._metrics)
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
        return not self._failed and self._thread.seconds_on_this_call < _STUCK_SECONDS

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
        for owner in self._owners.values():
            if owner.holds(name):
                result: _Result = await owner.inspect(name, function)
                return result
        raise KeyError(name)

    async def post(self, postings: Sequence[Posting]) -> list[Receipt]:
        """Store some events, and wait until they are answered. Raises `CannotPost`."""
        return await self._transport.post(postings)

    def stop(self) -> None:
        """Make `run` finish its transactions, end the workers and return."""
        self._stopping.set()

    async def run(self) -> None:
        """Serve until `stop`, or until cancelled. Raises `CannotServe`."""
        try:
            await self._thread.run(warm_up)  # before the workers start, so that they find the cache
            gc.freeze()  # numba's objects would lengthen every full collection
            self._compiled = True
            async with asyncio.TaskGroup() as group:
                pool = group.create_task(self._pool.run())
                await self._transport.run(self._own, self._stopping)
                pool.cancel()
        except* CannotServe as errors:
            error: BaseException = errors
            while isinstance(error, BaseExceptionGroup):
                error = error.exceptions[0]
            raise error from None
        finally:
            self._failed = not self._stopping.is_set()
            self._stopping.set()
            self._thread.close()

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
        for name, help_text, value in (
            ("ready", "1 while events are being taken.", self.not_ready is None),
            ("partitions", "Partitions that this instance owns.", len(self._owners)),
            ("workshops", "Workshops that this instance holds.", len(self._revisions.latest)),
            ("solver_workers", "Solver processes.", len(self._pool.workers)),
            ("solver_busy_workers", "Solver processes at work.", self._pool.busy_workers),
        ):
            yield GaugeMetricFamily(f"nowait_{name}", help_text, float(value))
        for name, help_text, count in (
            ("planning_seconds", "Time for which the planning thread was busy.", self._thread.busy_seconds),
            ("transport_failures", "Times that the service had to reconnect.", self._transport.failures),
        ):
            yield CounterMetricFamily(f"nowait_{name}", help_text, count)
        lag = GaugeMetricFamily(
            "nowait_consumer_lag_records", "Records not committed yet.", labels=["topic", "partition"]
        )
        for number, owner in list(self._owners.items()):
            for topic, records in (owner.prefetcher.uncommitted() if owner.prefetcher else {}).items():
                lag.add_metric([topic, str(number)], records)
        yield lag

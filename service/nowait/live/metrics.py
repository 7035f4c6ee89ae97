"""The service's Prometheus metrics. Only what has been committed is counted."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from nowait.contract.refusal import Cause
from nowait.live.batch import Batch
from nowait.live.clocks import Clock
from nowait.live.workshop_metrics import WorkshopCounts, workshop_families
from nowait.planning.engine import Method
from nowait.solvers.sharing import RoundReport

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


class Metrics(Collector):
    """`status` gives the series that are read off the service at each scrape."""

    def __init__(self, clock: Clock, status: Callable[[], Iterable[Metric]]) -> None:
        self.registry = registry = CollectorRegistry()
        self._clock, self._status = clock, status
        self._workshops: dict[str, WorkshopCounts] = {}
        self._scraper: str | None = None

        def counter(name: str, help_text: str, *labels: str) -> Counter:
            return Counter(f"nowait_{name}", help_text, labels, registry=registry)

        def histogram(name: str, help_text: str) -> Histogram:
            return Histogram(f"nowait_{name}", help_text, buckets=_BUCKETS, registry=registry)

        self.faults = counter("internal_errors", "Bugs that an event or a timer has tripped.")
        self._rejections = counter("rejections", "Refused events.", "cause")
        self._duplicates = counter("duplicate_events", "Events dropped because their id was seen before.")
        self._forwarded = counter("forwarded_events", "Events passed on to their workshop's partition.")
        self._runs = counter("solver_runs", "Rounds of search.", "method", "outcome")
        self._solver_seconds = counter("solver_seconds", "Time that workers spent searching.", "method")
        self._response = histogram("response_seconds", "From fetching an event to committing its revision.")
        self._commit = histogram("commit_seconds", "Time to commit a transaction.")
        for cause in get_args(Cause):  # a series that is there from the start shows its first increase
            self._rejections.labels(cause)
        for method in get_args(Method):
            self._solver_seconds.labels(method)
            for outcome in "improved", "no_gain", "optimal", "interrupted":
                self._runs.labels(method, outcome)
        for outcome in "died", "overran":
            self._runs.labels("unknown", outcome)
        ProcessCollector(registry=registry)
        registry.register(self)

    def collect(self) -> Iterator[Metric]:
        workshops = {name: each.as_seen_by(self._scraper) for name, each in list(self._workshops.items())}
        yield from workshop_families(workshops, self._clock.time())
        yield from self._status()

    @contextmanager
    def scraped_by(self, scraper: str | None) -> Iterator[None]:
        self._scraper = scraper
        try:
            yield
        finally:
            self._scraper = None

    def workshop(self, name: str) -> WorkshopCounts:
        if name not in self._workshops:
            self._workshops[name] = WorkshopCounts()
        return self._workshops[name]

    def forget(self, workshop: str) -> None:
        self._workshops.pop(workshop, None)

    def count(self, batch: Batch, commit_seconds: float) -> None:
        self._commit.observe(commit_seconds)
        self._forwarded.inc(len(batch.transaction.forwards))
        for rejection in batch.rejections:
            self._rejections.labels(rejection.cause).inc()
        for news in batch.news:
            self._duplicates.inc(news.duplicates)
            if news.published or news.accepted:
                self.workshop(news.workshop).add(news)
            if news.published and news.waiting_since is not None:
                self._response.observe(time.monotonic() - news.waiting_since)

    def count_round(self, report: RoundReport) -> None:
        self._runs.labels(report.method, report.result).inc()
        self._solver_seconds.labels(report.method).inc(report.seconds)

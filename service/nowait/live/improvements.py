"""One workshop's search: when to begin another, and when to publish what it finds."""

import time
from dataclasses import dataclass

import structlog

from nowait.live.clocks import seconds_until
from nowait.live.latest_revisions import Published
from nowait.live.rules import Rules
from nowait.planning.engine import Method, Search, SearchOptions
from nowait.planning.problem import Plan
from nowait.planning.validation import InvalidPlan
from nowait.workshop.improvement import SearchRequest
from nowait.workshop.workshop import Workshop

_CLOSING_SECONDS = 5.0  # a search ends this long before its window, or a tenth of its time if that is less
_BYTES_PER_SECOND = 500_000  # large plans are improved no faster than this

log = structlog.get_logger()


@dataclass(frozen=True, slots=True, eq=False)
class RunningSearch:
    workshop: Workshop
    request: SearchRequest
    search: Search
    ends_at: float  # on the monotonic clock


@dataclass(frozen=True, slots=True)
class Find:
    running: RunningSearch
    plan: Plan
    method: Method
    finished: bool


class Improvements:
    """Each method's first gain on a problem is published at once, and later gains at intervals."""

    def __init__(self, rules: Rules) -> None:
        self.running: RunningSearch | None = None
        self._rules = rules
        self._request: SearchRequest | None = None
        self._offered_by: Method = "search"
        self._shown: set[str] = set()
        self._next_at = 0.0

    def review(self, workshop: Workshop, workers: int) -> None:
        """Make `running` the search of the workshop's present problem, or None."""
        if (request := workshop.search_request()) is self._request:
            return
        self._request, self.running = request, None
        if request is None:
            return
        options = SearchOptions(request.seed, workers=workers, new_demand=request.new_demand, live=True)
        if search := request.search(workshop.engine, options):
            left = seconds_until(self._rules.clock, request.deadline)
            ends_at = time.monotonic() + left - min(_CLOSING_SECONDS, left / 10)
            self.running = RunningSearch(workshop, request, search, ends_at)

    def offer(self, workshop: Workshop, find: Find) -> None:
        if find.running.workshop is not workshop:
            return  # it was found before a restore
        try:
            if workshop.offer(find.running.request, find.plan, find.method, finished=find.finished):
                self._offered_by = find.method
        except InvalidPlan as error:
            log.error("the search gave an invalid plan", workshop=workshop.name, fault=str(error))

    def seconds_to_wait(self, workshop: Workshop) -> float | None:
        """None when there is nothing to publish."""
        if not workshop.has_improvement:
            return None
        return self._next_at - time.monotonic() if self._offered_by in self._shown else 0.0

    def note(self, published: Published) -> None:
        if published.revision.source in ("heuristic", "window"):
            self._shown.clear()
            return
        self._shown.add(published.revision.source)
        pause = max(self._rules.improvement_interval, len(published.json) / _BYTES_PER_SECOND)
        self._next_at = time.monotonic() + pause

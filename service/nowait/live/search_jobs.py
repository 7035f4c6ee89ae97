"""Hands one partition's searches to the solver pool, and gathers what they find."""

from collections.abc import Callable

from nowait.live.improvements import Find, RunningSearch
from nowait.solvers.sharing import Job, SharedPool


class SearchJobs:
    def __init__(self, pool: SharedPool, wake: Callable[[str], None]) -> None:
        self._pool, self._wake = pool, wake
        self._current: dict[str, RunningSearch] = {}
        self._finds: dict[str, list[Find]] = {}

    def has_finds(self, workshop: str) -> bool:
        return workshop in self._finds

    def follow(self, workshop: str, running: RunningSearch | None) -> None:
        if self._current.get(workshop) is running:
            return
        if running is None:
            del self._current[workshop]
            self._pool.assign(workshop, None)
        else:
            self._current[workshop] = running
            job = Job(running.search, running.ends_at, lambda: self._note(workshop, running))
            self._pool.assign(workshop, job)

    def take(self, workshop: str) -> list[Find]:
        return self._finds.pop(workshop, [])

    def _note(self, workshop: str, running: RunningSearch) -> None:
        """Keep the latest find of each method, so that a gain of one is not hidden by the other's."""
        search = running.search
        others = [
            find
            for find in self._finds.get(workshop, [])
            if (find.running, find.method) != (running, search.method)
        ]
        self._finds[workshop] = [*others, Find(running, search.best, search.method, search.finished)]
        self._wake(workshop)

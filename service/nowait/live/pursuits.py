"""Hands one partition's searches to the solver pool, and gathers what they find."""

from collections.abc import Callable

from nowait.live.improvements import Find, Pursuit
from nowait.solvers.sharing import Job, SharedPool


class Pursuits:
    def __init__(self, searching: SharedPool, wake: Callable[[], None]) -> None:
        self._searching, self._wake = searching, wake
        self._current: dict[str, Pursuit] = {}
        self._finds: dict[str, list[Find]] = {}

    @property
    def has_finds(self) -> bool:
        return bool(self._finds)

    def follow(self, workshop: str, pursuit: Pursuit | None) -> None:
        if self._current.get(workshop) is pursuit:
            return
        if pursuit is None:
            del self._current[workshop]
            self._searching.pursue(workshop, None)
        else:
            self._current[workshop] = pursuit
            job = Job(pursuit.search, pursuit.ends_at, lambda: self._note(workshop, pursuit))
            self._searching.pursue(workshop, job)

    def collect(self) -> dict[str, list[Find]]:
        finds, self._finds = self._finds, {}
        return finds

    def _note(self, workshop: str, pursuit: Pursuit) -> None:
        """Keep the latest find of each method, so that a gain of one is not hidden by the other's."""
        search = pursuit.search
        others = [
            find
            for find in self._finds.get(workshop, [])
            if (find.pursuit, find.method) != (pursuit, search.method)
        ]
        self._finds[workshop] = [*others, Find(pursuit, search.best, search.method, search.optimal)]
        self._wake()

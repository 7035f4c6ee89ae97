"""How often requests may come."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nowait.web.declined import Declined

_LEAST_CHARGE = 0.5
_MOST_DEBT = 4.5
_MOST_AT_ONCE = 4  # over all workshops


class Allowance:
    """Each request is charged some seconds, which run off in real time. Too great a debt shuts others out."""

    def __init__(self, what: str, most_debt: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._what, self._most_debt, self._clock = what, most_debt, clock
        self._paid_at = -math.inf

    @property
    def is_in_debt(self) -> bool:
        return self._paid_at > self._clock()

    def require(self) -> None:
        if (wait := self._paid_at - self._clock() - self._most_debt) > 0:
            raise Declined(429, f"too many {self._what}", {"Retry-After": str(math.ceil(wait))})

    def charge(self, seconds: float, since: float | None = None) -> None:
        self._paid_at = max(self._paid_at, self._clock() if since is None else since) + seconds


class Turnstile:
    """For each workshop, lets one through at a time: ten in a row and then two a second, or fewer if slow."""

    def __init__(
        self, what: str, clock: Callable[[], float] = time.monotonic, *, share: float = 0.25, plural: str = ""
    ) -> None:
        """Such work for one workshop takes at most that `share` of the time."""
        self._what, self._plural, self._clock, self._share = what, plural or f"{what}s", clock, share
        self._allowances: dict[str, Allowance] = {}
        self._occupied: set[str] = set()

    @contextmanager
    def passage(self, workshop: str) -> Iterator[None]:
        began = self._clock()
        if workshop in self._occupied or len(self._occupied) >= _MOST_AT_ONCE:
            raise Declined(429, f"another {self._what} is being worked out", {"Retry-After": "1"})
        self._allowances = {name: each for name, each in self._allowances.items() if each.is_in_debt}
        allowance = self._allowances.get(workshop) or Allowance(self._plural, _MOST_DEBT, self._clock)
        allowance.require()
        self._occupied.add(workshop)
        try:
            yield
        finally:
            self._occupied.remove(workshop)
            allowance.charge(max(_LEAST_CHARGE, (self._clock() - began) / self._share), began)
            self._allowances[workshop] = allowance

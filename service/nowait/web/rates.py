"""How often requests may come."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nowait.web.declined import Declined

_LEAST_CHARGE = 0.5
_MOST_DEBT = 4.5


class Allowance:
    """Each request is charged some seconds, which run off in real time. Too great a debt shuts others out."""

    def __init__(self, what: str, most_debt: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._what, self._most_debt, self._clock = what, most_debt, clock
        self._paid_at = -math.inf

    def require(self) -> None:
        if (wait := self._paid_at - self._clock() - self._most_debt) > 0:
            raise Declined(429, f"too many {self._what}", {"Retry-After": str(math.ceil(wait))})

    def charge(self, seconds: float, since: float | None = None) -> None:
        self._paid_at = max(self._paid_at, self._clock() if since is None else since) + seconds


class Turnstile:
    """Lets one through at a time: ten in a row and then two a second, or fewer if they are slow."""

    def __init__(
        self, what: str, clock: Callable[[], float] = time.monotonic, *, share: float = 0.25, plural: str = ""
    ) -> None:
        """Such work takes at most that `share` of the time."""
        self._what, self._clock, self._share = what, clock, share
        self._allowance = Allowance(plural or f"{what}s", _MOST_DEBT, clock)
        self._occupied = False

    @contextmanager
    def passage(self) -> Iterator[None]:
        began = self._clock()
        if self._occupied:
            raise Declined(429, f"another {self._what} is being worked out", {"Retry-After": "1"})
        self._allowance.require()
        self._occupied = True
        try:
            yield
        finally:
            self._occupied = False
            self._allowance.charge(max(_LEAST_CHARGE, (self._clock() - began) / self._share), began)

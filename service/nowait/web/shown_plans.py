"""The plans that this instance has shown lately, each under its token."""

import secrets
import threading
import time
from typing import NamedTuple

from nowait.advice.shown import ShownPlan
from nowait.web.declined import Declined

UNKNOWN = "the token is unknown here, used or too old"
KEPT_SECONDS = 3600
_MOST_PLANS, _MOST_OPERATIONS = 500, 500_000


class _Kept(NamedTuple):
    plan: ShownPlan
    until: float  # on the monotonic clock


class ShownPlans:
    """Use it from any thread."""

    def __init__(self) -> None:
        self._kept: dict[str, _Kept] = {}
        self._lock = threading.Lock()

    def keep(self, plan: ShownPlan) -> str:
        token, now = secrets.token_urlsafe(12), time.monotonic()
        with self._lock:
            kept, operations = {token: _Kept(plan, now + KEPT_SECONDS)}, 0
            for each, old in self._kept.items():  # the newest first
                operations += len(old.plan.picture.runs)
                if old.until < now or len(kept) >= _MOST_PLANS or operations > _MOST_OPERATIONS:
                    break
                kept[each] = old
            self._kept = kept
        return token

    def find(self, token: str) -> ShownPlan | None:
        kept = self._kept.get(token)
        return kept.plan if kept and time.monotonic() <= kept.until else None

    def forget(self, token: str) -> None:
        with self._lock:
            self._kept.pop(token, None)


def outdated(cause: str) -> Declined:
    return Declined(409, f"plan: {cause}; nothing was stored, so ask for the what-if again")

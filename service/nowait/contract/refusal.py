"""The error that refuses one event, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Literal

# A closed set, so that it can label a metric.
Cause = Literal["syntax", "field", "limit", "clock", "unknown_name", "impossible", "internal"]


class Refusal(Exception):
    """An event cannot be accepted. `reason` names the field and says why."""

    def __init__(self, reason: str, cause: Cause = "field") -> None:
        super().__init__(reason)
        self.reason = reason
        self.cause = cause


class OverLimit(ValueError):
    """A value is well formed, but past one of the stated limits."""


def quoted(value: object) -> str:
    """A user's value for a message: on one line, control characters escaped, and short."""
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def suggestion(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """`; did you mean 'x'?` for the nearest known name, or nothing when none is near."""
    by_folded = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name[:100].lower(), by_folded, n=1, cutoff=cutoff)
    return f"; did you mean {quoted(by_folded[nearest[0]])}?" if nearest else ""

"""Needs with `handover`: resources that take turns on one run, each when the one before it closes.

To the planner a relay is one more candidate for the need. It is open whenever one of its members is, and it
holds each member for as long as that is open.
"""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

MOST_MEMBERS = 3
_MOST_OFFERED = 36  # about; each candidate leads at least one relay
_MOST_FOR_EACH = 3


class Relay(str):
    """The name of a relay, which can stand wherever that of a resource does."""

    members: tuple[str, ...]

    def __new__(cls, members: Iterable[str]) -> Self:
        members = tuple(members)
        relay = super().__new__(cls, " or ".join(members))
        relay.members = members
        return relay

    def __getnewargs__(self) -> tuple[tuple[str, ...]]:  # type: ignore[override]
        return (self.members,)


def members_of(name: str) -> tuple[str, ...]:
    return name.members if isinstance(name, Relay) else (name,)


def useful_relays(
    names: Sequence[str], is_open: NDArray[np.bool_], seconds: NDArray[np.int64]
) -> tuple[str, ...]:
    """A few for each candidate, in which each further member adds most open time. Equals take turns in that.

    `is_open` has a row for each name, and a column for each stretch of so many `seconds`.
    """
    relays: dict[frozenset[int], str] = {}
    for first in range(len(names)):
        for turn in range(max(1, min(_MOST_FOR_EACH, _MOST_OFFERED // len(names)))):
            members, covered = [first], is_open[first]
            while len(members) < MOST_MEMBERS and (gains := (is_open & ~covered) @ seconds).any():
                best = np.flatnonzero(gains >= 0.9 * gains.max())
                members.append(int(best[(first + turn) % len(best)]))
                covered = covered | is_open[members[-1]]
                relays.setdefault(frozenset(members), Relay(names[each] for each in members))
    return tuple(relays.values())

"""Finds the groups of an order: the operations that ties hold together, with all that lies between them."""

from collections.abc import Iterable, Sequence
from typing import Protocol, Self, TypeVar

from nowait.contract.events import Operation


class _Linked(Protocol):
    spec: Operation
    feeds: list[Self]
    feeders: list[Self]


_Work = TypeVar("_Work", bound=_Linked)


def find_groups(operations: Sequence[_Work]) -> list[list[_Work]]:
    """A lone operation is a group too. Groups and their members come feeders first.

    They are the strongly connected components of the graph in which each tie also leads back (Kosaraju).
    """
    rank = {operation: number for number, operation in enumerate(_feeders_first(operations))}
    finished: list[_Work] = []
    seen: set[_Work] = set()
    for first in reversed(rank):
        path = [] if first in seen else [(first, iter(_led_to(first)))]
        seen.add(first)
        while path:
            onward = next((each for each in path[-1][1] if each not in seen), None)
            if onward is None:
                finished.append(path.pop()[0])
            else:
                seen.add(onward)
                path.append((onward, iter(_led_to(onward))))
    groups = []
    for first in reversed(finished):
        members = [first] if first in seen else []
        seen.discard(first)
        for member in members:
            for other in [*member.feeders, *(member.feeds if _is_tie(member) else ())]:
                if other in seen:
                    seen.remove(other)
                    members.append(other)
        if members:
            groups.append(sorted(members, key=rank.__getitem__))
    return groups


def find_groups_of_trees(operations: Sequence[_Work]) -> list[list[_Work]]:
    """The same, more quickly, where each feeds one at most."""
    roots, groups = [operation for operation in reversed(operations) if not operation.feeds], []
    for root in roots:
        members = [root]
        for member in members:
            for feeder in reversed(member.feeders):
                (members if _is_tie(feeder) else roots).append(feeder)
        groups.append(members[::-1])
    return groups[::-1]


def _is_tie(feeder: _Linked) -> bool:
    return feeder.spec.no_wait or feeder.spec.max_wait is not None


def _led_to(operation: _Work) -> Iterable[_Work]:
    return [*operation.feeds, *filter(_is_tie, operation.feeders)]


def _feeders_first(operations: Sequence[_Work]) -> list[_Work]:
    missing = {operation: len(operation.feeders) for operation in operations}
    listed = [operation for operation in operations if not operation.feeders]
    for operation in listed:
        for fed in operation.feeds:
            missing[fed] -= 1
            if not missing[fed]:
                listed.append(fed)
    return listed

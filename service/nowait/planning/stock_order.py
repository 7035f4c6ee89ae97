"""Finds an order in which the operations can be done one at a time, without any item running out."""

from collections import Counter, defaultdict
from heapq import heapify, heappop, heappush

import numpy as np

from nowait.planning.engine import NoStock
from nowait.planning.problem import Integers, Problem, group_of_operations

_MOST_STEPS = 200_000  # groups listed, over all tries


def in_stock_order(problem: Problem, turns: Integers) -> list[int]:
    """As near the order of `turns` as is found. Raises `NoStock`.

    Taking the first that can be done may lead into a dead end where work both takes and makes an item. That
    is hard in general, so then the choices are searched, up to a limit.
    """
    lister = _Lister(problem, np.minimum.reduceat(turns, problem.groups["first"]).tolist())
    listed = lister.greedily()
    if listed is None:
        stuck = lister.stuck
        if (listed := lister.by_search()) is None:
            raise NoStock(stuck)
    bounds = problem.groups[["first", "end"]].tolist()
    return [index for group in listed for index in range(*bounds[group])]


class _Lister:
    """It lists whole groups, since ties hold their members together."""

    def __init__(self, problem: Problem, turns: list[int]) -> None:
        group, self._turns = group_of_operations(problem).tolist(), turns
        self._supplied, self._wanted = Counter[int](), Counter[int]()
        for amount, _, item in problem.plant.supplies.tolist():
            self._supplied[item] += amount
        # By group and item: what it adds in all, and how much must be there first, for which operation.
        self._net = defaultdict[int, Counter[int]](Counter)
        self._needs = defaultdict[int, dict[int, tuple[int, int]]](dict)
        for operation, amount, item in sorted(problem.plant.flows[["operation", "amount", "item"]].tolist()):
            net, needs = self._net[group[operation]], self._needs[group[operation]]
            net[item] += amount
            self._wanted[item] += max(0, -amount)
            if -net[item] > needs.get(item, (0,))[0]:
                needs[item] = -net[item], operation
        self._successors, self._missing = defaultdict[int, list[int]](list), [0] * len(turns)
        for ahead, behind in problem.edges[["predecessor", "successor"]].tolist():
            if group[ahead] != group[behind]:
                self._successors[group[ahead]].append(group[behind])
                self._missing[group[behind]] += 1
        self.stuck: list[tuple[int, int]] = []  # each operation with an item that it lacks
        self._steps = 0

    def _lacks(self, group: int, levels: Counter[int]) -> list[tuple[int, int]]:
        return [
            (index, item) for item, (amount, index) in self._needs[group].items() if levels[item] < amount
        ]

    def _is_harmless(self, group: int) -> bool:
        """It leaves no less of anything that could run out."""
        return all(
            net >= 0 or self._supplied[item] >= self._wanted[item] for item, net in self._net[group].items()
        )

    def greedily(self, choices: tuple[int, ...] | None = None) -> list[int] | None:
        """With `choices`, work that may do harm is taken only as they say, and `waiting` has the rest."""
        levels, missing, listed = self._supplied.copy(), self._missing.copy(), list[int]()
        ready = [(self._turns[group], group) for group, count in enumerate(missing) if not count]
        heapify(ready)
        self.waiting, allowed = list[int](), set(choices or ())
        while ready:
            group = heappop(ready)[1]
            if self._lacks(group, levels) or not (
                choices is None or self._is_harmless(group) or self._is_next(group, choices, allowed)
            ):
                self.waiting.append(group)
                continue
            listed.append(group)
            levels.update(self._net[group])
            woken = [other for other in self._successors[group] if self._comes_free(other, missing)]
            if group in allowed or any(net > 0 for net in self._net[group].values()):
                woken, self.waiting = woken + self.waiting, []
            allowed.discard(group)
            for other in woken:
                heappush(ready, (self._turns[other], other))
        self._steps += len(missing)
        self.stuck = [each for group in self.waiting for each in self._lacks(group, levels)]
        self.waiting = sorted(
            (each for each in self.waiting if not self._lacks(each, levels)), key=self._turns.__getitem__
        )
        return listed if len(listed) == len(missing) else None

    @staticmethod
    def _comes_free(group: int, missing: list[int]) -> bool:
        missing[group] -= 1
        return not missing[group]

    @staticmethod
    def _is_next(group: int, choices: tuple[int, ...], left: set[int]) -> bool:
        return bool(left) and choices[len(choices) - len(left)] == group

    def by_search(self) -> list[int] | None:
        """Depth first, over which harmful work comes next."""
        paths, seen = [tuple[int, ...]()], set[frozenset[int]]()
        while paths and self._steps < _MOST_STEPS:
            if (listed := self.greedily(path := paths.pop())) is not None:
                return listed
            for group in reversed(self.waiting):
                if (chosen := frozenset((*path, group))) not in seen:
                    seen.add(chosen)
                    paths.append((*path, group))
        return None

"""Lets a new order overtake other work, for as long as no other order ends later for it.

All groups are decoded in the order of their turns. Other orders' groups keep their turns and start no sooner
than planned, so they move only when pushed. A local search gives the new order's groups earlier turns.
"""

from random import Random

import numpy as np

from nowait.planning.kernels.first_fit import decode, make_board
from nowait.planning.problem import NONE, Integers, Plan, Problem, completions, group_of_operations
from nowait.planning.validation import first_fault

_DECODED_OPERATIONS = 250_000  # over the whole search
_MOST_TRIES = 400
_TRIES_PER_GROUP = 25
_WEIGHT_OF_OTHERS = 1e10  # a second of theirs outweighs any gain


def nudge_ahead(problem: Problem, plan: Plan, promised: Integers) -> Plan:
    """A valid plan that ends the last order no later than `plan`, and no other after its `promised` end."""
    search = _Nudging(problem, plan, promised)
    tries = min(_MOST_TRIES, _DECODED_OPERATIONS // len(problem.operations))
    for _ in range(min(tries, _TRIES_PER_GROUP * len(search.new_groups))):
        search.try_a_move()
    ends = completions(problem, search.best)
    is_gentle = bool((ends[:-1] <= promised[:-1]).all())
    is_sooner = ends[-1] < completions(problem, plan)[-1]
    return search.best if is_gentle and is_sooner and first_fault(problem, search.best) is None else plan


class _Nudging:
    def __init__(self, problem: Problem, plan: Plan, promised: Integers) -> None:
        operations, roots = problem.operations, problem.groups["end"] - 1
        is_new = operations["order"] == len(problem.orders) - 1
        orders = problem.orders.copy()
        orders["due"], orders["weight"] = promised, _WEIGHT_OF_OTHERS
        orders["due"][-1], orders["weight"][-1] = operations["release"][is_new].min(), 1
        self._problem, self._dice = problem._replace(orders=orders), Random(0)
        self._board = make_board(self._problem, plan._replace(option=np.where(is_new, NONE, plan.option)))
        self._board.rules["duration_charge"], self._board.rules["keep_hinted"] = 0.0, True
        np.maximum(self._board.not_before, plan.start, out=self._board.not_before, where=~is_new)

        self.new_groups: list[int] = np.flatnonzero(is_new[roots]).tolist()
        self._roots = roots
        fed = operations["next"][roots]
        self._feeders: list[list[int]] = [[] for _ in roots]
        self._turns = np.minimum.reduceat(plan.start, problem.groups["first"])
        for group, follower in enumerate(np.where(fed == NONE, NONE, group_of_operations(problem)[fed])):
            if follower != NONE:
                self._feeders[follower].append(group)
                self._turns[follower] = max(self._turns[follower], self._turns[group])
        self._turns[self.new_groups] = plan.end.max()
        self.best, self._cost = plan, np.inf
        self._try(self._turns)

    def try_a_move(self) -> None:
        group = self._dice.choice(self._critical_groups() if self._dice.random() < 0.8 else self.new_groups)
        ready, start = self._ready(group), int(self.best.start[self._roots[group]])
        turn = ready + int((start - ready) * self._dice.random() ** 2) - 1
        turns, waiting = self._turns.copy(), [group]
        for each in waiting:
            turns[each] = turn if each == group else min(turns[each], turn)
            waiting += self._feeders[each]
        if turn < self._turns[group]:
            self._try(turns)

    def _ready(self, group: int) -> int:
        release = self._problem.operations["release"][self._roots[group]]
        return int(max([release, *(self.best.end[self._roots[feeder]] for feeder in self._feeders[group])]))

    def _critical_groups(self) -> list[int]:
        def end(group: int) -> int:
            return int(self.best.end[self._roots[group]])

        path = [max(self.new_groups, key=end)]
        while feeders := self._feeders[path[-1]]:
            path.append(max(feeders, key=end))
        return path

    def _try(self, turns: Integers) -> None:
        cost = decode(self._problem, self._board, np.argsort(turns, kind="stable"), self._cost)
        if cost <= self._cost and cost < np.inf:
            self._turns, self._cost = turns, cost
            self.best = Plan(*(column.copy() for column in self._board.plan))

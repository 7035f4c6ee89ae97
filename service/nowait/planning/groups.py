"""Places no-wait groups by exact search, where the decoder's few shapes will not do.

That is when it must be known whether a group fits at all, and when begun work hands over to it.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from nowait.planning.engine import NoRoom
from nowait.planning.kernels.backtracking import FITS, GAVE_UP, STEP, Walk, fit
from nowait.planning.kernels.first_fit import Decoder, decode
from nowait.planning.problem import NEVER, NONE, Integers, Problem, make_table

_WORK, _WORK_PER_MEMBER = 400_000, 400
_HANDOVERS_TRIED_ALONE = 4


class TooIntricate(Exception):
    """The search gave up before it knew whether the group fits."""


class GroupPlacer:
    """It only ever adds to what the decoder has placed."""

    def __init__(self, problem: Problem, decoder: Decoder) -> None:
        self._problem, self._decoder = problem, decoder
        decode(problem, decoder, np.zeros(0, np.int64), np.inf)
        decoder.rules["go_on"] = True
        operations = problem.operations
        owner = np.repeat(np.arange(len(operations)), operations["end_option"] - operations["first_option"])
        not_hinted = np.arange(len(owner)) != decoder.hinted[owner]
        preferred = np.lexsort((problem.options["duration"], not_hinted, owner))
        self._choices = np.concatenate([preferred, operations["safe_option"]])
        self._due = {each: due for each, due in enumerate(operations["handover"].tolist()) if due < NEVER}
        ties = problem.edges[problem.edges["most"] < NEVER][["feeder", "fed", "least"]].tolist()
        self._leads_to = {feeder: (fed, lag) for feeder, fed, lag in ties}
        self._tied_feeders: dict[int, list[int]] = defaultdict(list)
        for feeder, fed, _ in ties:
            self._tied_feeders[fed].append(feeder)

    def options_that_fit(self, root: int, *, safe: bool = False) -> Integers | None:
        """For the members of a group in their order, with nothing placed. Raises `TooIntricate`."""
        members = self._unplaced_up_to(root)
        walk = self._walk(members, self._handovers(members), safe=safe)
        if (result := self._fit(walk, keep=False)) == GAVE_UP:
            raise TooIntricate
        steps = np.sort(walk.steps, order="operation")
        return self._choices[steps["choice"]] if result == FITS else None

    def place(self, root: int) -> None:
        """Keep as many of a group's handovers and ties as can be kept. Raises `NoRoom`."""
        while self._decoder.plan.option[root] == NONE:
            members = self._unplaced_up_to(root)
            handovers = self._handovers(members)
            alone = [[member] for member in handovers[:_HANDOVERS_TRIED_ALONE]]
            if not (
                any(self._try(members, kept) for kept in [handovers] * (len(handovers) > 1) + alone)
                or any(self._try_beginning(member) for (member,) in alone)
                or self._try(members, [])
                or self._fit(self._walk(members, [], safe=True), keep=True) == FITS
            ):
                raise NoRoom(root)

    def _try_beginning(self, handed_to: int) -> bool:
        """Keep the ties from a handover onwards for as far as they can be kept. The rest follows later."""
        path = [handed_to]
        while path[-1] in self._leads_to:
            path.append(self._leads_to[path[-1]][0])

        def fails(last: int) -> bool:
            return not self._try(self._unplaced_up_to(last), [handed_to], keep=False)

        reach = bisect_left(path[:-1], True, key=fails)
        return reach > 0 and self._try(self._unplaced_up_to(path[reach - 1]), [handed_to])

    def _try(self, members: Sequence[int], handovers: Sequence[int], *, keep: bool = True) -> bool:
        return self._fit(self._walk(members, handovers), keep=keep) == FITS

    def _fit(self, walk: Walk, *, keep: bool) -> int:
        return fit(self._problem, self._decoder, walk, _WORK + _WORK_PER_MEMBER * len(walk.steps), keep)

    def _unplaced_up_to(self, last: int) -> list[int]:
        members, placed = [last], self._decoder.plan.option
        for member in members:
            members += [feeder for feeder in self._tied_feeders[member] if placed[feeder] == NONE]
        return members

    def _handovers(self, members: list[int]) -> list[int]:
        """The members whose handover is still within reach."""
        return [
            each for each in members if each in self._due and self._decoder.ready[each] <= self._due[each]
        ]

    def _walk(self, members: Sequence[int], handovers: Sequence[int], *, safe: bool = False) -> Walk:
        """From a handover, or else from the group's beginning, where it meets other work soonest."""
        inside, kept = set(members), set(handovers)
        path = [(handovers[0] if handovers else members[-1], NONE, False, 0)]
        inside.remove(path[0][0])
        for position, (member, *_) in enumerate(path):
            around = [(feeder, True, self._leads_to[feeder][1]) for feeder in self._tied_feeders[member]]
            around += [(fed, False, lag) for fed, lag in [self._leads_to.get(member, (NONE, 0))]]
            path += [(other, position, feeds, lag) for other, feeds, lag in around if other in inside]
            inside.difference_update(other for other, *_ in around)
        operation, neighbour, feeds_neighbour, lag = map(np.array, zip(*path, strict=True))
        rows = self._problem.operations[operation]
        first_choice = len(self._problem.options) + operation if safe else rows["first_option"]
        steps = make_table(
            STEP,
            len(path),
            operation=operation,
            neighbour=neighbour,
            feeds_neighbour=feeds_neighbour,
            lag=lag,
            latest=[self._due[member] if member in kept else NEVER for member, *_ in path],
            first_choice=first_choice,
            end_choice=first_choice + 1 if safe else rows["end_option"],
        )
        return Walk(steps, self._choices, np.full(len(self._problem.shop.machines), NONE))

"""The rounds of search that only a problem with a plant has, and which rounds contend for one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from nowait.planning.engine import NoRoom, Outcome, Round
from nowait.planning.local_search import resequence, tightened
from nowait.planning.problem import Problem
from nowait.planning.relaxation import Relaxation, is_nearly_plain
from nowait.planning.rounds import Anneal, Rerank, Start
from nowait.planning.serial.listing import justify
from nowait.planning.tabu_search import search_blocks

_RELAXED_SHARE = 0.4
_HEAT_AFTER_RELAXING = 0.5
_MOST_TIED_TO_JUSTIFY = 0.1  # the share of operations; the backward pass knows no ties


@dataclass(frozen=True, slots=True, eq=False)
class Justify:
    """Local search over lists that are packed both ways. With `relaxes`, from a plan without resources."""

    start: Start
    heat: float
    relaxes: bool = False
    by_tabu: bool = False

    @property
    def seconds(self) -> float:
        return self.start.seconds

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start, plan, budget = self.start, self.start.plan, self.start.budget(interrupted)
        if self.relaxes and (relaxation := Relaxation(start.problem, plan)).has_free_work:
            problem, share = relaxation.problem, budget.share(_RELAXED_SHARE)
            if found := tightened(problem, relaxation.hint()):
                found = (
                    search_blocks(problem, found, share, start.seed)
                    if self.by_tabu
                    else resequence(problem, found, share, start.seed, 1.0)
                )
                plan, budget = relaxation.as_hint(found), budget.share(1 - _RELAXED_SHARE)
        with suppress(NoRoom):
            return Outcome(justify(start.problem, plan, budget, start.seed, self.heat), "search")
        return Outcome(start.plan, "search")


def contenders(
    problem: Problem, random: np.random.Generator, *, few_are_late: bool
) -> list[Callable[[Start], Round]]:
    justifies = problem.operations["tied"].mean() <= _MOST_TIED_TO_JUSTIFY
    has_sequences = not problem.shop.machines["shared"][problem.options["machine"]].all()
    nearly_plain = is_nearly_plain(problem)
    offered: list[tuple[bool, Callable[[Start], Round]]] = [
        (len(problem.orders) > 1, lambda start: Rerank(start, 0.3 if nearly_plain else 0.85, 0.7)),
        (justifies, lambda start: Justify(start, 2 ** random.uniform(-1, 1.5))),
        (
            justifies and has_sequences,
            lambda start: Justify(start, _HEAT_AFTER_RELAXING, relaxes=True, by_tabu=few_are_late),
        ),
        (nearly_plain or not justifies, lambda start: Anneal(start, heat=1.0)),
    ]
    return [make for can_work, make in offered if can_work]

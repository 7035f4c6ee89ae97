"""Drives the beam search over rigid shapes, and keeps the beam as wide as the budget allows.

Annealing their order tears a tight packing apart with nearly every move. A beam builds it from the left.
"""

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.kernels.paths import shortest_durations, tree_labels
from nowait.planning.params import TREES
from nowait.planning.problem import NONE, Plan, Problem, Table, is_fixed, make_table
from nowait.planning.sequencing.kernels import beam as kernels
from nowait.planning.sequencing.kernels.appending import Layout
from nowait.planning.sequencing.kernels.beam import Beam, Outlook
from nowait.planning.sequencing.kernels.permutation import Permutation
from nowait.planning.sequencing.reordering import prepare

_WORK_PER_TURN = 10_000  # outside the kernel, however narrow the beam
_MOST_CELLS = 1_000_000  # the beam's width times its columns; it bounds memory, and the time of one step


def is_rigid(problem: Problem) -> bool:
    free = ~is_fixed(problem)
    trees = len(np.unique(tree_labels(problem)[free]))
    return bool(
        np.count_nonzero(free & ~problem.operations["tied"]) <= TREES.beam_most_groups_per_tree * trees
    )


def pack(problem: Problem, plan: Plan, budget: Budget, seed: int) -> Plan:
    """A fresh proposal, which may be later than `plan`."""
    layout, search = prepare(problem, plan, slides=True)
    random, count = np.random.default_rng(seed), len(search.trees)
    packer = _Packer(problem, layout, search, _outlook(problem, search, plan, random))
    widest = max(1, _MOST_CELLS // sum(rows.shape[1] for rows in packer.empty[1:]))
    labels, lasts = random.integers(2**62, size=(2, count))
    beam, sets, seconds_after, tried = packer.empty, np.zeros(1, np.int64), budget.clock(), 0
    for turn in range(count):
        steps = packer.steps_from(beam)
        if not (steps := steps[steps["cost"] < np.inf]).size:
            return plan
        tried += len(steps) + len(sets)
        spent = seconds_after(_WORK_PER_TURN * (turn + 1) + int(search.state["effort"][0]))
        steps_ahead = (count - turn) * (count - turn + 1) / 2  # of one plan
        width = 1 if budget.interrupted() else (budget.seconds - spent) / spent * tried / steps_ahead
        keys = sets[steps["parent"]] ^ labels[steps["tree"]]
        chosen = _best_of_each_kind(steps, keys ^ lasts[steps["tree"]], int(np.clip(width, 1, widest)))
        beam, sets = packer.take(beam, steps[chosen], turn), keys[chosen]
    best = beam.turns[np.argmin(steps["cost"][chosen])]
    beam = packer.empty
    for turn, tree in enumerate(np.argsort(best).tolist()):  # this leaves it in the layout
        beam = packer.take(beam, make_table(kernels.STEP, 1, tree=tree), turn)
    return layout.plan


def _best_of_each_kind(steps: Table, kinds: Table, width: int) -> Table:
    """Their indices, in order. Of plans with the same trees and the same last one, only the best goes on."""
    costs = steps["cost"]
    short_list = np.argpartition(costs, min(3 * width, len(costs) - 1))[: 3 * width]
    short_list = short_list[np.lexsort((short_list, costs[short_list]))]
    return np.sort(short_list[np.sort(np.unique(kinds[short_list], return_index=True)[1])[:width]])


def _outlook(problem: Problem, search: Permutation, plan: Plan, random: np.random.Generator) -> Outlook:
    work = np.add.reduceat(shortest_durations(problem)[search.steps["operation"]], search.trees["first_step"])
    free = ~is_fixed(problem)
    span = (plan.end[free].max() - plan.start[free].min()) * random.uniform(*TREES.beam_paces)
    paces = span * work / max(1, work.sum()) * random.lognormal(0, TREES.beam_pace_scatter, len(work))
    return Outlook(
        paces=paces.astype(np.int64) + 1,
        by_due_date=np.argsort(problem.orders["due"], kind="stable"),
        left=np.zeros(len(problem.orders), np.int64),
        look_back=int(work.mean() * random.uniform(*TREES.beam_look_backs)),
        longest_setup=int(problem.shop.setups.max(initial=0)),
    )


class _Packer:
    def __init__(self, problem: Problem, layout: Layout, search: Permutation, outlook: Outlook) -> None:
        self._given = problem, layout, search, outlook
        origin = search.steps["release"].min()
        self.empty = Beam(
            partials=make_table(kernels.PARTIAL, 1, latest_start=origin),
            turns=np.full((1, len(search.trees)), NONE, np.int16),
            standing=np.zeros((1, len(search.slider.placed)), kernels.STANDING),
            free=np.maximum(search.fronts[0]["free"], origin)[None],
            ends=problem.orders["settled_end"][None].copy(),
        )

    def steps_from(self, beam: Beam) -> Table:
        """Every plan with every tree that it lacks, and what that costs."""
        parents, trees = np.nonzero(beam.turns == NONE)
        steps = make_table(kernels.STEP, len(trees), parent=parents, tree=trees)
        kernels.extend(*self._given, beam, steps, Beam(*(rows[:0] for rows in beam)))
        return steps

    def take(self, beam: Beam, steps: Table, turn: int) -> Beam:
        longer = Beam(*(rows.take(steps["parent"], axis=0) for rows in beam))
        longer.turns[np.arange(len(steps)), steps["tree"]] = turn
        kernels.extend(*self._given, beam, steps, longer)
        return longer

"""The coarse search: which trees go first. It anneals a target time for each tree over the decoder.

A group's place in the sequence is its tree's target less its lead, the time from the group's start to the
tree's end. Each tree also has a stretch on its leads: a small one decodes the tree in one go.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.chance import below, fraction, tolerance
from nowait.planning.kernels.compiling import inlined, kernel
from nowait.planning.kernels.first_fit import Decoder, decode
from nowait.planning.problem import Integers, Plan, Problem, Table, record_type

TREE = record_type(target=np.float64, stretch=np.float64, first_group=np.int64, end_group=np.int64)
RANKED_GROUP = record_type(lead=np.float64, tree=np.int64)
SCORES = record_type(current=np.float64, best=np.float64, reach=np.float64)


class Ranking(NamedTuple):
    trees: Table
    groups: Table
    by_tree: Integers  # each tree's groups, longest lead first
    movable: Integers  # the trees whose targets are searched
    sequence: Integers
    draft: Integers
    scores: Table
    best: Plan


@kernel
def anneal_priorities(
    problem: Problem, decoder: Decoder, ranking: Ranking, dice: Table, work: int, temperature: float
) -> None:
    scores, rules = ranking.scores[0], decoder.rules[0]
    stop_at = rules.work + work
    while rules.work < stop_at:
        rules.work += 2 + len(ranking.sequence)
        one = ranking.movable[below(dice, len(ranking.movable))]
        other = ranking.movable[below(dice, len(ranking.movable))] if fraction(dice) < 0.2 else one
        first, second = ranking.trees[one], ranking.trees[other]
        undo = first.target, first.stretch, second.target
        if one != other:
            first.target, second.target = second.target, first.target
        elif fraction(dice) < 0.2 and first.end_group - first.first_group > 1:
            first.stretch = min(3.0, max(0.1, first.stretch * 2.0 ** (2 * fraction(dice) - 1)))
        else:
            first.target += (2 * fraction(dice) - 1) * scores.reach * 0.1 ** fraction(dice)
        if not _merge(ranking, one, other):
            continue
        limit = scores.current + tolerance(dice, temperature)
        cost = decode(problem, decoder, ranking.draft, limit)
        if cost <= limit and cost < np.inf:
            _accept(decoder, ranking, cost)
        else:
            first.target, first.stretch, second.target = undo


@inlined
def _key(ranking: Ranking, index: int) -> float:
    group = ranking.groups[index]
    tree = ranking.trees[group.tree]
    return float(tree.target - tree.stretch * group.lead)


@inlined
def _merge(ranking: Ranking, one: int, other: int) -> bool:
    """Draft the sequence with two trees' groups at their new keys. False when that changes nothing."""
    sequence, by_tree = ranking.sequence, ranking.by_tree
    first, first_end = ranking.trees[one].first_group, ranking.trees[one].end_group
    second, second_end = ranking.trees[other].first_group, ranking.trees[other].end_group
    if one == other:
        second = second_end
    rest, changed = 0, False
    for position in range(len(sequence)):
        while rest < len(sequence) and ranking.groups[sequence[rest]].tree in (one, other):
            rest += 1
        rest_key = _key(ranking, sequence[rest]) if rest < len(sequence) else np.inf
        first_key = _key(ranking, by_tree[first]) if first < first_end else np.inf
        second_key = _key(ranking, by_tree[second]) if second < second_end else np.inf
        if rest_key <= min(first_key, second_key):
            ranking.draft[position] = sequence[rest]
            rest += 1
        elif first_key <= second_key:
            ranking.draft[position] = by_tree[first]
            first += 1
        else:
            ranking.draft[position] = by_tree[second]
            second += 1
        changed |= ranking.draft[position] != sequence[position]
    return changed


@inlined
def _accept(decoder: Decoder, ranking: Ranking, cost: float) -> None:
    scores = ranking.scores[0]
    scores.current = cost
    for position in range(len(ranking.sequence)):
        ranking.sequence[position] = ranking.draft[position]
    if cost < scores.best:
        scores.best = cost
        for index in range(len(decoder.plan.start)):
            ranking.best.option[index] = decoder.plan.option[index]
            ranking.best.start[index] = decoder.plan.start[index]
            ranking.best.end[index] = decoder.plan.end[index]

"""Anneals one order of whole trees, which are placed one after another.

A move takes some trees out and puts them back elsewhere, so the new order is a few stretches of the old.
Decoding begins at the first change. Soon after each joint, the trees are where they were but for a drift in
time, and then the rest of that stretch need not be decoded: its cost follows from the drift. That is exact
on plain machines and a guess elsewhere, so it only screens moves. One that passes is decoded to the end.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.rng import below, tolerance, uniform
from nowait.planning.params import TREES
from nowait.planning.problem import NEVER, Integers, Problem, Row, Table, record_type
from nowait.planning.sequencing.kernels.appending import Layout, append_steps
from nowait.planning.sequencing.kernels.sliding import Slider

_PLACEMENTS_PER_WORK = 3

TREE = record_type(
    first_step=np.int64,
    end_step=np.int64,
    groups=np.int64,
    order=np.int64,
    end=np.int64,  # as accepted
    due=np.int64,
    late_weight=np.float64,  # its order's, if it is the last tree of that to end
    end_weight=np.float64,  # tardiness alone is a flat landscape
    effort=np.int64,  # options tried in placing it
)
STRETCH = record_type(first=np.int64, end=np.int64)
STATE = record_type(
    sample=np.int64,  # operations whose drift is taken to tell that of all later ones
    position=np.int64,  # of the next move's first change; the moves sweep the order
    temperature=np.float64,
    hottest=np.float64,  # since no temperature may bring as many moves uphill as are asked for
    late=np.float64,
    cost=np.float64,
    best_late=np.float64,
    best_cost=np.float64,
    effort=np.int64,
)


class Permutation(NamedTuple):
    trees: Table
    steps: Table
    arcs: Table
    slider: Slider  # with no room, unless the beam search uses these tables
    sequence: Integers
    draft: Integers
    stretches: Table
    fronts: Table  # before each position, and in the last row those of the decoding under way
    ends: Integers  # of each step, as accepted
    slopes: Table  # what a second's delay costs to all the trees before each position
    last_trees: Integers  # of each order
    state: Table
    best: Integers  # the best sequence


@kernel
def anneal_permutation(
    problem: Problem, layout: Layout, search: Permutation, rng: Table, work: int, uphill: float
) -> None:
    """The temperature finds the level at which the share `uphill` of all moves add tardiness and are made."""
    state, count = search.state[0], len(search.sequence)
    if state.cost == np.inf:
        _adopt(problem, layout, search, int64(0))
    state.effort = 0
    while state.effort // _PLACEMENTS_PER_WORK < work and count > 1 and state.cost < np.inf:
        first = state.position = state.position + 1 if state.position + 2 < count else 0
        draw_move(search.stretches, rng, first, count)
        state.temperature = min(state.temperature * (1 + TREES.thermostat * uphill), state.hottest)
        allowed = tolerance(rng, state.temperature)
        state.effort += 16
        if not _is_promising(problem, layout, search, first, allowed):
            continue
        before, late = state.cost, state.late
        end = rearrange(search.sequence, search.draft, search.stretches, first)
        _adopt(problem, layout, search, first)
        if state.cost > before + allowed:
            for position in range(first, end):
                search.sequence[position] = search.draft[position]
            _adopt(problem, layout, search, first)
        if state.late > late:
            state.temperature /= 1 + TREES.thermostat * min(1.0, (state.late - late) / state.temperature)


@inlined
def draw_move(stretches: Table, rng: Table, first: int, count: int) -> None:
    """The old stretches in their new order. Near and far moves are about as likely on a logarithmic scale."""
    span = 2 + int(float(count - first) ** uniform(rng) - 1)
    end, kind = min(count, first + span), uniform(rng)
    if kind < TREES.swap_share:
        low, high = first + 1, end - 1
    elif kind < TREES.swap_share + TREES.block_share:
        low = high = first + 1 + below(rng, end - first - 1)
    else:
        low = high = first + 1 if uniform(rng) < 0.5 else end - 1
    stretches[0].first, stretches[0].end = high, end
    stretches[1].first, stretches[1].end = low, high
    stretches[2].first, stretches[2].end = first, low
    stretches[3].first, stretches[3].end = end, count


@inlined
def rearrange(sequence: Integers, draft: Integers, stretches: Table, first: int) -> int:
    """Make the move, and keep the old order in `draft`. Returns where the change ends."""
    end, position = stretches[3].first, first
    for old in range(first, end):
        draft[old] = sequence[old]
    for stretch in stretches[:3]:
        for old in range(stretch.first, stretch.end):
            sequence[position] = draft[old]
            position += 1
    return int(end)


@inlined
def _is_promising(problem: Problem, layout: Layout, search: Permutation, first: int, allowed: float) -> bool:
    count, added = len(search.sequence), 0.0
    _copy_fronts(search, first, len(search.fronts) - 1)
    for part in range(4):
        stretch = search.stretches[part]
        position = stretch.first
        while position < stretch.end:
            position, cost, least, most = _sample(problem, layout, search, position, stretch.end)
            added += cost
            if part == 3 and added + least * (search.slopes[count] - search.slopes[position]) > allowed:
                return False
            if least == most and position < stretch.end:
                added += _skip(search, position, stretch.end, least)
                break
            if added == np.inf:
                return False
    return added <= allowed


@inlined
def _sample(
    problem: Problem, layout: Layout, search: Permutation, position: int, end: int
) -> tuple[int, float, int, int]:
    """Decode a few trees. Returns the position after them, their added cost, and least and most drift."""
    added, least, most, wanted = 0.0, NEVER, -NEVER, search.state[0].sample
    while wanted > 0 and position < end:
        tree, finish = search.trees[search.sequence[position]], 0
        if not _place(problem, layout, search, tree):
            return end, np.inf, 0, 0
        for each in range(np.uint64(tree.first_step), np.uint64(tree.end_step)):
            now = layout.plan.end[search.steps[each].operation]
            drift = now - search.ends[each]
            finish, least, most = max(finish, now), min(least, drift), max(most, drift)
        added += _added_cost(tree, finish)
        position, wanted = position + 1, wanted - (tree.end_step - tree.first_step)
    return position, added, least, most


@inlined
def _added_cost(tree: Row, end: int) -> float:
    later = max(end, tree.due) - max(tree.end, tree.due)
    return float(tree.late_weight * later + tree.end_weight * (end - tree.end))


@inlined
def _skip(search: Permutation, first: int, end: int, drift: int) -> float:
    """Pass over a stretch that has merely drifted. Returns its added cost."""
    now, added = search.fronts[-1], 0.0
    for machine in range(len(now)):
        front = search.fronts[end, machine]
        if front.free != search.fronts[first, machine].free:
            now[machine].free, now[machine].family = front.free + drift, front.family
    search.state[0].effort += len(now) // 4
    if len(search.last_trees) == 1:
        return float(drift * (search.slopes[end] - search.slopes[first]))
    for position in range(first, end if drift else first):
        tree = search.trees[np.uint64(search.sequence[position])]
        added += _added_cost(tree, tree.end + drift)
    search.state[0].effort += (end - first) // 3
    return added


@inlined
def _place(problem: Problem, layout: Layout, search: Permutation, tree: Row) -> bool:
    search.state[0].effort += tree.effort
    steps = search.steps[tree.first_step : tree.end_step]
    return append_steps(problem, layout, search.slider, steps, search.arcs, search.fronts[-1])


@inlined
def _copy_fronts(search: Permutation, source: int, target: int) -> None:
    old, new = search.fronts[source], search.fronts[target]
    for machine in range(len(old)):
        new[machine].free, new[machine].family = old[machine].free, old[machine].family
    search.state[0].effort += len(old) // 8


@step
def _adopt(problem: Problem, layout: Layout, search: Permutation, first: int) -> None:
    """Decode the order from this position to its end, and take it as the one to improve."""
    state = search.state[0]
    _copy_fronts(search, first, len(search.fronts) - 1)
    for position in range(first, len(search.sequence)):
        tree, finish = search.trees[search.sequence[position]], 0
        if not _place(problem, layout, search, tree):
            state.cost = np.inf
            return
        _copy_fronts(search, len(search.fronts) - 1, position + 1)
        for each in range(np.uint64(tree.first_step), np.uint64(tree.end_step)):
            search.ends[each] = layout.plan.end[search.steps[each].operation]
            finish = max(finish, search.ends[each])
        tree.end = finish
    late = state.late = _weigh(problem, search)
    if (late, state.cost) < (state.best_late, state.best_cost):
        state.best_late, state.best_cost = late, state.cost
        for position in range(len(search.sequence)):
            search.best[position] = search.sequence[position]


@inlined
def _weigh(problem: Problem, search: Permutation) -> float:
    """Bring the cost and the slopes up to date. Returns the part of the tardiness that the trees cause."""
    trees, late, side_cost = search.trees, 0.0, 0.0
    for index in range(len(trees)):
        order = trees[index].order
        if trees[index].end >= trees[search.last_trees[order]].end:
            search.last_trees[order] = index
    for position in range(len(trees)):
        index = search.sequence[position]
        tree = trees[index]
        tree.late_weight = problem.orders[tree.order].weight * (search.last_trees[tree.order] == index)
        late += tree.late_weight * max(0, tree.end - tree.due)
        side_cost += tree.end_weight * (tree.end - tree.due)
        slope = tree.end_weight + tree.late_weight * (tree.end > tree.due)
        search.slopes[position + 1] = search.slopes[position] + slope
    search.state[0].cost = late + side_cost
    search.state[0].effort += len(trees)
    return late

"""One step of a beam search: partial plans each get one more tree, slid to its first free position.

A partial plan is judged by the tardiness that is in sight. The trees that it lacks are taken to follow in the
order of their due dates, each moving time on by its *pace*. So a plan that has packed much work tightly wins.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, kernel
from nowait.planning.params import TREES
from nowait.planning.problem import NEVER, NO_FAMILY, NONE, Integers, Problem, Row, Table, record_type
from nowait.planning.sequencing.kernels.appending import Layout, append_steps
from nowait.planning.sequencing.kernels.permutation import Permutation
from nowait.planning.sequencing.kernels.sliding import push

_WORK_PER_STEP = 8

STEP = record_type(parent=np.int32, tree=np.int32, cost=np.float64)
STANDING = record_type(shape=np.int64, start=np.int64, end=np.int64)
PARTIAL = record_type(latest_start=np.int64, standing=np.int64)


class Beam(NamedTuple):
    """A row for each partial plan."""

    partials: Table
    turns: Table  # of each tree, or NONE
    standing: Table  # the shapes that a later one may still meet
    free: Table  # when each machine's last work ends
    ends: Table  # of each order's work so far


class Outlook(NamedTuple):
    paces: Integers  # of each tree
    by_due_date: Integers
    left: Integers  # each order's pace that the plan in hand lacks
    look_back: int  # no tree starts longer than this before the latest start
    longest_setup: int


@kernel
def extend(
    problem: Problem,
    layout: Layout,
    search: Permutation,
    outlook: Outlook,
    beam: Beam,
    steps: Table,
    longer: Beam,
) -> None:
    """Cost the steps, which are sorted by parent. If `longer` has rows, it gets the plans that they make."""
    parent, plan, slider = NONE, layout.plan, search.slider
    for number in range(len(steps)):
        step = steps[number]
        if step.parent != parent:
            parent = step.parent
            _take_up(problem, search, outlook, beam, parent)
        tree, free = search.trees[step.tree], beam.free[parent]
        listed = search.steps[tree.first_step : tree.end_step]
        slider.height[0] = beam.partials[parent].standing
        work = _WORK_PER_STEP + len(outlook.left) // 4 + tree.effort + tree.groups * slider.height[0]
        search.state[0].effort += work
        if not append_steps(problem, layout, slider, listed, search.arcs, search.fronts[-1]):
            step.cost = np.inf
            continue
        start, end, advance = NEVER, 0, free.sum()
        for each in listed:
            machine = problem.options[plan.option[each.operation]].machine
            start, end = min(start, plan.start[each.operation]), max(end, plan.end[each.operation])
            advance += max(0, plan.end[each.operation] - free[machine])
        start = max(start, beam.partials[parent].latest_start)
        reached = TREES.beam_start_share * start + (1 - TREES.beam_start_share) * advance / len(free)
        step.cost = _cost_in_sight(problem, outlook, beam.ends[parent], tree, step.tree, end, reached)
        if len(longer.partials):
            longer.partials[number].latest_start = start
            longer.ends[number, tree.order] = max(longer.ends[number, tree.order], end)
            _record(problem, layout, search, outlook, listed, longer, number)


@inlined
def _take_up(problem: Problem, search: Permutation, outlook: Outlook, beam: Beam, row: int) -> None:
    """Leave the slider and the fronts as that partial plan has them."""
    search.slider.height[0], earliest = 0, beam.partials[row].latest_start - outlook.look_back
    for each in beam.standing[row, : beam.partials[row].standing]:
        push(search.slider, each.shape, each.start)
    for index in range(len(problem.shop.machines)):
        first, front = search.fronts[0, index], search.fronts[-1, index]
        front.free = max(first.free, earliest)
        front.family = first.family if earliest < first.free + outlook.longest_setup else NO_FAMILY
    for order in range(len(outlook.left)):
        outlook.left[order] = 0
    for index in range(len(search.trees)):
        outlook.left[search.trees[index].order] += outlook.paces[index] * (beam.turns[row, index] == NONE)


@inlined
def _cost_in_sight(
    problem: Problem, outlook: Outlook, ends: Integers, tree: Row, index: int, end: int, reached: float
) -> float:
    cost = 0.0
    for order in outlook.by_due_date:
        left, completion = outlook.left[order], float(ends[order])
        if order == tree.order:
            left, completion = left - outlook.paces[index], max(completion, end)
        if left:
            reached += left
            completion = max(completion, reached)
        cost += problem.orders[order].weight * max(0.0, completion - problem.orders[order].due)
    return float(cost + TREES.end_weight * problem.orders[0].weight * reached)


@inlined
def _record(
    problem: Problem,
    layout: Layout,
    search: Permutation,
    outlook: Outlook,
    listed: Table,
    beam: Beam,
    row: int,
) -> None:
    """Add the tree that was just placed to a copy of its parent, and drop the shapes that are far behind."""
    plan, partial, standing, count = layout.plan, beam.partials[row], beam.standing[row], 0
    pushed = partial.standing
    for each in listed:
        machine, end = problem.options[plan.option[each.operation]].machine, plan.end[each.operation]
        beam.free[row, machine] = max(beam.free[row, machine], end)
        if not problem.operations[each.operation].tied:
            placed, shape = search.slider.placed[pushed], standing[pushed]
            shape.shape, shape.start, shape.end = placed.shape, placed.start, end
            pushed += 1
    for index in range(pushed):
        if standing[index].end + outlook.longest_setup > partial.latest_start - outlook.look_back:
            standing[count] = standing[index]
            count += 1
    partial.standing = count

"""Appends trees: each group goes after all that was placed on its machines, and never into a gap.

All that it needs to know of the past is each machine's front, so it can resume from a copy of those.
Given a slider with room, it leaves the fronts alone, and slides every group to its first free position.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.machine_time import after_setup, after_work, first_start
from nowait.planning.params import TREES
from nowait.planning.problem import NEVER, NONE, Plan, Problem, Row, Shop, Table, record_type
from nowait.planning.sequencing.kernels.sliding import Slider, push, slide

FRONT = record_type(free=np.int64, family=np.int64)
# An operation, in the order in which its tree is decoded. Indices are unsigned, which is faster in numba.
STEP = record_type(
    release=np.int64,
    duration=np.int64,  # of its first option
    machine=np.uint32,
    operation=np.uint32,
    group=np.uint32,
    first_in=np.uint32,  # its arcs from predecessors, but for ties
    end_in=np.uint32,
    size=np.uint32,  # of its group
    first_shape=np.uint32,  # of its group, as the slider numbers them
    rigid=np.bool_,  # it is placed as a shape
    plain=np.bool_,  # no machine of its group has a calendar, and no duration is zero
    simple=np.bool_,  # plain, in no group, and with one option and no setups
)


class Layout(NamedTuple):
    shapes: Table  # by group; this and `members` are as `list_shapes` gives them
    members: Table
    plan: Plan  # as far as it has been made


@inlined
def append_steps(
    problem: Problem, layout: Layout, slider: Slider, steps: Table, arcs: Table, fronts: Table
) -> bool:
    """False when a calendar has no room."""
    plan, position = layout.plan, 0
    while position < len(steps):
        this = steps[np.uint64(position)]
        if this.simple:
            front = fronts[this.machine]
            start = max(_ready(layout, arcs, this), front.free)
            plan.start[this.operation] = start
            plan.end[this.operation] = front.free = start + this.duration
            position += 1
        elif not this.rigid:
            if not append_operation(problem, layout, fronts, this, _ready(layout, arcs, this)):
                return False
            position += 1
        else:
            if not _append_group(
                problem, layout, slider, steps[position : position + this.size], arcs, fronts
            ):
                return False
            position += this.size
    return True


@inlined
def _ready(layout: Layout, arcs: Table, this: Row) -> int:
    ready: int = this.release
    index = this.first_in
    while index != this.end_in:
        ready = max(ready, layout.plan.end[arcs[index].node] + arcs[index].lag)
        index = np.uint32(index + 1)
    return ready


@inlined
def _set_up(problem: Problem, fronts: Table, option: Row) -> int:
    """When the machine can be ready for this option."""
    machine, front = problem.shop.machines[np.uint32(option.machine)], fronts[np.uint32(option.machine)]
    if machine.setup_classes == 0:
        return int(front.free)
    return after_setup(problem.shop, machine, front.free, front.family, option.family)


@inlined
def append_operation(problem: Problem, layout: Layout, fronts: Table, this: Row, ready: int) -> bool:
    operation = problem.operations[this.operation]
    best, best_start, best_end, best_score = NONE, 0, 0, NEVER / 2
    for choice in range(int64(operation.first_option), int64(operation.end_option)):
        option = problem.options[np.uint64(choice)]
        start = max(ready, _set_up(problem, fronts, option))
        end = start + option.duration
        if not this.plain:
            start, end = _open_time(
                problem.shop, option, operation.pausable, start if option.duration else ready
            )
        idle = start - fronts[np.uint32(option.machine)].free
        score = end + option.duration + TREES.idle_charge * idle
        if score < best_score:
            best, best_start, best_end, best_score = choice, start, end, score
    if best != NONE:
        _note(layout, this, best, best_start, best_end)
        _advance(problem, fronts, best, best_end)
    return best != NONE


@step
def _open_time(shop: Shop, option: Row, pausable: bool, earliest: int) -> tuple[int, int]:
    start = first_start(shop, shop.machines[option.machine], earliest, option.duration, pausable)
    return start, after_work(shop, shop.machines[option.machine], start, option.duration)


@inlined
def _append_group(
    problem: Problem, layout: Layout, slider: Slider, steps: Table, arcs: Table, fronts: Table
) -> bool:
    listed, size, slides = layout.shapes[steps[0].group], len(steps), len(slider.placed) > 0
    best, best_start, best_score = NONE, 0, NEVER / 2
    for shape in range(listed.count):
        first, start, work = listed.first_member + shape * size, 0, 0
        for member in range(size):
            row = layout.members[np.uint64(first + member)]
            option, ready = problem.options[np.uint64(row.option)], _ready(layout, arcs, steps[member])
            if option.duration:
                ready = max(ready, _set_up(problem, fronts, option))
            start, work = max(start, ready - row.offset), work + option.duration
        while start < NEVER:
            free = start = slide(slider, steps[0].first_shape + shape, start) if slides else start
            if not steps[0].plain:
                start = _open_position(
                    problem.shop, problem.options, layout.members[first : first + size], start
                )
            if start == free or not slides:
                break
        score = start + option.duration + work
        if score < best_score:
            best, best_start, best_score = shape, start, score
    if best == NONE:
        return False
    for member in range(size):
        row = layout.members[np.uint64(listed.first_member + best * size + member)]
        start = best_start + row.offset
        end = start + problem.options[np.uint64(row.option)].duration
        _note(layout, steps[member], row.option, start, end)
        if not slides:
            _advance(problem, fronts, row.option, end)
    if slides:
        push(slider, steps[0].first_shape + best, best_start)
    return True


@step
def _open_position(shop: Shop, options: Table, shape: Table, start: int) -> int:
    """The first start of a shape's root at which each member has an opening that holds it."""
    fitting, member = 0, 0
    while fitting < len(shape) and start < NEVER // 2:
        option, wanted = options[shape[member].option], start + shape[member].offset
        possible = first_start(shop, shop.machines[option.machine], wanted, option.duration, False)
        fitting, start = fitting + 1 if possible == wanted else 1, start + possible - wanted
        member = member + 1 if member + 1 < len(shape) else 0
    return start if start < NEVER // 2 else NEVER


@inlined
def _note(layout: Layout, this: Row, choice: int, start: int, end: int) -> None:
    plan = layout.plan
    plan.option[this.operation], plan.start[this.operation], plan.end[this.operation] = choice, start, end


@inlined
def _advance(problem: Problem, fronts: Table, choice: int, end: int) -> None:
    option = problem.options[np.uint64(choice)]
    front = fronts[np.uint32(option.machine)]
    if option.duration and end > front.free:
        front.free, front.family = end, option.family

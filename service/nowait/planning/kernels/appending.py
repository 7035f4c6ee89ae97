"""The quick decoder: each group goes after all that was placed on its machines, and never into a gap.

All that it needs to know of the past is each machine's front, so decoding can resume from a copy of those.
It shares the first-fit decoder's shapes and plan, and its lanes, which then hold only the fixed work.

Given a slider with room, it leaves the fronts alone, and slides every group to its first free position.
"""

import numpy as np

from nowait.planning.kernels.compiling import inlined, step, wide
from nowait.planning.kernels.first_fit import Decoder, first_gap, first_position
from nowait.planning.kernels.machine_time import after_setup, after_work, first_start
from nowait.planning.kernels.sliding import Slider, push, slide
from nowait.planning.problem import NEVER, NONE, Problem, Row, Table, record_type

FRONT = record_type(free=np.int64, family=np.int64)
# An operation, in the order in which its tree is decoded. Indices are unsigned, which is faster in numba.
STEP = record_type(
    release=np.int64,
    duration=np.int64,  # of its first option
    machine=np.uint32,
    operation=np.uint32,
    group=np.uint32,
    first_in=np.uint32,  # its arcs from feeders, but for ties
    end_in=np.uint32,
    size=np.uint32,  # of its group
    first_shape=np.uint32,  # of its group, as the slider numbers them
    rigid=np.bool_,  # it is placed as a shape
    plain=np.bool_,  # no machine of its group has a calendar or fixed work, and no duration is zero
    simple=np.bool_,  # plain, in no group, and with one option and no setups
)

_IDLE_CHARGE = 0.01  # of machines that finish together, the one that stood idle least is taken


@inlined
def append_steps(
    problem: Problem, decoder: Decoder, slider: Slider, steps: Table, arcs: Table, fronts: Table
) -> bool:
    """False when a calendar has no room."""
    plan, position = decoder.plan, 0
    while position < len(steps):
        this = steps[np.uint64(position)]
        if this.simple:
            front = fronts[this.machine]
            start = max(_ready(decoder, arcs, this), front.free)
            plan.start[this.operation] = start
            plan.end[this.operation] = front.free = start + this.duration
            position += 1
        elif not this.rigid:
            if not append_operation(problem, decoder, fronts, this, _ready(decoder, arcs, this)):
                return False
            position += 1
        else:
            if not _append_group(
                problem, decoder, slider, steps[position : position + this.size], arcs, fronts
            ):
                return False
            position += this.size
    return True


@inlined
def _ready(decoder: Decoder, arcs: Table, this: Row) -> int:
    ready: int = this.release
    index = this.first_in
    while index != this.end_in:
        ready = max(ready, decoder.plan.end[arcs[index].node] + arcs[index].lag)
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
def append_operation(problem: Problem, decoder: Decoder, fronts: Table, this: Row, ready: int) -> bool:
    operation, charge = problem.operations[this.operation], decoder.rules[0].duration_charge
    best, best_start, best_end, best_score = NONE, 0, 0, NEVER / 2
    for choice in range(wide(operation.first_option), wide(operation.end_option)):
        option = problem.options[np.uint64(choice)]
        start = max(ready, _set_up(problem, fronts, option))
        end = start + option.duration
        if not this.plain:
            start, end = _open_time(
                problem, decoder, option, operation.pausable, start if option.duration else ready
            )
        idle = start - fronts[np.uint32(option.machine)].free
        score = end + charge * option.duration + _IDLE_CHARGE * idle
        if score < best_score:
            best, best_start, best_end, best_score = choice, start, end, score
    if best != NONE:
        _note(decoder, this, best, best_start, best_end)
        _advance(problem, fronts, best, best_end)
    return best != NONE


@step
def _open_time(
    problem: Problem, decoder: Decoder, option: Row, pausable: bool, earliest: int
) -> tuple[int, int]:
    machine, lane = problem.shop.machines[option.machine], decoder.lanes[option.machine]
    if lane.tail > lane.head + 1:
        start = first_gap(problem.shop, decoder, option, pausable, earliest)
    else:
        start = first_start(problem.shop, machine, earliest, option.duration, pausable)
    return start, after_work(problem.shop, machine, start, option.duration)


@inlined
def _append_group(
    problem: Problem, decoder: Decoder, slider: Slider, steps: Table, arcs: Table, fronts: Table
) -> bool:
    listed, size, slides = decoder.shapes[steps[0].group], len(steps), len(slider.placed) > 0
    best, best_start, best_score = NONE, 0, NEVER / 2
    for shape in range(listed.count):
        first, start, work = listed.first_member + shape * size, 0, 0
        for member in range(size):
            row = decoder.members[np.uint64(first + member)]
            option, ready = problem.options[np.uint64(row.option)], _ready(decoder, arcs, steps[member])
            if option.duration:
                ready = max(ready, _set_up(problem, fronts, option))
            start, work = max(start, ready - row.offset), work + option.duration
        while start < NEVER:
            free = start = slide(slider, steps[0].first_shape + shape, start) if slides else start
            if not steps[0].plain:
                start = _open_position(problem, decoder, first, size, start)
            if start == free or not slides:
                break
        score = start + option.duration + decoder.rules[0].duration_charge * work
        if score < best_score:
            best, best_start, best_score = shape, start, score
    if best == NONE:
        return False
    for member in range(size):
        row = decoder.members[np.uint64(listed.first_member + best * size + member)]
        start = best_start + row.offset
        end = start + problem.options[np.uint64(row.option)].duration
        _note(decoder, steps[member], row.option, start, end)
        if not slides:
            _advance(problem, fronts, row.option, end)
    if slides:
        push(slider, steps[0].first_shape + best, best_start)
    return True


@step
def _open_position(problem: Problem, decoder: Decoder, first: int, size: int, start: int) -> int:
    return first_position(problem, decoder, first, size, start, np.inf)


@inlined
def _note(decoder: Decoder, this: Row, choice: int, start: int, end: int) -> None:
    plan = decoder.plan
    plan.option[this.operation], plan.start[this.operation], plan.end[this.operation] = choice, start, end


@inlined
def _advance(problem: Problem, fronts: Table, choice: int, end: int) -> None:
    option = problem.options[np.uint64(choice)]
    front = fronts[np.uint32(option.machine)]
    if option.duration and end > front.free:
        front.free, front.family = end, option.family

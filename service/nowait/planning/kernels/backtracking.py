"""An exact search for the machines and the time at which tied operations fit into the decoder's lanes.

The first member is put at a time, and the others follow from it along their ties, with backtracking over
their machines. When nothing fits, the least delay that any attempt asked for gives the next time to try.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, kernel, wide
from nowait.planning.kernels.first_fit import Decoder, first_gap, occupy
from nowait.planning.kernels.machine_time import after_work, setup_seconds
from nowait.planning.problem import NEVER, NONE, Integers, Problem, Row, Table, record_type

FITS, NO_ROOM, GAVE_UP = 0, 1, 2

STEP = record_type(
    operation=np.int64,
    neighbour=np.int64,  # the earlier step that fixes its time
    feeds_neighbour=np.bool_,
    lag=np.int64,
    latest=np.int64,  # start
    first_choice=np.int64,
    end_choice=np.int64,
    choice=np.int64,  # the rest is the search's own
    start=np.int64,
    end=np.int64,
    same_machine=np.int64,  # the last earlier step there
)


class Walk(NamedTuple):
    steps: Table
    choices: Integers  # options, in the order in which each step tries them
    last_step: Integers  # on each machine, or NONE


@kernel
def fit(problem: Problem, decoder: Decoder, walk: Walk, work: int, keep: bool) -> int:
    """Find the first position of the walk's members. With `keep`, they are placed there."""
    steps, rules = walk.steps, decoder.rules[0]
    start, stop_at = decoder.ready[steps[0].operation], rules.work + work
    while start <= min(steps[0].latest, NEVER // 2):
        delay, depth, steps[0].choice = NEVER, 0, steps[0].first_choice
        while 0 <= depth < len(steps):
            if rules.work > stop_at:
                return GAVE_UP
            step = steps[depth]
            if step.choice == step.end_choice:
                depth -= 1
                if depth >= 0:
                    _lift(problem, walk, steps[depth])
                continue
            wanted = _delay_for(problem, decoder, walk, depth, start)
            if wanted:
                delay, step.choice = min(delay, wanted), step.choice + 1
            else:
                depth += 1
                if depth < len(steps):
                    steps[depth].choice = steps[depth].first_choice
        if depth > 0:
            for index in range(len(steps) if keep else 0):
                occupy(
                    problem,
                    decoder,
                    steps[index].operation,
                    walk.choices[steps[index].choice],
                    steps[index].start,
                )
            return FITS
        start += delay
    return NO_ROOM


@inlined
def _delay_for(problem: Problem, decoder: Decoder, walk: Walk, depth: int, start: int) -> int:
    """Zero if the step fits on its present choice, and is put there. NEVER if no delay can help."""
    step = walk.steps[depth]
    option = problem.options[walk.choices[step.choice]]
    if depth:
        beside = walk.steps[step.neighbour]
        start = beside.start - step.lag - option.duration if step.feeds_neighbour else beside.end + step.lag
    step.start, step.end = start, start + option.duration
    pausable, earliest = (
        problem.operations[step.operation].pausable,
        max(start, decoder.ready[step.operation]),
    )
    possible = first_gap(problem.shop, decoder, option, pausable, earliest)
    possible = max(possible, start + _delay_among_own(problem, decoder, walk, step, option))
    if possible > step.latest or possible >= NEVER // 2:
        return NEVER
    if possible == start and option.duration:
        step.same_machine, walk.last_step[option.machine] = walk.last_step[option.machine], depth
    return possible - start


@inlined
def _delay_among_own(problem: Problem, decoder: Decoder, walk: Walk, step: Row, option: Row) -> int:
    """Members on one machine need room for the setup between them, in open time."""
    before = after = wide(NONE)
    other, passed = walk.last_step[option.machine] if option.duration else NONE, 0
    while other != NONE:
        start = walk.steps[other].start
        if start <= step.start and (before == NONE or start > walk.steps[before].start):
            before = other
        elif start > step.start and (after == NONE or start < walk.steps[after].start):
            after = other
        other, passed = walk.steps[other].same_machine, passed + 1
    decoder.rules[0].work += passed >> 6
    delay = 0 if before == NONE else _delay_between(problem, walk, walk.steps[before], step)
    return max(delay, 0 if after == NONE else _delay_between(problem, walk, step, walk.steps[after]))


@inlined
def _delay_between(problem: Problem, walk: Walk, before: Row, after: Row) -> int:
    first, second = problem.options[walk.choices[before.choice]], problem.options[walk.choices[after.choice]]
    machine = problem.shop.machines[first.machine]
    setup = setup_seconds(problem.shop, machine, first.family, second.family)
    if before.end + setup > after.start:
        return NEVER
    return max(0, int(after_work(problem.shop, machine, before.end, setup) - after.start))


@inlined
def _lift(problem: Problem, walk: Walk, step: Row) -> None:
    option = problem.options[walk.choices[step.choice]]
    if option.duration:
        walk.last_step[option.machine] = step.same_machine
    step.choice += 1

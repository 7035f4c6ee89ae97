"""Grouping-based first fit: the timetable, held to the machines that a chromosome names.

A chromosome is a sequence of no-wait groups, predecessors first, and an option for each operation.
"""

import numpy as np

from nowait.planning.kernels.compiling import kernel, step
from nowait.planning.kernels.references import by_reference
from nowait.planning.problem import Integers
from nowait.planning.timetable.kernels.bookings import KEEP_ALL, DecoderState
from nowait.planning.timetable.kernels.decoding import clear, count_completion
from nowait.planning.timetable.kernels.placing import place


@kernel
def decode_chromosome(state: DecoderState, sequence: Integers, options: Integers) -> float:
    """The weighted tardiness, or infinity if a calendar runs out. The timetable holds the plan.

    A group whose machines collide, or never have room, takes those that finish first, also in `options`.
    """
    return fitness(by_reference(state), sequence, options)


@step
def fitness(state: DecoderState, sequence: Integers, options: Integers) -> float:
    clear(state)
    for index in range(len(options)):
        state.tasks[index].hinted, state.tasks[index].keep = options[index], KEEP_ALL
    for number in sequence:
        group = state.problem.groups[number]
        if not place(state, group.first):
            return np.inf
        count_completion(state, group.end - 1)
    for index in range(len(options)):
        options[index] = state.tasks[index].option
    return round(float(state.control[0].late), 3)

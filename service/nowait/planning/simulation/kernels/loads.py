"""Ovens on the simulated floor.

An oven takes the best waiting work, and with it the next best of that family as far as there is room. A
load is staffed for its first member, so only work with none but those needs goes with it.
"""

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.problem import NONE, Row
from nowait.planning.simulation.kernels.priorities import priority
from nowait.planning.simulation.kernels.state import WAITING, Simulation, works_from_lists


@step
def next_member(run: Simulation, head: int, number: int, room: int) -> int:
    """The option of the best work that fits into so much room beside that operation, or NONE."""
    floor, station, operations = run.floor, run.floor.stations[number], run.problem.operations
    best, least = int64(NONE), np.inf
    for position in range(station.first, station.end):
        option = floor.waiting[position]
        index = run.layout.operation_of[option]
        task, operation = floor.tasks[index], operations[index]
        if index == head or task.option != NONE or task.stage != WAITING or operation.size > room:
            continue
        if works_from_lists(run) and run.policy.entries[option].is_held:
            continue
        if operation.family == operations[head].family and run.problem.options[option].duration:
            own = priority(run, index, option, int64(0))
            if own < least and _shares_crew(run, operation, operations[head]):
                best, least = option, own
    return best


@inlined
def _shares_crew(run: Simulation, operation: Row, head: Row) -> bool:
    """Fills in its picks from the head's."""
    needs, picks = run.problem.plant.needs, run.floor.picks
    for at in range(operation.first_need, operation.end_need):
        picks[at] = NONE
        for other in range(head.first_need, head.end_need):
            if needs[other].kind == needs[at].kind:
                picks[at] = picks[other]
        if picks[at] == NONE:
            return False
    return True

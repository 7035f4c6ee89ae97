"""Plays a plan's sequences through with other durations than the planned ones."""

import numpy as np

from nowait.planning.kernels.compiling import allocating_kernel
from nowait.planning.kernels.machine_time import after_setup, after_work, first_start
from nowait.planning.problem import NEVER, Integers, Problem, Table


@allocating_kernel
def sample_completions(problem: Problem, sequence: Integers, durations: Table) -> Table:
    """Each order's completion for each row of `durations`. An operation's one option has its index."""
    shop, completions = problem.shop, np.empty((len(durations), len(problem.orders)), np.int64)
    ready = np.empty(len(problem.operations), np.int64)
    free, family = np.empty(len(shop.machines), np.int64), np.empty(len(shop.machines), np.int64)
    for future in range(len(durations)):
        for index in range(len(ready)):
            ready[index] = problem.operations[index].release
        for index in range(len(free)):
            free[index], family[index] = shop.machines[index].ready, shop.machines[index].family
        for index in range(len(problem.orders)):
            completions[future, index] = problem.orders[index].settled_end
        for index in sequence:
            operation, option = problem.operations[index], problem.options[index]
            machine, start, seconds = shop.machines[option.machine], ready[index], durations[future, index]
            if seconds:
                start = max(
                    start,
                    after_setup(shop, machine, free[option.machine], family[option.machine], option.family),
                )
            # Work that overruns its opening is taken to pause, since nobody knew that it would.
            opens = first_start(shop, machine, start, option.duration, operation.pausable)
            end = after_work(shop, machine, opens, seconds)
            if end >= NEVER:
                end = start + seconds
            if seconds:
                free[option.machine], family[option.machine] = end, option.family
            for edge in problem.edges[operation.first_edge : operation.end_edge]:
                ready[edge.successor] = max(ready[edge.successor], end + edge.min_lag)
            completions[future, operation.order] = max(completions[future, operation.order], end)
    return completions

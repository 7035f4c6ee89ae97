"""Whether an order's groups can be made at all, and whether calendars and setups have room for them.

Each question is asked of a problem that holds nothing else, and is answered with options for `safe_option`.
"""

from contextlib import suppress

import numpy as np

from nowait.planning.groups import GroupPlacer, TooIntricate
from nowait.planning.kernels.first_fit import make_decoder
from nowait.planning.problem import Integers, Problem, empty_plan


class Infeasible(Exception):
    def __init__(self, group: int, *, proven: bool = True) -> None:
        super().__init__(group)
        self.group, self.proven = group, proven


def options_clear_of_each_other(problem: Problem) -> Integers:
    """On machines that are empty and always open. Raises `Infeasible`."""
    # There any one time decides that lets no member start before time begins.
    operations, roots = problem.operations.copy(), problem.groups["end"] - 1
    operations["release"] = 0
    operations["release"][roots] = operations["handover"][roots] = problem.options["duration"].sum()
    problem = problem._replace(operations=operations)
    placer, found = GroupPlacer(problem, make_decoder(problem, empty_plan(problem))), []
    for group, root in enumerate(roots.tolist()):
        try:
            options = placer.options_that_fit(root)
        except TooIntricate:
            options = _options_by_solver(problem, group)
        if options is None:
            raise Infeasible(group)
        found.append(options)
    return np.concatenate(found)


def _options_by_solver(problem: Problem, group: int) -> Integers | None:
    from nowait.planning.cpsat.group import Undecided, choose_machines  # rarely needed, and slow to import

    first, end = problem.groups[group].item()
    members = problem.operations[first:end]
    feeds = problem.edges["fed"][members["first_edge"][:-1]] - first
    durations = [
        dict(problem.options[low:high][["machine", "duration"]].tolist())
        for low, high in members[["first_option", "end_option"]].tolist()
    ]
    try:
        machines = choose_machines(feeds.tolist(), durations)
    except Undecided:
        raise Infeasible(group, proven=False) from None
    if machines is None:
        return None
    positions = [list(options).index(machine) for options, machine in zip(durations, machines, strict=True)]
    chosen: Integers = members["first_option"] + np.array(positions)
    return chosen


def options_with_room(problem: Problem) -> Integers:
    """Each group alone, within the listed openings. The safe options stay if they do. Raises `Infeasible`."""
    placer, found = GroupPlacer(problem, make_decoder(problem, empty_plan(problem))), []
    for group, end in enumerate(problem.groups["end"].tolist()):
        options = None
        for safe in True, False:
            with suppress(TooIntricate):
                options = placer.options_that_fit(end - 1, safe=safe) if options is None else options
        if options is None:
            raise Infeasible(group, proven=False)
        found.append(options)
    return np.concatenate(found)

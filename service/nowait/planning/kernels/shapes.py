"""A rigid group with its machines chosen has one shape. This lists a few good shapes for each such group.

Each group has room for a fixed number of shapes, one row a member. The safe shape comes first, and then those
with the least work.
"""

import numpy as np

from nowait.planning.kernels.compiling import allocating_kernel, step
from nowait.planning.kernels.machine_time import setup_seconds
from nowait.planning.kernels.rng import below
from nowait.planning.problem import NONE, Integers, Problem, Row, Table, record_type

MOST_SHAPES = 12
_ATTEMPTS = 64
_LARGEST_VARIED_GROUP = 200

MEMBER = record_type(
    offset=np.int64,  # of its start from the start of the group's root
    option=np.int64,
)
SHAPES = record_type(first_member=np.int64, count=np.int64)


def list_shapes(problem: Problem) -> tuple[Table, Table]:
    """Where each group's shapes lie, and their members."""
    sizes = problem.groups["end"] - problem.groups["first"]
    room = np.where(sizes > _LARGEST_VARIED_GROUP, 2, MOST_SHAPES + 1) * sizes * problem.groups["rigid"]
    shapes, members = np.zeros(len(sizes), SHAPES), np.zeros(int(room.sum()), MEMBER)
    shapes["first_member"] = np.cumsum(room) - room
    _fill(problem, shapes, members, np.full(1, 0x9E3779B97F4A7C15, np.uint64))
    return shapes, members


@allocating_kernel
def _fill(problem: Problem, shapes: Table, members: Table, rng: Table) -> None:
    last_visit = np.full(len(problem.shop.machines), NONE, np.int64)
    by_offset = np.empty(len(problem.operations), np.int64)
    for index in range(len(problem.groups)):
        group, listed = problem.groups[index], shapes[index]
        size = group.end - group.first
        if not group.rigid:
            continue
        room = members[listed.first_member :]
        for attempt in range(1 + _count_attempts(problem, group)):
            draft = room[listed.count * size : (listed.count + 1) * size]
            _choose_options(problem, group, room, listed.count, attempt, rng)
            if _is_new(room, listed.count, size) and lay_out(problem, group, draft, by_offset, last_visit):
                listed.count = _keep_best(problem, room, listed.count, size)


@step
def _count_attempts(problem: Problem, group: Row) -> int:
    if group.end - group.first > _LARGEST_VARIED_GROUP:
        return 0
    combinations = 1
    for operation in problem.operations[group.first : group.end]:
        combinations = min(combinations * (operation.end_option - operation.first_option), _ATTEMPTS + 1)
    return combinations


@step
def _choose_options(problem: Problem, group: Row, room: Table, count: int, attempt: int, rng: Table) -> None:
    """The safe options, then every combination or, of too many, changes to the latest shape."""
    size, digits = group.end - group.first, attempt - 1
    listable = _count_attempts(problem, group) <= _ATTEMPTS
    for member in range(size):
        operation = problem.operations[group.first + member]
        choices = operation.end_option - operation.first_option
        if attempt == 0 or (count == 0 and not listable):
            option = operation.safe_option
        elif listable:
            option = operation.first_option + digits % choices
            digits //= choices
        elif below(rng, size) < 2:
            option = operation.first_option + below(rng, choices)
        else:
            option = room[(count - 1) * size + member].option
        room[count * size + member].option = option


@step
def _is_new(room: Table, count: int, size: int) -> bool:
    for shape in range(count):
        same = True
        for member in range(size):
            same &= room[shape * size + member].option == room[count * size + member].option
        if same:
            return False
    return True


@step
def lay_out(problem: Problem, group: Row, shape: Table, by_offset: Integers, last_visit: Integers) -> bool:
    """Work out the offsets, root first. False when members collide on a machine."""
    size = len(shape)
    for placed in range(size):
        member = size - 1 - placed
        row, operation = shape[member], problem.operations[group.first + member]
        if row.option == NONE:
            return False
        duration = problem.options[row.option].duration
        row.offset = 0
        if placed:
            tie = problem.edges[operation.first_edge]
            row.offset = shape[tie.successor - group.first].offset - tie.min_lag - duration
        position = placed
        while position and shape[by_offset[position - 1]].offset < row.offset:
            by_offset[position] = by_offset[position - 1]
            position -= 1
        by_offset[position] = member
        last_visit[problem.options[row.option].machine] = NONE
    for position in range(size - 1, -1, -1):
        row = shape[by_offset[position]]
        option = problem.options[row.option]
        machine = problem.shop.machines[option.machine]
        if option.duration == 0 or machine.shared:
            continue
        if last_visit[option.machine] != NONE:
            twin = shape[last_visit[option.machine]]
            earlier = problem.options[twin.option]
            gap = row.offset - twin.offset - earlier.duration
            if gap < setup_seconds(problem.shop, machine, earlier.family, option.family):
                return False
        last_visit[option.machine] = by_offset[position]
    return True


@step
def _keep_best(problem: Problem, room: Table, count: int, size: int) -> int:
    """Add the draft that follows the listed shapes. When they are full, the one with most work goes."""
    if count < MOST_SHAPES:
        return count + 1
    worst, most_work = count, 0
    for shape in range(1, count + 1):
        work = 0
        for row in room[shape * size : (shape + 1) * size]:
            work += problem.options[row.option].duration
        if work >= most_work:
            worst, most_work = shape, work
    for index in range(worst * size, count * size):
        room[index] = room[index + size]
    return count

"""Puts work off for as long as its order's aim and its successors allow, while all other work stays."""

from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.references import by_reference
from nowait.planning.problem import FREE, NONE, Integers
from nowait.planning.timetable.kernels.bookings import KEEP_MACHINE, DecoderState
from nowait.planning.timetable.kernels.ejecting import (
    Move,
    added_setups,
    commit,
    enqueue,
    lacks_a_setter,
    lift,
    pop,
    undo,
)
from nowait.planning.timetable.kernels.placing import place

_GRAIN = 60  # seconds


@kernel
def postpone(timetable: DecoderState, tables: Move, sequence: Integers) -> None:
    """For these groups in turn, each named by its first task. The timetable must hold a whole plan.

    The timetable only finds first places. So the last one is found by bisection on the earliest start.
    """
    state, move = by_reference(timetable), by_reference(tables)
    for first in sequence:
        slack, has_leader = _slack(state, move, first), False
        for index in range(first, state.tasks[first].end_member):
            has_leader |= state.tasks[index].leader != NONE
        if slack <= 0 or has_leader:
            continue
        fails, fits = int64(-1), slack // _GRAIN + 1  # in grains, by which the delay is less than the slack
        while fits - fails > 1:
            tried = 0 if fails < 0 else (fits + fails) >> 1
            if _delay(state, move, first, slack - tried * _GRAIN):
                fits = tried
            else:
                fails = tried
            undo(state, move)
        if fits * _GRAIN < slack and _delay(state, move, first, slack - fits * _GRAIN):
            commit(state, move)
        else:
            undo(state, move)


@inlined
def _last_end(state: DecoderState, move: Move, index: int) -> int:
    operation, was = state.problem.operations[index], int64(move.kept_tasks[index].end)
    last = state.problem.orders[operation.order].aim if operation.commitment == FREE else was
    for edge in state.problem.edges[operation.first_edge : operation.end_edge]:
        successor = state.tasks[edge.successor]
        if successor.first_member != state.tasks[index].first_member:
            last = min(last, successor.start - edge.min_lag)
    return max(was, int64(last))


@inlined
def _slack(state: DecoderState, move: Move, first: int) -> int:
    slack = _last_end(state, move, first) - state.tasks[first].end
    for index in range(first, state.tasks[first].end_member):
        slack = min(
            slack,
            (_last_end(state, move, index) - state.tasks[index].end) * (not state.tasks[index].anchored),
        )
    return int64(slack)


@step
def _delay(state: DecoderState, move: Move, first: int, seconds: int) -> bool:
    """Whether it can start that much later or more, with all that rides with it, and with no more setups."""
    tasks, counts = state.tasks, move.counts[0]
    enqueue(state, move, first, 0.0)
    while counts.queued and not counts.hopeless:
        group = pop(state, move)
        lift(state, move, group)
        move.entries[group].placed = True
        for task in tasks[group : tasks[group].end_member]:
            task.keep, task.not_before = KEEP_MACHINE, task.start + seconds
        if not place(state, group):
            return False
        for index in range(group, tasks[group].end_member):
            task, was = tasks[index], move.kept_tasks[index]
            task.not_before, counts.setups = 0, counts.setups + added_setups(state, task)[0]
            if task.end > _last_end(state, move, index) or (was.leader != NONE and task.leader == NONE):
                return False
    return not (counts.hopeless or counts.setups > 0 or lacks_a_setter(state))

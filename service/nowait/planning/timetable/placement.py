"""The ways in which the timetable places a hint, an older plan or a proposal. Each may raise `NoRoom`."""

import numpy as np

from nowait.planning.engine import NoRoom
from nowait.planning.kernels.paths import pushed_down, spread
from nowait.planning.loads import leaders_first, load_heads
from nowait.planning.problem import NEVER, NONE, Integers, Mask, Plan, Problem, has_ovens
from nowait.planning.sequences import machine_sequences
from nowait.planning.timetable.kernels.bookings import CHOOSE, KEEP_MACHINE
from nowait.planning.timetable.timetable import Timetable


def bound_by_latest_starts(problem: Problem) -> Mask:
    """The work that has a handover or a pin to meet, and all that this waits for."""
    return spread(problem, problem.operations["latest_start"] < NEVER, False)


def holding(problem: Problem, plan: Plan) -> Timetable:
    """A timetable in which a valid plan is booked as it stands."""
    timetable = Timetable(problem, plan)
    timetable.tasks["not_before"] = plan.start
    timetable.retime(in_order_of(problem, plan, plan.start))
    timetable.tasks["not_before"] = 0
    return timetable


def refitted(problem: Problem, hint: Plan) -> Plan:
    """Nothing that is hinted starts earlier, or changes its machine or resources. The rest fills gaps."""
    timetable = _no_earlier_than(problem, hint)
    turns = timetable.turns(hint)
    try:
        return timetable.decode(turns)
    except NoRoom:
        if not (bound := bound_by_latest_starts(problem)).any():
            raise
    return timetable.decode(turns, ~bound[problem.groups["first"]])


def in_turn(problem: Problem, plan: Plan, not_before: Integers) -> Plan:
    """The same machines, turns and resources, with every start as early as they and `not_before` allow."""
    timetable, sequence = Timetable(problem, plan, shapes=False), in_order_of(problem, plan, plan.start)
    timetable.tasks["not_before"] = not_before
    lane, is_first, _ = machine_sequences(problem.shop, plan, problem.options[plan.option])
    if has_ovens(problem):
        lane = (heads := load_heads(problem, plan))[lane]
        np.maximum.at(timetable.tasks["not_before"], heads, not_before)
    ahead, behind, position = lane[:-1][~is_first[1:]], lane[1:][~is_first[1:]], np.argsort(sequence)
    keeps_turn = (position[ahead] < position[behind]) & ~timetable.tasks["anchored"][ahead]
    timetable.tasks["behind"][behind[keeps_turn]] = ahead[keeps_turn]
    return timetable.retime(sequence)


def around_the_rest(problem: Problem, hint: Plan, most_delay: int) -> Plan | None:
    """What can stay within `most_delay` of its hint does, and the rest goes into the gaps that this leaves.

    So a little trouble does not pass from one operation to the next. None if everything can stay.
    """
    timetable, sequence = _no_earlier_than(problem, hint), in_order_of(problem, hint, hint.start)
    tasks, firsts = timetable.tasks, problem.groups["first"]
    timetable.retime(sequence, most_delay)
    displaced = spread(problem, ~tasks["booked"], True) & ~bound_by_latest_starts(problem)
    if not displaced.any():
        return None
    timetable.retime(sequence[~displaced[sequence]])
    tasks["keep"][displaced], tasks["not_before"][displaced] = CHOOSE, 0
    timetable.control["change_charge"] = 1
    groups = np.argsort(timetable.turns(hint), kind="stable")
    return timetable.decode_groups(groups[displaced[firsts[groups]]], afresh=False)


def staffed(problem: Problem, proposal: Plan, keys: Integers) -> Plan:
    """A proposal's machines, no earlier than its starts. Resources are picked in the order of `keys`."""
    timetable = _no_earlier_than(problem, proposal, shapes=False)
    timetable.tasks["keep"], timetable.control["change_charge"] = KEEP_MACHINE, 1
    return timetable.retime(in_order_of(problem, proposal, keys))


def in_order_of(problem: Problem, plan: Plan, keys: Integers) -> Integers:
    """The operations by these keys, but with predecessors first, and the plan's loads together."""
    if has_ovens(problem):
        keys = leaders_first(problem, plan, keys)
    predecessor, successor = problem.edges["predecessor"], problem.edges["successor"]
    if (keys[predecessor] > keys[successor]).any():
        keys = pushed_down(problem.edges, keys)
    return np.argsort(keys, kind="stable")


def _no_earlier_than(problem: Problem, hint: Plan, *, shapes: bool = True) -> Timetable:
    timetable = Timetable(problem, hint, shapes=shapes)
    timetable.tasks["not_before"] = hint.start * (hint.option != NONE)
    return timetable

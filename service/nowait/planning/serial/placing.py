"""Plans that stay near a hint."""

import numpy as np

from nowait.planning.engine import NoRoom
from nowait.planning.kernels.paths import group_turns, spread
from nowait.planning.problem import NEVER, NONE, Integers, Mask, Plan, Problem
from nowait.planning.serial.board import Scheme
from nowait.planning.validation import machine_sequences


def bound_by_handovers(problem: Problem) -> Mask:
    """The work that has a handover or a pin to meet, and all that this waits for."""
    return spread(problem, problem.operations["handover"] < NEVER, False)


def refitted(problem: Problem, hint: Plan, duration_charge: float) -> Plan:
    """Nothing that is hinted starts earlier, or changes its machine or resources. Raises `NoRoom`."""
    scheme = Scheme(problem, hint)
    scheme.rules["duration_charge"] = duration_charge
    np.maximum(
        scheme.tasks["not_before"], hint.start, out=scheme.tasks["not_before"], where=hint.option != NONE
    )
    turns = group_turns(problem, hint, scheme.tasks["tail"].copy())
    try:
        return scheme.decode(scheme.members_of(np.argsort(turns, kind="stable")))
    except NoRoom:
        if not (bound := bound_by_handovers(problem)).any():
            raise
    return scheme.decode(scheme.members_of(np.lexsort((turns, ~bound[problem.groups["first"]]))))


def tightened(problem: Problem, plan: Plan, *, strict: bool = True) -> Plan | None:
    """The same machines, turns and resources, with every start as early as they allow. None if impossible."""
    try:
        scheme = Scheme(problem, plan)
        scheme.rules["interleaved"], scheme.rules["strict"] = True, strict
        lane, is_first, _ = machine_sequences(problem.shop, plan, problem.options[plan.option])
        sequence = _feeders_first(problem, plan.start)
        position = np.argsort(sequence)
        ahead, behind = lane[:-1][~is_first[1:]], lane[1:][~is_first[1:]]
        keeps_turn = (position[ahead] < position[behind]) & ~scheme.tasks["anchored"][ahead]
        scheme.tasks["behind"][behind[keeps_turn]] = ahead[keeps_turn]
        return scheme.decode(sequence)
    except NoRoom:
        return None


def _feeders_first(problem: Problem, starts: Integers) -> Integers:
    feeder, fed, turns = problem.edges["feeder"], problem.edges["fed"], starts
    if (starts[feeder] > starts[fed]).any():
        pushed = starts.tolist()
        for before, after in zip(feeder.tolist(), fed.tolist(), strict=True):
            pushed[after] = max(pushed[after], pushed[before])
        turns = np.array(pushed)
    return np.argsort(turns, kind="stable")

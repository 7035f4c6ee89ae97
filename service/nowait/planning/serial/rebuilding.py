"""Drives the fine search of a problem with a plant, which is ruin and recreate."""

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom
from nowait.planning.kernels.chance import make_dice
from nowait.planning.kernels.network import early_work
from nowait.planning.kernels.paths import group_turns, shortest_durations
from nowait.planning.objective import is_hedged, least_late
from nowait.planning.problem import Plan, Problem, Table, make_table
from nowait.planning.serial.board import DURATION_CHARGE, Scheme, slices
from nowait.planning.serial.kernels import rebuilding
from nowait.planning.serial.kernels.annealing import ENTRY, State, copy_of_state

_HEAT = 3  # times that of the plain search, since a move here changes much more
_LATE_WORK_WEIGHT, _HEDGED_LATE_WORK_WEIGHT = 0.05, 0.1
_EXPOSURE_WEIGHT = 0.15  # against a second of an average order's tardiness
_SHARED = (
    "late_weight",
    "side_share",
    "completion_weight",
    "duration_charge",
    "early_work_weight",
    "setup_weight",
    "critical_share",
)


def rebuild(
    problem: Problem,
    plan: Plan,
    plain_guide: Table,
    budget: Budget,
    seed: int,
    temperatures: tuple[float, float],
) -> Plan:
    """A plan that costs no more than `plan`, found with the weights of the plain annealing's guide.

    Of a hedged problem it may cost more on paper, since only this search sees what an overrun would meet.
    """
    try:
        scheme = Scheme(problem, plan)
        scheme.tasks["not_before"] = plan.start
        sequence = scheme.members_of(
            np.argsort(group_turns(problem, plan, scheme.tasks["tail"].copy()), kind="stable")
        )
        scheme.decode(sequence)
    except NoRoom:
        return plan
    scheme.rules["duration_charge"], scheme.rules["change_charge"] = DURATION_CHARGE, 1
    search, (first, last), dice = _rebuilder(scheme, plain_guide), temperatures, make_dice(seed)
    for progress, work in slices(budget) if len(search.movable) else ():
        rebuilding.rebuild(scheme.board, search, dice, work, _HEAT * first * (last / first) ** progress)
    found = scheme.plan(search.best.tasks, search.best.holds)
    return found if is_hedged(problem) else least_late(problem, found, plan)


def _rebuilder(scheme: Scheme, plain_guide: Table) -> rebuilding.Rebuilder:
    problem, board, count = scheme.problem, scheme.board, len(scheme.tasks)
    operations, origin = problem.operations, problem.operations["release"].min()
    guide = make_table(
        rebuilding.GUIDE,
        1,
        **{name: plain_guide[name] for name in _SHARED},
        late_work_weight=_HEDGED_LATE_WORK_WEIGHT if is_hedged(problem) else _LATE_WORK_WEIGHT,
        exposure_weight=_EXPOSURE_WEIGHT * problem.orders["weight"].mean(),
        origin=origin,
        soon=early_work(problem)[1],
        typical=max(1.0, float(shortest_durations(problem).mean())),
        reach=max(1, scheme.tasks["end"].max() - origin) / 2,
        late=scheme.rules["late"],
        best_late=scheme.rules["late"],
    )
    now = State(board.tasks, board.table.holds, np.zeros(count), np.zeros(count, np.int64))
    return rebuilding.Rebuilder(
        guide=guide,
        now=now,
        kept=copy_of_state(now),
        best=copy_of_state(now),
        entries=make_table(ENTRY, len(problem.groups)),
        marks=np.zeros(count, np.int64),
        movable=np.flatnonzero(~scheme.tasks["anchored"]),
        order_starts=np.searchsorted(operations["order"], np.arange(len(problem.orders) + 1)),
        order_marks=np.zeros(len(problem.orders), np.int64),
        completion=board.completion.copy(),
        edges=problem.edges,
        edge_starts=np.append(operations["first_edge"], len(problem.edges)).astype(np.int64),
    )

"""Drives simulated annealing on the timetable, which sees every constraint."""

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom
from nowait.planning.kernels.rng import make_rng
from nowait.planning.loads import with_riders
from nowait.planning.objective import cheapest, early_work, is_hedged, typical_cost, typical_duration
from nowait.planning.params import RUIN, SEQUENCES
from nowait.planning.problem import (
    IN_TURN,
    Plan,
    Problem,
    Table,
    copy_of,
    finals_by_order,
    has_ovens,
    has_setters,
    is_final,
    make_table,
    operation_of_options,
)
from nowait.planning.sequences import open_clock
from nowait.planning.timetable.kernels import ejecting
from nowait.planning.timetable.kernels import ruin_recreate as kernels
from nowait.planning.timetable.placement import holding
from nowait.planning.timetable.timetable import Timetable

_DEARNESS = 3.0  # of a unit of its work


def ruin_and_recreate(
    problem: Problem, plan: Plan, weights: Table, budget: Budget, seed: int, heat: float
) -> Plan:
    """A plan that costs no more than `plan`, which must be valid. A `heat` of 1 is the most that the budget
    has time to cool from. As in annealing sequences, tardiness at first costs by its square."""
    unit, weight, eased, params = typical_cost(problem), problem.orders["weight"].mean(), problem, RUIN
    first, last = unit * heat, unit * params.last_tidying_heat
    is_tidying, ramp, each = weights["late"][0] > 1, 0.0, budget.seconds / len(plan.start)
    if is_tidying:
        params = params._replace(late_work=0.0, late_work_squared=0.0, occupancy=0.0)
    else:
        first *= params.heat * min(1, each / params.ample_seconds) ** params.heat_by_time
        last = min(first / 3, unit * params.last_heat)
    if not (is_tidying or is_hedged(problem)):
        is_ramped = len(problem.orders) > 1 and each >= params.least_ramped_seconds
        weights, ramp = weights.copy(), params.ramp * first / weight * is_ramped
        weights["completion"], weights["setup"] = params.completion, params.setup * weight
        weights["duration"] = max(weights["duration"][0], params.duration * weight)
        eased = problem._replace(orders=problem.orders.copy())
    try:
        timetable = holding(eased, plan)
    except NoRoom:
        return plan
    control, state, rng = timetable.control, timetable.state, make_rng(seed)
    control["change_charge"], control["duration_charge"] = 1, params.duration_charge
    control["occupancy_charge"] = params.occupancy_charge
    search = _make_search(timetable, weights)
    kernels.anneal_timetable(state, search, params, rng, 0, 0.0)
    for progress, work in budget.slices(dearness=_DEARNESS) if len(search.movable) else ():
        now = int(ramp * max(0, 1 - progress / SEQUENCES.ramp_gone_at))
        if ramp and now != eased.orders["ramp"][0]:
            eased.orders["ramp"] = now
            kernels.anneal_timetable(state, search, params, rng, 0, 0.0)
        kernels.anneal_timetable(state, search, params, rng, work, first * (last / first) ** progress)
    best = search.best._replace(setups=with_riders(problem, search.best))
    return cheapest(problem, best, plan) if ramp or has_ovens(problem) or has_setters(problem) else best


def make_move(timetable: Timetable) -> ejecting.Move:
    """For a timetable that holds a whole plan."""
    count, setups = len(timetable.tasks), timetable.state.bookings.setups
    setups["touched"], timetable.control["touched"] = False, 0
    return ejecting.Move(
        entries=make_table(ejecting.ENTRY, count),
        queue=np.zeros(count, np.int64),
        journal=np.zeros(count, np.int64),
        kept_tasks=timetable.tasks.copy(),
        kept_holds=timetable.holds.copy(),
        kept_setups=setups.copy(),
        counts=make_table(ejecting.COUNTS, 1),
    )


def _make_search(timetable: Timetable, weights: Table) -> kernels.Search:
    problem, tasks, plan = timetable.problem, timetable.tasks, timetable.plan()
    operations, orders, count = problem.operations, problem.orders, len(tasks)
    (bulk, soon), final = early_work(problem), is_final(problem)
    owner = operation_of_options(problem)
    dues = open_clock(problem.shop, problem.options["machine"], orders["due"][operations["order"]][owner])[0]
    dues -= tasks["tail"][owner]
    costs = make_table(kernels.COSTS, count, bulk=bulk, final=final)
    finals, bounds = finals_by_order(problem)
    promised = np.flatnonzero(operations["commitment"] == IN_TURN)
    promised = promised[np.lexsort((plan.start[promised], problem.options["machine"][plan.option[promised]]))]
    tally = make_table(kernels.TALLY, 1, origin=operations["release"].min(), soon=soon)
    tally["typical"], tally["weight"] = typical_duration(problem), orders["weight"].mean()
    return kernels.Search(
        weights=weights,
        tally=tally,
        move=make_move(timetable),
        costs=costs,
        kept_costs=costs.copy(),
        deliveries=make_table(kernels.DELIVERY, len(orders), first_final=bounds[:-1], end_final=bounds[1:]),
        finals=finals,
        dues=dues,
        movable=np.flatnonzero(~tasks["anchored"]),
        promises=make_table(kernels.PROMISE, len(promised), task=promised, option=plan.option[promised]),
        promised_picks=plan.picks,
        changed=np.zeros(count, np.int64),
        best=copy_of(plan),
    )

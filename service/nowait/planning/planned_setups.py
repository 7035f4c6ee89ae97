"""The setups of a plan that need resources: which are not as they must be, and what they hold."""

import numpy as np

from nowait.planning.loads import load_heads
from nowait.planning.problem import (
    OPERATION,
    OPTION,
    Integers,
    Plan,
    Problem,
    expand_ranges,
    make_table,
    setups_of,
)
from nowait.planning.sequences import machine_sequences
from nowait.planning.working_time import WorkingTime


class PlannedSetups:
    """Each is timed as an operation would be that may pause and has its machine's needs."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        chosen, plant, heads = problem.options[plan.option], problem.plant, load_heads(problem, plan)
        lane, is_first, seconds = machine_sequences(problem.shop, plan, chosen)
        machines = problem.shop.machines[chosen["machine"][lane]]
        free_from = np.where(is_first, machines["ready"], plan.end[np.roll(lane, 1)])
        is_needed = (seconds > 0) & (machines["end_need"] > machines["first_need"])
        lane, seconds, machines, free_from = (
            each[is_needed] for each in (lane, seconds, machines, free_from)
        )
        rows, each = setups_of(problem, plan)[heads[lane]], np.arange(len(lane))
        start, end = rows["start"][:, 0], rows["end"][:, 0]
        needs, owner = expand_ranges(machines["first_need"], machines["end_need"])
        resource = rows["resource"][owner, needs - machines["first_need"][owner]].astype(np.int64)
        listed, of = expand_ranges(plant.needs["first_candidate"][needs], plant.needs["end_candidate"][needs])
        is_met = np.bincount(of, plant.candidates[listed] == resource[of], len(needs)) > 0
        is_sound = (rows["seconds"][:, 0] == seconds) & (free_from <= start) & (end <= plan.start[lane])
        is_sound[owner[~is_met]] = False
        bounds = np.searchsorted(owner, np.arange(len(lane) + 1))
        shop = problem.shop._replace(machines=problem.shop.machines.copy())
        shop.machines["batch"] = 0
        as_work = problem._replace(
            operations=make_table(OPERATION, len(lane), first_need=bounds[:-1], end_need=bounds[1:]),
            options=make_table(OPTION, len(lane), duration=seconds, machine=chosen["machine"][lane]),
            shop=shop,
            plant=plant._replace(needs=plant.needs[needs], candidates=resource),
        )
        work = WorkingTime(as_work, Plan(each, start, end, np.arange(len(needs))), is_sound)
        is_sound &= work.when_done(each, np.ones_like(each)) == start + 1
        is_sound &= work.when_done(each, seconds) == end
        self.faulty = np.isin(heads, heads[lane[~is_sound]])
        until = np.minimum(work.when_done(work.owner, work.seconds), end[work.owner])
        # The operation, resource, units, start and end of each hold.
        self.held: tuple[Integers, ...] = (
            lane[work.owner],
            work.resource,
            work.count,
            start[work.owner],
            until,
        )

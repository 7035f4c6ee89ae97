"""Times and anneals the loads of a relaxation that has ovens."""

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.kernels.rng import make_rng
from nowait.planning.loads import load_heads
from nowait.planning.objective import ramped, typical_cost, typical_duration
from nowait.planning.params import LOADS
from nowait.planning.problem import (
    FREE,
    NONE,
    Integers,
    Plan,
    Problem,
    Table,
    copy_of,
    finals_by_order,
    make_table,
)
from nowait.planning.sequences import machine_sequences
from nowait.planning.sequencing.kernels import load_graph, loading
from nowait.planning.sequencing.kernels.load_graph import LoadGraph

_SPARE_LOADS = 2


def anneal_loads(
    problem: Problem, plan: Plan, weights: Table, budget: Budget, seed: int, heat: float
) -> Plan | None:
    """A plan that is no later than `plan` with its loads timed early. None if they cannot be."""
    graph, best, rng = _make_graph(problem, plan, weights), copy_of(plan), make_rng(seed)
    movable, typical = np.flatnonzero(problem.operations["commitment"] == FREE), typical_duration(problem)
    loading.anneal_loads(graph, LOADS, movable, best, rng, 0, 0.0, typical)
    if graph.tally["best_late"][0] == np.inf:
        return None
    first = typical_cost(problem) * heat * LOADS.heat
    last = min(first / 3, typical_cost(problem) * LOADS.last_heat)
    for progress, work in budget.slices() if len(movable) else ():
        loading.anneal_loads(
            graph, LOADS, movable, best, rng, work, first * (last / first) ** progress, typical
        )
    return best


def _make_graph(problem: Problem, plan: Plan, weights: Table) -> LoadGraph:
    """Each load has the row of its head."""
    operations, orders, edges, count = problem.operations, problem.orders, problem.edges, len(plan.start)
    heads, links = load_heads(problem, plan), edges[np.argsort(edges["successor"], kind="stable")]
    bounds = np.searchsorted(links["successor"], np.arange(count + 1))
    members = make_table(
        load_graph.MEMBER,
        count,
        option=plan.option,
        load=heads,
        next=NONE,
        first_link=bounds[:-1],
        end_link=bounds[1:],
    )
    by_load = np.lexsort((np.arange(count) != heads, heads))
    is_chained = np.diff(heads[by_load]) == 0
    members["next"][by_load[:-1][is_chained]] = by_load[1:][is_chained]
    loads, unused = _make_loads(problem, plan, heads)
    (finals, bounds), settled = finals_by_order(problem), orders["settled_end"]
    tally = make_table(
        load_graph.TALLY, 1, best_late=np.inf, origin=operations["release"].min(), unused=unused
    )
    tally["late"] = ramped(orders, settled) @ orders["weight"]
    return LoadGraph(
        problem=problem,
        weights=weights,
        tally=tally,
        loads=loads,
        members=members,
        links=links,
        deliveries=make_table(
            load_graph.DELIVERY,
            len(orders),
            completion=settled,
            first_final=bounds[:-1],
            end_final=bounds[1:],
        ),
        finals=finals,
        heap=np.zeros(len(loads) + 1, np.int64),
        kept_loads=loads.copy(),
        kept_members=make_table(load_graph.MEMBER, loading.MOST_MOVED + 8),
        kept_completions=np.full(len(orders), NONE),
        changed_loads=np.zeros(len(loads), np.int64),
        changed_members=np.zeros(loading.MOST_MOVED + 8, np.int64),
        changed_deliveries=np.zeros(len(orders), np.int64),
    )


def _make_loads(problem: Problem, plan: Plan, heads: Integers) -> tuple[Table, int]:
    """Also gives the first unused row."""
    machines, chosen, count = problem.shop.machines, problem.options[plan.option], len(heads)
    first = count + _SPARE_LOADS
    loads = make_table(load_graph.LOAD, first + len(machines), before=NONE, after=NONE, first_member=NONE)
    loads["machine"][:count], loads["start"][:count], loads["end"][:count] = (
        chosen["machine"],
        plan.start,
        plan.end,
    )
    loads["first_member"][heads] = heads
    earlier = loads[first:]
    earlier["machine"], earlier["end"], earlier["family"] = (
        np.arange(len(machines)),
        machines["ready"],
        machines["family"],
    )
    lane, is_first, _ = machine_sequences(problem.shop, plan, chosen)
    ahead = np.where(is_first, first + chosen["machine"][lane], np.roll(heads[lane], 1))
    loads["before"][heads[lane]], loads["after"][ahead] = ahead, heads[lane]
    unused = np.flatnonzero(loads["first_member"][:first] == NONE)
    loads["after"][unused[:-1]] = unused[1:]
    return loads, int(unused[0])

"""Times a relaxation's machine sequences on a network, and anneals them there."""

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.kernels.rng import make_rng
from nowait.planning.objective import cheapest, early_work, is_hedged, ramped, typical_cost
from nowait.planning.params import SEQUENCES
from nowait.planning.problem import Integers, Plan, Problem, Table, copy_of, is_fixed, make_table
from nowait.planning.sequencing.kernels import annealing
from nowait.planning.sequencing.kernels.margins import add_margins
from nowait.planning.sequencing.kernels.moves import RELINK
from nowait.planning.sequencing.kernels.network import MOST_CARRIED, Network, make_network
from nowait.planning.sequencing.kernels.retiming import tighten
from nowait.planning.sequencing.kernels.slack import survey


def retimed(problem: Problem, plan: Plan) -> Plan | None:
    """The same machines and sequences, with every start as early as they allow. None if impossible."""
    if (network := _timed_network(problem, plan)) is None:
        return None
    nodes = network.nodes[: len(problem.operations)]
    return plan._replace(start=nodes["start"].copy(), end=nodes["end"].copy())


def _timed_network(problem: Problem, plan: Plan) -> Network | None:
    """None if the sequences are impossible. Margins never make them so: the earliest that fit are left."""
    if tighten(problem, wanted := make_network(problem, plan)):
        return wanted
    operations = problem.operations.copy()
    spared = np.flatnonzero(operations["margin"] | operations["release_margin"])
    operations["margin"] = operations["release_margin"] = 0
    bare = problem._replace(operations=operations)
    if not len(spared) or not tighten(bare, network := make_network(bare, plan)):
        return None
    add_margins(bare, network, wanted.nodes, spared[np.argsort(plan.start[spared], kind="stable")])
    return network


def slack_of(problem: Problem, plan: Plan) -> tuple[Integers, Integers]:
    """Each operation's last start that makes no order later; and those that a late order waits for."""
    network, critical = make_network(problem, plan), np.zeros(len(problem.operations), np.int64)
    if not tighten(problem, network):
        return plan.start, critical[:0]
    count = survey(problem, network, critical)
    return network.nodes["latest"][: len(critical)].copy(), critical[:count]


def rigidity_of(problem: Problem) -> float:
    """Work that cannot dodge to another machine needs more heat, and must take its tree along more often."""
    choices = problem.operations["end_option"] - problem.operations["first_option"]
    return float(np.mean(choices[~is_fixed(problem)] == 1)) ** 2


def anneal_sequences(
    problem: Problem,
    plan: Plan,
    weights: Table,
    budget: Budget,
    seed: int,
    heat: float,
    *,
    rolling: bool,
    leeway: float = 0,
) -> Plan:
    """A plan that costs no more than `plan`. A `heat` of 1 loosens it enough to reorder whole orders.

    At first an order costs by the square of its tardiness, and that fades as it cools. Under plain tardiness,
    a hot search soon gives some orders up to save the rest, and never goes back on that choice.

    A move that looks to make some order later by more than `leeway` durations is seldom tried.
    """
    network, count = _timed_network(problem, plan), len(problem.operations)
    if network is None:
        return plan
    network.nodes["bulk"][:count], network.tally["soon"] = early_work(problem)
    params, (first, last), ramp = _set_up(problem, weights, heat, rolling=rolling)
    params["leeway"] += leeway
    annealer = annealing.Annealer(
        weights=weights,
        params=params,
        scores=make_table(annealing.SCORES, 1, best_late=np.inf),
        relinks=np.zeros(MOST_CARRIED, RELINK),
        critical=np.zeros(count, np.int64),
        movable=np.flatnonzero(~is_fixed(problem)),
        best=copy_of(plan),
    )
    eased, rng = problem._replace(orders=problem.orders.copy()) if ramp else problem, make_rng(seed)
    for progress, work in budget.slices(least_work=4 * count):
        if ramp:
            left = max(0.0, 1 - progress / SEQUENCES.ramp_gone_at)
            _set_ramp(eased.orders, network, annealer.scores, int(ramp * left))
        annealing.anneal_sequences(eased, network, annealer, rng, work, first * (last / first) ** progress)
    return cheapest(problem, annealer.best, plan) if ramp else annealer.best


def _set_up(
    problem: Problem, weights: Table, heat: float, *, rolling: bool
) -> tuple[Table, tuple[float, float], float]:
    """The shares of the moves, the first and the last temperature, and the first ramp in seconds."""
    rigidity, weight, tuned = rigidity_of(problem), problem.orders["weight"].mean(), SEQUENCES
    unit = typical_cost(problem)
    params = make_table(
        annealing.SEARCH_PARAMS,
        1,
        shift_share=_between(tuned.shift_share, rigidity),
        reassign_share=tuned.gentle_reassign_share,
        group_shift_share=tuned.gentle_group_shift_share,
    )
    if weights["late"][0] > 1:  # tidying, which may make no order later
        return params, (unit * heat, unit * tuned.last_tidying_heat), 0.0
    params["seconds_per_cost"], params["leeway"] = 1 / weight, tuned.leeway * rigidity
    params["critical_share"] = tuned.rolling_critical_share if rolling else tuned.critical_share
    hedged = is_hedged(problem)
    first = unit * heat * _between(tuned.hedged_heat if hedged else tuned.heat, rigidity)
    last = min(first / 3, unit * _between(tuned.hedged_last_heat if hedged else tuned.last_heat, rigidity))
    if hedged:
        return params, (first, last), 0.0
    params["screens"], params["reassign_share"] = True, tuned.reassign_share
    params["group_shift_share"] = tuned.group_shift_share
    is_ramped = len(problem.operations) >= tuned.fewest_ramped and len(problem.orders) > 1
    return params, (first, last), tuned.ramp * first / weight * is_ramped


def _between(ends: tuple[float, float], share: float) -> float:
    return ends[0] + (ends[1] - ends[0]) * share


def _set_ramp(orders: Table, network: Network, scores: Table, ramp: int) -> None:
    """Costs under two ramps cannot be compared, so the best plan so far is forgotten."""
    if ramp != orders["ramp"][0]:
        orders["ramp"], scores["best_late"] = ramp, np.inf
        network.tally["late"] = ramped(orders, network.deliveries["completion"]) @ orders["weight"]

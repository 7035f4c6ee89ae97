"""Drives the two compiled searches: it sets them up for a problem, and cools them over a budget.

Temperatures are in typical costs: the mean of the shortest durations times the mean weight. The
figures in this file come from tuning on generated plants and public job shops; see docs/engine.md.
"""

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom
from nowait.planning.kernels import annealing, priorities
from nowait.planning.kernels.chance import make_dice
from nowait.planning.kernels.first_fit import Decoder, decode, make_decoder
from nowait.planning.kernels.margins import add_margins
from nowait.planning.kernels.moves import RELINK
from nowait.planning.kernels.network import MOST_CARRIED, Network, make_network
from nowait.planning.kernels.paths import earliest_ends, paths_to_root, shortest_durations, tree_labels
from nowait.planning.kernels.retiming import tighten
from nowait.planning.kernels.slack import survey
from nowait.planning.objective import is_hedged, least_late, ramped, rating, typical_cost
from nowait.planning.problem import NONE, Integers, Plan, Problem, Table, copy_of, empty_plan, is_fixed
from nowait.planning.relaxation import Relaxation, is_nearly_plain
from nowait.planning.serial import listing, placing, rebuilding

DURATION_CHARGE_IN_DECODING = 1.0
DISTURBANCE_PRICE = 0.1  # typical costs, for each change of a promised machine or turn
_RANKING_TEMPERATURES = 1.0, 0.3
_RELAXED_SHARE = 0.7
_TIDYING_TEMPERATURES = 0.3, 0.01
_RAMP, _RAMP_GONE_AT = 5.0, 0.8  # first temperatures, and the share of the budget
_FEWEST_RAMPED = 300  # operations; a smaller plan can undo its early choices


def is_mostly_tied(problem: Problem) -> bool:
    """Long rigid shapes jam the fine search, while the decoder slides them past one another."""
    return bool(problem.operations["tied"].mean() > 0.6)


def rank_orders(problem: Problem, budget: Budget, seed: int) -> Plan:
    """A fresh plan from the best order of trees that the budget finds. Raises `NoRoom`."""
    if problem.plant:
        return listing.rank_orders(problem, budget, seed)
    decoder = make_decoder(problem, empty_plan(problem))
    decoder.rules["duration_charge"], decoder.rules["completion_weight"] = DURATION_CHARGE_IN_DECODING, 0.1
    ranking, dice = _rank_by_due_date(problem, decoder), make_dice(seed)
    first, last = (typical_cost(problem) * temperature for temperature in _RANKING_TEMPERATURES)
    if len(problem.groups) > 1:
        for progress, work in budget.slices(least_work=int(decoder.rules["work"][0])):
            priorities.anneal_priorities(
                problem, decoder, ranking, dice, work, first * (last / first) ** progress
            )
    return ranking.best


def _rank_by_due_date(problem: Problem, decoder: Decoder) -> priorities.Ranking:
    durations = shortest_durations(problem)
    tails, root_of = paths_to_root(problem, durations, across_orders=True)[0], tree_labels(problem)
    group_roots = problem.groups["end"] - 1
    roots, tree_of = np.unique(root_of[group_roots], return_inverse=True)
    groups = np.zeros(len(group_roots), priorities.RANKED_GROUP)
    groups["lead"], groups["tree"] = (tails + durations)[group_roots], tree_of
    trees = np.zeros(len(roots), priorities.TREE)
    trees["end_group"] = np.cumsum(np.bincount(tree_of))
    trees["first_group"][1:] = trees["end_group"][:-1]
    origin, soonest = problem.operations["release"].min(), earliest_ends(problem)[roots]
    due = problem.orders["due"][problem.operations["order"][roots]]
    trees["target"], trees["stretch"] = np.maximum(due, soonest) - origin, 1.0
    sequence = np.argsort(trees["target"][tree_of] - groups["lead"], kind="stable")
    scores = np.zeros(1, priorities.SCORES)
    scores["current"] = scores["best"] = decode(problem, decoder, sequence, np.inf)
    require_room(problem, decoder)
    scores["reach"] = max(1, decoder.plan.end.max() - origin)
    return priorities.Ranking(
        trees=trees,
        groups=groups,
        by_tree=np.lexsort((-groups["lead"], tree_of)),
        movable=np.flatnonzero(~is_fixed(problem)[roots]),
        sequence=sequence,
        draft=sequence.copy(),
        scores=scores,
        best=copy_of(decoder.plan),
    )


def require_room(problem: Problem, decoder: Decoder) -> None:
    if (stuck := int(decoder.rules["stuck_group"][0])) != NONE:
        raise NoRoom(int(problem.groups["first"][stuck]))


def tightened(problem: Problem, plan: Plan) -> Plan | None:
    """The same machines and sequences, with every start as early as they allow. None if impossible."""
    if problem.plant:
        return placing.tightened(problem, plan)
    if (network := _timed_network(problem, plan)) is None:
        return None
    nodes = network.nodes[: len(problem.operations)]
    return Plan(plan.option, nodes["start"].copy(), nodes["end"].copy())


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


def critical_operations(problem: Problem, plan: Plan) -> Integers:
    """The movable operations that some late order waits for."""
    if problem.plant:
        return listing.critical_operations(problem, plan)
    network, critical = make_network(problem, plan), np.zeros(len(problem.operations), np.int64)
    return critical[: survey(problem, network, critical) if tighten(problem, network) else 0]


def resequence(
    problem: Problem, plan: Plan, budget: Budget, seed: int, heat: float, *, rolling: bool = False
) -> Plan:
    """A plan that is no later than `plan`. A `heat` of 1 loosens it enough to reorder whole orders.

    A `rolling` plan expects more orders. Machine time that it idles away or wastes soon is lost to those,
    so the search also leans towards doing much work early.
    """
    if is_fixed(problem).all():
        return plan
    rigidity, cost, weight = rigidity_of(problem), typical_cost(problem), problem.orders["weight"].mean()
    guide = make_guide(problem, rigidity, rolling=rolling)
    guide["late_weight"], guide["seconds_per_cost"] = 1, 1 / weight
    guide["completion_weight"], guide["setup_weight"] = 0.02, 0.02 * weight
    guide["leeway"], guide["screens"] = 1.6 * rigidity, True
    guide["reassign_share"], guide["group_shift_share"] = 0.65, 0.85
    guide["critical_share"] = 0.35 if rolling else 0.6
    first = cost * heat * (0.45 + 0.85 * rigidity)
    temperatures = first, min(first / 3, cost * (0.04 + 0.16 * rigidity))
    return anneal(problem, plan, guide, budget, seed, temperatures, ramp=_RAMP * first / weight)


def tidy(problem: Problem, plan: Plan, budget: Budget, seed: int, *, rolling: bool = False) -> Plan:
    """A plan that is no later than `plan`, with less setup time and earlier completions if it finds them."""
    if is_fixed(problem).all():
        return plan
    guide, cost = make_guide(problem, rigidity_of(problem), rolling=rolling), typical_cost(problem)
    guide["late_weight"], guide["disturbance_price"] = 1e9, 1e9 * cost
    guide["completion_weight"], guide["setup_weight"] = 1, problem.orders["weight"].sum()
    first, last = (cost * temperature for temperature in _TIDYING_TEMPERATURES)
    found = anneal(problem, plan, guide, budget, seed, (first, last))
    return min(plan, found, key=lambda each: rating(problem, each))


def rigidity_of(problem: Problem) -> float:
    """Work that cannot dodge to another machine needs more heat, and must take its tree along more often."""
    choices = problem.operations["end_option"] - problem.operations["first_option"]
    return float(np.mean(choices[~is_fixed(problem)] == 1)) ** 2


def make_guide(problem: Problem, rigidity: float, *, rolling: bool) -> Table:
    weight = float(problem.orders["weight"].mean())
    guide = np.zeros(1, annealing.GUIDE)
    guide["disturbance_price"], guide["jump_share"] = DISTURBANCE_PRICE * typical_cost(problem), 1
    guide["duration_charge"] = weight * (0.42 if rolling else 0.025)
    guide["early_work_weight"] = weight * (0.18 if rolling else 0.0)
    guide["shift_share"] = 0.05 + 0.25 * rigidity
    guide["reassign_share"], guide["group_shift_share"] = 0.5, 0.6
    guide["best_late"] = np.inf
    return guide


def anneal(
    problem: Problem,
    plan: Plan,
    guide: Table,
    budget: Budget,
    seed: int,
    temperatures: tuple[float, float],
    ramp: float = 0,
) -> Plan:
    """At first an order costs by the square of its tardiness, up to `ramp` seconds; that fades as it cools.

    Under plain tardiness, a hot search soon gives some orders up to save the rest, and never goes back on
    that choice. The square keeps all of them in the race until the plan has taken shape.
    """
    if problem.plant:
        if is_nearly_plain(problem) and (relaxation := Relaxation(problem, plan)).has_free_work:
            found = anneal(
                relaxation.problem,
                relaxation.hint(),
                guide.copy(),
                budget.share(_RELAXED_SHARE),
                seed,
                temperatures,
            )
            plan, budget = (
                least_late(problem, relaxation.realised(found), plan),
                budget.share(1 - _RELAXED_SHARE),
            )
        return rebuilding.rebuild(problem, plan, guide, budget, seed, temperatures)
    network, count = _timed_network(problem, plan), len(problem.operations)
    if network is None:
        return plan
    annealer = annealing.Annealer(
        guide=guide,
        relinks=np.zeros(MOST_CARRIED, RELINK),
        critical=np.zeros(count, np.int64),
        movable=np.flatnonzero(~is_fixed(problem)),
        best=copy_of(plan),
    )
    (first, last), dice = temperatures, make_dice(seed)
    ramp *= count >= _FEWEST_RAMPED and len(problem.orders) > 1 and not is_hedged(problem)
    eased = problem._replace(orders=problem.orders.copy()) if ramp else problem
    for progress, work in budget.slices(least_work=4 * count):
        if ramp:
            _set_ramp(eased.orders, network, guide, int(ramp * max(0.0, 1 - progress / _RAMP_GONE_AT)))
        annealing.anneal_sequences(eased, network, annealer, dice, work, first * (last / first) ** progress)
    return least_late(problem, annealer.best, plan) if ramp else annealer.best


def _set_ramp(orders: Table, network: Network, guide: Table, ramp: int) -> None:
    """Costs under two ramps cannot be compared, so the best plan so far is forgotten."""
    if ramp != orders["ramp"][0]:
        orders["ramp"], guide["best_late"] = ramp, np.inf
        network.tally["late"] = ramped(orders, network.deliveries["completion"]) @ orders["weight"]

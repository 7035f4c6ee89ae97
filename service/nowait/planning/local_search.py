"""Drives the two compiled searches: it sets them up for a problem, and cools them over a budget."""

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom
from nowait.planning.kernels import priorities, sequences
from nowait.planning.kernels.chance import make_dice
from nowait.planning.kernels.first_fit import Board, decode, make_board
from nowait.planning.kernels.moves import LARGEST_SHIFTED_GROUP, RELINK
from nowait.planning.kernels.network import make_network, tighten
from nowait.planning.kernels.paths import earliest_ends, paths_to_root, shortest_durations
from nowait.planning.problem import NONE, Plan, Problem, empty_plan

_WORK_PER_DECODED_OPERATION = 5


def copy_of(plan: Plan) -> Plan:
    return Plan(plan.option.copy(), plan.start.copy(), plan.end.copy())


def typical_duration(problem: Problem) -> float:
    return max(1.0, float(shortest_durations(problem).mean()))


def rank_orders(problem: Problem, budget: Budget, seed: int) -> Plan:
    """A fresh plan from the best order of trees that the budget finds. Raises `NoRoom`."""
    board = make_board(problem, empty_plan(problem))
    board.rules["duration_charge"], board.rules["completion_weight"] = 1.0, 0.0
    ranking = _rank_by_due_date(problem, board)
    decode_work = _WORK_PER_DECODED_OPERATION * len(problem.operations)
    scale, dice = typical_duration(problem) * float(problem.orders["weight"].mean()), make_dice(seed)
    if len(ranking.movable) > 1 or len(problem.groups) > 1:
        for progress, work in budget.slices(decode_work):
            temperature = scale * 0.5 * (0.05 / 0.5) ** progress
            priorities.anneal_priorities(problem, board, ranking, dice, work // decode_work, temperature)
    return ranking.best


def _rank_by_due_date(problem: Problem, board: Board) -> priorities.Ranking:
    durations = shortest_durations(problem)
    tails, root_of = paths_to_root(problem, durations)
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
    keys = trees["target"][tree_of] - trees["stretch"][tree_of] * groups["lead"]
    sequence = np.argsort(keys, kind="stable")
    scores = np.zeros(1, priorities.SCORES)
    scores["current"] = scores["best"] = decode(problem, board, sequence, np.inf)
    require_room(problem, board)
    scores["reach"] = 0.5 * max(1.0, float(board.plan.end.max() - origin))
    return priorities.Ranking(
        trees=trees,
        groups=groups,
        by_tree=np.lexsort((-groups["lead"], tree_of)),
        movable=np.flatnonzero(~problem.operations["pinned"][roots]),
        sequence=sequence,
        draft=sequence.copy(),
        scores=scores,
        best=copy_of(board.plan),
    )


def require_room(problem: Problem, board: Board) -> None:
    if (stuck := int(board.rules["stuck_group"][0])) != NONE:
        raise NoRoom(int(problem.groups["first"][stuck]))


def tightened(problem: Problem, plan: Plan) -> Plan | None:
    """The same machines and sequences, with every start as early as they allow. None if impossible."""
    network = make_network(problem, plan)
    if not tighten(problem, network):
        return None
    nodes = network.nodes[: len(problem.operations)]
    return Plan(plan.option, nodes["start"].copy(), nodes["end"].copy())


def resequence(problem: Problem, plan: Plan, budget: Budget, seed: int, heat: float) -> Plan:
    """A plan that is no later than `plan`. `heat` is the first temperature, in typical durations."""
    network = make_network(problem, plan)
    if not tighten(problem, network):
        return plan
    weight, count = float(problem.orders["weight"].mean()), len(problem.operations)
    guide = np.zeros(1, sequences.GUIDE)
    guide["completion_weight"], guide["duration_charge"] = 0.05, 0.1 * weight
    guide["flow_weight"] = 0.0 * weight
    guide["seconds_per_cost"], guide["leeway"] = 1 / weight, 0.5
    guide["critical_share"], guide["reassign_share"] = 0.5, 0.5
    guide["survey_every"], guide["best_late"] = max(1, 1.0 * count), np.inf
    annealer = sequences.Annealer(
        guide=guide,
        relinks=np.zeros(LARGEST_SHIFTED_GROUP, RELINK),
        critical=np.zeros(count, np.int64),
        movable=np.flatnonzero(~problem.operations["pinned"]),
        best=copy_of(plan),
    )
    first_temperature, dice = heat * typical_duration(problem) * weight, make_dice(seed)
    for progress, work in budget.slices(count):
        temperature = first_temperature * 0.1**progress
        sequences.anneal_sequences(problem, network, annealer, dice, work, temperature)
    return annealer.best

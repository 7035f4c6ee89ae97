"""Drives the annealing of lists: first plans, the order of orders, and the fine search.

The figures come from tuning on generated plants, and public projects and job shops; see docs/engine.md.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom
from nowait.planning.kernels.chance import make_dice
from nowait.planning.kernels.network import early_work
from nowait.planning.kernels.paths import earliest_ends, group_turns, paths_to_root, shortest_durations
from nowait.planning.objective import completions, least_late, typical_cost
from nowait.planning.problem import NEVER, NONE, Integers, Plan, Problem, Table, empty_plan, make_table
from nowait.planning.serial.board import Scheme, mirrored
from nowait.planning.serial.kernels import annealing
from nowait.planning.serial.kernels.annealing import State
from nowait.planning.serial.placing import bound_by_handovers
from nowait.planning.validation import first_fault

_STRETCHES = 2.0, 1.0, 4.0, 0.1  # of the work that remains, in a latest start. A small one takes orders whole
_DURATION_CHARGE = 1.0
_RANKING_TEMPERATURES = 1.0, 0.3
_MOVES_TO_COOL = 300  # for each operation; a search that has time for fewer is kept colder
_WORK_PER_OPERATION = 30  # in a move
_SIDE_COSTS = (
    "late_weight",
    "side_share",
    "completion_weight",
    "duration_charge",
    "early_work_weight",
    "setup_weight",
)


def by_best_rule(problem: Problem, plan: Plan) -> Plan:
    """The least late of `plan` and the lists in the order of a few kinds of latest start."""
    scheme = _choosing_freely(problem)
    for keys in latest_starts(problem):
        with suppress(NoRoom):
            plan = least_late(
                problem, plan, scheme.decode(scheme.members_of(np.argsort(keys, kind="stable")))
            )
    return plan


def rank_orders(problem: Problem, budget: Budget, seed: int) -> Plan:
    """A fresh plan from the best order of orders that the budget finds. Raises `NoRoom`."""
    scheme, guide = _choosing_freely(problem), _guide(problem)
    guide["afresh"], guide["order_share"], guide["late_weight"], guide["completion_weight"] = (
        True,
        0.9,
        1,
        0.1,
    )
    annealer = _annealer(scheme, guide, next(latest_starts(problem)))
    first, last = (typical_cost(problem) * temperature for temperature in _RANKING_TEMPERATURES)
    return _cool(scheme, annealer, budget, seed, (first, last))


def anneal(
    problem: Problem,
    plan: Plan,
    costs: Table,
    budget: Budget,
    seed: int,
    temperatures: tuple[float, float],
    *,
    justifies: bool = False,
) -> Plan:
    """`costs` is a guide of the plain annealing. The plan is no worse than `plan` by them, or is `plan`."""
    guide, count = _guide(problem), len(problem.operations)
    for name in _SIDE_COSTS:
        guide[name] = costs[name]
    guide["order_share"] = 0.1 * (len(problem.orders) > 1)
    guide["critical_share"], guide["reassign_share"], guide["restaff_share"] = 0.7, 0.4, 0.3
    guide["justifies"], guide["another_share"] = justifies, 0.6 if justifies else 0.1
    chill = min(1.0, budget.work / (_WORK_PER_OPERATION * _MOVES_TO_COOL * count**2)) ** 0.5
    first, last = (chill * temperature for temperature in temperatures)
    with suppress(NoRoom):
        found = _cool(*_from_plan(problem, plan, guide), budget, seed, (first, last))
        # What is booked again unchanged may have relied on later work to shorten its setup.
        if not (len(problem.shop.setups) and first_fault(problem, found)):
            return least_late(problem, found, plan)
    return plan


def critical_operations(problem: Problem, plan: Plan) -> Integers:
    """The movable operations that some late order waits for."""
    guide = _guide(problem)
    guide["late_weight"] = guide["critical_share"] = 1
    with suppress(NoRoom):
        return np.unique(_from_plan(problem, plan, guide)[1].critical[: guide["critical_count"][0]])
    return np.zeros(0, np.int64)


def _from_plan(problem: Problem, plan: Plan, guide: Table) -> tuple[Scheme, annealing.Annealer]:
    """Raises `NoRoom`."""
    scheme = Scheme(problem, plan)
    scheme.rules["duration_charge"], scheme.rules["change_charge"], tasks = _DURATION_CHARGE, 1, scheme.tasks
    # A group is placed at its first member's turn, so it would take room from work that came later.
    is_tied = tasks["end_member"] - tasks["first_member"] > 1
    tasks["not_before"][is_tied] = plan.start[is_tied]
    return scheme, _annealer(scheme, guide, group_turns(problem, plan, tasks["tail"].copy()))


def _choosing_freely(problem: Problem) -> Scheme:
    scheme = Scheme(problem, empty_plan(problem))
    scheme.rules["duration_charge"] = _DURATION_CHARGE
    return scheme


def latest_starts(problem: Problem) -> Iterator[Integers]:
    """For each group, feeders first. Work that has a handover to meet goes ahead of all other."""
    durations, ends, nothing = shortest_durations(problem), earliest_ends(problem), empty_plan(problem)
    remaining = paths_to_root(problem, durations)[0] + durations
    target = np.maximum(problem.orders["due"], completions(problem, Plan(ends, ends, ends)))
    handover, bound = problem.operations["handover"], bound_by_handovers(problem)
    for stretch in _STRETCHES:
        starts = np.minimum(target[problem.operations["order"]] - stretch * remaining, handover).astype(
            np.int64
        )
        starts[bound] = np.minimum(starts, ends - durations)[bound] - (starts.max() - starts.min())
        yield _pulled_ahead(problem, starts, nothing)


def _pulled_ahead(problem: Problem, starts: Integers, nothing: Plan) -> Integers:
    """An order that others wait for is as urgent as they are."""
    order, edges = problem.operations["order"], problem.edges
    for feeder, fed in edges[order[edges["feeder"]] != order[edges["fed"]]][["feeder", "fed"]].tolist()[::-1]:
        starts[order == order[feeder]] -= max(0, starts[feeder] - starts[fed])
    return group_turns(
        problem, nothing._replace(option=np.zeros_like(starts), start=starts - starts.min()), starts
    )


def _guide(problem: Problem) -> Table:
    typical, origin = max(1.0, float(shortest_durations(problem).mean())), problem.operations["release"].min()
    return make_table(
        annealing.GUIDE, 1, origin=origin, soon=early_work(problem)[1], typical=typical, best_late=np.inf
    )


def _annealer(scheme: Scheme, guide: Table, turns: Integers) -> annealing.Annealer:
    """Raises `NoRoom`."""
    problem, board, count = scheme.problem, scheme.board, len(scheme.tasks)
    firsts, by_turn = problem.groups["first"], np.argsort(turns, kind="stable")
    trial = State(board.tasks, board.table.holds, np.zeros(count), np.full(count, NONE, np.int64))
    trial.keys[firsts] = turns
    kept, best = (State(*(column.copy() for column in trial)) for _ in range(2))
    annealer = annealing.Annealer(
        guide=guide,
        trial=trial,
        kept=kept,
        best=best,
        entries=make_table(annealing.ENTRY, len(firsts), group=firsts[by_turn]),
        movable=np.flatnonzero(~scheme.tasks["anchored"]),
        critical=np.zeros(2 * count, np.int64),
        lasts=np.full(len(problem.orders), NONE, np.int64),
    )
    annealing.anneal_list(board, board, annealer, make_dice(0), 0, 1.0)
    scheme.require_room()
    guide["reach"] = min(NEVER, max(1, scheme.tasks["end"].max() - guide["origin"][0])) / 2
    return annealer


def _cool(
    scheme: Scheme, annealer: annealing.Annealer, budget: Budget, seed: int, temperatures: tuple[float, float]
) -> Plan:
    board, (first, last), dice = scheme.board, temperatures, make_dice(seed)
    mirror = mirrored(scheme) if annealer.guide["justifies"][0] else board
    if len(annealer.movable):
        for progress, work in budget.slices(least_work=int(board.table.tally["work"][0])):
            annealing.anneal_list(board, mirror, annealer, dice, work, first * (last / first) ** progress)
    return scheme.plan(annealer.best.tasks, annealer.best.holds)

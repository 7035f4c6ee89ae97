"""Searches for a good list: by rules, by the order of orders, and by justification.

The figures come from tuning on generated plants, and public projects and job shops; see docs/engine.md.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom
from nowait.planning.kernels.chance import make_dice
from nowait.planning.kernels.paths import earliest_ends, group_turns, paths_to_root, shortest_durations
from nowait.planning.objective import completions, least_late, typical_cost
from nowait.planning.problem import NONE, Integers, Plan, Problem, Table, empty_plan, make_table
from nowait.planning.serial.board import DURATION_CHARGE, Scheme, mirrored, slices
from nowait.planning.serial.kernels import annealing
from nowait.planning.serial.kernels.annealing import Annealer, State, copy_of_state
from nowait.planning.serial.placing import bound_by_handovers

_STRETCHES = 4.0, 2.0, 1.0, 0.1  # of the work that remains, in a latest start. A small one takes orders whole
_RANKING_TEMPERATURES, _JUSTIFYING_TEMPERATURES = (3.0, 0.7), (0.2, 0.05)  # typical costs
# A move early in the list reshuffles all that follows, and so must win again what later moves have won.
_LAST_SETTLED_SHARE = 0.7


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
    scheme = _choosing_freely(problem)
    guide = _guide(problem, completion_weight=0.1, order_share=0.9 * (len(problem.orders) > 1))
    annealer = _annealer(scheme, guide, next(latest_starts(problem)))
    return _cool(scheme, annealer, budget, seed, _RANKING_TEMPERATURES)


def justify(problem: Problem, plan: Plan, budget: Budget, seed: int, heat: float) -> Plan:
    """From the order and the machines of `plan`, which need not be valid. Raises `NoRoom`.

    Each list is placed forwards, backwards and forwards again, which closes the gaps that resources leave.
    """
    scheme, (first, last) = Scheme(problem, plan), _JUSTIFYING_TEMPERATURES
    scheme.rules["duration_charge"], scheme.rules["change_charge"] = DURATION_CHARGE, 1
    guide = _guide(
        problem,
        completion_weight=0.02,
        order_share=0.1 * (len(problem.orders) > 1),
        critical_share=0.8,
        reassign_share=0.4,
        another_share=0.4,
        justifies=True,
    )
    annealer = _annealer(scheme, guide, group_turns(problem, plan, scheme.tasks["tail"].copy()))
    return _cool(scheme, annealer, budget, seed, (heat * first, min(heat * first, last)))


def critical_operations(problem: Problem, plan: Plan) -> Integers:
    """The movable operations that some late order waits for."""
    with suppress(NoRoom):
        scheme, guide = Scheme(problem, plan), _guide(problem, critical_share=1)
        scheme.tasks["not_before"] = plan.start
        annealer = _annealer(scheme, guide, group_turns(problem, plan, scheme.tasks["tail"].copy()))
        return np.unique(annealer.critical[: guide["critical_count"][0]])
    return np.zeros(0, np.int64)


def _choosing_freely(problem: Problem) -> Scheme:
    scheme = Scheme(problem, empty_plan(problem))
    scheme.rules["duration_charge"] = DURATION_CHARGE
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


def _guide(problem: Problem, **shares: float) -> Table:
    typical, origin = max(1.0, float(shortest_durations(problem).mean())), problem.operations["release"].min()
    return make_table(annealing.GUIDE, 1, origin=origin, typical=typical, best_late=np.inf, **shares)


def _annealer(scheme: Scheme, guide: Table, turns: Integers) -> Annealer:
    """Raises `NoRoom`."""
    problem, board, count = scheme.problem, scheme.board, len(scheme.tasks)
    firsts, by_turn = problem.groups["first"], np.argsort(turns, kind="stable")
    trial = State(board.tasks, board.table.holds, np.zeros(count), np.full(count, NONE, np.int64))
    trial.keys[firsts] = turns
    annealer = Annealer(
        guide=guide,
        trial=trial,
        kept=copy_of_state(trial),
        best=copy_of_state(trial),
        entries=make_table(annealing.ENTRY, len(firsts), group=firsts[by_turn]),
        critical=np.zeros(2 * count, np.int64),
        lasts=np.full(len(problem.orders), NONE, np.int64),
    )
    annealing.anneal_list(board, board, annealer, make_dice(0), 0, 1.0)
    scheme.require_room()
    guide["reach"] = max(1, scheme.tasks["end"].max() - guide["origin"][0]) / 2
    return annealer


def _cool(
    scheme: Scheme, annealer: Annealer, budget: Budget, seed: int, temperatures: tuple[float, float]
) -> Plan:
    board, dice, justifies = scheme.board, make_dice(seed), annealer.guide["justifies"][0]
    first, last = (typical_cost(scheme.problem) * temperature for temperature in temperatures)
    mirror = mirrored(scheme) if justifies else board
    for progress, work in slices(budget, least_work=int(board.table.tally["work"][0])):
        annealer.guide["settled_share"] = 0 if justifies else _LAST_SETTLED_SHARE * progress
        annealing.anneal_list(board, mirror, annealer, dice, work, first * (last / first) ** progress)
    return scheme.plan(annealer.best.tasks, annealer.best.holds)

"""Searches for a good list: by the order of whole trees, and by justification."""

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.kernels.paths import tree_labels
from nowait.planning.kernels.rng import make_rng
from nowait.planning.objective import typical_cost, typical_duration
from nowait.planning.params import LISTS
from nowait.planning.problem import (
    CAPACITY_STEP,
    EDGE,
    FREE,
    NEVER,
    NONE,
    Integers,
    Plan,
    Problem,
    Shop,
    Table,
    empty_plan,
    has_setters,
    make_problem,
    make_table,
)
from nowait.planning.timetable.kernels import decoding
from nowait.planning.timetable.kernels import list_annealing as kernels
from nowait.planning.timetable.kernels.bookings import KEEP_ALL, DecoderState
from nowait.planning.timetable.kernels.list_annealing import Annealer, Listing
from nowait.planning.timetable.rules import latest_starts
from nowait.planning.timetable.timetable import Timetable, list_links

_DEARNESS = 1.5  # of a unit of its work


def rank_orders(problem: Problem, budget: Budget, seed: int) -> Plan:
    """A fresh plan from the best order of trees that the budget finds. Raises `NoRoom`."""
    tuned = LISTS
    timetable, trees = Timetable(problem, empty_plan(problem), tuned.duration_charge), tree_labels(problem)
    timetable.control["occupancy_charge"] = tuned.occupancy_charge
    tree_share = tuned.tree_share * (trees.min() < trees.max())
    params = _params(problem, completion_weight=tuned.completion, tree_share=tree_share)
    annealer = _annealer(timetable, params, latest_starts(problem, tuned.stretch), trees)
    return _cool(timetable, annealer, budget, seed, tuned.ranking_temperatures, tuned.settled_share)


def justify(problem: Problem, plan: Plan, budget: Budget, seed: int, heat: float) -> Plan:
    """From the order and the machines of `plan`. Raises `NoRoom`.

    Each list is placed forwards, backwards and forwards again, which closes the gaps that resources leave.
    """
    timetable, (first, last) = Timetable(problem, plan), LISTS.justifying_temperatures
    timetable.control["change_charge"] = 1
    params = _params(
        problem,
        completion_weight=LISTS.justifying_completion,
        tree_share=LISTS.justifying_tree_share * (len(problem.orders) > 1),
        reassign_share=LISTS.reassign_share,
        another_share=LISTS.another_share,
        justifies=True,
    )
    annealer = _annealer(timetable, params, timetable.turns(plan), tree_labels(problem))
    return _cool(timetable, annealer, budget, seed, (heat * first, min(heat * first, last)), 0)


def _params(problem: Problem, **shares: float) -> Table:
    typical, origin = typical_duration(problem), problem.operations["release"].min()
    return make_table(kernels.SEARCH_PARAMS, 1, origin=origin, typical=typical, best_late=np.inf, **shares)


def _annealer(timetable: Timetable, params: Table, turns: Integers, trees: Integers) -> Annealer:
    """Raises `NoRoom`."""
    problem, state, count = timetable.problem, timetable.state, len(timetable.tasks)
    firsts = problem.groups["first"].astype(np.int64)
    entries = make_table(kernels.ENTRY, count)
    entries["key"][firsts] = turns
    trial = Listing(state.tasks, state.holds, entries, firsts[np.argsort(turns, kind="stable")])
    kept, best = (Listing(*(column.copy() for column in trial)) for _ in range(2))
    annealer = Annealer(params, trial, kept, best, trees)
    kernels.anneal_list(state, state, annealer, make_rng(0), 0, 1.0)
    timetable.require_room()
    params["reach"] = max(1, timetable.tasks["end"].max() - params["origin"][0]) / 2
    return annealer


def _cool(
    timetable: Timetable,
    annealer: Annealer,
    budget: Budget,
    seed: int,
    temperatures: tuple[float, float],
    settled_share: float,
) -> Plan:
    state, rng, justifies = timetable.state, make_rng(seed), annealer.params["justifies"][0]
    first, last = (typical_cost(timetable.problem) * temperature for temperature in temperatures)
    mirror, one_list = _mirrored(timetable.problem) if justifies else state, int(timetable.control["work"][0])
    for progress, work in budget.slices(least_work=one_list, spent_work=one_list, dearness=_DEARNESS):
        annealer.params["settled_share"] = settled_share * progress
        kernels.anneal_list(state, mirror, annealer, rng, work, first * (last / first) ** progress)
    timetable.tasks[:], state.holds[:] = annealer.best.tasks, (holds := annealer.best.holds)
    state.picks[holds["need"][holds["need"] != NONE]] = holds["pick"][holds["need"] != NONE]
    if has_setters(timetable.problem):  # which are placed as the tasks are booked
        decoding.decode_groups(state, annealer.best.sequence, len(annealer.best.sequence))
        timetable.require_room()
    return timetable.plan()


def _mirrored(problem: Problem) -> DecoderState:
    """Roughly the same problem with time running backwards: no calendars, ties, overlaps or anchors."""
    plant, machines, setups = problem.plant, problem.shop.machines.copy(), problem.shop.setups.copy()
    for first, size in machines[machines["setup_classes"] > 0][["first_setup", "setup_classes"]].tolist():
        setups[first : first + size**2] = setups[first : first + size**2].reshape(size, size).T.flatten()
    for name in ("ready", "setup_done", "family", "first_opening", "end_opening"):
        machines[name] = 0
    each, operations = np.arange(len(plant.resources)), problem.operations.copy()
    most = np.maximum.reduceat(plant.steps["capacity"], plant.resources["first_step"]) if len(each) else 0
    resources = plant.resources.copy()
    resources["first_step"], resources["end_step"] = each, each + 1
    level = plant._replace(
        resources=resources,
        steps=make_table(CAPACITY_STEP, len(each), capacity=most),
        lots=plant.lots[:0],
    )
    operations["release"] = operations["overrun"] = 0
    operations["latest_start"], operations["pinned"], operations["commitment"] = NEVER, False, FREE
    shop, edges = Shop(machines, problem.shop.openings[:0], setups), problem.edges
    alone = make_problem(problem.orders, operations, problem.options, edges[:0], shop, level)
    timetable = Timetable(alone, empty_plan(alone))
    backwards = make_table(EDGE, len(edges), min_lag=edges["min_lag"], max_lag=NEVER)
    backwards["predecessor"], backwards["successor"] = edges["successor"], edges["predecessor"]
    timetable.tasks["keep"] = KEEP_ALL
    return timetable.state._replace(links=list_links(alone._replace(edges=backwards), timetable.tasks))

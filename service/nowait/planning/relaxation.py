"""The plain problem that is left of one with a plant, which the fast kernels can search and bound."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from nowait.planning.engine import NoRoom
from nowait.planning.excerpt import Excerpt
from nowait.planning.kernels.paths import shortest_durations
from nowait.planning.problem import (
    NEVER,
    NONE,
    Plan,
    Problem,
    group_of_operations,
    is_fixed,
    make_problem,
    part_of,
)
from nowait.planning.serial import placing
from nowait.planning.serial.board import DURATION_CHARGE

_NEARLY_PLAIN = 0.25  # the share of its operations that the plant may bear on


def is_nearly_plain(problem: Problem) -> bool:
    operations, edges, machines = problem.operations, problem.edges, problem.shop.machines
    is_pooled = (machines["shared"] & (machines["pool"] != NONE))[problem.options["machine"]]
    bound = (operations["end_need"] > operations["first_need"]) | np.logical_or.reduceat(
        is_pooled, operations["first_option"]
    )
    bound[edges["feeder"][(edges["most"] > 0) & (edges["most"] < NEVER)]] = True
    return bool(bound.mean() <= _NEARLY_PLAIN)


def is_staffed(problem: Problem) -> bool:
    """Whether its plant bears on too much of it for the relaxation to be a guide."""
    return problem.plant is not None and not is_nearly_plain(problem)


class Relaxation:
    """Of a valid plan's problem. Work that has a handover or a pin to meet stays where it is."""

    def __init__(self, whole: Problem, plan: Plan) -> None:
        still = placing.bound_by_handovers(whole) | is_fixed(whole)
        self._whole, self._plan, self.has_free_work = whole, plan, not still.all()
        self._excerpt = Excerpt(whole, plan, free=~still, still=still)

    @cached_property
    def problem(self) -> Problem:
        return relaxed(self._excerpt.problem)

    def hint(self) -> Plan:
        return self._excerpt.hint()._replace(picks=None)

    def as_hint(self, found: Plan) -> Plan:
        """A plan of the relaxation as a hint for the whole, with its resources left to be picked."""
        assert self._plan.picks is not None
        return self._excerpt.put_back(found._replace(picks=np.full_like(self._plan.picks, NONE)))

    def realised(self, found: Plan) -> Plan:
        """A valid plan with its machines, and its sequences if they can be kept. Or else the first plan."""
        with suppress(NoRoom):
            hint = self.as_hint(found)
            return placing.tightened(self._whole, hint) or placing.refitted(
                self._whole, hint, DURATION_CHARGE
            )
        return self._plan


def with_machines_of_their_own(problem: Problem) -> Problem:
    """Each option on a shared machine gets a copy of that machine to itself."""
    machines, options = problem.shop.machines, problem.options.copy()
    shared = np.flatnonzero(machines["shared"][options["machine"]])
    if not len(shared):
        return problem
    machines = np.append(machines, machines[options["machine"][shared]])
    machines["shared"], options["machine"][shared] = (
        False,
        np.arange(len(machines) - len(shared), len(machines)),
    )
    return problem._replace(options=options, shop=problem.shop._replace(machines=machines))


def relaxed(problem: Problem, *, strictly: bool = False) -> Problem:
    """With the same operations and options, but without needs, capacities, handovers and loose ties.

    An overlap becomes a lag below zero that is about right. `strictly`, it is left out, so that every plan of
    the problem has one here that is no later.
    """
    operations, edges, group = problem.operations.copy(), problem.edges.copy(), group_of_operations(problem)
    operations["handover"], operations["pinned"] = NEVER, False
    is_irregular = ~operations["tied"] | (operations["end_edge"] - operations["first_edge"] > 1)
    is_irregular[problem.groups["end"] - 1] = False
    is_irregular[edges["feeder"][(edges["most"] < NEVER) & (edges["most"] > 0)]] = True
    is_irregular |= operations["pausable"] & (
        operations["tied"] | np.isin(np.arange(len(group)), edges["fed"][edges["most"] < NEVER])
    )
    loose = np.isin(group, group[is_irregular]) | strictly
    edges["most"][loose[edges["feeder"]]] = NEVER
    durations, overlaps = shortest_durations(problem), edges["share"] > 0
    shorter = np.minimum(durations[edges["feeder"]], durations[edges["fed"]])
    edges["least"][overlaps] = (part_of(edges["share"], shorter) - shorter)[overlaps]
    edges["share"] = 0
    edges = edges[~overlaps] if strictly else edges
    return with_machines_of_their_own(
        make_problem(problem.orders, operations, problem.options, edges, problem.shop)
    )

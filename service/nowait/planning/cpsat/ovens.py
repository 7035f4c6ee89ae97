"""Ovens in a CP-SAT model. An operation either leads a load, which then is its own run, or rides with one."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from nowait.planning.cpsat.canvas import Canvas, Literal, TooLarge
from nowait.planning.cpsat.neighbourhoods import Neighbourhood
from nowait.planning.cpsat.runs import RIDES, OperationVars
from nowait.planning.loads import load_heads
from nowait.planning.problem import NONE, Plan, Problem, has_ovens, operation_of_options

_MOST_RIDES = 6_000


class Ride(NamedTuple):
    leader: int
    leader_option: int
    option: int


class Ovens:
    """Work in an oven is free or still, and a load's members are so together."""

    def __init__(self, canvas: Canvas, problem: Problem, plan: Plan, area: Neighbourhood) -> None:
        self._canvas, self._problem, self._plan, self._free = canvas, problem, plan, area.free
        self.rides = defaultdict[int, list[Ride]](list)
        self.is_whole = True  # else some loads are left out, so a bound is none
        self._taken: dict[tuple[int, Ride], Literal] = {}
        self.heads = load_heads(problem, plan)
        if has_ovens(problem):
            self._list_rides(area)

    def _list_rides(self, area: Neighbourhood) -> None:
        problem, owner = self._problem, operation_of_options(self._problem)
        options, operations, alike = problem.options, problem.operations, defaultdict(list)
        is_leading = (self._plan.option[owner] == np.arange(len(owner))) & (self.heads[owner] == owner)
        is_offered = (problem.shop.machines["batch"][options["machine"]] > 0) & (options["duration"] > 0)
        for option in np.flatnonzero(is_offered & (area.free[owner] | is_leading)).tolist():
            index = int(owner[option])
            kinds = set(
                problem.plant.needs["kind"][slice(*operations[["first_need", "end_need"]][index].item())]
            )
            rank = options["duration"][option], not area.free[index], len(kinds), -index
            alike[options["machine"][option], operations["family"][index]].append(
                (rank, index, option, kinds)
            )
        count = 0
        for members in alike.values():
            for rank, index, option, kinds in (each for each in members if area.free[each[1]]):
                for other_rank, other, other_option, other_kinds in members:
                    may_meet = (
                        area.earliest[index] <= area.latest[other]
                        and area.earliest[other] <= area.latest[index]
                    )
                    if other_rank > rank and may_meet and kinds <= other_kinds:
                        self.rides[index].append(Ride(other, other_option, option))
                    elif other != index and may_meet and (other_rank > rank or not area.free[other]):
                        self.is_whole = False
                if (count := count + len(self.rides[index])) > _MOST_RIDES:
                    raise TooLarge

    def add(self, runs: Mapping[int, OperationVars]) -> None:
        canvas, problem, plan, model = self._canvas, self._problem, self._plan, self._canvas.model
        sizes, riders = problem.operations["size"], defaultdict(list)
        for index, rides in ((index, rides) for index, rides in self.rides.items() if rides):
            own = runs[index].whole
            for ride in rides:
                is_planned = self.heads[index] == ride.leader and plan.option[index] == ride.option
                taken = self._taken[index, ride] = canvas.variable(0, 1, int(is_planned))
                riders[ride.leader, ride.leader_option].append((taken, int(sizes[index])))
                times = canvas.at(plan.start[ride.leader]), canvas.at(plan.end[ride.leader])
                lead = runs[ride.leader].whole if ride.leader in runs else None
                model.add(own.start == (lead.start if lead else times[0])).only_enforce_if(taken)
                model.add(own.end == (lead.end if lead else times[1])).only_enforce_if(taken)
                if not problem.operations["pausable"][index]:
                    length = int(problem.options["duration"][ride.leader_option]) // canvas.unit
                    model.add(own.length == length).only_enforce_if(taken)
            model.add(sum(self._taken[index, ride] for ride in rides) == runs[index].options[RIDES])
        for (leader, option), each in riders.items():
            aboard = sizes[leader] if leader in runs else sizes[self.heads == leader].sum()
            room = int(problem.shop.machines["batch"][problem.options["machine"][option]] - aboard)
            model.add(sum(taken * size for taken, size in each) <= room)
            for taken, _ in each if leader in runs else ():
                model.add_implication(taken, runs[leader].options[option])

    def fill_in(self, plan: Plan, is_true: Callable[[Literal], bool]) -> None:
        """Give each rider its option, and its leader's resources."""
        plant, operations = self._problem.plant, self._problem.operations
        for (index, ride), taken in self._taken.items():
            if not is_true(taken):
                continue
            plan.option[index] = ride.option
            theirs = range(operations["first_need"][ride.leader], operations["end_need"][ride.leader])
            resources = {plant.needs["kind"][need]: plant.candidates[plan.picks[need]] for need in theirs}
            for need in range(operations["first_need"][index], operations["end_need"][index]):
                first, end = plant.needs[["first_candidate", "end_candidate"]][need].item()
                found = np.flatnonzero(plant.candidates[first:end] == resources[plant.needs["kind"][need]])
                plan.picks[need] = first + found[0] if len(found) else NONE

"""What the parts of one CP-SAT model share: the model, its scale of time, and a limit on its size."""

from collections.abc import Iterator, Sequence

import numpy as np
from ortools.sat.python import cp_model

from nowait.planning.problem import NEVER, Integers, Plan, Plant, Problem, expand_ranges, part_of

Value = cp_model.LinearExprT
Literal = cp_model.LiteralT


class TooLarge(Exception):
    """The model would take longer to build than it is worth."""


class Canvas:
    """Model time counts units from an origin, the unit being the common divisor of all times."""

    def __init__(self, problem: Problem, plan: Plan, *, in_seconds: bool = False) -> None:
        self.model = cp_model.CpModel()
        self.origin = int(problem.operations["release"].min())
        divisor = np.gcd.reduce(np.concatenate(list(_lengths(problem, plan, self.origin))))
        self.unit = 1 if in_seconds else max(1, int(divisor))

    def at(self, moment: int) -> int:
        return (int(moment) - self.origin) // self.unit

    def at_or_after(self, moment: int) -> int:
        return self.at(moment + self.unit - 1)

    def variable(self, low: int, high: int, hint: int) -> cp_model.IntVar:
        variable = self.model.new_int_var(low, high, "")
        self.model.add_hint(variable, min(max(hint, low), high))
        return variable

    def one_of(self, choices: Sequence[int], hint: int) -> dict[int, Literal]:
        if len(choices) == 1:
            return {choices[0]: True}
        used: dict[int, Literal] = {each: self.variable(0, 1, int(each == hint)) for each in choices}
        self.model.add_exactly_one(used.values())
        return used


def _lengths(problem: Problem, plan: Plan, origin: int) -> Iterator[Integers]:
    machines, openings, setups = problem.shop
    edges = openings["start"], openings["end"]
    for moments in problem.operations["release"], machines["ready"], plan.start, *edges:
        yield moments[moments < NEVER] - origin
    for name in "start", "end", "until":
        yield plan.setups[name][plan.setups["seconds"] > 0] - origin
    yield from (problem.options["duration"], setups, machines["setup_done"], problem.edges["min_lag"])
    yield problem.edges["max_lag"][problem.edges["max_lag"] < NEVER]
    yield from _lengths_of_the_plant(problem, problem.plant, origin)


def _lengths_of_the_plant(problem: Problem, plant: Plant, origin: int) -> Iterator[Integers]:
    operations, edges = problem.operations, problem.edges
    for moments in (
        operations["latest_start"],
        plant.steps["start"],
        plant.lots["end"],
        plant.supplies["time"],
    ):
        yield moments[(origin < moments) & (moments < NEVER)] - origin
    yield plant.needs["seconds"][plant.needs["seconds"] < NEVER]
    overlaps = edges[edges["share"] > 0]
    parted = operations[
        np.concatenate([overlaps["predecessor"], overlaps["successor"], plant.lots["successor"]])
    ]
    shares = np.concatenate([overlaps["share"], overlaps["share"], plant.lots["share"]])
    options, owner = expand_ranges(parted["first_option"], parted["end_option"])
    yield part_of(shares[owner], problem.options["duration"][options])


def may_need_every_second(problem: Problem) -> bool:
    """Whether the best plan, or the only one, may start work between the units.

    To start one second later can put an end off until after a pause, and so bring it within a most lag.
    """
    operations, plant = problem.operations, problem.plant
    has_pauses = len(problem.shop.openings) > 0 or len(plant.steps) > len(plant.resources)
    return has_pauses and bool((operations["tied"] & operations["pausable"]).any())

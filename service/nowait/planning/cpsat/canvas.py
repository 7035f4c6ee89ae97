"""What the parts of one CP-SAT model share: the model, its scale of time, and a limit on its size."""

import numpy as np
from ortools.sat.python import cp_model

from nowait.planning.problem import NEVER, Plan, Problem

Value = cp_model.LinearExprT
Literal = cp_model.LiteralT


class TooLarge(Exception):
    """The model would take longer to build than it is worth."""


class Canvas:
    """Model time counts units from an origin, the unit being the common divisor of all times."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.model = cp_model.CpModel()
        self.origin = int(problem.operations["release"].min())
        self.unit = _common_divisor(problem, plan, self.origin)

    def at(self, moment: int) -> int:
        return (int(moment) - self.origin) // self.unit

    def at_or_after(self, moment: int) -> int:
        return self.at(moment + self.unit - 1)

    def variable(self, low: int, high: int, hint: int) -> cp_model.IntVar:
        variable = self.model.new_int_var(low, high, "")
        self.model.add_hint(variable, hint)
        return variable


def _common_divisor(problem: Problem, plan: Plan, origin: int) -> int:
    machines, openings, setups = problem.shop
    last_openings = machines["end_opening"][machines["first_opening"] < machines["end_opening"]] - 1
    edges = openings["start"], np.delete(openings["end"], last_openings)
    moments = np.concatenate([problem.operations["release"], machines["ready"], plan.start, *edges])
    lags = problem.edges["least"], problem.edges["most"][problem.edges["most"] < NEVER]
    lengths = moments - origin, problem.options["duration"], setups, openings["open_before"], *lags
    return max(1, int(np.gcd.reduce(np.concatenate(lengths))))

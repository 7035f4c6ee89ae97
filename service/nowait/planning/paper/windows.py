"""The paper's proposal for large plants: several levels of windows, and a CP-SAT model of one at a time."""

from collections.abc import Callable
from dataclasses import dataclass

from nowait.planning.budget import Budget
from nowait.planning.engine import Method, Outcome, Round, SearchOptions
from nowait.planning.objective import tardiness
from nowait.planning.problem import Plan, Problem

MOST_IN_ONE_MODEL = 2000  # operations
IN_WINDOWS = f"over {MOST_IN_ONE_MODEL:,} operations are open, so CP-SAT takes one window after another"

_GROUPS = 300  # in a window
_FIRST_SECONDS, _SHORTEST_RUN = 1.0, 0.05  # for a window; each pass over the plan doubles the first


@dataclass(frozen=True, slots=True, eq=False)
class SolveWindow:
    problem: Problem
    plan: Plan
    first: int
    seconds: float
    seed: int
    repeatable: bool

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        from nowait.planning.cpsat.windows import solve_window

        budget = Budget(self.seconds, self.repeatable, interrupted)
        return Outcome(
            solve_window(self.problem, self.plan, self.first, _GROUPS, budget, self.seed), "cp-sat"
        )


class WindowSearch:
    """It begins with the window that is worked next. Each free worker takes the one after."""

    def __init__(self, problem: Problem, plan: Plan, options: SearchOptions) -> None:
        self.best = plan
        self.method: Method = "cp-sat"
        self.lower_bound = 0.0
        self._problem, self._options = problem, options
        self._late, self._given = tardiness(problem, plan), 0

    @property
    def optimal(self) -> bool:
        return self._late == 0

    @property
    def finished(self) -> bool:
        return self.optimal

    def next_round(self, seconds_left: float) -> Round | None:
        if self.optimal or seconds_left < _SHORTEST_RUN:
            return None
        passes, window = divmod(self._given, -(-len(self._problem.groups) // _GROUPS))
        self._given += 1
        seconds, seed = min(seconds_left, _FIRST_SECONDS * 2**passes), self._options.seed * 1000 + self._given
        return SolveWindow(
            self._problem, self.best, window * _GROUPS, seconds, seed, self._options.repeatable
        )

    def take(self, finished: Round, outcome: Outcome | None) -> bool:
        if outcome is None or (late := tardiness(self._problem, outcome.plan)) >= self._late:
            return False
        self.best, self._late = outcome.plan, late
        return True

"""HA-CP's second half: one CP-SAT model of all the work beyond the window, for all the time that there is."""

from collections.abc import Callable
from dataclasses import dataclass

from nowait.planning.budget import Budget
from nowait.planning.engine import Method, Outcome, Round, SearchOptions
from nowait.planning.objective import tardiness
from nowait.planning.problem import Plan, Problem

_SHORTEST_RUN = 0.01
_LONGEST_HANDOVER = 10.0  # seconds kept back in the service, to build the model and to publish

TOO_LARGE = "these setups and calendars are too many for one CP-SAT model, so the first answer stands"
LOST = "CP-SAT ran out of memory or time on the one model, so the plan in hand stands"


@dataclass(frozen=True, slots=True)
class ModelOutcome(Outcome):
    interrupted: bool = False
    too_large: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class SolveModel:
    problem: Problem
    plan: Plan
    seconds: float
    seed: int
    repeatable: bool

    def run(self, interrupted: Callable[[], bool]) -> ModelOutcome:
        from nowait.planning.cpsat.search import solve_whole

        budget = Budget(self.seconds, self.repeatable, interrupted)
        plan, bound = solve_whole(self.problem, self.plan, budget, self.seed)
        too_large = plan is self.plan and not interrupted() and self._is_too_large()
        return ModelOutcome(plan, "cp-sat", bound, interrupted=interrupted(), too_large=too_large)

    def _is_too_large(self) -> bool:
        from nowait.planning.cpsat.model import PlanModel, TooLarge
        from nowait.planning.cpsat.neighbourhoods import everything

        try:
            if len(self.problem.shop.openings) or len(self.problem.shop.setups):
                PlanModel(self.problem, self.plan, everything(self.problem, self.plan))
        except TooLarge:
            return True
        return False


class WholeModelSearch:
    """One run of the model. Offline each worker gets one, with a seed of its own."""

    def __init__(
        self, problem: Problem, plan: Plan, options: SearchOptions, tell: Callable[[str], None]
    ) -> None:
        self.best = plan
        self.method: Method = "cp-sat"
        self.lower_bound = 0.0
        self._problem, self._options, self._tell = problem, options, tell
        self._late = tardiness(problem, plan)
        self._given, self._allowed = 0, 1 if options.live else options.workers

    @property
    def optimal(self) -> bool:
        return self._late <= self.lower_bound * (1 + 1e-12) + 1e-6

    @property
    def finished(self) -> bool:
        return self.optimal

    def next_round(self, seconds_left: float) -> Round | None:
        if self.optimal or self._given == self._allowed or seconds_left < _SHORTEST_RUN:
            return None
        self._given += 1
        seconds = seconds_left - self._options.live * min(_LONGEST_HANDOVER, seconds_left / 5)
        seed = self._options.seed * 1000 + self._given
        return SolveModel(self._problem, self.best, seconds, seed, self._options.repeatable)

    def take(self, finished: Round, outcome: Outcome | None) -> bool:
        if not isinstance(outcome, ModelOutcome):
            self._tell(LOST)
            return False
        if outcome.too_large:
            self._tell(TOO_LARGE)
        self._allowed += outcome.interrupted  # it may only have given way to another workshop
        self.lower_bound = max(self.lower_bound, outcome.lower_bound)
        if (late := tardiness(self._problem, outcome.plan)) >= self._late:
            return False
        self.best, self._late = outcome.plan, late
        return True

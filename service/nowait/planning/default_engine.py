"""nowait's own engine."""

from nowait.planning import heuristic
from nowait.planning.engine import Search, SearchOptions, Trigger
from nowait.planning.portfolio import Portfolio
from nowait.planning.problem import Plan, Problem


class DefaultEngine:
    """The search leaves out the tactics that are named in `without`, so that a benchmark can weigh them."""

    name = "default"
    dispatches_whole_jobs = False
    hedges_and_keeps_turns = True
    cannot_plan: frozenset[str] = frozenset()
    without: frozenset[str] = frozenset()

    def answer(self, problem: Problem, hint: Plan, trigger: Trigger) -> Plan:
        return heuristic.answer(problem, hint, trigger)

    def search(self, problem: Problem, plan: Plan, options: SearchOptions) -> Search:
        return Portfolio(problem, plan, options, self.without)

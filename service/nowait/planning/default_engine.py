"""nowait's own engine."""

from nowait.planning import hedging, heuristic
from nowait.planning.engine import Occasion, Search, Terms
from nowait.planning.objective import is_hedged
from nowait.planning.portfolio import Portfolio
from nowait.planning.problem import Plan, Problem


class DefaultEngine:
    name = "default"
    dispatches_whole_jobs = False
    hedges_and_keeps_turns = True
    cannot_plan: frozenset[str] = frozenset()

    def answer(self, problem: Problem, hint: Plan, occasion: Occasion) -> Plan:
        return heuristic.answer(problem, hint, occasion)

    def search(self, problem: Problem, plan: Plan, terms: Terms) -> Search:
        return (hedging.HedgedSearch if is_hedged(problem) else Portfolio)(problem, plan, terms)

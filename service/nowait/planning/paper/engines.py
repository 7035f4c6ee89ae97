"""`ormt`, `vcldc` and `hacp`. Each plans afresh at every event, and dispatches whole jobs."""

from collections.abc import Callable

from nowait.planning.engine import Search, SearchOptions, Trigger
from nowait.planning.paper.codings import by_component_level, one_segment
from nowait.planning.paper.genetic import PAPER_EFFORT, affordable_effort, evolve
from nowait.planning.paper.kernels.breeding import Coding
from nowait.planning.paper.whole_model import WholeModelSearch
from nowait.planning.paper.windows import IN_WINDOWS, MOST_IN_ONE_MODEL, WindowSearch
from nowait.planning.problem import Plan, Problem

CUT_SHORT = (
    f"too much open work for the paper's {PAPER_EFFORT.generations} generations of {PAPER_EFFORT.population},"
    " so the genetic algorithm is cut short; --engine default is made for this size"
)

_OF_MAKING = frozenset({"uses", "makes", "batch", "setup_needs", "buffer"})


class Ormt:
    """`tell` hears, once for each cause, where the engine cannot do what the paper says."""

    name = "ormt"
    dispatches_whole_jobs = True
    hedges_and_keeps_turns = False
    cannot_plan = (
        frozenset({"needs", "max_wait", "transfer", "next", "after", "capacity", "pin"}) | _OF_MAKING
    )

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._told: set[str] = set()

    def answer(self, problem: Problem, hint: Plan, trigger: Trigger) -> Plan:
        if (effort := affordable_effort(problem)) != PAPER_EFFORT:
            self._tell_once(CUT_SHORT)
        return evolve(problem, self._coding(problem), effort, trigger.seed)

    def search(self, problem: Problem, plan: Plan, options: SearchOptions) -> Search | None:
        return None

    def _coding(self, problem: Problem) -> Coding:
        return one_segment(problem)

    def _tell_once(self, cause: str) -> None:
        if cause not in self._told:
            self._told.add(cause)
            self._tell(f"{self.name}: {cause}")


class Vcldc(Ormt):
    name = "vcldc"

    def _coding(self, problem: Problem) -> Coding:
        return by_component_level(problem)


class HaCp(Ormt):
    name = "hacp"

    def search(self, problem: Problem, plan: Plan, options: SearchOptions) -> Search:
        if len(problem.operations) > MOST_IN_ONE_MODEL:
            self._tell_once(IN_WINDOWS)
            return WindowSearch(problem, plan, options)
        return WholeModelSearch(problem, plan, options, self._tell_once)


ENGINES = {engine.name: engine for engine in (HaCp, Ormt, Vcldc)}

"""Runs CP-SAT with the settings that make it safe in a long-lived process."""

import threading
from typing import NamedTuple

from ortools.sat.python import cp_model

from nowait.planning.budget import Budget

_DETERMINISTIC_TIME_PER_SECOND = 0.1  # scheduling models run well behind the solver's own estimate
_CONFLICTS_PER_SECOND = 15_000  # the solver's estimate hardly counts the cheapest
_POLL_SECONDS = 0.01


class Style(NamedTuple):
    by_pairs: bool = False  # the model is all literals and lags, and gains from the most conflicts a second
    by_precedence: bool = False  # it branches on what goes first, where to try start after start is too slow


_USUAL = Style()


def solve(
    model: cp_model.CpModel, budget: Budget, seed: int, *, first_will_do: bool = False, style: Style = _USUAL
) -> tuple[cp_model.CpSolver, bool, bool]:
    """The solver after its run, whether it has a solution, and whether it searched to the end."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = 1  # the pool has one process a core, and one thread repeats exactly
    parameters.catch_sigint_signal = False
    parameters.random_seed = seed % 2**31
    parameters.linearization_level = 0
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0
    parameters.max_presolve_iterations = 1
    parameters.use_dynamic_precedence_in_cumulative = style.by_precedence
    parameters.stop_after_first_solution = first_will_do
    if style.by_pairs:
        parameters.new_linear_propagation = parameters.use_sat_inprocessing = False
        parameters.auto_detect_greater_than_at_least_one_of = False
        parameters.use_erwa_heuristic = True
    if budget.repeatable:
        parameters.max_deterministic_time = budget.seconds * _DETERMINISTIC_TIME_PER_SECOND
        parameters.max_number_of_conflicts = 1 + int(min(budget.seconds, 1e9) * _CONFLICTS_PER_SECOND)
    else:
        parameters.max_time_in_seconds = budget.seconds

    over = threading.Event()

    def watch() -> None:
        while not over.wait(_POLL_SECONDS):
            if budget.interrupted():
                solver.stop_search()  # again and again, since a stop before the search begins is lost

    threading.Thread(target=watch, daemon=True).start()
    try:
        status = solver.solve(model)
    finally:
        over.set()
    solved = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver, solved, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)


def seconds_spent(solver: cp_model.CpSolver, budget: Budget) -> float:
    if not budget.repeatable:
        return solver.wall_time
    return max(
        solver.deterministic_time / _DETERMINISTIC_TIME_PER_SECOND,
        solver.num_conflicts / _CONFLICTS_PER_SECOND,
    )

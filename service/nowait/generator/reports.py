"""Reports that could really have happened, from the compiled floor.

The floor follows no plan. A foreman gives each free machine the work with the earliest due date, and
durations are off by the recipe's noise. So the reports often disagree with the scheduler.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from nowait.contract.events import Event, Operation, OperationFinished, OperationStarted, OrderPlaced
from nowait.contract.limits import YEAR
from nowait.generator.random_stream import RandomStream
from nowait.generator.recipe import START, Recipe
from nowait.planning.problem import NEVER, Plan, Problem, empty_plan
from nowait.planning.simulation.kernels.rules import EARLIEST_DUE_DATE
from nowait.planning.simulation.stepping import SteppedSimulator
from nowait.planning.timetable.timetable import Timetable
from nowait.workshop.draft import Draft
from nowait.workshop.drafting import draft_problem
from nowait.workshop.settings import Settings
from nowait.workshop.workshop import Workshop

_SLOWER_THAN_A_PLAN = 3  # at the most, for how far the shifts are listed


def floor_reports(
    recipe: Recipe, plant: Sequence[Event], orders: Sequence[OrderPlaced], rng: RandomStream
) -> list[Event]:
    """`plant` has the definitions, and each outage with its end. Raises `ValueError`."""
    draft = _draft([*plant, *(_as_it_turns_out(order, recipe.noise, rng) for order in orders)])
    runs, crews = _played(draft.problem)
    if draft.problem.operations["tied"].any():
        runs = _without_waits(draft.problem, runs)
        crews = draft.problem.plant.candidates[runs.picks].tolist()
    if runs.end.max() >= NEVER:
        raise ValueError("reports: the simulated floor did not finish its work within years")
    return list(_reports(recipe, draft, runs, crews))


def _as_it_turns_out(order: OrderPlaced, noise: float, rng: RandomStream) -> OrderPlaced:
    """The floor minds no most wait, hands lots on whole, and lets nobody take over."""

    def true_step(step: Operation) -> Operation:
        pace = rng.between(1 - noise, 1 + noise)
        machines = {name: int(seconds * pace) for name, seconds in step.machines.items()}
        needs = tuple(need.model_copy(update={"handover": False}) for need in step.needs)
        each = step.each and {name: step.each_on(name) * pace for name in machines}
        return step.model_copy(
            update={"machines": machines, "each": each, "needs": needs, "max_wait": None, "transfer": 1}
        )

    steps = tuple(map(true_step, order.operations))
    return order.model_copy(
        update={"time": START, "release": order.release or order.time, "operations": steps}
    )


def _draft(events: Sequence[Event]) -> Draft:
    workshop = Workshop("floor", Settings())
    numbered = [event.model_copy(update={"id": str(number)}) for number, event in enumerate(events)]
    causes = [refusal.reason for refusal in workshop.plan_openly(numbered, START).refused.values()]
    if causes := causes + [order.blocked for order in workshop.floor.orders.values() if order.blocked]:
        raise ValueError(f"reports: the simulated floor cannot make an order: {causes[0]}")
    planned_end = max(operation.place.end for operation in workshop.floor.operations())
    return draft_problem(
        workshop.floor, START, margin=_SLOWER_THAN_A_PLAN * (planned_end - START) + YEAR
    ).pegged()


def _played(problem: Problem) -> tuple[Plan, list[int]]:
    """The runs, and the resource that met each need."""
    simulator = SteppedSimulator(problem, START)
    tasks, policy = simulator.floor.tasks, simulator.by_foreman(EARLIEST_DUE_DATE)
    tasks["announced"] = problem.operations["release"]
    simulator.play(policy, np.ones((1, len(tasks))), np.zeros((1, len(problem.orders)), np.int64))
    option, start, end = (tasks[name].astype(np.int64) for name in ("option", "start", "end"))
    return Plan(option, start, end), simulator.floor.picks.tolist()


def _without_waits(problem: Problem, runs: Plan) -> Plan:
    """No rule can hold a no-wait edge. So the work is placed again in the floor's order, each group whole."""
    timetable = Timetable(problem, empty_plan(problem))
    return timetable.decode(timetable.turns(runs))


def _reports(recipe: Recipe, draft: Draft, runs: Plan, crews: list[int]) -> Iterator[Event]:
    """A floor that makes mistakes also says where and by whom, so that those can be put right."""
    for (work, (machine, start, end)), row in zip(draft.slots(runs), draft.problem.operations, strict=True):
        order, name = work.order.name, work.spec.id
        crew = crews[row["first_need"] : row["end_need"]] if recipe.mistakes else []
        who, where = tuple(draft.resources[each] for each in crew), machine if recipe.mistakes else None
        if recipe.reports == "all":
            yield OperationStarted(time=start, order=order, operation=name, machine=machine, resources=who)
        yield OperationFinished(time=end, order=order, operation=name, machine=where, resources=who)

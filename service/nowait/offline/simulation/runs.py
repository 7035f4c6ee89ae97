"""Gives each seed's floor to the scheduler and to every rule, with the seeds side by side on the cores."""

import multiprocessing
from collections.abc import Callable, MutableSequence, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

from nowait.contract.schedules import Rejection
from nowait.offline.processes import load_solvers, prepare_process
from nowait.offline.simulation.floor import SimulatedFloor
from nowait.offline.simulation.follower import Follower
from nowait.offline.simulation.forecasts import Forecast
from nowait.offline.simulation.foreman import run_by_rule
from nowait.offline.simulation.habits import Habits
from nowait.offline.simulation.noise import Noise, RandomDraws
from nowait.offline.simulation.orders import Order
from nowait.offline.simulation.outcomes import Outcome, outcome_of
from nowait.offline.simulation.rules import Rule
from nowait.offline.simulation.scenario import Scenario
from nowait.scheduler.options import EngineName
from nowait.scheduler.scheduler import Scheduler
from nowait.workshop.settings import Settings

SEARCH = 0.15  # nominal seconds for each simulated hour
WINNING = {"promise": "sequence", "window": "30m"}  # the options that suit a floor that is off plan
_SCHEDULER_SHARE = 0.95  # of a seed's time, for the progress bar
_POLL_SECONDS = 0.2

_shares: MutableSequence[float] = []  # in a worker: how far each seed has come, shared with the parent


@dataclass(frozen=True, slots=True)
class Study:
    scenarios: Sequence[Scenario]
    noise: Noise
    settings: Settings
    rules: Sequence[Rule]
    seeds: Sequence[int]
    search: float = SEARCH
    engine: EngineName = "default"
    habits: Habits = field(default_factory=Habits)

    @property
    def options(self) -> dict[str, Any]:
        """As `Scheduler` takes them."""
        return asdict(replace(self.settings, feedback="reported")) | {"engine": self.engine}


@dataclass(frozen=True, slots=True)
class SeedResult:
    seed: int
    scheduler: Outcome
    rules: dict[Rule, Outcome]
    upset: int  # operations
    moves: int
    revisions: int
    ghosts: int  # orders
    forecasts: list[Forecast]
    response_seconds: list[float]
    rejections: list[Rejection]
    warnings: list[str]


def run_seed(study: Study, seed: int, on_progress: Callable[[float], None] = lambda _: None) -> SeedResult:
    """Raises `Standstill`."""
    new_floor = partial(SimulatedFloor, repair_time=study.settings.repair_time, stray=study.habits.stray)
    floors = [
        new_floor(each, RandomDraws(study.noise, seed, each.workshop, each.actual))
        for each in study.scenarios
    ]
    operations = sum(len(each.operations) for each in study.scenarios)

    def show_progress() -> None:
        on_progress(_SCHEDULER_SHARE * sum(floor.finished_operations for floor in floors) / operations)

    followers, same_work = [], []
    for scenario, floor in zip(study.scenarios, floors, strict=True):
        follower = Follower(floor, Scheduler(scenario.workshop, **study.options), study.search, study.habits)
        follower.run(show_progress)
        followers.append(follower)
        # The rules are spared what the scheduler refused or found no room for.
        blocked = {order.name for order in floor.all_orders if order.is_open}
        same_work.append(scenario.without([event for event, _ in follower.refused], blocked))

    by_rule = {}
    for count, rule in enumerate(study.rules, 1):
        orders: list[Order] = []
        for scenario, ours in zip(same_work, floors, strict=True):
            if scenario.operations:
                floor = new_floor(scenario, ours.draws, reporting=False)
                run_by_rule(floor, rule, learns=study.settings.learn)
                orders += floor.all_orders
        by_rule[rule] = outcome_of(orders)
        on_progress(_SCHEDULER_SHARE + (1 - _SCHEDULER_SHARE) * count / len(study.rules))
    return SeedResult(
        seed,
        outcome_of(order for floor in floors for order in floor.all_orders),
        by_rule,
        upset=sum(len(each.disturbance.upset) for each in followers),
        moves=sum(each.disturbance.moves for each in followers),
        revisions=sum(each.disturbance.revisions for each in followers),
        ghosts=sum(each.ghosts() for each in followers),
        forecasts=[forecast for each in followers for forecast in each.forecasts.judged()],
        response_seconds=[seconds for each in followers for seconds in each.response_seconds],
        rejections=[rejection for each in followers for _, rejection in each.refused],
        warnings=[warning for each in followers for warning in each.warnings],
    )


def run_study(
    study: Study, processes: int, on_progress: Callable[[float], None] = lambda _: None
) -> list[SeedResult]:
    """The results in the order of the seeds. `on_progress` hears how many seeds' worth is done."""
    if (processes := min(processes, len(study.seeds))) <= 1:
        load_solvers()
        return [
            run_seed(study, seed, partial(lambda done, share: on_progress(done + share), done))
            for done, seed in enumerate(study.seeds)
        ]
    context = multiprocessing.get_context("spawn")
    shares = context.RawArray("d", len(study.seeds))
    pool = ProcessPoolExecutor(processes, context, _prepare_worker, (shares,))
    try:
        futures = [pool.submit(_run_in_worker, study, index) for index in range(len(study.seeds))]
        for future in futures:
            while wait([future], _POLL_SECONDS).not_done:
                on_progress(sum(shares))
            future.result()  # a failure ends the study without waiting for the other seeds
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_worker(shares: Any) -> None:
    global _shares
    _shares = shares
    prepare_process()


def _run_in_worker(study: Study, index: int) -> SeedResult:
    return run_seed(study, study.seeds[index], partial(_shares.__setitem__, index))

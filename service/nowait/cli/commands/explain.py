"""`nowait explain`"""

import asyncio
from typing import Annotated

import typer

from nowait.advice import explain
from nowait.advice.past import Past, RememberingWorkshop, past_of_open_plan
from nowait.cli import advising, options
from nowait.cli.advice_text import print_explanation
from nowait.cli.engines import EngineFlag, engine_named
from nowait.cli.kernels import load_kernels
from nowait.cli.sheet_input import SheetFlags, load_log, takes_sheets
from nowait.cli.summary import print_rejection, progress_bar
from nowait.cli.terminal import SOME_REFUSED, fail
from nowait.contract.refusal import Refusal, quoted, suggestion
from nowait.offline.logs import Log
from nowait.offline.replay import Replay
from nowait.offline.solve import Solution, plan_openly, solve
from nowait.offline.tally import Tally
from nowait.planning.engine import Engine
from nowait.solvers.pool import Worker, usable_cores
from nowait.workshop.settings import Settings
from nowait.workshop.workshop import Workshop

_DEFAULTS = Settings()
_SOLVE_SECONDS = 10
_Order = Annotated[str, typer.Argument(metavar="ORDER", help="The name of an order in the log.")]
_Solve = Annotated[
    bool,
    typer.Option(
        "--solve", help="Explain a plan of `solve`, not the run of `replay`. --time-limit is then its limit."
    ),
]


@takes_sheets
def run(
    log: options.LogArgument,
    order: _Order,
    as_json: options.JsonFlag = False,
    workshop: advising.WorkshopFlag = None,
    solved: _Solve = False,
    window: options.Window = _DEFAULTS.window,
    time_limit: advising.TimeLimit = None,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    engine: EngineFlag = "default",
    feedback: options.FeedbackMode = _DEFAULTS.feedback,
    repair_time: options.RepairTime = _DEFAULTS.repair_time,
    strict_machines: options.StrictMachines = False,
    timezone: options.Timezone = None,
    *,
    sheet: SheetFlags,
) -> None:
    """Say where an order's time goes, from its release to its completion."""
    events = load_log(log, timezone, sheet)
    _require_placed(events, order, workshop)
    name = advising.choose_workshop(events, workshop, order)
    events = advising.part_of(events, lambda entry: entry.event.workshop == name)
    settings = Settings(window, repair_time, feedback, strict_machines, seed)
    load_kernels()
    with progress_bar() as bar:
        bar.add_task("Searching" if solved else "Replaying", total=None)
        if solved:
            seconds = _SOLVE_SECONDS if time_limit is None else time_limit
            shop, past, tally = _solve(events, name, settings, engine_named(engine), seconds, workers)
        else:
            shop, past, tally = _replay(events, name, settings, engine_named(engine), time_limit)
    try:
        explanation = explain(shop, order, past)
    except Refusal as refusal:
        was_accepted = order in shop.floor.closed_orders
        fail(refusal.reason if was_accepted else f"order {quoted(order)} was refused, so it has no plan")
    if as_json:
        typer.echo(explanation.to_json())
    else:
        print_explanation(explanation, timezone)
    if tally.rejections:
        raise typer.Exit(SOME_REFUSED)


def _require_placed(log: Log, order: str, workshop: str | None) -> None:
    """Before the log is played, so that a slip of the finger costs no wait."""
    if workshop is not None or not log.entries:
        workshop = advising.choose_workshop(log, workshop)
    known = [placed.order for placed in advising.placements(log, workshop)]
    if order not in known:
        for rejection in log.rejections:
            print_rejection(rejection)
        place = "the log" if workshop is None else f"workshop {quoted(workshop)}"
        fail(f"{place} has no order {quoted(order)}{suggestion(order, known)}")


def _replay(
    log: Log, name: str, settings: Settings, engine: Engine, time_limit: float | None
) -> tuple[Workshop, Past, Tally]:
    replay = Replay(settings, time_limit, engine, advising.OBSERVERS)
    replay.workshops[name] = workshop = RememberingWorkshop(name, settings, engine)
    return workshop, workshop.past, replay.run(log)


def _solve(
    log: Log, name: str, settings: Settings, engine: Engine, seconds: float, workers: int | None
) -> tuple[Workshop, Past, Tally]:
    solution = plan_openly(log, settings, engine)
    for rejection in solution.tally.rejections:
        print_rejection(rejection)
    workshop = solution.workshops.get(name) or Workshop(name, settings)
    past = past_of_open_plan(workshop)
    asyncio.run(_search(solution, seconds, (workers or usable_cores()) if seconds else 0))
    return workshop, past, solution.tally


async def _search(solution: Solution, seconds: float, workers: int) -> None:
    pool = [Worker() for _ in range(workers)]
    try:
        await solve(solution, seconds, pool)
    finally:
        await asyncio.gather(*(worker.close() for worker in pool))

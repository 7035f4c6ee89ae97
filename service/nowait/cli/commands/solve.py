"""`nowait solve`"""

import asyncio
import math
import time
from typing import Annotated

import typer

from nowait.cli import STARTED_AT, options
from nowait.cli.engines import EngineFlag, engine_named
from nowait.cli.exports import CsvFile, Exports, HtmlFile, OutFile, XlsxFile
from nowait.cli.kernels import load_kernels
from nowait.cli.sheet_input import SheetFlags, load_log, takes_sheets
from nowait.cli.summary import conclude, print_rejection, progress_bar, spoken_duration
from nowait.cli.terminal import fail
from nowait.offline.logs import STANDARD_STREAM, Log
from nowait.offline.solve import Solution, plan_openly, solve
from nowait.planning.engine import Engine
from nowait.planning.warm_up import is_compiled
from nowait.solvers.pool import Worker, usable_cores
from nowait.workshop.settings import Settings

_SECONDS_TO_START = 1.7  # a slower start is taken out of the search's time
_DEFAULTS = Settings()
_TimeLimit = Annotated[
    float,
    typer.Option(
        parser=options.flag_parser(options.parse_time_limit),
        metavar="S",
        help="Seconds of search; 0 for the heuristic alone. It stops sooner with a proven optimum.",
    ),
]


@takes_sheets
def run(
    log: options.LogArgument,
    out: OutFile = None,
    csv: CsvFile = None,
    xlsx: XlsxFile = None,
    html: HtmlFile = None,
    as_json: options.JsonFlag = False,
    time_limit: _TimeLimit = 10,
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
    """Make one plan for the state at the log's last event, with nothing assumed begun or frozen."""
    if as_json and out == STANDARD_STREAM:
        fail("--json and --out - both need standard output")
    events = load_log(log, timezone, sheet)
    settings = Settings(
        repair_time=repair_time, feedback=feedback, strict_machines=strict_machines, seed=seed
    )
    pool = [Worker() for _ in range((workers or usable_cores()) if time_limit else 0)]
    with Exports(log, out=out, csv=csv, xlsx=xlsx, html=html) as exports:
        solution = asyncio.run(_solve(events, settings, engine_named(engine), time_limit, pool))
        for revision in solution.revisions:
            exports.add(revision, revision.to_json(), solution.workshops[revision.workshop])
        exports.finish(solution.workshops, timezone)

    figures = {"lower_bound": solution.lower_bound, "optimal": solution.optimal}
    remark = f"No plan can have a weighted tardiness under {spoken_duration(solution.lower_bound)}."
    if solution.optimal:
        remark = "This plan is proven optimal."
    elif not solution.lower_bound:
        remark = "This plan is not proven optimal; a longer --time-limit may improve it."
    conclude(solution.tally, figures, remark, as_json=as_json, out=out, timezone=timezone)


async def _solve(
    log: Log, settings: Settings, engine: Engine, seconds: float, pool: list[Worker]
) -> Solution:
    try:
        done_by = math.inf
        if is_compiled():  # else each worker would compile too
            done_by = STARTED_AT + seconds + _SECONDS_TO_START
            await asyncio.gather(*(worker.spawn() for worker in pool))
        load_kernels()
        solution = plan_openly(log, settings, engine)
        for rejection in solution.tally.rejections:
            print_rejection(rejection)
        with progress_bar() as bar:
            task, began = bar.add_task("Searching", total=seconds or None), time.monotonic()

            def show_progress(late: float) -> None:
                text = f"Searching: weighted tardiness {spoken_duration(late)}"
                bar.update(task, description=text, completed=time.monotonic() - began)

            return await solve(solution, seconds, pool, show_progress, done_by)
    finally:
        await asyncio.gather(*(worker.close() for worker in pool))

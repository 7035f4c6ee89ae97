"""`nowait solve`"""

import time
from typing import Annotated

import typer

from nowait.cli import STARTED_AT, options
from nowait.cli.engines import engine_named
from nowait.cli.exports import CsvFile, Exports, HtmlFile, OutFile, XlsxFile
from nowait.cli.floor_flags import takes_floor_flags
from nowait.cli.kernels import load_kernels
from nowait.cli.sheet_input import SheetFlags, load_log, takes_sheets
from nowait.cli.summary import conclude, print_rejection, progress_bar, spoken_duration
from nowait.cli.terminal import fail
from nowait.offline.logs import STANDARD_STREAM, Log
from nowait.offline.solve import SECONDS, Solution, solve_log
from nowait.scheduler.options import Configuration
from nowait.scheduler.values import read_time_limit

_SECONDS_TO_START = 1.7  # a slower start is taken out of the search's time
_TimeLimit = Annotated[
    float,
    typer.Option(
        parser=options.flag_parser(read_time_limit),
        metavar="S",
        help="Seconds of search; 0 for the heuristic alone. A proof of least tardiness ends it sooner.",
    ),
]


@takes_sheets
@takes_floor_flags(without=["window"])
def run(
    log: options.LogArgument,
    out: OutFile = None,
    csv: CsvFile = None,
    xlsx: XlsxFile = None,
    html: HtmlFile = None,
    as_json: options.JsonFlag = False,
    time_limit: _TimeLimit = SECONDS,
    workers: options.Workers = None,
    *,
    floor: Configuration,
    sheet: SheetFlags,
) -> None:
    """Make one plan for the state at the log's last event, with nothing assumed begun or frozen."""
    if as_json and out == STANDARD_STREAM:
        fail("--json and --out - both need standard output")
    events = load_log(log, floor.timezone, sheet, at_once=True)
    with Exports(log, out=out, csv=csv, xlsx=xlsx, html=html, inputs=sheet.inputs) as exports:
        solution = _solve(events, floor, time_limit, workers)
        for revision in solution.revisions:
            exports.add(revision, revision.to_json(), solution.schedulers[revision.workshop].core)
        exports.finish(solution.workshops, floor.timezone)

    figures = {"lower_bound": solution.lower_bound, "optimal": solution.optimal}
    remark = f"No plan can have a weighted tardiness under {spoken_duration(solution.lower_bound)}."
    if solution.optimal:
        remark = "This plan is proven optimal in tardiness, which says nothing of setups or early ends."
    elif not solution.lower_bound:
        remark = "This plan is not proven optimal in tardiness; a longer --time-limit may lower it."
    conclude(solution.tally, figures, remark, as_json=as_json, out=out, timezone=floor.timezone)


def _solve(log: Log, floor: Configuration, seconds: float, workers: int | None) -> Solution:
    engine = engine_named(floor.engine)
    with progress_bar() as bar:
        task, began = bar.add_task("Searching", total=seconds or None), time.monotonic()

        def show_progress(late: float) -> None:
            text = f"Searching: weighted tardiness {spoken_duration(late)}"
            bar.update(task, description=text, completed=time.monotonic() - began)

        return solve_log(
            log,
            floor.settings,
            engine,
            seconds,
            workers,
            load_kernels=load_kernels,
            on_rejection=print_rejection,
            on_progress=show_progress,
            done_by=STARTED_AT + seconds + _SECONDS_TO_START,
        )

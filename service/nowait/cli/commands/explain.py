"""`nowait explain`"""

from typing import Annotated

import typer

from nowait.cli import advising, options
from nowait.cli.advice_text import print_explanation
from nowait.cli.engines import engine_named
from nowait.cli.floor_flags import takes_floor_flags
from nowait.cli.kernels import load_kernels
from nowait.cli.sheet_input import SheetFlags, load_log, takes_sheets
from nowait.cli.summary import print_rejection, print_warnings, progress_bar
from nowait.cli.terminal import SOME_REFUSED, fail
from nowait.contract.refusal import Refusal, quoted, suggestion
from nowait.offline.logs import Log
from nowait.offline.replay import Replay
from nowait.offline.solve import SECONDS, solve_log
from nowait.scheduler.options import Configuration
from nowait.scheduler.scheduler import Scheduler

_Order = Annotated[str, typer.Argument(metavar="ORDER", help="The name of an order in the log.")]
_Solve = Annotated[
    bool,
    typer.Option(
        "--solve", help="Explain a plan of `solve`, not the run of `replay`. --time-limit is then its limit."
    ),
]


@takes_sheets
@takes_floor_flags()
def run(
    log: options.LogArgument,
    order: _Order,
    as_json: options.JsonFlag = False,
    workshop: advising.WorkshopFlag = None,
    solved: _Solve = False,
    time_limit: options.ReplayTimeLimit = None,
    workers: options.Workers = None,
    *,
    floor: Configuration,
    sheet: SheetFlags,
) -> None:
    """Say where an order's time goes, from its release to its completion."""
    events = load_log(log, floor.timezone, sheet, at_once=solved)
    _require_placed(events, order, workshop)
    name = advising.choose_workshop(events, workshop, order)
    events = advising.part_of(events, lambda entry: entry.event.workshop == name)
    engine = engine_named(floor.engine)
    load_kernels()
    with progress_bar() as bar:
        bar.add_task("Searching" if solved else "Replaying", total=None)
        if solved:
            seconds = SECONDS if time_limit is None else time_limit
            found = solve_log(events, floor.settings, engine, seconds, workers, on_rejection=print_rejection)
            scheduler, tally = found.schedulers.get(name) or Scheduler(name), found.tally
        else:
            replay = Replay(floor.settings, time_limit, engine, advising.OBSERVERS, history=True)
            scheduler, tally = replay.scheduler(name), replay.run(events)
    print_warnings(tally.warnings)
    try:
        explanation = scheduler.explain(order)
    except Refusal as refusal:
        was_accepted = order in scheduler.core.floor.closed_orders
        fail(refusal.reason if was_accepted else f"order {quoted(order)} was refused, so it has no plan")
    if as_json:
        typer.echo(explanation.to_json())
    else:
        print_explanation(explanation, floor.timezone)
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

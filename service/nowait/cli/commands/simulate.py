"""`nowait simulate`"""

import json
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Annotated, Any

import typer

from nowait.cli import options
from nowait.cli.engines import engine_named
from nowait.cli.exports import file_name, require_distinct, writing
from nowait.cli.floor_flags import takes_floor_flags
from nowait.cli.kernels import load_floor_kernels
from nowait.cli.sheet_input import SheetFlags, load_log, takes_sheets
from nowait.cli.simulation_table import print_report
from nowait.cli.summary import counted, print_rejection, print_warnings, progress_bar
from nowait.cli.terminal import SOME_REFUSED, fail, printable
from nowait.contract.records import reject
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import Rejection
from nowait.offline.logs import STANDARD_STREAM, Log
from nowait.offline.simulation.additions import with_additions
from nowait.offline.simulation.floor import Standstill
from nowait.offline.simulation.habits import Habits, Lists, Reports
from nowait.offline.simulation.noise import SCATTER, Noise
from nowait.offline.simulation.report import make_report
from nowait.offline.simulation.rules import rules_for
from nowait.offline.simulation.runs import SEARCH, WINNING, SeedResult, Study, run_study
from nowait.offline.simulation.scenario import read_scenarios
from nowait.scheduler.options import Configuration
from nowait.scheduler.values import read_length, read_time_limit
from nowait.solvers.pool import usable_cores
from nowait.web.simulation_page import simulation_page


def _noise(help_text: str, **more: Any) -> object:
    return typer.Option(help=help_text, rich_help_panel="The simulated floor", **more)


def _length(help_text: str, default: str) -> object:
    parser = options.flag_parser(read_length)
    return _noise(help_text, parser=parser, metavar="DURATION", show_default=default)


_Scatter = Annotated[float, _noise("How far durations scatter; 0.3 is about 30%.", metavar="SIGMA")]
_Bias = Annotated[float, _noise("How far machines are steadily slow or fast.", metavar="SIGMA")]
_Breakdowns = Annotated[int | None, _length("A machine's mean time between breakdowns.", "never")]
_Downtime = Annotated[int | None, _length("The mean length of a breakdown.", "--repair-time")]
_Scrap = Annotated[float, _noise("The chance that a run fails and is done again.", metavar="SHARE")]
_Operators = Annotated[Lists, _noise("What the operators work from.")]
_Reports = Annotated[Reports, _noise("How starts and finishes reach nowait.")]
_Stray = Annotated[float, _noise("The share of choices that fall on any waiting work.", metavar="SHARE")]
_Hours = Annotated[
    int,
    _noise("Open so long on weekdays, for a log with no shifts.", metavar="N", show_default="always open"),
]
_People = Annotated[
    int, _noise("Each operation needs one of them, for a log with none.", metavar="N", show_default="none")
]
_IgnoreNoWait = Annotated[
    bool, typer.Option("--ignore-no-wait", help="Drop no-wait edges and most waits, which rules cannot hold.")
]
_Seeds = Annotated[int, typer.Option(min=1, max=1000, help="How many random floors, from --seed on.")]
_Search = Annotated[
    float,
    typer.Option(
        parser=options.flag_parser(read_time_limit),
        metavar="S",
        help="Nominal seconds of search for each simulated hour; 0 for first answers alone.",
    ),
]
_Workers = Annotated[
    int | None, typer.Option(min=1, help="Seeds at once, one a core at most.", show_default="one a core")
]
_Html = Annotated[str | None, typer.Option(metavar="FILE", help="Draw the results as one page.")]


@takes_sheets
@takes_floor_flags(without=["feedback"], **WINNING)
def run(
    log: options.LogArgument,
    scatter: _Scatter = SCATTER,
    bias: _Bias = 0,
    breakdowns: _Breakdowns = None,
    downtime: _Downtime = None,
    scrap: _Scrap = 0,
    operators: _Operators = "timetable",
    reports: _Reports = "prompt",
    stray: _Stray = 0,
    hours: _Hours = 0,
    people: _People = 0,
    ignore_no_wait: _IgnoreNoWait = False,
    seeds: _Seeds = 10,
    search: _Search = SEARCH,
    workers: _Workers = None,
    as_json: options.JsonFlag = False,
    html: _Html = None,
    *,
    floor: Configuration,
    sheet: SheetFlags,
) -> None:
    """Run a log on simulated floors that are off plan, by nowait and by the usual dispatching rules."""
    settings = floor.settings
    if downtime and not breakdowns:
        fail("--downtime needs --breakdowns, the mean time between them")
    try:
        noise = Noise(scatter, bias, breakdowns, downtime or settings.repair_time, scrap)
        habits = Habits(operators, reports, stray, hours, people)
    except ValueError as error:
        fail(f"--{error}")
    require_distinct({"LOG": log, "--html": html})
    events = load_log(log, floor.timezone, sheet)
    for rejection in events.rejections:
        print_rejection(rejection)
    scenarios, notes = read_scenarios(events, settings.repair_time, no_wait=not ignore_no_wait)
    if not scenarios:
        fail("the log holds no orders")
    try:
        zone = floor.timezone.key if floor.timezone else "UTC"
        scenarios = [with_additions(scenario, habits, zone) for scenario in scenarios]
    except ValueError as error:
        fail(f"--{error}")
    if ignore_no_wait:
        notes.append("No-wait edges and most waits are dropped, for nowait and for the rules.")
    if html:
        with writing(html):  # at once, so that no long run is wasted
            Path(html).open("ab").close()
    load_floor_kernels()
    engine_named(floor.engine)  # compile once here, and not in every process
    numbers = range(settings.seed, settings.seed + seeds)
    study = Study(scenarios, noise, settings, rules_for(scenarios), numbers, search, floor.engine, habits)
    results = _run_all(study, min(workers or usable_cores(), usable_cores()))

    refused = _refusals(events, results)
    for rejection in refused:
        print_rejection(rejection)
    print_warnings(dict.fromkeys(text for result in results for text in result.warnings))
    report = make_report(study, results, notes) | {"rejected": len(events.rejections) + len(refused)}
    if not report["orders"]:
        fail("no order was finished: each was refused, cancelled or blocked")
    if html:
        title = "standard input" if log == STANDARD_STREAM else file_name(log)
        with writing(html):
            Path(html).write_bytes(simulation_page(report, title).encode())
    if as_json:
        print(json.dumps(report))
    else:
        print_report(report)
    if report["rejected"]:
        raise typer.Exit(SOME_REFUSED)


def _run_all(study: Study, processes: int) -> list[SeedResult]:
    with progress_bar() as bar:
        task = bar.add_task(f"Simulating {counted(len(study.seeds), 'floor')}", total=len(study.seeds))
        try:
            return run_study(study, processes, lambda done: bar.update(task, completed=done))
        except Standstill as error:
            fail(printable(str(error)))
        except BrokenProcessPool:
            fail("a simulation's process was killed; if memory ran out, try --workers 1")


def _refusals(log: Log, results: list[SeedResult]) -> list[Rejection]:
    """Each once, whatever the seed, and with its place in the log."""
    records = {(entry.event.workshop, entry.event.id): entry.record for entry in reversed(log.entries)}
    refused = {(each.workshop, each.id): each for result in results for each in result.rejections}
    return [
        reject(records[key], Refusal(each.reason, each.cause)).model_copy(update={"id": each.id})
        for key, each in refused.items()
        if key in records
    ]

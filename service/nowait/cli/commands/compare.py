"""`nowait compare`"""

import json
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, TypeVar, cast, get_args

import typer
from rich import box
from rich.table import Table

from nowait.cli import options
from nowait.cli.engines import engine_named
from nowait.cli.floor_flags import takes_floor_flags
from nowait.cli.kernels import load_kernels
from nowait.cli.sheet_input import SheetFlags, load_log, takes_sheets
from nowait.cli.summary import counted, print_rejection, progress_bar, spoken_duration
from nowait.cli.terminal import NOTHING_DONE, SOME_REFUSED, errors, fail, output, printable
from nowait.contract.refusal import quoted
from nowait.offline.compare import Result, Trial, run_trials
from nowait.scheduler.options import Configuration, EngineName
from nowait.scheduler.values import read_length, read_time_limit
from nowait.solvers.pool import usable_cores

_Value = TypeVar("_Value")
_Row = dict[str, Any]

_ALL_ENGINES, _USUAL_WINDOWS = ",".join(get_args(EngineName)), "1h,2h,3h"
_Engines = Annotated[
    list[str] | None,
    typer.Option("--engine", metavar="NAMES", help="With commas, or repeated.", show_default=_ALL_ENGINES),
]
_Windows = Annotated[
    list[str] | None,
    typer.Option(
        "--window", metavar="DURATIONS", help="With commas, or repeated.", show_default=_USUAL_WINDOWS
    ),
]
_TimeLimit = Annotated[
    float | None,
    typer.Option(
        parser=options.flag_parser(read_time_limit),
        metavar="S",
        help="Seconds of search for each simulated hour, whatever the window; 0 for first answers alone.",
        show_default="a fixed amount of work, which repeats exactly",
    ),
]
_Workers = Annotated[
    int | None, typer.Option(min=1, help="Replays at once, one a core at most.", show_default="one a core")
]
_Check = Annotated[bool, typer.Option("--check", help="Hold every replay's revisions against the contract.")]


@takes_sheets
@takes_floor_flags(without=["window", "engine"])
def run(
    log: options.LogArgument,
    engine: _Engines = None,
    window: _Windows = None,
    as_json: options.JsonFlag = False,
    time_limit: _TimeLimit = None,
    workers: _Workers = None,
    check: _Check = False,
    *,
    floor: Configuration,
    sheet: SheetFlags,
) -> None:
    """Replay a log with several engines and windows, and show the results side by side."""
    names = _listed("--engine", engine or [_ALL_ENGINES], _parse_engine)
    windows = _listed("--window", window or [_USUAL_WINDOWS], read_length)
    events = load_log(log, floor.timezone, sheet)
    if not events.entries and not events.rejections:
        fail("the log holds no events")
    load_kernels()
    for name in names:  # compile once here, and not in every process
        engine_named(name)
    settings = [replace(floor.settings, window=length) for length in windows]
    trials = [
        Trial(events, partial(engine_named, name), each, time_limit, check)
        for name in names
        for each in settings
    ]
    results = _run_all(trials, min(workers or usable_cores(), usable_cores()))
    rows = [_row(trial, result) for trial, result in zip(trials, results, strict=True)]
    _print_remarks(rows, results)
    if as_json:
        print(json.dumps({"runs": rows}))
    if not any(row["revisions"] for row in rows):
        raise typer.Exit(NOTHING_DONE)
    if not as_json:
        _print_table(rows)
    if any(row["rejected"] or row.get("faults") for row in rows):
        raise typer.Exit(SOME_REFUSED)


def _parse_engine(text: str) -> EngineName:
    if text not in get_args(EngineName):
        raise ValueError(f"{quoted(text)} is not one of {', '.join(get_args(EngineName))}")
    return cast(EngineName, text)


def _listed(flag: str, texts: list[str], parse: Callable[[str], _Value]) -> list[_Value]:
    try:
        return list(dict.fromkeys(parse(part.strip()) for text in texts for part in text.split(",")))
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint=flag) from None


def _run_all(trials: Sequence[Trial], processes: int) -> list[Result]:
    with progress_bar() as bar:
        description = f"Running {counted(len(trials), 'replay')}"
        try:
            return list(bar.track(run_trials(trials, processes), len(trials), description=description))
        except BrokenProcessPool:
            fail("a replay's process was killed; if memory ran out, try --workers 1")


def _row(trial: Trial, result: Result) -> _Row:
    tally = result.tally
    return {
        "engine": result.engine,
        "window": trial.settings.window,
        "time_limit": trial.time_limit,
        "orders": len(tally.orders),
        "late": sum(bool(order.row["tardiness"]) for order in tally.orders),
        "blocked": sum("blocked" in order.row for order in tally.orders),
        "unfinished": sum(not order.finished for order in tally.orders),
        "rejected": len(tally.rejections),
        "total_tardiness": tally.total_tardiness,
        "weighted_tardiness": tally.weighted_tardiness,
        "revisions": tally.revisions,
        "improvements": tally.improvements,
        "response_ms": tally.response_ms(),
        "seconds": round(result.seconds, 3),
    } | ({} if result.faults is None else {"faults": result.faults})


def _print_remarks(rows: list[_Row], results: list[Result]) -> None:
    """What several replays have to say is said once."""
    refused = {(each.source, each.reason): each for result in results for each in result.tally.rejections}
    for rejection in refused.values():
        print_rejection(rejection)
    remarks = [text for result in results for text in (*result.tally.warnings, *result.notices)]
    remarks += [f"{_label(row)}: {fault}" for row in rows for fault in row.get("faults", [])[:3]]
    for text in dict.fromkeys(remarks):
        errors.print(printable(f"nowait: {text}"))


def _label(row: _Row) -> str:
    return f"{row['engine']} with a window of {spoken_duration(row['window'])}"


def _print_table(rows: list[_Row]) -> None:
    is_weighted = any(row["weighted_tardiness"] != row["total_tardiness"] for row in rows)
    best = min(rows, key=lambda row: (row["blocked"], row["weighted_tardiness"], -row["window"]))
    table = Table("Engine", box=box.SIMPLE_HEAD, pad_edge=False)
    for header in ("Window", "Tardiness", *["Weighted"] * is_weighted, "Late orders", "Revisions", "Answer"):
        table.add_column(header, justify="right", overflow="fold")
    for row in rows:
        keys = ("window", "total_tardiness", *["weighted_tardiness"] * is_weighted)
        table.add_row(
            row["engine"],
            *(spoken_duration(row[key]) for key in keys),
            f"{row['late']:,} of {row['orders']:,}",
            f"{row['revisions']:,}",
            f"{row['response_ms']['p50']:,.0f} ms",
            style="bold" if row is best else None,
        )
    output.print(table)
    output.print(f"Least late: {_label(best)}.", style="bold")
    output.print("Answer is the median time for an event. Try another --seed before you trust a small gap.")
    if unfinished := max(row["unfinished"] for row in rows):
        output.print(
            f"The log leaves up to {counted(unfinished, 'order')} unfinished."
            " They count as last planned, and blocked ones not at all."
        )
    if all(row.get("faults") == [] for row in rows):
        output.print("Every replay keeps the contract.")

"""`nowait check`: whether a file of revisions keeps the contract."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from nowait.audit import Findings, Terms, check
from nowait.cli.floor_flags import takes_floor_flags
from nowait.cli.options import JsonFlag, LogArgument, flag_parser
from nowait.cli.terminal import SOME_REFUSED, fail, output, printable
from nowait.offline.logs import STANDARD_STREAM, read_log
from nowait.offline.schedule_files import read_revisions
from nowait.scheduler.options import Configuration
from nowait.scheduler.values import read_time_limit

_SHOWN = 30
_TimeLimit = Annotated[
    float | None,
    typer.Option(parser=flag_parser(read_time_limit), metavar="S", help="As given to `replay`; not used."),
]


@takes_floor_flags()
def run(
    log: LogArgument,
    schedules: Annotated[
        str, typer.Argument(metavar="SCHEDULES", help="Revisions, one a line, or - for standard input.")
    ],
    as_json: JsonFlag = False,
    time_limit: _TimeLimit = None,
    *,
    floor: Configuration,
) -> None:
    """Say whether revisions keep the contract, and what is wrong if not.

    Give the floor's flags as the scheduler had them. The lengths of --window and --repair-time are checked
    only if they are given, and --seed and --engine do not matter.
    """
    if log == schedules == STANDARD_STREAM:
        fail("only one of LOG and SCHEDULES can be standard input")
    read = read_log(log, floor.timezone)
    if read.rejections and not read.entries:
        first = read.rejections[0]
        fail(printable(f"no event of the log can be read; {first.source}: {first.reason}"))
    settings = floor.settings
    window = settings.window if "window" in floor.given else None
    repair_time = settings.repair_time if "repair_time" in floor.given else None
    terms = Terms(
        settings.feedback, settings.strict_machines, window, repair_time, settings.promise, settings.learn
    )
    findings = check(list(read), read_revisions(schedules), terms)
    findings.notes += [f"{each.source} is no valid event: {each.reason}" for each in read.rejections]
    if as_json:
        typer.echo(json.dumps({"valid": not findings.faults, **asdict(findings)}))
    else:
        _show(findings)
    if findings.faults:
        raise typer.Exit(SOME_REFUSED)


def _show(findings: Findings) -> None:
    _show_some(findings.faults, findings.fault_count, "fault")
    _show_some([f"note: {note}" for note in findings.notes], len(findings.notes), "note")
    revisions = _counted(findings.revisions, "revision")
    if findings.faults:
        output.print(f"Not valid: {_counted(findings.fault_count, 'fault')} in {revisions}.")
        return
    output.print(
        f"Valid: {revisions}, total tardiness {findings.total_tardiness / 3600:,.1f} h,"
        f" {_counted(len(findings.unfinished), 'order')} unfinished."
    )


def _show_some(lines: list[str], count: int, noun: str) -> None:
    for line in lines[:_SHOWN]:
        output.print(printable(line))
    if count > _SHOWN:
        output.print(f"... and {_counted(count - _SHOWN, 'more ' + noun)}")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

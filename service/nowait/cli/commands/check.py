"""`nowait check`: whether a file of revisions keeps the contract."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from nowait.audit import Findings, Terms, check
from nowait.cli.options import (
    FeedbackMode,
    JsonFlag,
    LogArgument,
    StrictMachines,
    Timezone,
    flag_parser,
    parse_positive_duration,
)
from nowait.cli.terminal import SOME_REFUSED, fail, output, printable
from nowait.offline.logs import STANDARD_STREAM, read_log
from nowait.offline.schedule_files import read_revisions

_SHOWN = 30


def _length_option(help_text: str) -> object:
    return typer.Option(parser=flag_parser(parse_positive_duration), metavar="DURATION", help=help_text)


def run(
    log: LogArgument,
    schedules: Annotated[
        str, typer.Argument(metavar="SCHEDULES", help="Revisions, one a line, or - for standard input.")
    ],
    as_json: JsonFlag = False,
    timezone: Timezone = None,
    feedback: FeedbackMode = "assumed",
    strict_machines: StrictMachines = False,
    window: Annotated[int | None, _length_option("Also check that windows have this length.")] = None,
    repair_time: Annotated[int | None, _length_option("Also check that estimates allow this long.")] = None,
) -> None:
    """Say whether revisions keep the contract, and what is wrong if not."""
    if log == schedules == STANDARD_STREAM:
        fail("only one of LOG and SCHEDULES can be standard input")
    read = read_log(log, timezone)
    if read.rejections and not read.entries:
        first = read.rejections[0]
        fail(printable(f"no event of the log can be read; {first.source}: {first.reason}"))
    terms = Terms(feedback, strict_machines, window, repair_time)
    findings = check([entry.event for entry in read.entries], read_revisions(schedules), terms)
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

"""The arguments and flags that several commands share."""

from collections.abc import Callable
from typing import Annotated, TypeVar
from zoneinfo import ZoneInfo

import typer

from nowait.contract import limits
from nowait.contract.times import parse_flag_duration, parse_timezone
from nowait.workshop.settings import Feedback

_Value = TypeVar("_Value")


def flag_parser(parse: Callable[[str], _Value]) -> Callable[[str], _Value]:
    """Make a parser's `ValueError` the usage error of its flag. A default passes as it is."""

    def parse_flag(text: str) -> _Value:
        try:
            return parse(text) if isinstance(text, str) else text
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return parse_flag


def parse_positive_duration(text: str) -> int:
    if (seconds := parse_flag_duration(text)) < 1:
        raise ValueError("must be at least one second")
    return seconds


def parse_time_limit(text: str) -> float:
    """Seconds as a plain number, or a duration with its unit."""
    try:
        seconds = float(text)
    except ValueError:
        return parse_flag_duration(text)
    if not 0 <= seconds <= limits.DURATION:
        raise ValueError("must be a number of seconds, from 0 to a year")
    return seconds


def _duration_option(help_text: str, default: str) -> object:
    parser = flag_parser(parse_positive_duration)
    return typer.Option(parser=parser, metavar="DURATION", help=help_text, show_default=default)


LogArgument = Annotated[str, typer.Argument(metavar="LOG", help="An event log, or - for standard input.")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")]
Seed = Annotated[int, typer.Option(min=0, max=2**31 - 1, help="Seeds the search.")]
Timezone = Annotated[
    ZoneInfo | None,
    typer.Option(parser=flag_parser(parse_timezone), metavar="ZONE", help="For times without a UTC offset."),
]
Window = Annotated[int, _duration_option("How far ahead work is frozen for the floor.", "2h")]
RepairTime = Annotated[int, _duration_option("The assumed length of an outage with no `until`.", "4h")]
FeedbackMode = Annotated[
    Feedback, typer.Option("--feedback", help="Whether work starts and ends as planned, or only by reports.")
]
StrictMachines = Annotated[
    bool, typer.Option("--strict-machines", help="Refuse an order that names an undefined machine.")
]
Workers = Annotated[
    int | None, typer.Option(min=1, max=256, help="Solver processes.", show_default="one a core")
]

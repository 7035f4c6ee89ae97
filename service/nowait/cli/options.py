"""The arguments and flags that several commands share."""

from collections.abc import Callable
from typing import Annotated, TypeVar
from zoneinfo import ZoneInfo

import typer

from nowait.scheduler.options import OPTIONS
from nowait.scheduler.values import read_time_limit, read_timezone

_Value = TypeVar("_Value")


def flag_parser(parse: Callable[[str], _Value]) -> Callable[[str], _Value]:
    """Make a parser's `ValueError` the usage error of its flag. A default passes as it is."""

    def parse_flag(text: str) -> _Value:
        try:
            return parse(text) if isinstance(text, str) else text
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return parse_flag


LogArgument = Annotated[str, typer.Argument(metavar="LOG", help="An event log, or - for standard input.")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")]
Timezone = Annotated[
    ZoneInfo | None,
    typer.Option(parser=flag_parser(read_timezone), metavar="ZONE", help=OPTIONS["timezone"].help),
]
ReplayTimeLimit = Annotated[
    float | None,
    typer.Option(
        parser=flag_parser(read_time_limit),
        metavar="S",
        help="Seconds of search for each window of a replay; 0 for the heuristic alone.",
        show_default="a fixed amount of work, which repeats to the byte",
    ),
]
Workers = Annotated[
    int | None, typer.Option(min=1, max=256, help="Solver processes.", show_default="one a core")
]

"""`nowait backup`"""

from pathlib import Path
from typing import Annotated

import typer

from nowait.cli.data_flag import RequiredData
from nowait.cli.summary import counted
from nowait.cli.terminal import fail, output
from nowait.live import CannotServe
from nowait.live.transports.sqlite.backups import back_up

_Copy = Annotated[Path, typer.Argument(metavar="COPY", help="The file to write.")]


def run(copy: _Copy, data: RequiredData) -> None:
    """Make a checked copy of a data file, also while it is being served."""
    try:
        events = back_up(data, copy)
    except CannotServe as error:
        fail(str(error))
    output.print(f"Copied {data} to {copy}, with {counted(events, 'event')}.")

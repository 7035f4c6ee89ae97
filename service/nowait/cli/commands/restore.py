"""`nowait restore`"""

from pathlib import Path
from typing import Annotated

import typer

from nowait.cli.data_flag import RequiredData
from nowait.cli.summary import counted
from nowait.cli.terminal import fail, output
from nowait.live import CannotServe
from nowait.live.transports.sqlite.backups import restore

_Copy = Annotated[Path, typer.Argument(metavar="COPY", help="What `nowait backup` has written.")]


def run(copy: _Copy, data: RequiredData) -> None:
    """Put a backup in the place of a data file. Stop the service first."""
    try:
        restored = restore(copy, data)
    except CannotServe as error:
        fail(str(error))
    output.print(f"Restored {data} from {copy}, with {counted(restored.events, 'event')}.")
    if restored.set_aside:
        output.print(f"The file that was there is now {restored.set_aside}.")
    if restored.later_log:
        output.print(
            f"It has {counted(restored.later_events, 'later event')}. To have the plan take them too, "
            f"run this before you start the service: nowait send {restored.later_log} --data {data}"
        )

"""`nowait send`"""

import asyncio
import math
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from aiokafka.errors import KafkaError

from nowait.cli import options
from nowait.cli.data_flag import Data, require_one_transport
from nowait.cli.kafka_flags import Partitions, reaches_kafka
from nowait.cli.logging_setup import set_up_logging
from nowait.cli.sheet_input import source_name
from nowait.cli.summary import counted, progress_bar
from nowait.cli.terminal import SOME_REFUSED, errors, fail, output, printable
from nowait.contract import limits
from nowait.contract.schedules import Rejection
from nowait.live import CannotServe
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import describe
from nowait.live.transports.kafka.sending import send
from nowait.live.transports.kafka.topics import Layout
from nowait.live.transports.sending import Line, Pace, read_lines
from nowait.live.transports.sqlite import copying, data_file, failures
from nowait.offline.logs import read_bytes

_FAULTS_SHOWN = 20


def _parse_speed(text: str) -> float:
    if not 0 < (speed := float(text)) < math.inf:
        raise ValueError("must be a number above 0")
    return speed


_Speed = Annotated[
    float | None,
    typer.Option(
        parser=options.flag_parser(_parse_speed),
        metavar="X",
        help="Keep the log's pace, X times as fast.",
        show_default="all at once",
    ),
]
_Now = Annotated[
    bool, typer.Option("--now", help="Stamp each event as it is sent, and shift its other times alike.")
]


@reaches_kafka()
def run(
    connection: Connection,
    log: options.LogArgument,
    data: Data = None,
    speed: _Speed = None,
    now: _Now = False,
    timezone: options.Timezone = None,
    partitions: Partitions = None,
) -> None:
    """Put a log's events on the topics, keyed by workshop, or into a data file."""
    require_one_transport(data, connection)
    set_up_logging()
    lines = read_lines(read_bytes(log), source_name(log), timezone)
    faults = [line.content for line in lines if isinstance(line.content, Rejection)]
    for fault in faults[:_FAULTS_SHOWN]:
        errors.print(printable(f"{fault.source}: {fault.reason}"), style="yellow")
    pace = Pace(speed, now, restamp=timezone is not None)
    too_large = _store(lines, data, pace) if data else _send(lines, connection, Layout(partitions), pace)
    for line in too_large:
        errors.print(printable(f"{line.record.source}: not sent: it is larger than its topic allows"))
    doubtful = len(faults) - sum(isinstance(line.content, Rejection) for line in too_large)
    remark = f", {doubtful:,} of which the service may reject" if doubtful else ""
    output.print(f"Sent {counted(len(lines) - len(too_large), 'record')}{remark}.")
    if faults or too_large:
        raise typer.Exit(SOME_REFUSED)


def _store(lines: list[Line], path: Path, pace: Pace) -> list[Line]:
    """Gives the lines that no topic would take either, so that the log can always move to Kafka."""
    too_large = [line for line in lines if len(line.record.value or b"") > limits.EVENT_BYTES]
    fitting = [line for line in lines if len(line.record.value or b"") <= limits.EVENT_BYTES]
    with progress_bar() as bar:
        task = bar.add_task("Sending", total=len(fitting))
        try:
            with closing(data_file.DataFile(path, create=True)) as file:
                asyncio.run(copying.send(fitting, file, pace, partial(bar.advance, task)))
        except CannotServe as error:
            fail(str(error))
        except sqlite3.Error as error:
            fail(f"{failures.describe(path, error)}; {counted(int(bar.tasks[0].completed), 'record')} sent")
    return too_large


def _send(lines: list[Line], connection: Connection, layout: Layout, pace: Pace) -> list[Line]:
    with progress_bar() as bar:
        task = bar.add_task("Sending", total=len(lines))
        try:
            return asyncio.run(send(lines, connection, layout, pace, partial(bar.advance, task)))
        except CannotServe as error:
            fail(str(error))
        except (KafkaError, OSError) as error:
            sent = int(bar.tasks[0].completed)
            fail(describe(error) + (f"; up to {counted(sent, 'record')} may have been sent" if sent else ""))

"""`nowait record`"""

import asyncio
import sqlite3
import sys
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Annotated, BinaryIO

import typer
from aiokafka.errors import KafkaError

from nowait.cli.data_flag import Data, require_one_transport
from nowait.cli.kafka_flags import reaches_kafka
from nowait.cli.logging_setup import set_up_logging
from nowait.cli.signals import on_stop_signals
from nowait.cli.summary import counted
from nowait.cli.terminal import errors, fail
from nowait.live import CannotServe
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import describe
from nowait.live.transports.kafka.recording import record, topics_to_record
from nowait.live.transports.recording import Recording
from nowait.live.transports.sqlite import copying, data_file, failures, locks
from nowait.offline.logs import STANDARD_STREAM

_FINISHING_SECONDS = 5.0  # to reach the topics' ends after a signal

_Out = Annotated[str, typer.Option(metavar="LOG", help="Gets the events; - for standard output.")]
_Schedules = Annotated[str | None, typer.Option(metavar="FILE", help="Gets every revision, whole.")]
_ToEnd = Annotated[bool, typer.Option("--to-end", help="Stop at the present end, not at Ctrl-C.")]
_Copy = Callable[[Recording, asyncio.Event], Coroutine[None, None, None]]


@reaches_kafka()
def run(
    connection: Connection, out: _Out, data: Data = None, schedules: _Schedules = None, to_end: _ToEnd = False
) -> None:
    """Copy the topics or a data file, from the beginning, into a log that `replay` and `check` read."""
    require_one_transport(data, connection)
    if schedules and Path(out).resolve() == Path(schedules).resolve():
        fail("--out and --schedules must be different files")
    set_up_logging()
    try:
        if data:
            _record_file(data, out, schedules, to_end)
        else:
            asyncio.run(_record_topics(connection, out, schedules, to_end))
    except CannotServe as error:
        fail(str(error))
    except (KafkaError, OSError) as error:
        fail(describe(error))


def _record_file(path: Path, out: str, schedules: str | None, to_end: bool) -> None:
    if locks.files_of(path) & {Path(each).resolve() for each in (out, schedules) if each}:
        fail(f"that would overwrite {path}; give --out and --schedules names of their own")
    try:
        with closing(data_file.DataFile(path)) as file:
            asyncio.run(_record(partial(copying.record, file), out, schedules, to_end))
    except sqlite3.Error as error:
        fail(failures.describe(path, error))


async def _record_topics(connection: Connection, out: str, schedules: str | None, to_end: bool) -> None:
    logs = await topics_to_record(connection, schedules=bool(schedules))  # before any file is overwritten
    await _record(partial(record, connection, logs), out, schedules, to_end)


async def _record(copy: _Copy, out: str, schedules: str | None, to_end: bool) -> None:
    finish, loop = asyncio.Event(), asyncio.get_running_loop()
    with ExitStack() as files:
        recording = Recording(_create(out, files), _create(schedules, files) if schedules else None)
        task = asyncio.create_task(copy(recording, finish))

        def interrupt() -> None:
            loop.call_later(0 if finish.is_set() else _FINISHING_SECONDS, task.cancel)
            finish.set()

        on_stop_signals(interrupt)
        if to_end:
            finish.set()
        elif errors.is_terminal:
            errors.print("Recording. Press Ctrl-C to end.")
        await asyncio.wait([task])
        if task.cancelled():
            errors.print("nowait: stopped before the end")
        else:
            task.result()
    revisions = f" and {counted(recording.revisions, 'revision')}" if schedules else ""
    errors.print(f"Recorded {counted(recording.events, 'event')}{revisions}.")


def _create(path: str, files: ExitStack) -> BinaryIO:
    try:
        return sys.stdout.buffer if path == STANDARD_STREAM else files.enter_context(Path(path).open("wb"))
    except OSError as error:
        fail(f"{path}: {error.strerror}")

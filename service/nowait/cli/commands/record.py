"""`nowait record`"""

import asyncio
import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, BinaryIO

import typer
from aiokafka.errors import KafkaError

from nowait.cli.kafka_flags import reaches_kafka
from nowait.cli.logging_setup import set_up_logging
from nowait.cli.summary import counted
from nowait.cli.terminal import errors, fail
from nowait.live.transports.kafka.clients import KafkaUnavailable, describe
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.recording import Recording, record, topics_to_record
from nowait.offline.logs import STANDARD_STREAM

_FINISHING_SECONDS = 5.0  # to reach the topics' ends after a signal

_Out = Annotated[str, typer.Option(metavar="LOG", help="Gets the events; - for standard output.")]
_Schedules = Annotated[str | None, typer.Option(metavar="FILE", help="Gets every revision, whole.")]
_ToEnd = Annotated[bool, typer.Option("--to-end", help="Stop at the topics' present end, not at Ctrl-C.")]


@reaches_kafka()
def run(connection: Connection, out: _Out, schedules: _Schedules = None, to_end: _ToEnd = False) -> None:
    """Copy the topics, from their beginning, into a log that `replay` and `check` read."""
    if schedules and Path(out).resolve() == Path(schedules).resolve():
        fail("--out and --schedules must be different files")
    set_up_logging()
    try:
        asyncio.run(_record(connection, out, schedules, to_end))
    except (KafkaUnavailable, KafkaError, OSError) as error:
        fail(describe(error))


async def _record(connection: Connection, out: str, schedules: str | None, to_end: bool) -> None:
    finish, loop = asyncio.Event(), asyncio.get_running_loop()
    logs = await topics_to_record(connection, schedules=bool(schedules))  # before any file is overwritten
    with ExitStack() as files:
        recording = Recording(_create(out, files), _create(schedules, files) if schedules else None)
        copying = asyncio.create_task(record(connection, logs, recording, finish))

        def interrupt() -> None:
            loop.call_later(0 if finish.is_set() else _FINISHING_SECONDS, copying.cancel)
            finish.set()

        for number in signal.SIGINT, signal.SIGTERM:
            loop.add_signal_handler(number, interrupt)
        if to_end:
            finish.set()
        elif errors.is_terminal:
            errors.print("Recording. Press Ctrl-C to end.")
        await asyncio.wait([copying])
        if copying.cancelled():
            errors.print("nowait: stopped before the topics' end")
        else:
            copying.result()
    revisions = f" and {counted(recording.revisions, 'revision')}" if schedules else ""
    errors.print(f"Recorded {counted(recording.events, 'event')}{revisions}.")


def _create(path: str, files: ExitStack) -> BinaryIO:
    try:
        return sys.stdout.buffer if path == STANDARD_STREAM else files.enter_context(Path(path).open("wb"))
    except OSError as error:
        fail(f"{path}: {error.strerror}")

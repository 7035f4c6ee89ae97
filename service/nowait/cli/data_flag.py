"""`--data`, by which commands use one file in place of Kafka."""

from pathlib import Path
from typing import Annotated

import typer

from nowait.cli.kafka_flags import LOCAL_BROKER
from nowait.cli.terminal import fail
from nowait.live.transports.kafka.connection import Connection

Data = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", envvar="NOWAIT_DATA", help="A SQLite file for events, state and revisions; no Kafka."
    ),
]
RequiredData = Annotated[Path, typer.Option(metavar="FILE", envvar="NOWAIT_DATA", help="The data file.")]


def require_one_transport(data: Path | None, connection: Connection) -> None:
    if data and connection != Connection(LOCAL_BROKER):
        fail("--data takes the place of Kafka, so give either it or Kafka's flags; check the variables too")

"""The workshops of a service as it last committed them, from its data file or its state topic."""

import asyncio
import sqlite3
from contextlib import closing
from pathlib import Path

from aiokafka.errors import KafkaError

from nowait.cli.terminal import fail
from nowait.contract.snapshots import UnreadableSnapshot
from nowait.live import CannotServe
from nowait.live.state import StoredWorkshop, read_workshops
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import describe
from nowait.live.transports.kafka.state_log import read_all_tables
from nowait.live.transports.sqlite import data_file, failures


def stored_workshops(data: Path | None, connection: Connection) -> dict[str, StoredWorkshop]:
    """It works whether the service is running or not. Any fault ends the command."""
    try:
        if data:
            with closing(data_file.DataFile(data)) as file:
                tables = [file.state()]
        else:
            tables = asyncio.run(read_all_tables(connection))
        return {each.name: each for table in tables for each in read_workshops(table) if each.pieces}
    except sqlite3.Error as error:
        fail(failures.describe(data or Path(), error))
    except (CannotServe, UnreadableSnapshot) as error:
        fail(str(error))
    except (KafkaError, OSError) as error:
        fail(describe(error))

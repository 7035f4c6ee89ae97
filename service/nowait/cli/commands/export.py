"""`nowait export`"""

from pathlib import Path
from typing import Annotated

import typer

from nowait.cli import options
from nowait.cli.data_flag import Data, require_one_transport
from nowait.cli.exports import CsvFile, XlsxFile, require_distinct, writing
from nowait.cli.kafka_flags import reaches_kafka
from nowait.cli.live_workshops import stored_workshops
from nowait.cli.logging_setup import set_up_logging
from nowait.cli.summary import counted
from nowait.cli.terminal import errors, fail, printable
from nowait.contract.refusal import quoted, suggestion
from nowait.contract.schedules import Revision
from nowait.contract.snapshots import UnreadableSnapshot
from nowait.live.transports.kafka.connection import Connection
from nowait.sheets.dispatch_lists import Listed, csv_bytes, xlsx_bytes
from nowait.workshop.snapshot import restore

_Workshop = Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.", show_default="all")]


@reaches_kafka()
def run(
    connection: Connection,
    data: Data = None,
    csv: CsvFile = None,
    xlsx: XlsxFile = None,
    workshop: _Workshop = None,
    timezone: options.Timezone = None,
) -> None:
    """Write the plan that the service has published last, from its data file or from Kafka."""
    require_one_transport(data, connection)
    if not (csv or xlsx):
        fail("give --csv, --xlsx or both")
    require_distinct({"--data": str(data) if data else None, "--csv": csv, "--xlsx": xlsx})
    set_up_logging()
    stored = stored_workshops(data, connection)
    if workshop is not None and workshop not in stored:
        fail(f"--workshop: there is no workshop {quoted(workshop)}{suggestion(workshop, stored, cutoff=0)}")
    if not stored:
        fail("the service has published no plan yet")
    listed = Listed({}, timezone, {}, {}, {})
    for name in [workshop] if workshop else stored:
        try:
            snapshot, settings, last = stored[name].unpack()
        except UnreadableSnapshot as error:
            fail(f"workshop {quoted(name)}: {error}")
        listed.add(
            revision := Revision.model_validate_json(last), restore(snapshot, settings).floor.time_zones()
        )
        orders = counted(len(revision.orders), "order")
        errors.print(printable(f"{name}: revision {revision.revision} of {revision.time}, with {orders}."))
    for path, write in (csv, csv_bytes), (xlsx, xlsx_bytes):
        if path:
            with writing(path):
                Path(path).write_bytes(write(listed))

"""`nowait sync`"""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nowait.cli import options, sheet_input
from nowait.cli.changes_text import old_and_new, summary_of
from nowait.cli.data_flag import Data, require_one_transport
from nowait.cli.kafka_flags import LOCAL_BROKER, reaches_kafka
from nowait.cli.logging_setup import set_up_logging
from nowait.cli.sheet_input import SheetFlags, takes_sheets, tell
from nowait.cli.signals import on_stop_signals
from nowait.cli.terminal import NOTHING_DONE, SOME_REFUSED, fail, printable
from nowait.contract.events import DEFAULT_WORKSHOP
from nowait.contract.fields import read_name
from nowait.contract.schedules import Revision
from nowait.contract.times import format_time
from nowait.live.transports.kafka.connection import Connection
from nowait.scheduler.values import read_length, read_time_limit
from nowait.sheets.api import Settings
from nowait.sync.dates import listings, write_file
from nowait.sync.folder import Folder
from nowait.sync.syncing import Outcome, Source, Sync
from nowait.sync.targets import InFile, OnKafka, OverHttp, Target, Unreachable

if TYPE_CHECKING:
    from nowait.sync.database import Database

_NOTES_SHOWN = 10
_FROM, _INTO, _BACK, _GUARDS = "From", "Into", "Back to the ERP", "Guards"


def _flag(metavar: str, text: str, panel: str, **more: Any) -> object:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False, **more)


_LENGTH = options.flag_parser(read_length)
_Folder = Annotated[
    Path | None, typer.Argument(metavar="[FOLDER]", help="Of exports, or with --database of .sql queries.")
]
_Database = Annotated[
    str | None, _flag("URL", "The ERP's, as SQLAlchemy names it.", _FROM, envvar="NOWAIT_DATABASE")
]
_Every = Annotated[
    int | None, _flag("D", "Go on, with so long between syncs. Default: once.", _FROM, parser=_LENGTH)
]
_Url = Annotated[str | None, _flag("URL", "A running service that takes events.", _INTO)]
_Token = Annotated[
    str | None, _flag("SECRET", "A planner's token for it.", _INTO, envvar="NOWAIT_HTTP_TOKEN")
]
_Workshop = Annotated[str, _flag("NAME", "Default: default.", _INTO, parser=options.flag_parser(read_name))]
_DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Only say what would change.", rich_help_panel=_INTO)
]
_DatesFile = Annotated[
    Path | None, _flag("FILE", "A CSV file of planned dates. Shortages go beside it.", _BACK)
]
_DatesTable = Annotated[
    str | None, _flag("NAME", "A table of --database for them. Shortages go into NAME_shortages.", _BACK)
]
_Patience = Annotated[
    int, _flag("D", "How long to wait for the service's plan. Default: 2m.", _BACK, parser=_LENGTH)
]
_MostCancelled = Annotated[float, _flag("SHARE", "Of the open orders. Default: 0.25.", _GUARDS, min=0, max=1)]
_Settle = Annotated[
    float,
    _flag(
        "D",
        "How long files must have rested. Default: 10s.",
        _GUARDS,
        parser=options.flag_parser(read_time_limit),
    ),
]
_Oldest = Annotated[
    int, _flag("D", "The age at which an export is stale. Default: 4d.", _GUARDS, parser=_LENGTH)
]
_Force = Annotated[
    bool, typer.Option("--force", help="Take an export that does not look whole.", rich_help_panel=_GUARDS)
]


@takes_sheets
@reaches_kafka()
def run(
    connection: Connection,
    folder: _Folder = None,
    database: _Database = None,
    every: _Every = None,
    data: Data = None,
    url: _Url = None,
    token: _Token = None,
    workshop: _Workshop = DEFAULT_WORKSHOP,
    dry_run: _DryRun = False,
    dates_file: _DatesFile = None,
    dates_table: _DatesTable = None,
    patience: _Patience = 120,
    most_cancelled: _MostCancelled = 0.25,
    settle: _Settle = 10,
    oldest: _Oldest = 4 * 86_400,
    force: _Force = False,
    timezone: options.Timezone = None,
    *,
    sheet: SheetFlags,
) -> None:
    """Keep a workshop in step with an ERP's exports or database, and write planned dates back."""
    if folder is None or not folder.is_dir():
        fail(printable(f"{folder} is no folder" if folder else "give a folder of exports, or one of queries"))
    for is_wrong, cause in (
        (
            sheet.more_files or sheet.arrival,
            "a sync reads the whole folder as of now, so it takes neither --with nor --time",
        ),
        (
            every is not None and (force or dry_run or not every),
            "--every must be above 0, and goes with neither --force nor --dry-run",
        ),
        (dates_table and not database, "--dates-table needs --database"),
        (
            dates_file and dates_file.resolve().parent == folder.resolve() and not database,
            "--dates-file would be read as an export; put it elsewhere",
        ),
        (
            url and (data or connection != Connection(LOCAL_BROKER)),
            "give only one of --url, --data and Kafka's flags; check the variables too",
        ),
        (
            sheet.mapping and not Path(sheet.mapping).exists() and every,
            "--mapping: there is no such file; a sync without --every writes a draft",
        ),
    ):
        if is_wrong:
            fail(cause)
    require_one_transport(data, connection)
    set_up_logging()
    erp = _open_database(database, folder) if database else None
    source: Source = erp or Folder(folder, settle, oldest)
    target: Target = OverHttp(url, token) if url else InFile(data) if data else OnKafka(connection)
    given = [*[("decimal-mark", "point")] * bool(erp), *sheet.options]
    sync = Sync(
        source,
        target,
        workshop,
        Settings(timezone),
        given,
        sheet_input.kept_mapping(sheet),
        every,
        most_cancelled,
        force,
    )
    write = None if dry_run else _writer(dates_file, dates_table, erp, timezone)
    if status := asyncio.run(_follow(sync, sheet, write, patience, dry_run=dry_run)):
        raise typer.Exit(status)


def _open_database(url: str, queries: Path) -> "Database":
    try:
        from nowait.sync.database import Database
    except ImportError:
        fail("--database needs SQLAlchemy; install nowait with its extra `sql`")
    try:
        return Database(url, queries)
    except ValueError as error:
        fail(printable(f"--database: {error}"))


def _writer(
    path: Path | None, table: str | None, erp: "Database | None", zone: tzinfo | None
) -> Callable[[Revision], None] | None:
    def write(revision: Revision) -> None:
        orders, shortages = listings(revision, zone)
        if path:
            write_file(path.with_stem(f"{path.stem}-shortages"), shortages)
            write_file(path, orders)
        if table and erp:
            erp.write({table: orders, f"{table}_shortages": shortages})
        tell([f"Wrote the dates of revision {revision.revision}."])

    return write if path or table else None


async def _follow(
    sync: Sync, flags: SheetFlags, write: Callable[[Revision], None] | None, patience: int, *, dry_run: bool
) -> int:
    if not sync.every:
        return await _once(sync, flags, write, patience, dry_run=dry_run)
    on_stop_signals((stop := asyncio.Event()).set)
    while not stop.is_set():
        await _once(sync, flags, write, patience, dry_run=False)
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), sync.every)
    return 0


async def _once(
    sync: Sync, flags: SheetFlags, write: Callable[[Revision], None] | None, patience: int, *, dry_run: bool
) -> int:
    """Gives the exit status."""
    stamp = format_time(int(time.time()))
    try:
        _tell(
            outcome := await (sync.look() if dry_run else sync.run()), f"{stamp} {sync.source.name}", dry_run
        )
        if outcome.views and not sync.every:
            sheet_input.write_draft(flags, outcome.views, outcome.faults)
        if write and (fault := await sync.write_back(outcome, write, patience)):
            tell([fault])
            await sync.report_fault(outcome, fault)
            return NOTHING_DONE if outcome.faults else SOME_REFUSED
    except Unreachable as error:
        tell([f"{stamp} {error}"])
        return NOTHING_DONE
    return NOTHING_DONE if outcome.faults else 0


def _tell(outcome: Outcome, heading: str, is_dry: bool) -> None:
    if outcome.faults:
        tell([f"{heading}: the export is refused, and nothing has changed", *outcome.faults])
        return
    tell([f"{heading}: {'would send' if is_dry else 'sent'} {summary_of(outcome.changes.events)}"])
    tell([*old_and_new(outcome.changes.rows), *(f"note: {each}" for each in outcome.notes[:_NOTES_SHOWN])])

"""The files that `replay` and `solve` write."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, BinaryIO
from zoneinfo import ZoneInfo

import typer

from nowait.cli.terminal import fail, printable
from nowait.contract.schedules import OperationRow, OrderRow, Revision
from nowait.offline.logs import STANDARD_STREAM
from nowait.sheets.dispatch_lists import Listed, csv_bytes, xlsx_bytes
from nowait.web.document import document
from nowait.web.recording import Recording
from nowait.workshop.workshop import Workshop


def _file_option(flag: str, help_text: str) -> object:
    return typer.Option(flag, metavar="FILE", help=help_text, rich_help_panel="Output")


OutFile = Annotated[str | None, _file_option("--out", "Revisions, one a line; - for standard output.")]
CsvFile = Annotated[str | None, _file_option("--csv", "Dispatch lists by machine, in local time.")]
XlsxFile = Annotated[
    str | None,
    _file_option(
        "--xlsx",
        "The same as a workbook: a sheet for each machine, person, tool and queue, and one of orders.",
    ),
]
HtmlFile = Annotated[str | None, _file_option("--html", "A Gantt chart as one page that needs no server.")]


class Exports(ExitStack):
    """Takes the revisions as they come. Paths are checked at once, so that no long run is wasted."""

    def __init__(
        self,
        log: str,
        *,
        out: str | None,
        csv: str | None,
        xlsx: str | None,
        html: str | None,
        inputs: Sequence[str] = (),
    ) -> None:
        super().__init__()
        outputs = {"--out": out, "--csv": csv, "--xlsx": xlsx, "--html": html}
        require_distinct({"LOG": log, **outputs})
        for path in (path for path in inputs if path != STANDARD_STREAM):
            require_distinct({"an input": path, **outputs})
        self._out, self._lists = out, {csv_bytes: csv, xlsx_bytes: xlsx}
        self._html, self._recording = html, Recording()
        self._title = "standard input" if log == STANDARD_STREAM else file_name(log)
        self._stream: BinaryIO | None = None
        self._finished_rows: dict[str, list[OperationRow]] = {}
        self._orders: dict[str, dict[str, OrderRow]] = {}
        self._latest: dict[str, Revision] = {}
        for path in filter(None, (csv, xlsx, html)):
            with writing(path):
                Path(path).open("ab").close()
        if out == STANDARD_STREAM:
            self._stream = sys.stdout.buffer
        elif out:
            self.enter_context(writing(out))
            self._stream = self.enter_context(Path(out).open("wb"))  # noqa: SIM115

    def add(self, revision: Revision, line: bytes, workshop: Workshop) -> None:
        if self._stream:
            self._stream.write(line + b"\n")
        if self._html:
            self._recording.add(revision, workshop)
        if any(self._lists.values()):
            self._finished_rows.setdefault(revision.workshop, []).extend(_rows(revision, finished=True))
            self._latest[revision.workshop] = revision
            done = {row["order"] for row in _rows(revision, finished=True)}
            self._orders.setdefault(revision.workshop, {}).update(
                (row["order"], row) for row in revision.orders if row["order"] in done
            )

    def finish(self, workshops: Mapping[str, Workshop], timezone: ZoneInfo | None) -> None:
        rows = {
            name: self._finished_rows[name] + _rows(last, finished=False)
            for name, last in self._latest.items()
        }
        orders = {
            name: self._orders[name] | {row["order"]: row for row in last.orders}
            for name, last in self._latest.items()
        }
        zones = {
            (name, machine): zone
            for name, each in workshops.items()
            for machine, zone in each.floor.time_zones().items()
        }
        queues = {name: last.queues for name, last in self._latest.items() if last.queues}
        for write, path in self._lists.items():
            if path:
                with writing(path):
                    Path(path).write_bytes(write(Listed(rows, timezone, zones, orders, queues)))
        if self._html:
            with writing(self._html):
                Path(self._html).write_bytes(document(self._recording.pack(self._title, timezone)).encode())


def file_name(path: str) -> str:
    """Without its folder, which is not for whoever is sent the page, and with any stray byte replaced."""
    return Path(path).name.encode(errors="replace").decode()


def _rows(revision: Revision, *, finished: bool) -> list[OperationRow]:
    """The rows of the orders that this revision closes, or of those that it leaves open."""
    still_open = {row["order"] for row in revision.operations if row["state"] != "done"}
    still_open.update(row["order"] for row in revision.orders if "blocked" in row or row.get("unconfirmed"))
    return [row for row in revision.operations if (row["order"] in still_open) != finished]


def require_distinct(paths: Mapping[str, str | None]) -> None:
    taken: dict[Path, str] = {}
    for flag, path in paths.items():
        if path == STANDARD_STREAM and flag not in ("LOG", "--out"):
            fail(f"{flag} needs a file's name")
        if (
            path
            and path != STANDARD_STREAM
            and (other := taken.setdefault(Path(path).resolve(), flag)) != flag
        ):
            fail(printable(f"{flag} would overwrite {path}, which is also {other}"))


@contextmanager
def writing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fail(printable(f"cannot write {path}: {error.strerror}"))

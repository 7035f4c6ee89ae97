"""Opens a file of any kind, told by its content, and reads the rows of its worksheets."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from nowait.contract.refusal import quoted
from nowait.sheets import limits
from nowait.sheets.cells import Row, fill_merged, filled_rows
from nowait.sheets.files.archive import Archive
from nowait.sheets.files.ods import read_ods
from nowait.sheets.files.text import Score, read_text_rows
from nowait.sheets.files.worksheet import Layout, Worksheet
from nowait.sheets.files.xlsx import read_xlsx
from nowait.sheets.findings import BadSheet

ZIP = b"PK\x03\x04"
OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def open_file(data: bytes, encoding: str | None, score: Score, notes: list[str]) -> list[Worksheet]:
    if len(data) > limits.FILE_BYTES:
        raise BadSheet(f"is larger than the limit of {limits.FILE_BYTES // limits.MEGABYTE} MB")
    if not data.startswith((ZIP, OLD_OFFICE)):
        rows = read_text_rows(data, encoding, score, notes)
        return [Worksheet("", lambda _: rows)]
    with _parsing():
        if data.startswith(ZIP):
            archive = Archive(data)
            return read_ods(archive) if "content.xml" in archive else read_xlsx(archive)
        if _ENCRYPTED in data:
            raise BadSheet("has a password; save it without one")
        from nowait.sheets.files.xls import read_xls  # xlrd is slow to import

        return read_xls(data)


def top_rows(sheet: Worksheet) -> list[Row]:
    """Enough to hold a header, and some rows under it."""
    with _parsing():
        return list(islice(filled_rows(sheet.rows(Layout())), 2 * limits.HEADER_ROWS))


def all_rows(sheet: Worksheet) -> tuple[list[Row], set[int]]:
    """The filled rows, and the numbers of those that are hidden."""
    layout = Layout()
    with _parsing():
        rows = list(filled_rows(sheet.rows(layout)))
    fill_merged(rows, layout.merged)
    return rows, layout.hidden_rows.intersection(row.number for row in rows)


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except BadSheet:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and xlrd each have errors of their own
        if "encrypted" in str(error):
            raise BadSheet("has a password; save it without one") from error
        raise BadSheet(f"is damaged, or is not an xlsx, xls or ods workbook: {quoted(str(error))}") from error

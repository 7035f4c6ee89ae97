"""What the rest of nowait asks of spreadsheets. Nothing here touches a path or prints."""

from datetime import date

from nowait.sheets.findings import BadSheet
from nowait.sheets.flags import FLAGS, with_options
from nowait.sheets.reader import Sheet, read_sheets
from nowait.sheets.settings import Settings

__all__ = [
    "FLAGS",
    "BadSheet",
    "Settings",
    "Sheet",
    "read_sheets",
    "template_bytes",
    "with_options",
]


def template_bytes() -> bytes:
    from nowait.sheets.template import workbook_bytes  # openpyxl is slow to import

    return workbook_bytes(date.today())

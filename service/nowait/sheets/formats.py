"""Tells a sheet from an event log, and one kind of sheet from another, by content alone."""

import re

from nowait.sheets.headers import REQUIRED
from nowait.sheets.settings import Settings
from nowait.sheets.text_files import HEAD_BYTES, SEPARATORS, best_separator, marked_encoding

ZIP = b"PK\x03\x04"
OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_JSON_START = re.compile(r"""[\s\[]*\{\s*["']""")
_JSON_FIELD = re.compile(r'"(type|time)"\s*:')


def is_sheet(data: bytes, settings: Settings) -> bool:
    if data.startswith((ZIP, OLD_OFFICE)):
        return True
    encoding = marked_encoding(data) or settings.encoding or "utf-8"
    head = data[:HEAD_BYTES].decode(encoding, "replace")
    if _JSON_START.match(head):
        return False
    if best_separator(head, settings)[0] == len(REQUIRED):
        return True
    # What is left is a log that begins badly, or a sheet whose headers are not yet known.
    if _JSON_FIELD.search(data.decode(encoding, "replace")) or head.lstrip().startswith("{"):
        return False
    return any(separator in head for separator in SEPARATORS)

"""Tells a sheet from an event log, by content alone."""

import re
from functools import partial

from nowait.sheets.files.opening import OLD_OFFICE, ZIP
from nowait.sheets.files.text import HEAD_BYTES, SEPARATORS, best_separator, marked_encoding
from nowait.sheets.settings import Settings
from nowait.sheets.tables.recognition import header_score

_JSON_START = re.compile(r"""[\s\[]*\{\s*["']""")
_JSON_FIELD = re.compile(r'"(type|time)"\s*:')
_SURE_SCORE = 8  # four known headers in a row


def is_sheet(data: bytes, settings: Settings) -> bool:
    if data.startswith((ZIP, OLD_OFFICE)):
        return True
    encoding = marked_encoding(data) or settings.encoding or "utf-8"
    head = data[:HEAD_BYTES].decode(encoding, "replace")
    if _JSON_START.match(head):
        return False
    tabular = "\n".join(line for line in head.splitlines() if not re.search(r'"\s*:', line))
    if best_separator(tabular, partial(header_score, settings=settings))[0] >= _SURE_SCORE:
        return True
    # What is left is a log that begins badly, or a sheet whose headers are not yet known.
    if _JSON_FIELD.search(data.decode(encoding, "replace")) or head.lstrip().startswith("{"):
        return False
    return any(separator in head for separator in SEPARATORS)

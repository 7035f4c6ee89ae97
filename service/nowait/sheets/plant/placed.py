"""An event with the row that it came from."""

from typing import Any, NamedTuple

from nowait.contract.events import Event
from nowait.contract.records import build_event
from nowait.sheets.tables.table import Entry


class Placed(NamedTuple):
    event: Event
    entry: Entry


def build(entry: Entry, fields: dict[str, Any]) -> Placed:
    """Raises `Refusal`."""
    return Placed(build_event(fields), entry)

"""A saved `Scheduler`: a line of JSON with what it adds to its workshop, and the workshop's snapshot."""

from typing import Any, Literal

from pydantic import BaseModel
from pydantic_core import from_json

from nowait.contract.snapshots import Snapshot, UnreadableSnapshot

SAVED_VERSION = 1


class Header(BaseModel):
    type: Literal["scheduler"] = "scheduler"
    version: Literal[1] = 1
    options: dict[str, Any]
    events_read: int
    searches: int


def pack(header: Header, snapshot: Snapshot) -> bytes:
    return b"%s\n%s\n" % (header.model_dump_json().encode(), snapshot.to_json())


def unpack(data: bytes) -> tuple[Header, Snapshot]:
    """Raises `ValueError`."""
    first, _, rest = data.partition(b"\n")
    try:
        fields = from_json(first)
    except ValueError:
        fields = None
    if not isinstance(fields, dict) or fields.get("type") != "scheduler":
        raise ValueError("this is not what `Scheduler.save` gives")
    if fields.get("version") != SAVED_VERSION:
        raise ValueError(
            f"the saved scheduler has version {fields.get('version')}, and this release reads version "
            f"{SAVED_VERSION}; run the release that wrote it, or a later one"
        )
    try:
        return Header.model_validate(fields), Snapshot.from_json(rest)
    except UnreadableSnapshot as error:
        raise ValueError(str(error)) from None

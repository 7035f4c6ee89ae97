"""The lines of dispatch lists and of the order summary, the same in either kind of file."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

FORMULA_STARTS = ("=", "+", "-", "@")
Cells = dict[str, Any]  # by header


class Line(NamedTuple):
    """An operation, or one stretch of it between pauses. The fields are the columns; times are local."""

    workshop: str
    machine: str
    start: datetime
    end: datetime
    order: str
    operation: str
    job: str
    family: str
    setup_start: datetime | None
    setup: timedelta | None
    no_wait_into: str
    state: str
    time_zone: str
    stretch: str
    due: datetime | None
    lateness: timedelta | None  # of its order
    resources: str
    pinned: str
    queue_position: int | None  # in this machine's queue, from 1
    other_queues: str
    own: Cells  # the product, the quantity and the planner's own columns

    def cells(self) -> Cells:
        return dict(zip(HEADERS, self[:-1], strict=True)) | self.own


HEADERS = tuple(name.replace("_", " ").capitalize() for name in Line._fields[:-1])
USUAL_HEADERS = HEADERS[: HEADERS.index("Due")]  # a CSV file has these even where they are empty


class Listing(NamedTuple):
    """What one worksheet shows."""

    title: str
    lines: list[Cells]
    always_shown: Sequence[str] = ("Machine", "Start", "End", "Order", "Operation", "State", "Time zone")


def used_headers(lines: Sequence[Cells], always: Sequence[str]) -> list[str]:
    used = {name for line in lines for name, value in line.items() if value not in (None, "")}
    names = dict.fromkeys(name for line in lines for name in line) or dict.fromkeys(always)
    return [name for name in names if name in used or name in always]

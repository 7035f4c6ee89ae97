"""One line of a dispatch list, the same in either kind of file."""

from datetime import datetime, timedelta
from typing import NamedTuple

FORMULA_STARTS = ("=", "+", "-", "@")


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


HEADERS = tuple(name.replace("_", " ").capitalize() for name in Line._fields)

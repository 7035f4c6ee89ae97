"""One worksheet of any kind of workbook, or a text file."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime

from nowait.sheets.cells import Row
from nowait.sheets.values.dates import EXCEL_EPOCH

MAC_EPOCH = datetime(1904, 1, 1)


@dataclass(slots=True)
class Layout:
    """What is known only once all the rows are read."""

    merged: list[tuple[int, int, int]] = field(default_factory=list)  # first row, last row, column's index
    hidden_rows: set[int] = field(default_factory=set)


@dataclass(frozen=True, slots=True)
class Worksheet:
    title: str  # empty for a text file
    rows: Callable[
        [Layout], Iterable[Row]
    ]  # on demand, as a look at the top is enough for most that are no table
    hidden: bool = False
    epoch: datetime = EXCEL_EPOCH  # the day from which it counts its dates

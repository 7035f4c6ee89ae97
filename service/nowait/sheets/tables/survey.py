"""What each worksheet and column was taken for, also where that was not enough to read them."""

from collections.abc import Sequence
from typing import NamedTuple

from nowait.sheets.cells import Row
from nowait.sheets.settings import IGNORE
from nowait.sheets.tables.headers import Column, Header, keys_of
from nowait.sheets.tables.kinds import OWN_COLUMN

_ROWS_SHOWN, _LONGEST_CELL = 5, 80


class ColumnView(NamedTuple):
    key: str  # its title, made unique
    label: str  # as faults name it
    meaning: str
    unit: str  # as stated
    is_stated: bool
    cells: list[str]

    def in_words(self, *, is_guess: bool = False) -> str:
        return self.meaning + "?" * is_guess + f" ({self.unit})" * bool(self.unit)


class TableView(NamedTuple):
    name: str
    place: str
    kind: str  # empty if it is not read
    is_stated: bool
    is_mapped: bool  # a mapping has its headers
    columns: list[ColumnView]


def column_views(titles: Row, below: Sequence[Row], header: Header | None) -> list[ColumnView]:
    views = []
    for index, key in enumerate(keys_of(titles)):
        own = {name: each for name, each in header.columns.items() if each.index == index} if header else {}
        is_ignored = header is not None and index in header.ignored
        meaning = " + ".join(own) or (IGNORE if is_ignored else OWN_COLUMN)
        is_stated = any(each.is_mapped for each in own.values()) or bool(header and index in header.stated)
        unit = next((each.stated_unit for each in own.values()), "")
        cells = [str(row.cell(index))[:_LONGEST_CELL] for row in below[:_ROWS_SHOWN]]
        views.append(
            ColumnView(key, Column(index, str(titles.cell(index))).label, meaning, unit, is_stated, cells)
        )
    return views

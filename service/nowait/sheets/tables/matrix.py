"""A matrix of changeovers, with the families along its top and down its side, turned into a list."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from nowait.sheets import limits
from nowait.sheets.cells import Row, folded
from nowait.sheets.tables.cell_shapes import NOTHING, is_amount
from nowait.sheets.tables.headers import Column, Header
from nowait.sheets.tables.kinds import KINDS
from nowait.sheets.tables.titles import claims_of
from nowait.sheets.values.units import unit_of, without_remark

_TO_COMES_FIRST = re.compile(r"(to|nach|vers)\W+(from|von|de)\b", re.IGNORECASE)


class Matrix(NamedTuple):
    top: Row
    side: int  # the index of the column of families
    titles: str  # all that stands above it

    def header(self, name: str) -> Header:
        """Its times are in a column that has the unit of its corner, its titles or its name."""
        corner = " ".join(self.top.cells[: self.side + 1])
        places = (corner, self.titles, name)
        units = (unit_of(re.sub(r"[/\\\d]", " ", text)) for text in places)
        unit = next((str(each) for each in units if each.seconds), "")
        titles = ["from", "to", f"time ({unit})" if unit else "time"]
        header = Header(Row(self.top.number, titles), KINDS["changeovers"])
        for index, name in enumerate(("from family", "to family", "duration")):
            header.columns[name] = Column(index, titles[index])
        if self._machines is not None:
            titles.append(self.top.cell(self._machines))
            header.columns["machine"] = Column(3, titles[3])
        return header

    @property
    def _machines(self) -> int | None:
        fields = ({claim.field for claim in claims_of(title)} for title in self.top.cells[: self.side])
        return next((at for at, each in enumerate(fields) if each & {"machine", "work center"}), None)

    def as_list(self, rows: Sequence[Row]) -> list[Row]:
        is_turned = bool(_TO_COMES_FIRST.match(without_remark(self.top.cell(self.side)).strip()))
        listed, machine, at = [], "", self._machines
        for row in (row for row in rows if row.number > self.top.number and row.cells != self.top.cells):
            machine = "" if at is None else row.cell(at) or machine
            for index in range(self.side + 1, len(row.cells)):
                if (cell := row.cells[index]) and cell.lower() != "x":
                    pair = [row.cell(self.side), self.top.cell(index)]
                    origins = (*((index, self.side) if is_turned else (self.side, index)), index, at or 0)
                    listed.append(
                        Row(row.number, [*(pair[::-1] if is_turned else pair), cell, machine], origins)
                    )
        return listed


def find_matrix(rows: Sequence[Row]) -> Matrix | None:
    for at, top in enumerate(rows[: limits.HEADER_ROWS // 10]):
        below = [row for row in rows[at + 1 :] if sum(map(bool, row.cells)) > 1]
        for side in range(min(4, len(top.cells) - 2)):
            across = {folded(cell) for cell in top.cells[side + 1 :] if cell}
            down = {folded(row.cell(side)) for row in below if row.cell(side)}
            cells = [cell for row in below for cell in row.cells[side + 1 :] if cell][:500]
            times = [
                each for each in cells[:20] if is_amount(each) or NOTHING.fullmatch(each) or each in "xX"
            ]
            are_times = 2 * len(times) >= len(cells[:20])  # a bad cell must not hide the matrix
            shared = len(across & down)
            is_square = shared > 1 and 2 * shared > max(len(across), min(len(down), 2 * len(across) - 2))
            if cells and are_times and is_square and not _is_data(top, side):
                return Matrix(top, side, " ".join(cell for row in rows[:at] for cell in row.cells))
        if sum(bool(claims_of(cell)) for cell in top.cells) > 2:
            break  # what follows a header is data
    return None


def _is_data(top: Row, side: int) -> bool:
    """In a table of small numbers, any row shares some with any column."""
    return top.cell(side)[:1].isdigit()

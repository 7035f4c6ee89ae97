"""A routing in one row, as `Machine 1, Time 1, Machine 2, Time 2`, turned into a row for each step."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from nowait.sheets.cells import Row, words_of
from nowait.sheets.tables.cell_shapes import NOTHING
from nowait.sheets.tables.kinds import PLACES, RUN_TIMES
from nowait.sheets.tables.titles import claims_of
from nowait.sheets.values.units import without_remark

_NUMBERED = re.compile(r"(\D*?)[ _#.-]*(\d{1,3})(?!\d)[ _.:-]*(.*)")
_STEP = re.compile(r"(?i)(?:operation|oper|op|step|stage|task|ag|vorgang|phase|fase)")


class Wide(NamedTuple):
    header: Row
    shared: list[int]  # the columns that serve every step
    steps: list[list[int | None]]  # the columns of each, in the header's order
    is_sequence: bool  # the headers speak of steps, so these are no alternatives

    def as_list(self, rows: Sequence[Row]) -> list[Row]:
        listed = []
        for row in rows:
            shared = [row.cell(index) for index in self.shared]
            steps = [["" if index is None else row.cell(index) for index in step] for step in self.steps]
            filled = [
                (at, cells)
                for at, cells in enumerate(steps, 1)
                if any(each and not NOTHING.fullmatch(each) for each in cells)
            ]
            for at, cells in filled:
                origins = (*self.shared, *(each or 0 for each in self.steps[at - 1]))
                listed.append(Row(row.number, shared + cells + [str(at)] * self.is_sequence, origins))
            listed += [Row(row.number, shared)] * (any(shared) and not filled)
        return listed


def find_wide(header: Row) -> Wide | None:
    groups: dict[int, dict[str, int]] = {}
    is_sequence = False
    for index, title in enumerate(header.cells):
        if any(map(str.isdigit, words_of(without_remark(title)))) and (match := _NUMBERED.fullmatch(title)):
            names_step = bool(_STEP.fullmatch(match[1]))
            has_more = bool(without_remark(match[3]).strip())
            plain = match[3] if names_step and has_more else f"{match[1]} {match[3]}".strip()
            if claims_of(plain):
                groups.setdefault(int(match[2]), {})[plain] = index
                is_sequence |= names_step
    titles = list(dict.fromkeys(title for group in groups.values() for title in group))

    def is_repeated(*fields: str) -> bool:
        named = [title for title in titles if any(claim.field in fields for claim in claims_of(title))]
        return any(sum(title in group for group in groups.values()) > 1 for title in named)

    if not (is_repeated(*PLACES) and is_repeated(*RUN_TIMES)):
        return None
    taken = {index for group in groups.values() for index in group.values()}
    shared = [index for index in range(len(header.cells)) if index not in taken]
    cells = [*(header.cells[index] for index in shared), *titles, *["Sequence"] * is_sequence]
    steps = [[groups[number].get(title) for title in titles] for number in sorted(groups)]
    return Wide(Row(header.number, cells), shared, steps, is_sequence)

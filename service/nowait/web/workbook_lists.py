"""The lists with which a planner says what a workbook's tables and columns mean."""

from collections.abc import Sequence
from typing import Any

from nowait.sheets.flags import CHOICES
from nowait.sheets.mapping import Mapping
from nowait.sheets.questions import asked_flags, asked_words, doubt_of
from nowait.sheets.tables.kinds import KINDS, MOMENT_FIELDS, RUN_TIMES
from nowait.sheets.tables.survey import ColumnView, TableView
from nowait.sheets.values.units import unit_of

_LENGTHS = "s", "min", "h", "d"
_UNITS = {
    **dict.fromkeys(
        (*RUN_TIMES, "setup", "teardown", "time left", "min wait", "move time", "max wait", "lead time"),
        _LENGTHS,
    ),
    **dict.fromkeys(MOMENT_FIELDS, _LENGTHS),
    "time per piece": (*_LENGTHS, "min/100", "h/100", "h/1000"),
    "rate": ("pcs/s", "pcs/min", "pcs/h", "pcs/d"),
}
_FIELDS = {
    name: sorted(
        [*dict.fromkeys(kind.fields), *(f"{each} time" for each in MOMENT_FIELDS[:-1] if each in kind.fields)]
    )
    for name, kind in KINDS.items()
}


def lists_for(
    views: Sequence[TableView], mapping: Mapping, faults: Sequence[str], timezone: str
) -> dict[str, Any]:
    def column(table: TableView, view: ColumnView) -> dict[str, Any]:
        said = unit_of(view.key)
        return view._asdict() | {
            "doubt": doubt_of(table, view, faults),
            "title_unit": str(said) if said.seconds else "",
        }

    return {
        "tables": [
            each._asdict() | {"columns": [column(each, view) for view in each.columns]} for each in views
        ],
        "options": mapping.options,
        "timezone": timezone,
        "asked": asked_flags(faults),
        "words": asked_words(faults),
        "lists": {"fields": _FIELDS, "units": _UNITS, "moments": MOMENT_FIELDS, "choices": CHOICES},
    }

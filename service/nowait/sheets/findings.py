"""What is wrong with a sheet, and what its owner should know, each with its place."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby


class BadSheet(Exception):
    """A sheet cannot be read. Each fault is one line for the user."""

    def __init__(self, *faults: str) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults


class MissingSetting(ValueError):
    """A cell lacks what one flag gives to its whole column, so it is explained only once."""


@dataclass(slots=True)
class Findings:
    """Faults stop the import. Notes tell of what was skipped or assumed."""

    notes: list[str] = field(default_factory=list)
    _faults: list[tuple[int, str, list[int]]] = field(default_factory=list)
    _likewise: dict[str, list[int]] = field(default_factory=dict)

    def fault(self, row: int, column: str | None, cause: str | ValueError) -> None:
        others: list[int] = []
        if column and isinstance(cause, MissingSetting):
            if column in self._likewise:
                self._likewise[column].append(row)
                return
            self._likewise[column] = others
        self._faults.append(
            (row, f"row {row}, {column}: {cause}" if column else f"row {row}: {cause}", others)
        )

    def flag_fault(self, flag: str, cause: ValueError) -> None:
        self._faults.append((0, f"{flag}: {cause}", []))

    def note_rows(self, rows: Iterable[int], text: str) -> None:
        if rows := list(rows):
            self.notes.append(f"{name_rows(rows)}: {text}")

    def raise_faults(self) -> None:
        if self._faults:
            faults = sorted(self._faults, key=lambda fault: fault[0])
            raise BadSheet(
                *(f"{text} (also {name_rows(rows)})" if rows else text for _, text, rows in faults)
            )


def name_rows(rows: list[int]) -> str:
    """`row 3`, or `rows 3-7, 9`."""
    numbered = enumerate(sorted(set(rows)))
    runs = [[row for _, row in run] for _, run in groupby(numbered, lambda pair: pair[1] - pair[0])]
    spans = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"row {spans}" if spans.isdigit() else f"rows {spans}"

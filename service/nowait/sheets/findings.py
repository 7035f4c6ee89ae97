"""What is wrong with a sheet, and what its owner should know, each with its place."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

from nowait.contract.refusal import quoted

_SPANS_SHOWN = 12


class BadSheet(Exception):
    """A sheet cannot be read. Each fault is one line for the user."""

    def __init__(self, *faults: str) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults


class MissingSetting(ValueError):
    """A cell lacks what one flag gives to its whole column, so it is explained only once."""


class UnknownWord(MissingSetting):
    """It is explained once for each word."""


@dataclass(slots=True)
class Findings:
    """Faults stop the import. Notes tell of what was skipped or assumed. `place` is a file or a worksheet."""

    understood: list[str] = field(default_factory=list)  # how the tables were joined, and the like
    # A row of a routing serves many orders, so the same finding may come many times.
    _faults: dict[str, dict[tuple[int, str], list[int]]] = field(default_factory=dict)
    _likewise: dict[tuple[str, str], list[int]] = field(default_factory=dict)
    _notes: dict[tuple[str, str], set[int]] = field(default_factory=dict)

    def fault(self, place: str, row: int, column: str | None, cause: str | ValueError) -> None:
        """Row 0 is the whole table."""
        others: list[int] = []
        if column and isinstance(cause, MissingSetting):
            key = place, f"{column} {cause}" if isinstance(cause, UnknownWord) else column
            if earlier := self._likewise.get(key):
                earlier.append(row)
                return
            others = self._likewise[key] = [row]
        where = ", ".join(filter(None, (f"row {row}" if row else "", column)))
        self._faults.setdefault(place, {}).setdefault((row, placed(where, str(cause))), others)

    def note(self, place: str, text: str, rows: Iterable[int] | None = None) -> None:
        """With `rows`, only if there are any."""
        if (numbers := set(rows or ())) or rows is None:
            self._notes.setdefault((place, text), set()).update(numbers)

    def explain(self, text: str) -> None:
        if text not in self.understood:
            self.understood.append(text)

    @property
    def notes(self) -> list[str]:
        return [
            placed(place, placed(name_rows(rows) if rows else "", text))
            for (place, text), rows in self._notes.items()
        ]

    def raise_faults(self) -> None:
        lines = []
        for place, faults in self._faults.items():
            for (row, text), rows in sorted(faults.items(), key=lambda fault: fault[0][0]):
                others = set(rows) - {row}
                lines.append(placed(place, f"{text} (also {name_rows(others)})" if others else text))
        if lines:
            raise BadSheet(*lines)


def placed(place: str, text: str) -> str:
    return f"{place}: {text}" if place else text


def name_rows(rows: Iterable[int]) -> str:
    """`row 3`, or `rows 3-7, 9`."""
    numbered = enumerate(sorted(set(rows)))
    runs = [[row for _, row in run] for _, run in groupby(numbered, lambda pair: pair[1] - pair[0])]
    spans = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_SPANS_SHOWN])
    if more := sum(map(len, runs[_SPANS_SHOWN:])):
        spans += f" and {more:,} more"
    return f"row {spans}" if spans.isdigit() else f"rows {spans}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Iterable[str], shown: int = 6) -> str:
    """The first few names, and how many more there are."""
    every = list(dict.fromkeys(names))
    first = ", ".join(map(quoted, every[:shown]))
    return first + (f" and {len(every) - shown:,} more" if len(every) > shown else "")

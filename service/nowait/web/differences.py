"""Tables of numbers, stored as what changes from one revision to the next."""

from collections.abc import Callable, Hashable, Mapping
from itertools import pairwise
from typing import TypedDict

Numbers = tuple[int, ...]


class Difference(TypedDict):
    """Changes by column, where they are mostly zero or alike and so compress well."""

    first: int  # the index of the first added row
    added: list[Hashable]  # the labels of new rows, whose numbers start at zero
    gaps: list[int]  # from the index of each changed row to that of the next
    columns: list[Numbers]  # what to add to the numbers of those rows


class Table:
    """Each row has a label that never changes, and numbers that do."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._indices: dict[Hashable, int] = {}
        self._numbers: list[Numbers] = []
        self._listed: Mapping[Hashable, Numbers] = {}

    def change_to(
        self, rows: Mapping[Hashable, Numbers], on_leaving: Callable[[Hashable, Numbers], Numbers]
    ) -> Difference:
        """`on_leaving` gives the numbers that stay for a row which is no longer listed."""
        first, added = len(self._numbers), [label for label in rows if label not in self._indices]
        self._indices.update({label: index for index, label in enumerate(added, first)})
        self._numbers += [(0,) * self._width] * len(added)
        left = {label: on_leaving(label, old) for label, old in self._listed.items() if label not in rows}
        self._listed = rows

        changes: dict[int, list[int]] = {}
        for label, new in {**rows, **left}.items():
            index = self._indices[label]
            if new != (old := self._numbers[index]):
                changes[index] = [after - before for before, after in zip(old, new, strict=True)]
                self._numbers[index] = new
        changed = sorted(changes)
        return {
            "first": first,
            "added": added,
            "gaps": [index - before for before, index in pairwise([0, *changed])],
            "columns": list(zip(*(changes[index] for index in changed), strict=True)),
        }

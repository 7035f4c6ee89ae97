"""Values that may stand on any of several rows, each kept with the row that gave it."""

from collections.abc import Iterable
from typing import Any

from nowait.contract.refusal import quoted
from nowait.sheets.tables.table import Entry


class Given(dict[str, Entry]):
    def value(self, name: str) -> Any:
        return entry.values[name] if (entry := self.get(name)) else None

    def take(self, entry: Entry, names: Iterable[str], owner: str) -> None:
        """Two rows that disagree are a fault. `owner` is what they describe."""
        for name in names:
            first = self.setdefault(name, entry) if name in entry.values else entry
            if first is not entry and disagree(first, entry, name):
                entry.fault(name, difference(first, entry, name, owner))


def disagree(first: Entry, second: Entry, name: str) -> bool:
    one, other = first.values[name], second.values[name]
    return bool(one is not None and other is not None and one != other)


def difference(first: Entry, second: Entry, name: str, owner: str) -> str:
    return (
        f"{quoted(second.text(name))} differs from {quoted(first.text(name))} in "
        f"{first.place_for(second)} of {owner}"
    )

"""Matches a name in one table with the same in another, and parts the names that share a cell."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from difflib import get_close_matches
from functools import lru_cache

from nowait.contract.refusal import quoted
from nowait.sheets.values.lists import is_list, parts_of

_COMPARISONS = 100_000  # bounds the search for nearest names, which is slow
_TAG = re.compile(r"\d+|(?<![^\W_])[^\W_]{1,2}$")  # what tells the members of a series apart
_TOGETHER = re.compile(r"\s*[+&]\s*|\s+(?:and|und|et)\s+", re.IGNORECASE)


@lru_cache(maxsize=1 << 16)
def loosely(name: str) -> str:
    """Without what differs from export to export: case, spaces, leading zeros, and the `.0` of `10.0`."""
    return re.sub(r"^0+(?=.)|(?<=\d)\.0$|\.$|[\s_]", "", unicodedata.normalize("NFKC", name).casefold())


class Names:
    def __init__(self, names: Iterable[str] = ()) -> None:
        self._exact: dict[str, None] = {}
        self._loose: dict[str, str | None] = {}
        self._comparisons = 0
        for name in names:
            self.add(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._exact)

    def __len__(self) -> int:
        return len(self._exact)

    def add(self, name: str) -> None:
        if name not in self._exact:
            self._exact[name] = None
            key = loosely(name)
            self._loose[key] = None if key in self._loose else name

    def find(self, name: str) -> str | None:
        return name if name in self._exact else self._loose.get(loosely(name))

    def hint(self, name: str) -> str:
        """`; did you mean 'x'?`, or nothing."""
        nearest = self._nearest(name, 0.3)
        return f"; did you mean {quoted(nearest)}?" if nearest else ""

    def slip_for(self, name: str) -> str | None:
        """The name that this one is probably a misspelling of. `Lathe 3` is none of `Lathe 2`."""
        nearest = self._nearest(name, 0.8)
        return nearest if nearest and _TAG.findall(nearest.lower()) == _TAG.findall(name.lower()) else None

    def _nearest(self, name: str, cutoff: float) -> str | None:
        if self._comparisons > _COMPARISONS:
            return None
        self._comparisons += len(self._exact)
        known = {each[:100].lower(): each for each in self._exact}
        found = get_close_matches(name[:100].lower(), known, n=1, cutoff=cutoff)
        return known[found[0]] if found else None


def together(cell: str) -> list[str]:
    return [part for part in _TOGETHER.split(cell) if part]


def machines_in(cell: str, is_known: Callable[[str], bool], separators: str | None) -> list[str]:
    """A comma or a slash may be part of one name, so it takes more than that to part a cell."""
    if separators is not None:
        parts = re.split(f"[{re.escape(separators)}]", cell) if separators else [cell]
        return [part.strip() for part in parts if part.strip()]
    if re.search("[>\u2192]", cell) or (len(parts := cell.split("-")) > 1 and all(map(is_known, parts))):
        raise ValueError(
            f"{quoted(cell)} seems to be a whole route; give each step a row, "
            "or set --machine-separator none if it is one name"
        )
    if is_list(cell):
        return parts_of(cell)
    for mark in (",", "/", " o ", " of ", " "):
        parts = [part.strip() for part in cell.split(mark) if part.strip()]
        shapes = {re.sub(r"\d+|(?<=[ _-])[A-Z]$", "#", part) for part in parts}
        are_alike = len(shapes) == 1 and "#" in min(shapes) and (mark != " " or min(shapes) != "#")
        if len(parts) > 1 and (are_alike or (mark != " " and all(map(is_known, parts)))):
            return parts
        if len(parts) > 1 and (mark == "," or (mark == "/" and any(map(is_known, parts)))):
            raise ValueError(
                f"{quoted(cell)} may be one machine or several; set "
                f"--machine-separator {quoted(mark)} or none"
            )
    if len(parts := together(cell)) > 1 and all(map(is_known, parts)):
        raise ValueError(
            f"{quoted(cell)} seems to need several machines at once; name one, and "
            "the others in a column `Needs`, "
            "or set --machine-separator none if it is one name"
        )
    return [cell]

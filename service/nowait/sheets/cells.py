"""Rows of cells, the same from either kind of file.

Every cell is text. Where a workbook knows more about a cell, a subclass of `str` says so.
"""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from nowait.sheets import limits
from nowait.sheets.findings import BadSheet

_INVISIBLE = re.compile("[\x00\x1a\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_ODD_SPACE = re.compile(r"[^\S ]+")
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z][A-Za-z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_PLAIN_LETTERS = str.maketrans("łøđ", "lod", "\xb0\xba")
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([\d=+@-][^']*)""")


class Number(str):
    """A numeric cell: its point, if it has one, is a decimal point."""


class Date(str):
    """A date cell, in ISO 8601."""


class PastMidnight(str):
    """A day or more, in a format that shows only the time of day."""


class Unreadable(str):
    """A cell without a usable value. The text says why."""


class Row(NamedTuple):
    number: int
    cells: list[str]
    origins: tuple[int, ...] = ()  # the column of each cell, if the row was put together from others

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def tidy(text: str) -> str:
    """A cell without what the eye cannot see, and without the `="007"` or `'007` that keeps it text."""
    if not (text.isascii() and text.isprintable()):
        text = _ODD_SPACE.sub(" ", _INVISIBLE.sub("", unicodedata.normalize("NFC", text)))
    text = text.strip()
    if text.startswith(("=", "'")) and (match := _KEPT_AS_TEXT.fullmatch(text)):
        return (match[1] or match[2] or "").strip()
    return text


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """In lower case and without accents. `OrderQty2` has three."""
    parted = _WORD_START.sub(" ", text).casefold().translate(_PLAIN_LETTERS)
    plain = "".join(each for each in unicodedata.normalize("NFKD", parted) if not unicodedata.combining(each))
    return tuple(re.findall(r"\d+|[^\W\d_]+", plain))


def folded(text: str) -> str:
    """What is left of a text when case, accents, spaces and punctuation do not count."""
    return "".join(words_of(text)) or text


def column_letters(index: int) -> str:
    before, last = divmod(index, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def too_many(what: str, limit: int) -> BadSheet:
    return BadSheet(f"has more than the limit of {limit:,} {what}")


def filled_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that hold something, as long as they stay within the limits."""
    count = cells = 0
    for row in rows:
        if not any(row.cells):
            continue
        if any(row.cells[limits.COLUMNS :]):
            raise too_many(f"columns, in row {row.number}", limits.COLUMNS)
        del row.cells[limits.COLUMNS :]
        count, cells = count + 1, cells + len(row.cells)
        if count > limits.ROWS:
            raise too_many("rows", limits.ROWS)
        if cells > limits.CELLS:
            raise too_many("cells", limits.CELLS)
        yield row


def fill_merged(rows: list[Row], merged: Iterable[tuple[int, int, int]]) -> None:
    """Give each row the value of a cell that is merged down over it: a first row, a last row and a column."""
    numbers, filled = [row.number for row in rows], 0
    for first, last, index in merged:
        top = bisect_left(numbers, first)
        if numbers[top : top + 1] != [first] or not (value := rows[top].cell(index)):
            continue
        for row in rows[top + 1 : bisect_right(numbers, last)]:
            filled += max(1, index + 1 - len(row.cells))
            row.cells.extend([""] * (index + 1 - len(row.cells)))
            row.cells[index] = value
        if filled > limits.CELLS:
            raise too_many("cells", limits.CELLS)

"""Turns faults, which name the flags that settle them, into questions that lists or a mapping can answer."""

import re
from ast import literal_eval
from collections.abc import Iterable, Sequence
from contextlib import suppress

from nowait.sheets.findings import some
from nowait.sheets.flags import CHOICES, Option
from nowait.sheets.mapping import Mapping
from nowait.sheets.settings import IGNORE, TableMapping
from nowait.sheets.tables.survey import ColumnView, TableView
from nowait.sheets.values.words import PRIORITIES, STATES

_OF_TABLES = (
    "column",
    "ignore-column",
    "table",
    "ignore-sheet",
    "sheet",
)  # flags that a mapping's tables replace
_WORD = re.compile(r"""--word ('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_OTHER_ROWS = re.compile(r" \(also rows? [^()]*\)$")


def without_flags(text: str) -> str:
    """For the page, where lists take their place."""
    others = _OTHER_ROWS.search(text)
    parts = re.sub(r"--time(?!zone)", "the plan's start", _OTHER_ROWS.sub("", text)).split("; ")
    kept = [each for at, each in enumerate(parts) if not (at and re.search(r"(?<!\S)--[a-z]", each))]
    return "; ".join(kept) + (others[0] if others else "")


def doubt_of(table: TableView, column: ColumnView, faults: Iterable[str]) -> str | None:
    """What a choice for this column would settle."""
    for fault in (each for each in faults if each.startswith(table.place) and f", {column.label}: " in each):
        if re.search("--(column|duration-unit|ignore-column)", fault) and "--top-priority" not in fault:
            return without_flags(fault.partition(f", {column.label}: ")[2])
    return None


def asked_flags(faults: Sequence[str]) -> list[str]:
    return [name for name in CHOICES if any(f"--{name}" in each for each in faults)]


def asked_words(faults: Iterable[str]) -> dict[str, list[str]]:
    """Each status or priority that is not known, with the meanings that it could have."""
    words = {}
    for match in filter(None, map(_WORD.search, faults)):
        with suppress(ValueError, SyntaxError):
            word, _, example = literal_eval(match[1]).rpartition("=")
            words[word] = list(STATES if example in STATES else PRIORITIES)
    return words


def confirmed(views: Iterable[TableView], options: Iterable[Option]) -> Mapping:
    """Of an export that has been read. With it, nothing is guessed again."""
    tables = (
        TableMapping(
            each.name, each.kind or IGNORE, {column.key: column.in_words() for column in each.columns}
        )
        for each in views
    )
    return Mapping(tuple(each for each in options if each[0] not in _OF_TABLES), tuple(tables))


def draft(views: Iterable[TableView], options: Iterable[Option], faults: Sequence[str]) -> Mapping:
    """Of an export that has been refused, with a question mark after each guess."""
    tables = (
        TableMapping(
            each.name,
            each.kind + "?" * (not each.is_stated),
            {column.key: column.in_words(is_guess=not column.is_stated) for column in each.columns},
        )
        for each in views
    )
    given = [each for each in options if each[0] not in _OF_TABLES]
    asked = [
        (name, f"{' or '.join(CHOICES[name])}?") for name in asked_flags(faults) if name not in dict(given)
    ]
    asked += [("word", f"{word}={' or '.join(meanings)}?") for word, meanings in asked_words(faults).items()]
    return Mapping((*given, *asked), tuple(tables))


def misfits(mappings: Sequence[Mapping], views: Sequence[TableView], *, must_fit: bool) -> list[str]:
    """A table that has gained or lost a column may mean something else, so it must be confirmed again."""
    tables, faults = [table for each in mappings for table in each.tables], []
    for view in (each for each in views if not each.is_mapped):
        keys = {each.key for each in view.columns}
        nearest = max(tables, key=lambda each: len(keys & each.columns.keys()), default=None)
        if (
            nearest
            and nearest.kind != IGNORE
            and 2 * len(keys & nearest.columns.keys()) >= len(keys | nearest.columns.keys())
        ):
            changed = {"new": keys - nearest.columns.keys(), "gone": nearest.columns.keys() - keys}
            which = ", ".join(f"{some(sorted(names))} {word}" for word, names in changed.items() if names)
            faults.append(f"{view.place}: its headers are not those that were confirmed ({which})")
    if must_fit and tables and views and not (faults or any(each.is_mapped for each in views)):
        faults.append(f"{views[0].place}: the mapping is for files with other headers")
    return faults

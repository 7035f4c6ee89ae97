"""The flags that settle a sheet, as text: from the command line, from the page, or kept in a mapping file."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from enum import StrEnum
from typing import Any, NamedTuple

from nowait.contract.refusal import quoted, suggestion
from nowait.contract.times import parse_timezone
from nowait.sheets.cells import folded
from nowait.sheets.settings import EmptyTime, Mark, PartOrder, Repeats, Settings, TopPriority
from nowait.sheets.tables.headers import parse_mapping
from nowait.sheets.tables.kinds import KINDS
from nowait.sheets.values.shifts import read_shifts
from nowait.sheets.values.units import parse_unit
from nowait.sheets.values.words import parse_word

Option = tuple[str, str]  # a flag's name without its dashes, and its value


class _Flag(NamedTuple):
    setting: str
    parse: Callable[[str], Any] = str
    is_repeatable: bool = False


def _one_of(choices: type[StrEnum]) -> Callable[[str], StrEnum]:
    def parse(text: str) -> StrEnum:
        if text.strip().lower() not in list(choices):
            raise ValueError(f"{quoted(text)} is not one of {', '.join(choices)}")
        return choices(text.strip().lower())

    return parse


def _parse_table(text: str) -> tuple[str, str]:
    for kind, _, name in (text.partition("="), text.rpartition("=")[::-1]):
        if name.strip() and kind.strip().lower() in KINDS:
            return kind.strip().lower(), name.strip()
    raise ValueError(f"{quoted(text)} is not KIND=NAME with one of the kinds {', '.join(KINDS)}")


def _parse_shifts(text: str) -> str:
    read_shifts(text)
    return text


def _parse_encoding(name: str) -> str:
    try:
        b"text".decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(f"{quoted(name)} is not an encoding such as utf-8, cp1250 or shift_jis") from None
    return name


_FLAGS = {
    "column": _Flag("columns", parse_mapping, is_repeatable=True),
    "ignore-column": _Flag("ignored", is_repeatable=True),
    "table": _Flag("tables", _parse_table, is_repeatable=True),
    "ignore-sheet": _Flag("ignored_sheets", is_repeatable=True),
    "word": _Flag("words", parse_word, is_repeatable=True),
    "duration-unit": _Flag("duration_unit", parse_unit),
    "date-order": _Flag("date_order", _one_of(PartOrder)),
    "decimal-mark": _Flag("decimal_mark", _one_of(Mark)),
    "top-priority": _Flag("top_priority", _one_of(TopPriority)),
    "repeats": _Flag("repeats", _one_of(Repeats)),
    "empty-time": _Flag("empty_time", _one_of(EmptyTime)),
    "machine-separator": _Flag("machine_separators", lambda text: "" if text.lower() == "none" else text),
    "shifts": _Flag("shifts", _parse_shifts),
    "sheet": _Flag("sheet_name"),
    "encoding": _Flag("encoding", _parse_encoding),
}
FLAGS = tuple(_FLAGS)
_FLAGS["timezone"] = _Flag("timezone", parse_timezone)  # commands have it already, for logs too
# For the flags that a fault may ask for.
CHOICES: dict[str, list[str]] = {
    "date-order": list(PartOrder),
    "decimal-mark": list(Mark),
    "top-priority": list(TopPriority),
    "repeats": list(Repeats),
    "empty-time": list(EmptyTime),
    "machine-separator": ["none", ",", "/", ";"],
    "encoding": ["utf-8", "cp1250", "cp1251", "cp1252", "shift_jis", "gbk"],
}


def is_repeatable(name: str) -> bool:
    return _FLAGS[name].is_repeatable


def check_option(name: str, text: str) -> str:
    """Raises `ValueError`."""
    _FLAGS[name].parse(text)
    return text


def with_options(settings: Settings, options: Iterable[Option]) -> Settings:
    """Raises `ValueError`, with the flag's name."""
    for name, text in options:
        if name not in _FLAGS:
            raise ValueError(f"{quoted('--' + name)} is no flag for sheets{suggestion(name, FLAGS)}")
        setting, parse, repeats = _FLAGS[name]
        try:
            value = parse(text)
        except ValueError as error:
            raise ValueError(f"--{name}: {error}") from None
        change: dict[str, Any] = {setting: (*getattr(settings, setting), value) if repeats else value}
        settings = replace(settings, **change)
    return settings


def merged(kept: Iterable[Option], given: list[Option]) -> list[Option]:
    """A new choice replaces a kept one about the same thing."""
    decided = {subject for option in given for subject in _subjects(option)}
    return [*(option for option in kept if decided.isdisjoint(_subjects(option))), *dict.fromkeys(given)]


def _subjects(option: Option) -> list[tuple[str, str]]:
    name, text = option
    if name == "column":
        field, header = parse_mapping(text)
        is_single = field != "note" and "!" not in header
        return [("header", folded(header)), *[("field", field.partition(" (")[0])] * is_single]
    if name in ("table", "word"):
        return [
            ("sheet", folded(_parse_table(text)[1]))
            if name == "table"
            else (name, folded(parse_word(text)[0]))
        ]
    return [
        (
            {"ignore-column": "header", "ignore-sheet": "sheet"}.get(name, name),
            folded(text) * _FLAGS[name].is_repeatable,
        )
    ]

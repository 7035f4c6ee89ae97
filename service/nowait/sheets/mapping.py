"""A mapping: what the tables and columns of an export mean. It is a small JSON file, or kept by a workshop.

Version 1 holds flags, for any file. Version 2 also holds tables, and serves only files with their headers.
A value with a question mark is a guess that nobody has confirmed, and says nothing.
"""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from nowait.contract.refusal import quoted, suggestion
from nowait.sheets.flags import FLAGS, Option, is_repeatable, merged, with_options
from nowait.sheets.settings import IGNORE, Settings, TableMapping
from nowait.sheets.tables.headers import read_meaning
from nowait.sheets.tables.kinds import KINDS

VERSION = 2
_FOR_PEOPLE = "questions"


class Mapping(NamedTuple):
    options: tuple[Option, ...] = ()
    tables: tuple[TableMapping, ...] = ()
    version: int = VERSION

    def applied_to(self, settings: Settings, given: Iterable[Option] = ()) -> Settings:
        """The `given` flags come first, and so does a time zone that is set already."""
        kept = (each for each in self.options if each[0] != "timezone" or settings.timezone is None)
        return replace(with_options(settings, merged(kept, list(given))), mapped=self.tables)

    @property
    def has_guesses(self) -> bool:
        return any(
            not each.kind or any("?" in text for text in each.columns.values()) for each in self.tables
        )


def read_mapping(data: bytes) -> Mapping:
    """Raises `ValueError`."""
    try:
        return mapping_of(json.loads(data))
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ValueError(f"is not a mapping file: {error}") from None


def mapping_of(given: object) -> Mapping:
    """Raises `ValueError`."""
    if not isinstance(given, dict) or not isinstance(version := given.get("version"), int):
        raise ValueError('is not a mapping file, which is a JSON object with a "version"')
    if version > VERSION:
        raise ValueError(f"is of version {version}, and this release reads versions up to {VERSION}")
    options = [
        (name, each)
        for name, value in given.items()
        if name not in ("version", "tables", _FOR_PEOPLE)
        for each in (value if isinstance(value, list) else [value])
    ]
    if wrong := next((name for name, value in options if not isinstance(value, str)), None):
        raise ValueError(f"{quoted(wrong)} must be text, or a list of texts")
    with_options(
        Settings(), options := [each for each in options if version == 1 or not each[1].endswith("?")]
    )
    if not isinstance(tables := given.get("tables", []), list):
        raise ValueError('"tables" must be a list')
    return Mapping(tuple(options), tuple(map(_table_of, tables)), version)


def _table_of(given: object) -> TableMapping:
    fields = given if isinstance(given, dict) else {}
    name, kind, columns = str(fields.get("name", "")), str(fields.get("kind") or "?"), fields.get("columns")
    if not (isinstance(columns, dict) and all(isinstance(each, str) for each in columns.values())):
        raise ValueError(f'table {quoted(name)}: "columns" must give each header its meaning, as text')
    if kind not in (*KINDS, IGNORE) and not kind.endswith("?"):
        raise ValueError(
            f"table {quoted(name)}: {quoted(kind)} is no kind of table{suggestion(kind, KINDS, cutoff=0)}"
        )
    for title, text in columns.items():
        try:
            read_meaning(text)
        except ValueError as error:
            raise ValueError(f"table {quoted(name)}, column {quoted(title)}: {error}") from None
    return TableMapping(name, "" if kind.endswith("?") else kind, columns)


def mapping_fields(mapping: Mapping, questions: Iterable[str] = ()) -> dict[str, Any]:
    fields: dict[str, Any] = {"version": mapping.version}
    if asked := list(questions):
        fields[_FOR_PEOPLE] = asked
    for name in (*FLAGS, "timezone"):
        if values := [text for each, text in mapping.options if each == name]:
            fields[name] = values if is_repeatable(name) else values[-1]
    if mapping.version > 1:
        fields["tables"] = [each._asdict() for each in mapping.tables]
    return fields


def write_mapping(mapping: Mapping, questions: Iterable[str] = ()) -> bytes:
    text = json.dumps(mapping_fields(mapping, questions), indent=2, ensure_ascii=False)
    return f"{text}\n".encode(errors="replace")

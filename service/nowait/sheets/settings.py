"""What a user can say about a sheet where the sheet itself leaves doubt."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from enum import StrEnum
from typing import NamedTuple

IGNORE = "ignore"  # for a table or a column


class PartOrder(StrEnum):
    """The order of day, month and year in a date."""

    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class Mark(StrEnum):
    """The decimal mark."""

    POINT = "point"
    COMMA = "comma"


class TopPriority(StrEnum):
    """Which of the numbers in a priority column is the most urgent."""

    LOWEST = "lowest"
    HIGHEST = "highest"


class Repeats(StrEnum):
    """What it means when an operation's name comes again in its order, on another machine."""

    STEPS = "steps"
    ALTERNATIVES = "alternatives"


class EmptyTime(StrEnum):
    """What it means when a step's run time is empty."""

    ZERO = "zero"  # it takes only its setup
    SKIP = "skip"  # it is not done, or not on that machine


class TableMapping(NamedTuple):
    """For a table with just these headers."""

    name: str  # which tells tables apart that have the same ones
    kind: str  # empty to have it guessed
    columns: Mapping[str, str]  # each header's meaning


@dataclass(frozen=True, slots=True)
class Settings:
    timezone: tzinfo | None = None
    arrival: str | None = None  # as typed, since it is read by the same rules as the sheet's dates
    start: int | None = None  # that, once it is read
    usual_timezone: tzinfo | None = None  # these two count if neither a flag nor the sheet gives one
    usual_start: int | None = None
    asks_more: bool = False  # nobody will read the notes, so a likely guess is not enough
    mapped: tuple[TableMapping, ...] = ()
    at_once: bool = False  # every event gets that time, and a later arrival becomes a release
    columns: tuple[tuple[str, str], ...] = ()  # field and header
    ignored: tuple[str, ...] = ()
    tables: tuple[tuple[str, str], ...] = ()  # kind, and the name of a worksheet or file
    ignored_sheets: tuple[str, ...] = ()
    words: tuple[tuple[str, str], ...] = ()  # a status or priority of the plant's own, and what it means
    duration_unit: int | None = None  # in seconds
    date_order: PartOrder | None = None
    decimal_mark: Mark | None = None
    top_priority: TopPriority | None = None
    repeats: Repeats | None = None
    empty_time: EmptyTime | None = None
    machine_separators: str | None = None  # empty: a cell names one machine
    shifts: str | None = None
    sheet_name: str | None = None
    encoding: str | None = None

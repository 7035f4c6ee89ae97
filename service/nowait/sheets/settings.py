"""What a user can say about a sheet where the sheet itself leaves doubt."""

from dataclasses import dataclass
from datetime import tzinfo
from enum import StrEnum


class PartOrder(StrEnum):
    """The order of day, month and year in a date."""

    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class Mark(StrEnum):
    """The decimal mark."""

    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True, slots=True)
class Settings:
    timezone: tzinfo | None = None
    arrival: str | None = None  # as typed, since it is read by the same rules as the sheet's dates
    columns: tuple[tuple[str, str], ...] = ()  # field and header
    ignored: tuple[str, ...] = ()
    duration_unit: int | None = None  # in seconds
    date_order: PartOrder | None = None
    decimal_mark: Mark | None = None
    sheet_name: str | None = None
    encoding: str | None = None

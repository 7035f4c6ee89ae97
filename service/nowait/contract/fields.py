"""The value types of event fields: how each is read, written and described in a schema."""

import math
import re
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import to_json

from nowait.contract import limits
from nowait.contract.refusal import OverLimit, quoted, suggestion
from nowait.contract.times import format_time, parse_duration, parse_time, parse_timezone

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_FULL_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _null_means_absent(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or None not in fields.values():
            return fields
        known = cls.field_names()
        return {name: value for name, value in fields.items() if value is not None or name not in known}

    @classmethod
    def field_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]


def _is_infinite(value: object) -> bool:
    """JSON has no infinity, but a number such as 1e999 reads as one."""
    return isinstance(value, float) and math.isinf(value)


def read_name(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, str | int | float) or isinstance(value, bool) or _is_infinite(value):
        raise ValueError(f"must be text or a number, not {quoted(value)}")
    name = str(value)
    if not name.strip():
        raise ValueError("must not be empty")
    if len(name) > limits.NAME_CHARACTERS:
        raise OverLimit(f"is longer than the limit of {limits.NAME_CHARACTERS} characters")
    return name


def _read_time(value: object, info: ValidationInfo) -> int:
    return parse_time(value, (info.context or {}).get("timezone"))


def _read_weight(value: object) -> float:
    if not isinstance(value, int | float) or isinstance(value, bool) or value <= 0:
        raise ValueError(f"must be a positive number, not {quoted(value)}")
    if not limits.LEAST_WEIGHT <= value <= limits.GREATEST_WEIGHT:
        raise OverLimit(f"lies outside the limit, {limits.LEAST_WEIGHT:g} to {limits.GREATEST_WEIGHT:g}")
    return value


def _read_share(value: object) -> float:
    if not isinstance(value, int | float) or isinstance(value, bool) or not 0 <= value <= 1:
        raise ValueError(f"must be a number from 0 to 1, such as 0.25 for a quarter, not {quoted(value)}")
    return value


def _read_part(value: object) -> float:
    if not isinstance(value, int | float) or isinstance(value, bool) or not 0 < value <= 1:
        raise ValueError(f"must be above 0 and up to 1, such as 0.25 for a quarter, not {quoted(value)}")
    return value


def _read_count(value: object, besides: str = "") -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, int) or isinstance(value, bool) or value < 1:
        raise ValueError(f"must be a whole number from 1{besides}, not {quoted(value)}")
    if value > limits.CAPACITY:
        raise OverLimit(f"is over the limit of {limits.CAPACITY:,}")
    return value


def _read_pieces(value: object, least: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, int) or isinstance(value, bool) or value < least:
        raise ValueError(f"must be a whole number of pieces from {least}, not {quoted(value)}")
    if value > limits.PIECES:
        raise OverLimit(f"is over the limit of {limits.PIECES:,}")
    return value


def _read_amount(value: object) -> float:
    if not isinstance(value, int | float) or isinstance(value, bool) or value != value:
        raise ValueError(f"must be a number, not {quoted(value)}")
    if value < 0:
        raise ValueError(f"an amount cannot be negative, and this is {quoted(value)}")
    if value > limits.AMOUNT:
        raise OverLimit(f"is over the limit of {limits.AMOUNT:,}")
    return value


def _read_room(value: object) -> float:
    if not in_millionths(room := _read_amount(value)):
        raise ValueError(f"must be above 0, and at least 0.000001, not {quoted(value)}")
    return room


def in_millionths(amount: float) -> int:
    """Amounts and room are counted so, which keeps their sums exact."""
    return round(amount * 1_000_000)


def from_millionths(amount: int) -> int | float:
    return amount / 1_000_000 if amount % 1_000_000 else amount // 1_000_000


def _read_machine_capacity(value: object) -> int | str:
    is_unlimited = isinstance(value, str) and value.strip().lower() == "unlimited"
    return "unlimited" if is_unlimited else _read_count(value, ', or "unlimited"')


def _read_day(value: object) -> str:
    day = str(value).strip().lower()
    if day not in DAYS and day not in _FULL_DAYS:
        raise ValueError(f"{quoted(value)} is not one of {', '.join(DAYS)}{suggestion(day, DAYS)}")
    return day[:3]


def _read_time_of_day(value: object) -> str:
    match = re.fullmatch(r"(\d?\d):([0-5]\d)(?::00)?", str(value).strip(), re.ASCII)
    if not match or (int(match[1]), int(match[2])) > (24, 0):
        raise ValueError(f"{quoted(value)} is not a time of day from 00:00 to 24:00")
    return f"{int(match[1]):02}:{match[2]}"


def check_meta(value: object) -> object:
    level = [value]
    for _ in range(limits.META_DEPTH + 1):
        if any(map(_is_infinite, level)):
            raise ValueError("holds a number too large to hand back; send it as text")
        nested = (item for item in level if isinstance(item, dict | list))
        level = [inner for item in nested for inner in (item.values() if isinstance(item, dict) else item)]
        if not level:
            break
    else:
        raise OverLimit(f"is nested deeper than the limit of {limits.META_DEPTH} levels")
    if len(to_json(value)) > limits.META_BYTES:
        raise OverLimit(f"is larger than the limit of {limits.META_BYTES:,} bytes")
    return value


NAME_SCHEMA = {"type": ["string", "number"], "minLength": 1, "maxLength": limits.NAME_CHARACTERS}
_COUNT_SCHEMA = {"type": "integer", "minimum": 1, "maximum": limits.CAPACITY}

Name = Annotated[str, BeforeValidator(read_name), WithJsonSchema(NAME_SCHEMA)]
Time = Annotated[
    int,
    BeforeValidator(_read_time),
    PlainSerializer(format_time, when_used="json"),
    WithJsonSchema(
        {"type": ["string", "number"], "description": "RFC 3339, or Unix seconds or milliseconds"}
    ),
]
Duration = Annotated[
    int,
    BeforeValidator(parse_duration),
    WithJsonSchema({"type": ["number", "string"], "minimum": 0, "description": "Seconds, or ISO 8601"}),
]
Weight = Annotated[
    float,
    BeforeValidator(_read_weight),
    WithJsonSchema({"type": "number", "minimum": limits.LEAST_WEIGHT, "maximum": limits.GREATEST_WEIGHT}),
]
Share = Annotated[
    float, BeforeValidator(_read_share), WithJsonSchema({"type": "number", "minimum": 0, "maximum": 1})
]
Part = Annotated[
    float,
    BeforeValidator(_read_part),
    WithJsonSchema({"type": "number", "exclusiveMinimum": 0, "maximum": 1}),
]
Count = Annotated[int, BeforeValidator(lambda value: _read_count(value)), WithJsonSchema(_COUNT_SCHEMA)]
_PIECES_SCHEMA = {"type": "integer", "maximum": limits.PIECES}
Quantity = Annotated[
    int,
    BeforeValidator(lambda value: _read_pieces(value, 1)),
    WithJsonSchema(_PIECES_SCHEMA | {"minimum": 1}),
]
Pieces = Annotated[
    int,
    BeforeValidator(lambda value: _read_pieces(value, 0)),
    WithJsonSchema(_PIECES_SCHEMA | {"minimum": 0}),
]
_AMOUNT_SCHEMA = {"type": "number", "maximum": limits.AMOUNT}
Amount = Annotated[
    int | float, BeforeValidator(_read_amount), WithJsonSchema(_AMOUNT_SCHEMA | {"minimum": 0})
]
Room = Annotated[
    int | float, BeforeValidator(_read_room), WithJsonSchema(_AMOUNT_SCHEMA | {"exclusiveMinimum": 0})
]
MachineCapacity = Annotated[
    int | Literal["unlimited"],
    BeforeValidator(_read_machine_capacity),
    WithJsonSchema({"anyOf": [_COUNT_SCHEMA, {"enum": ["unlimited", None]}]}),
]
Day = Annotated[str, BeforeValidator(_read_day), WithJsonSchema({"enum": list(DAYS)})]
TimeOfDay = Annotated[
    str, BeforeValidator(_read_time_of_day), WithJsonSchema({"type": "string", "pattern": r"^\d?\d:[0-5]\d$"})
]
TimezoneName = Annotated[str, AfterValidator(lambda name: parse_timezone(name).key)]
Meta = Annotated[Any, AfterValidator(check_meta)]

"""The logical types of Kafka Connect and Debezium, as the values that events have.

Their JSON holds a date as a count of days, and a time as a count of small units. Only the schema beside it
says which. A date, and Debezium's timestamps, are a database's wall-clock time with no zone.
"""

import base64
import re
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from pydantic_core import from_json

from nowait.contract.refusal import Refusal, quoted

_EPOCH = datetime(1970, 1, 1)
_CONNECT, _TIME, _DATA = "org.apache.kafka.connect.data.", "io.debezium.time.", "io.debezium.data."
_PER_SECOND = {"": 10**3, "Micro": 10**6, "Nano": 10**9}
_DATES = (f"{_CONNECT}Date", f"{_TIME}Date")
_TIMESTAMPS = {f"{_TIME}{unit}Timestamp": count for unit, count in _PER_SECOND.items()}
_LENGTHS = {f"{_CONNECT}Time": _PER_SECOND[""]} | {
    f"{_TIME}{unit}{kind}": count for unit, count in _PER_SECOND.items() for kind in ("Time", "Duration")
}
_ENDS = ("due", "until")  # a date there counts in full
_PERIODS = ("closed", "open")  # of a calendar, which takes local dates and times as they are


class _Place(NamedTuple):
    path: tuple[str, ...]
    offset: str  # for wall-clock times

    def inside(self, field: str) -> "_Place":
        return _Place((*self.path, field), "" if field in _PERIODS else self.offset)


def by_schema(payload: Any, schema: Any, *, has_zone: bool) -> Any:
    """Wall-clock times are left for the reader's zone, and are UTC if it has none. Raises `Refusal`."""
    return _converted(payload, schema, _Place(("payload",), "" if has_zone else "Z"))


def _converted(value: Any, schema: Any, place: _Place) -> Any:
    """A struct has every field, so its nulls are left out."""
    if value is None or not isinstance(schema, dict):
        return value
    try:
        match schema.get("type"), value:
            case "struct", dict() if schema.get("name") == f"{_DATA}VariableScaleDecimal":
                return _decimal(value["value"], value["scale"])
            case "struct", dict():
                fields = {field["field"]: field for field in schema["fields"]}
                present = ((name, each) for name, each in value.items() if each is not None)
                return {
                    name: _converted(each, fields.get(name), place.inside(name)) for name, each in present
                }
            case "array", list():
                return [_converted(each, schema["items"], place) for each in value]
            case "map", dict():
                return {name: _converted(each, schema["values"], place) for name, each in value.items()}
            case _, str():
                return _from_text(value, schema, place)
            case _, int():
                return _from_count(value, str(schema.get("name")), place)
    except (LookupError, TypeError, ValueError, ArithmeticError):
        where = quoted(".".join(place.path))[1:-1]
        raise Refusal(f"{where}: {quoted(value)} does not match the envelope's schema", "syntax") from None
    return value


def _from_count(count: int, kind: str, place: _Place) -> Any:
    if kind in _DATES:
        return _date(_EPOCH + timedelta(days=count), place)
    if kind in _TIMESTAMPS:
        return (_EPOCH + timedelta(seconds=-(-count // _TIMESTAMPS[kind]))).isoformat() + place.offset
    if kind in _LENGTHS:
        seconds = count / _LENGTHS[kind]
        is_time_of_day = "shifts" in place.path
        return "{:02}:{:02}".format(*divmod(round(seconds / 60), 60)) if is_time_of_day else seconds
    return count


def _from_text(text: str, schema: dict[str, Any], place: _Place) -> Any:
    kind = schema.get("name")
    if kind == f"{_CONNECT}Decimal":
        return _decimal(text, schema["parameters"]["scale"])
    if kind == f"{_DATA}Json":
        return from_json(text, allow_inf_nan=False)
    if kind == f"{_TIME}IsoDate":
        return _date(datetime.fromisoformat(text.removesuffix("Z")), place)
    if kind == f"{_TIME}IsoTimestamp":
        return text.removesuffix("Z") + place.offset
    if kind == f"{_TIME}IsoTime":
        return text[:5] if "shifts" in place.path else "PT{}H{}M{}S".format(*text.rstrip("Z").split(":"))
    if kind == f"{_TIME}Interval":
        return re.sub("^P0Y0M", "P", text)
    return text


def _date(midnight: datetime, place: _Place) -> str:
    if any(field in _PERIODS for field in place.path):
        return midnight.date().isoformat()
    return (midnight + timedelta(days=place.path[-1] in _ENDS)).isoformat() + place.offset


def _decimal(digits: str, scale: str | int) -> float:
    return int.from_bytes(base64.b64decode(digits, validate=True), signed=True) / 10.0 ** int(scale)

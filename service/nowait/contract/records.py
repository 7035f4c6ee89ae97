"""From one Kafka record or log line to an event, or to the rejection that says what is wrong with it."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails, to_json

from nowait.contract import envelopes, limits
from nowait.contract.events import DEFAULT_WORKSHOP, EVENT_TYPES, LOG_VERSION, Event
from nowait.contract.fields import Strict, read_name
from nowait.contract.hours import Period, Shift
from nowait.contract.refusal import Cause, OverLimit, Refusal, quoted, suggestion
from nowait.contract.routing import Need, Operation
from nowait.contract.schedules import Rejection

_FAULTS_SHOWN = 5
_ORIGINAL_BYTES = 100_000  # keeps a rejection within a broker's default record size, however it is escaped
_NESTED: dict[str | int, type[Strict]] = {
    "operations": Operation,
    "needs": Need,
    "setup_needs": Need,
    "shifts": Shift,
    "closed": Period,
    "open": Period,
}
_PLAIN_WORDS = {
    "missing": "is required",
    "too_short": "must not be empty",
    "bool_type": "must be true or false",
    "string_type": "must be text",
    "tuple_type": "must be a list",
    "dict_type": "must be an object",
    "model_type": "must be an object",
    "literal_error": f"this release reads version {LOG_VERSION} only",
}


@dataclass(frozen=True, slots=True)
class Record:
    """An event not yet read, and where it came from."""

    value: bytes | None
    source: str  # for people: the topic, partition and offset, or the file and line
    derived_id: str  # stands in when the event has no id
    key: str | None = None
    attributes: tuple[tuple[str, str], ...] = ()  # of a CloudEvent that has them in headers


def read_event(record: Record, timezone: tzinfo | None = None) -> Event:
    """The record's event, with `id` and `workshop` filled in. Raises `Refusal`."""
    return build_event(read_fields(record, has_zone=timezone is not None), timezone)


def read_fields(record: Record, *, has_zone: bool = True) -> dict[str, Any]:
    """The record's JSON object, with `id` and `workshop` filled in. Raises `Refusal`."""
    fields = read_object(record.value, has_zone=has_zone)
    if record.attributes:
        fields = envelopes.with_attributes(fields, dict(record.attributes))
    if fields.get("id") is None:
        fields["id"] = record.derived_id
    if fields.get("workshop") is None:
        if record.key and not envelopes.is_name(record.key):
            raise Refusal(
                f"workshop: is required, as the key {quoted(record.key)} is binary or a structure, not a name"
            )
        fields["workshop"] = record.key or DEFAULT_WORKSHOP
    return fields


def read_object(value: bytes | None, *, has_zone: bool = True) -> dict[str, Any]:
    """The JSON object in a record's value, out of any envelope. Raises `Refusal`."""
    if value is not None and len(value) > limits.EVENT_BYTES:
        raise Refusal(
            f"the event has {len(value):,} bytes, over the limit of {limits.EVENT_BYTES:,}", "limit"
        )
    if not value or not value.strip():
        raise Refusal("the record's value is empty; an event is one JSON object", "syntax")
    fields = envelopes.unwrap(envelopes.read_json(value), has_zone=has_zone)
    if not isinstance(fields, dict):
        raise Refusal(f"an event is one JSON object, not {quoted(fields)}", "syntax")
    return fields


def build_event(fields: dict[str, Any], timezone: tzinfo | None = None) -> Event:
    """The event that a decoded JSON object describes. Raises `Refusal`."""
    kind = fields.get("type")
    if kind is None:
        raise Refusal(f"type: is required, and is one of {', '.join(EVENT_TYPES)}")
    if not isinstance(kind, str) or kind not in EVENT_TYPES:
        raise Refusal(f"type: unknown type {quoted(kind)}{suggestion(str(kind), EVENT_TYPES, cutoff=0)}")
    operations = fields.get("operations")
    if isinstance(operations, list) and len(operations) > limits.OPERATIONS_PER_ORDER:
        raise Refusal(
            f"operations: {len(operations):,} is over the limit of {limits.OPERATIONS_PER_ORDER:,} an order",
            "limit",
        )
    model = EVENT_TYPES[kind]
    try:
        return model.model_validate(fields, context={"timezone": timezone})
    except ValidationError as error:
        faults = error.errors(include_url=False)
        cause: Cause = "limit" if any(map(_passes_a_limit, faults)) else "field"
        raise Refusal(_describe_all(faults, model.field_names()), cause) from None


def _passes_a_limit(fault: ErrorDetails) -> bool:
    return fault["type"] == "too_long" or isinstance(fault.get("ctx", {}).get("error"), OverLimit)


def _describe_all(faults: list[ErrorDetails], known: list[str]) -> str:
    # A list whose items were refused also counts as too short, which would mislead.
    faults = [fault for fault in faults if not (fault["type"] == "too_short" and fault["input"])]
    faults.sort(key=lambda fault: fault["type"] != "extra_forbidden")
    shown = "; ".join(_describe(fault, known) for fault in faults[:_FAULTS_SHOWN])
    hidden = len(faults) - _FAULTS_SHOWN
    return f"{shown}; and {hidden} more" if hidden > 0 else shown


def _describe(fault: ErrorDetails, known: list[str]) -> str:
    path = [step for step in fault["loc"] if step != "[key]"]
    if fault["type"] == "extra_forbidden":
        if len(path) > 1:
            known = _NESTED[path[-3]].field_names()
        cause = "unknown field" + suggestion(str(path[-1]), known, cutoff=0)
    elif fault["type"] == "too_long":
        cause = f"has more than the limit of {fault['ctx']['max_length']:,} entries"
    else:
        cause = _PLAIN_WORDS.get(fault["type"], fault["msg"].removeprefix("Value error, "))
    place = "".join(f"[{step}]" if isinstance(step, int) else f".{quoted(step)[1:-1]}" for step in path)
    if place and re.match(r"[a-z_]+: ", cause):  # a nested object has named its own field
        return f"{place[1:]}.{cause}"
    return f"{place[1:]}: {cause}" if place else cause


def write_event(event: Event) -> bytes:
    """The event as one line of a log, without the line's end and without fields at their defaults."""
    return to_json(event_fields(event))


def event_fields(event: Event) -> dict[str, Any]:
    return {"type": event.type, **event.model_dump(mode="json", exclude_defaults=True)}


def reject(record: Record, refusal: Refusal) -> Rejection:
    """The message for the `rejected` topic, with as much of the id and workshop as can be read."""
    workshop = record.key if record.key and envelopes.is_name(record.key) else DEFAULT_WORKSHOP
    names = {"id": record.derived_id, "workshop": workshop[: limits.NAME_CHARACTERS]}
    with suppress(Refusal):
        fields = envelopes.with_attributes(read_object(record.value), dict(record.attributes))
        for field in names:
            with suppress(ValueError):
                names[field] = read_name(fields.get(field))
    value = record.value or b""
    return Rejection(
        id=names["id"],
        workshop=names["workshop"],
        reason=refusal.reason,
        cause=refusal.cause,
        source=record.source,
        original=value[:_ORIGINAL_BYTES].decode("utf-8", "backslashreplace"),
        truncated=len(value) > _ORIGINAL_BYTES,
    )

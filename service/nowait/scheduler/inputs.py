"""A caller's events as records.

They go by way of JSON, so they are read exactly as a log's lines are, and nothing of the caller's is kept.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

from nowait.contract.events import BaseEvent, Event
from nowait.contract.records import Record, reject, write_event
from nowait.contract.refusal import Refusal, quoted
from nowait.contract.schedules import Rejection

EventLike = Event | Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Entry:
    """An event that has been read, and its record, for the rejection that may yet come."""

    event: Event
    record: Record


def require_several(events: Iterable[object]) -> None:
    """A single event can be iterated too, which would give a rejection for each of its fields."""
    if isinstance(events, BaseEvent | Mapping | str | bytes) or not isinstance(events, Iterable):
        raise TypeError(f"events: must be a list of events, not {quoted(events)}")


def as_json(event: EventLike) -> bytes:
    """Raises `Refusal`."""
    if not isinstance(event, BaseEvent | Mapping):
        raise Refusal(f"an event is a dict or a model, not {quoted(event)}", "syntax")
    try:
        if isinstance(event, Mapping):
            return to_json(event, timedelta_mode="float", fallback=_plain)
        return write_event(event)
    except (PydanticSerializationError, TypeError, ValueError) as error:
        raise Refusal(f"the event cannot be written as JSON: {error}", "syntax") from None


def record_of(event: EventLike, position: int, derived_id: str, workshop: str | None) -> Record | Rejection:
    source = f"events[{position}]"
    try:
        return Record(as_json(event), source, derived_id, workshop)
    except Refusal as refusal:
        return reject(Record(repr(event).encode(errors="replace"), source, derived_id, workshop), refusal)


def _plain(value: object) -> object:
    """Numbers such as numpy's, and mappings other than dicts."""
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{quoted(value)} is no JSON value")

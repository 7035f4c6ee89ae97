"""Takes an event or a key out of what other tools wrap it in: Schema Registry, Kafka Connect, CloudEvents."""

import base64
import codecs
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic_core import from_json

from nowait.contract.connect import by_schema
from nowait.contract.events import EVENT_TYPES
from nowait.contract.refusal import Refusal, quoted

CLOUD_EVENT_ATTRIBUTES = ("id", "time", "type")
_FRAME = re.compile(rb"\x00(.{4}|.{8})(?=\s*(?:\{\s*[\"}]|\"))", re.DOTALL)  # Apicurio's ids have 8 bytes
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_UTF_16 = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"{\x00", b"\x00{\x00")
_AVRO = (b"Obj\x01", b"\xc3\x01")  # a container file, and a single object
# By custom a CloudEvent's type begins with the sender's domain, and may end with a version.
_CLOUD_TYPE = re.compile(rf"(?:^|\.)({'|'.join(map(re.escape, EVENT_TYPES))})(?:\.[vV]\d+(?:\.\d+)*)?\Z")
_USE_JSON = "nowait reads JSON, so use a JSON or JSON Schema serializer"


def read_json(value: bytes) -> Any:
    """The JSON value in some bytes, behind a schema registry's frame if there is one. Raises `Refusal`."""
    value = without_frame(value)
    try:
        return from_json(value.decode("utf-8-sig"), allow_inf_nan=False)
    except UnicodeDecodeError as error:
        cause = f"the event is not UTF-8 at byte {error.start + 1}; save it as UTF-8"
    except ValueError as error:
        cause = f"not valid JSON: {str(error).replace('line 1 column', 'column')}"
    raise Refusal(name_encoding(value) or cause, "syntax")


def without_frame(value: bytes) -> bytes:
    return value[frame.end() :] if (frame := _FRAME.match(value)) else value


def name_encoding(value: bytes) -> str | None:
    """What bytes that are no JSON seem to be."""
    if value.startswith(_UTF_16):
        return "the event is UTF-16, and not UTF-8; save it as UTF-8"
    if value.startswith(_AVRO):
        return f"the value is Avro; {_USE_JSON}"
    if value.startswith(b"\x00") and len(value) > 5:
        schema = int.from_bytes(value[1:5])
        return f"the value is Avro or Protobuf, in Schema Registry's frame with schema {schema}; {_USE_JSON}"
    if not value.lstrip().startswith((b'{"', b"[")) and _BINARY.search(value[:200]):
        return f"the value is binary, such as Avro or Protobuf; {_USE_JSON}"
    return None


def unwrap(value: Any, *, has_zone: bool = True) -> Any:
    """What is inside a Connect envelope, a CloudEvent, or both. Raises `Refusal`."""
    if _is_connect_envelope(value):
        value = _opened(by_schema(value["payload"], value["schema"], has_zone=has_zone))
    if isinstance(value, dict) and "specversion" in value:
        data = _data_of(value)
        return with_attributes(data, value) if isinstance(data, dict) else data
    return value


def with_attributes(fields: dict[str, Any], attributes: Mapping[str, Any]) -> dict[str, Any]:
    """A CloudEvent's id, time and type stand in for those that its data lacks."""
    given = {name: attributes[name] for name in CLOUD_EVENT_ATTRIBUTES if attributes.get(name) is not None}
    if isinstance(kind := given.get("type"), str) and (known := _CLOUD_TYPE.search(kind)):
        given["type"] = known[1]
    return fields | {name: value for name, value in given.items() if fields.get(name) is None}


def read_key(key: bytes | None) -> str | None:
    """The name in a record's key. A key that holds none stays as it is, for `is_name` to find."""
    if not key:
        return None
    if key.startswith((b'"', b"{", b"\x00")):
        with suppress(Refusal):
            value = read_json(key)
            if _is_connect_envelope(value):
                value = value["payload"]
            if isinstance(value, dict) and "workshop" in value:
                value = value["workshop"]
            if value is None or isinstance(value, str | int):
                return None if value in (None, "") else str(value)
    return key.decode("utf-8", "backslashreplace")


def is_name(key: str) -> bool:
    """False for a key that is binary or a structure, which would make a workshop that nobody meant."""
    return not (re.match(r'\{\s*"', key) or _BINARY.search(key.encode()))


def _is_connect_envelope(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() == {"schema", "payload"}


def _opened(value: Any) -> Any:
    """Connectors and CloudEvents that take the event for text put it in as a string."""
    return read_json(value.encode()) if isinstance(value, str) else value


def _data_of(cloud_event: dict[str, Any]) -> Any:
    if (encoded := cloud_event.get("data_base64")) is not None:
        try:
            return read_json(base64.b64decode(encoded, validate=True))
        except (ValueError, TypeError):
            raise Refusal(f"data_base64: {quoted(encoded)} is not Base64", "syntax") from None
    if cloud_event.get("data") is None:
        raise Refusal("data: is required in a CloudEvent, and holds the event")
    return _opened(cloud_event["data"])

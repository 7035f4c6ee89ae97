import base64
import json

import pytest

from nowait.contract.envelopes import read_key
from nowait.contract.records import Record, read_event, reject
from nowait.contract.refusal import Refusal

ORDER = {
    "type": "order.placed",
    "id": "e1",
    "time": "2026-01-05T08:00:00Z",
    "order": "Łódź-1",
    "due": 1_767_700_000,
    "weight": 1.25,
    "operations": [{"id": "cut", "machines": {"saw": 60}}],
}
TEXT, FRAME = json.dumps(ORDER).encode(), b"\x00\x00\x00\x00\x7b"
CLOUD = {"specversion": "1.0", "id": "other", "source": "/erp", "type": "com.example.anything"}


def read(value, key=None, attributes=()):
    value = value if isinstance(value, bytes) else json.dumps(value).encode()
    return read_event(Record(value, "orders:0:0", "orders-0-0", read_key(key), attributes))


def without(*names):
    return {name: value for name, value in ORDER.items() if name not in names}


def field(name, kind, logical=None, **more):
    return {
        "field": name,
        "type": kind,
        "name": logical and f"org.apache.kafka.connect.data.{logical}",
        **more,
    }


STRUCT = {
    "type": "struct",
    "fields": [
        field("due", "int64", "Timestamp"),
        field("weight", "bytes", "Decimal", parameters={"scale": "2"}),
        field("machine", "string"),
    ],
}


@pytest.mark.parametrize(
    "value",
    [
        FRAME + TEXT,
        b"\x00\x00\x01\x86\xa1" + json.dumps(ORDER, indent=2).encode(),
        b"\x00" + (0x7B22).to_bytes(8) + TEXT,
        {"schema": None, "payload": ORDER},
        {"schema": {"type": "string"}, "payload": TEXT.decode()},
        {"schema": STRUCT, "payload": ORDER | {"due": 1_767_700_000_000, "weight": "fQ==", "machine": None}},
        CLOUD | {"data": ORDER},
        CLOUD | {"data": TEXT.decode()},
        CLOUD | {"data_base64": base64.b64encode(TEXT).decode()},
        CLOUD
        | {"id": "e1", "time": ORDER["time"], "type": "com.example.order.placed.v1"}
        | {"data": without("id", "time", "type")},
        FRAME + json.dumps({"schema": None, "payload": CLOUD | {"data": ORDER}}).encode(),
    ],
)
def test_a_wrapped_event_is_the_same_event(value):
    assert read(value) == read(ORDER)


def test_a_cloud_events_headers_stand_in():
    attributes = ("id", "e1"), ("type", "order.placed"), ("time", ORDER["time"])
    assert read(without("id", "time", "type"), attributes=attributes) == read(ORDER)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (FRAME + b"\x18order.placed\x04e1", "Avro or Protobuf, in Schema Registry's frame with schema 123"),
        (FRAME + b"\x00\x0a\x0corder.placed", "Avro or Protobuf, in Schema Registry's frame"),
        (b"Obj\x01\x04\x14avro.codec", "the value is Avro;"),
        (b"\xc3\x01" + bytes(8), "the value is Avro;"),
        (b"\x0a\x0corder.placed\x12\x02e1", "binary, such as Avro or Protobuf"),
        (TEXT.decode().encode("utf-16"), "UTF-16"),
        (TEXT.decode().encode("utf-16-be"), "UTF-16"),
        (FRAME + TEXT[:-1], "not valid JSON"),
        (CLOUD, "data: is required in a CloudEvent"),
        (CLOUD | {"data_base64": "%"}, "is not Base64"),
        (CLOUD | {"data": without("type")}, "unknown type"),
        ({"schema": None, "payload": None}, "an event is one JSON object"),
        ({"schema": STRUCT, "payload": ORDER | {"weight": "%"}}, "does not match the envelope's schema"),
        ({"schema": {"type": "struct", "fields": 3}, "payload": ORDER}, "does not match"),
    ],
)
def test_what_cannot_be_read_is_named(value, message):
    with pytest.raises(Refusal) as refusal:
        read(value)
    assert message in refusal.value.reason


@pytest.mark.parametrize(
    ("key", "workshop"),
    [
        (b"east", "east"),
        (b'"east"', "east"),
        (b'"\\u0141\\u00f3d\\u017a"', "Łódź"),
        (FRAME + b'"east"', "east"),
        (b'{"schema":{"type":"string"},"payload":"east"}', "east"),
        (b'{"schema":{"type":"int32"},"payload":7}', "7"),
        (b'{"workshop":"east"}', "east"),
        (b'{"schema":null,"payload":null}', "default"),
        (b'""', "default"),
        (b"1.50", "1.50"),
        (b'"A" hall', '"A" hall'),
    ],
)
def test_a_key_names_the_same_workshop_however_it_is_serialised(key, workshop):
    assert read(ORDER, key).workshop == workshop


@pytest.mark.parametrize("key", [b'{"id":17}', FRAME + b"\x08east", (17).to_bytes(8)])
def test_a_key_that_is_no_name_makes_no_workshop(key):
    with pytest.raises(Refusal, match="workshop: is required") as refusal:
        read(ORDER, key)
    assert reject(Record(TEXT, "", "", read_key(key)), refusal.value).workshop == "default"
    assert read(ORDER | {"workshop": "east"}, key).workshop == "east"


@pytest.mark.parametrize(
    "kind", ["com.acme.order.cancelled.rejected", "order.cancelled.v1.failed", "com.acme.reorder.cancelled"]
)
def test_a_cloud_event_that_only_mentions_a_type_is_not_of_that_type(kind):
    data = {"time": ORDER["time"], "order": "A"}
    for value, attributes in (CLOUD | {"type": kind, "data": data}, ()), (data, (("type", kind),)):
        with pytest.raises(Refusal, match="unknown type"):
            read(value, attributes=attributes)

import json
from functools import reduce
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from nowait.contract.events import EVENT_TYPES
from nowait.contract.records import Record, read_event, reject, write_event
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import Revision
from nowait.contract.schemas import documents

FOLDER = Path(__file__).parents[2] / "schemas"
SAMPLES = Path(__file__).parent / "samples"
ORDER = {
    "type": "order.placed",
    "time": 0,
    "order": 7,
    "due": "2026-01-05T08:00:00Z",
    "operations": [{"id": 1, "machines": {"A": "PT1H"}}],
}


def validator(kind):
    return Draft7Validator(json.loads((FOLDER / f"{kind}.json").read_text()))


def test_the_files_are_current():
    assert {path.name: path.read_text() for path in FOLDER.glob("*.json")} == documents(), (
        "run `make schemas`"
    )


@pytest.mark.parametrize("kind", [*EVENT_TYPES, "event", "schedule", "rejected"])
def test_each_schema_is_valid(kind):
    Draft7Validator.check_schema(validator(kind).schema)


def test_version_1_events_validate_as_sent_and_as_written():
    lines = [
        line for path in sorted(SAMPLES.glob("events-v1*.jsonl")) for line in path.read_bytes().splitlines()
    ]
    events = [read_event(Record(line, "sample", "1")) for line in lines]
    assert {event.type for event in events} == set(EVENT_TYPES)
    for line, event in zip(lines, events, strict=True):
        validator("event").validate(json.loads(line))
        validator(event.type).validate(json.loads(write_event(event)))
        assert read_event(Record(write_event(event), "sample", "2")) == event


@pytest.mark.parametrize("name", ["schedule-v1.jsonl", "schedule-v1-pauses.jsonl", "schedule-v1-plant.jsonl"])
def test_a_version_1_revision_validates_and_reads_back(name):
    text = (SAMPLES / name).read_bytes()
    validator("schedule").validate(json.loads(text))
    assert json.loads(Revision.model_validate_json(text).to_json()) == json.loads(text)


def test_a_rejection_validates():
    validator("rejected").validate(json.loads(reject(Record(b"{", "log:1", "1"), Refusal("no")).to_json()))


@pytest.mark.parametrize(
    ("change", "valid"),
    [
        ({"id": None, "weight": None, "release": None, "workshop": None, "version": None}, True),
        ({"operations": [{"id": "a", "machines": {"A": 0}, "no_wait": None, "next": None}]}, True),
        ({"operations": [{"id": "a", "machines": {"A": 0}, "nowait": True}]}, False),
        ({"operations": [{"id": "a", "machines": {"A": -1}}]}, False),
        ({"operations": []}, False),
        ({"rush": True}, True),
        ({"rush": 1}, False),
        ({"due": None}, False),
        ({"type": None}, False),
        ({"weight": 0}, False),
    ],
)
def test_the_schema_agrees_with_the_reader(change, valid):
    record = Record(json.dumps(ORDER | change).encode(), "log:1", "1")
    assert validator("order.placed").is_valid(ORDER | change) == valid
    if valid:
        assert read_event(record).weight == 1
    else:
        with pytest.raises(Refusal):
            read_event(record)


def test_type_is_required():
    assert not validator("order.placed").is_valid({key: ORDER[key] for key in ORDER.keys() - {"type"}})


def test_asyncapi_puts_each_message_on_its_topic():
    api = json.loads((FOLDER / "asyncapi.json").read_text())
    for kind, model in EVENT_TYPES.items():
        pointer = api["channels"][model.topic]["messages"][kind]["$ref"]
        message = reduce(dict.get, pointer.split("/")[1:], api)
        assert json.loads((FOLDER / message["payload"]["$ref"]).read_text())["title"] == kind
    assert set(api["operations"]) == {
        "receive-orders",
        "receive-machine-status",
        "send-schedule",
        "send-rejected",
    }

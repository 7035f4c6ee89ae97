"""JSON Schemas, an AsyncAPI and an OpenAPI document, made from the models.

`python -m nowait.contract.schemas FOLDER` writes them. Each schema is draft 7, which AsyncAPI builds on,
and has no references, so that any validator or schema registry can take it alone.
"""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from nowait.contract import topics
from nowait.contract.advice import Explanation, Quote, StandardTimes
from nowait.contract.events import EVENT_TYPES, LOG_VERSION, EventWithdrawn
from nowait.contract.history import History
from nowait.contract.load import Load
from nowait.contract.openapi import describe_routes
from nowait.contract.performance import Performance
from nowait.contract.posted import Posted, WhatIf
from nowait.contract.remedies import Remedies
from nowait.contract.schedules import SCHEDULE_VERSION, Rejection, Revision

Schema = dict[str, Any]

_DRAFT = "http://json-schema.org/draft-07/schema#"
_OUTPUTS: dict[str, type[Revision | Rejection]] = {topics.SCHEDULE: Revision, topics.REJECTED: Rejection}
_ADVICE: dict[str, type[BaseModel]] = {
    "quote": Quote,
    "explanation": Explanation,
    "standard_times": StandardTimes,
    "posted": Posted,
    "what_if": WhatIf,
    "remedies": Remedies,
    "load": Load,
    "performance": Performance,
    "history": History,
}
_ADDED_FIELDS = {"changes", "plan", "searched", "alternatives", "queues", "resources_down", "shortages"}
_CHANNELS = {
    topics.ORDERS: "Orders placed, changed and cancelled, pins, products and stock.",
    topics.MACHINE_STATUS: "Machines, resources, calendars, overtime, outages and reports from the floor.",
    topics.SCHEDULE: "Every revision of each workshop's plan.",
    topics.REJECTED: "Events that were refused, each with its reason.",
}


def documents() -> dict[str, str]:
    """The text of each file, by its name."""
    events = {
        kind: _as_on_the_wire(_inlined(model.model_json_schema())) for kind, model in EVENT_TYPES.items()
    }
    published = _OUTPUTS | _ADVICE
    outputs = {kind: _as_published(_inlined(model.model_json_schema())) for kind, model in published.items()}
    schemas = events | outputs
    any_event = {"description": "Any event: one line of a log.", "oneOf": list(events.values())}
    files = {f"{kind}.json": {"$schema": _DRAFT, "title": kind, **schema} for kind, schema in schemas.items()}
    files["event.json"] = {"$schema": _DRAFT, "title": "event", **any_event}
    files["asyncapi.json"] = _asyncapi({kind: schemas[kind] for kind in schemas if kind not in _ADVICE})
    files["openapi.json"] = describe_routes(schemas, list(events))
    return {name: json.dumps(document, indent=2) + "\n" for name, document in files.items()}


def _inlined(schema: Schema) -> Schema:
    """The schema with its definitions put in place, and without the titles made from Python's names."""
    definitions = schema.pop("$defs", {})

    def inline(node: Any) -> Any:
        if isinstance(node, list):
            return [inline(item) for item in node]
        if not isinstance(node, dict):
            return node
        if "$ref" in node:
            node = definitions[node["$ref"].rpartition("/")[2]] | node
        return {key: inline(value) for key, value in node.items() if key not in ("$ref", "title")}

    result: Schema = inline(schema)
    return result


def _as_on_the_wire(schema: Schema) -> Schema:
    """The models default `type` for Python's sake, but a record must give it. Null means absent."""
    fields = schema["properties"]
    if "type" in fields:
        schema["required"].insert(0, "type")
        for name in ("type", "id", "workshop"):
            del fields[name]["default"]
    for name, field in fields.items():
        if "properties" in field.get("items", {}):
            _as_on_the_wire(field["items"])
        if name not in schema["required"] and "type" in field:
            notes = {key: field.pop(key) for key in ("description", "default") if key in field}
            fields[name] = {"anyOf": [field, {"type": "null"}], **notes}
    return schema


def _as_published(schema: Schema) -> Schema:
    """A field with a default is still always written, though not by the releases before it."""
    return schema | {"required": [name for name in schema["properties"] if name not in _ADDED_FIELDS]}


def _asyncapi(schemas: dict[str, Schema]) -> Schema:
    kinds: dict[str, list[str]] = {topic: [topic] if topic in _OUTPUTS else [] for topic in _CHANNELS}
    for kind, model in EVENT_TYPES.items():
        for topic in (topics.ORDERS, topics.MACHINE_STATUS) if model is EventWithdrawn else (model.topic,):
            kinds[topic].append(kind)
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "nowait",
            "version": f"{max(LOG_VERSION, SCHEDULE_VERSION)}",
            "description": "Events in, schedules out. `--topic-prefix` goes in front of every address.",
        },
        "defaultContentType": "application/json",
        "servers": {"kafka": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": {
            topic: {
                "address": topic,
                "description": description,
                "messages": {kind: {"$ref": f"#/components/messages/{kind}"} for kind in kinds[topic]},
            }
            for topic, description in _CHANNELS.items()
        },
        "operations": {
            f"{action}-{topic}": {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
            for topic in _CHANNELS
            for action in ["send" if topic in _OUTPUTS else "receive"]
        },
        "components": {"messages": {kind: _message(kind, schema) for kind, schema in schemas.items()}},
    }


def _message(kind: str, schema: Schema) -> Schema:
    return {
        "name": kind,
        "summary": schema["description"],
        "payload": {"$ref": f"./{kind}.json"},
        "bindings": {"kafka": {"key": {"type": "string", "description": "The workshop's name."}}},
    }


def write(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in documents().items():
        (folder / name).write_bytes(text.encode())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m nowait.contract.schemas FOLDER")
    write(Path(sys.argv[1]))

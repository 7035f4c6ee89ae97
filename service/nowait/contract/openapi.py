"""The HTTP routes as an OpenAPI document. It is whole in itself, since the service also sends it."""

from collections.abc import Sequence
from typing import Any

Schema = dict[str, Any]

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
EVENT_MEDIA_TYPES = (
    "application/json",
    "application/cloudevents+json",
    "application/cloudevents-batch+json",
    "application/octet-stream",  # for Schema Registry's frame
)

_ERRORS = {
    400: "The body or the query cannot be read; the text says where and why.",
    401: "The token is missing or wrong.",
    403: "Events are not accepted, the token may not do this, or the request comes from another site.",
    404: "This instance has no such workshop, or that has no such open order.",
    409: "The `plan` is unknown, is for other events, or no longer stands. Nothing was stored.",
    413: "Too large; sending it again will not help.",
    415: "The body's type is not `application/json`, that of CloudEvents or `application/octet-stream`.",
    429: "Too many; `Retry-After` gives the seconds to wait.",
    503: "Not ready, or too busy. Events may have been stored or not: post them again with the same ids.",
    507: "The disk is full, and nothing was stored.",
}
_TEXT, _COUNT = {"type": "string"}, {"type": "integer"}
_SUMMARY = dict.fromkeys(("workshop", "time", "source", "frozen_until"), _TEXT) | {
    **dict.fromkeys(("revision", "total_tardiness", "open_orders", "late_orders", "blocked_orders"), _COUNT),
    "weighted_tardiness": {"type": "number"},
}
_WORKSHOP = "/workshops/{workshop}"
_ZONE = {"timezone": "Absent: that of the plant."}
_STEP = {"by": "`day` or `week`."} | _ZONE
_QUERIES = {
    "postEvents": {"plan": "The token of a what-if, a quote or a remedy, whose plan is to be published."},
    "whatIf": {
        "search": "Seconds of search, up to 30, which the plans with and without the events share.",
        "plan": "The token of a plan for these events. It is shown again, or a search starts from it.",
    },
    "getRemedies": {"order": "Absent: the whole plan."},
    "getLoad": _STEP,
    "getPerformance": {"from": "The first day. Absent: six before the last.", "until": "Absent: today."}
    | _STEP,
    "getHistory": {
        "find": "Text in the subject or in the sender's name.",
        "reports": "With `false`, the floor's reports are left out.",
        "before": "`earlier` of the page before.",
    },
    "getScheduleCsv": _ZONE,
    "getScheduleXlsx": _ZONE,
}


def describe_routes(schemas: dict[str, Schema], event_types: Sequence[str]) -> Schema:
    """`schemas` has those of the events and the replies, by name."""
    placed = schemas["order.placed"]
    own = {
        "event": {"oneOf": list(map(_named, event_types))},
        "events": {"oneOf": [_named("event"), {"type": "array", "items": _named("event")}]},
        "quote_request": placed | {"description": "The order to quote.", "required": ["operations"]},
        "workshops": _object({"workshops": {"type": "array", "items": _object(_SUMMARY)}}),
        "error": _object({"error": _TEXT}),
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "nowait", "version": "1", "description": "Events in, plans and advice out."},
        "servers": [{"url": "."}],
        "security": [{"token": []}, {}],
        "paths": _paths(),
        "components": {
            "schemas": schemas | own,
            "responses": {str(status): _reply(text, "error") for status, text in _ERRORS.items()},
            "securitySchemes": {
                "token": {
                    "type": "http",
                    "scheme": "bearer",
                    "description": "That of `--http-token`, or one of `--tokens`.",
                },
                "floor_token": {
                    "type": "http",
                    "scheme": "bearer",
                    "description": "That of `--floor-token`.",
                },
            },
        },
    }


def _paths() -> Schema:
    events = _route(
        "postEvents", "Store events, and wait for their answer.", "posted", "events", 409, 415, 507
    )
    events["post"]["security"] = [{"token": []}, {"floor_token": []}, {}]
    paths = {
        "/events": events,
        "/workshops": _route("listWorkshops", "A summary of each workshop.", "workshops"),
        f"{_WORKSHOP}/schedule": _route("getSchedule", "The latest revision, whole.", "schedule"),
        f"{_WORKSHOP}/orders/{{order}}": _route("explainOrder", "Where an order's time goes.", "explanation"),
        f"{_WORKSHOP}/standard-times": _route(
            "getStandardTimes", "The times that are off.", "standard_times"
        ),
        f"{_WORKSHOP}/quote": _route(
            "quote", "When a new order could be complete.", "quote", "quote_request"
        ),
        f"{_WORKSHOP}/what-if": _route(
            "whatIf", "What events would do to the plan.", "what_if", "events", 409, 415
        ),
        f"{_WORKSHOP}/remedies": _route(
            "getRemedies", "What would make orders less late.", "remedies", None, 429
        ),
        f"{_WORKSHOP}/load": _route("getLoad", "Hours needed against hours open.", "load"),
        f"{_WORKSHOP}/performance": _route("getPerformance", "How the workshop has done.", "performance"),
        f"{_WORKSHOP}/history": _route("getHistory", "The latest changes.", "history"),
        f"{_WORKSHOP}/schedule.csv": {"get": _plain("getScheduleCsv", "The dispatch lists.", "text/csv")},
        f"{_WORKSHOP}/schedule.xlsx": {"get": _plain("getScheduleXlsx", "The same as a workbook.", XLSX)},
        f"{_WORKSHOP}/state": {
            "get": _plain("getState", "What `nowait sync` compares with.", "application/json")
        },
        "/metrics": {"get": _plain("getMetrics", "Prometheus metrics.")},
        "/healthz": _probe("getHealth", "Fails when only a restart can help."),
        "/readyz": _probe("getReadiness", "Passes while events are being taken."),
    }
    for path, item in paths.items():
        (operation,) = item.values()
        if query := _QUERIES.get(operation["operationId"]):
            operation["responses"] |= _errors(400)
            operation["parameters"] = [
                {"name": name, "in": "query", "description": text, "schema": _TEXT}
                for name, text in query.items()
            ]
        if names := [part[1:-1] for part in path.split("/") if part.startswith("{")]:
            operation["responses"] |= _errors(404, 503)
            item["parameters"] = [{"name": n, "in": "path", "required": True, "schema": _TEXT} for n in names]
    return paths


def _route(name: str, summary: str, reply: str, body: str | None = None, *statuses: int) -> Schema:
    responses = {"200": _reply(summary, reply)} | _errors(401, 403, *statuses)
    operation = {"operationId": name, "summary": summary, "responses": responses}
    if body is None:
        return {"get": operation}
    responses |= _errors(400, 413, 429, 503)
    return {"post": operation | {"requestBody": {"required": True, "content": _json(body)}}}


def _plain(name: str, summary: str, kind: str = "text/plain") -> Schema:
    schema = {"type": "object"} if kind == "application/json" else _TEXT
    reply = {"description": summary, "content": {kind: {"schema": schema}}}
    return {"operationId": name, "summary": summary, "responses": {"200": reply}}


def _probe(name: str, summary: str) -> Schema:
    operation = _plain(name, summary)
    operation["responses"]["503"] = operation["responses"]["200"] | {"description": "The cause."}
    return {"get": operation | {"security": []}}


def _errors(*statuses: int) -> Schema:
    return {str(status): {"$ref": f"#/components/responses/{status}"} for status in statuses}


def _reply(description: str, schema: str) -> Schema:
    return {"description": description, "content": _json(schema)}


def _json(schema: str) -> Schema:
    return {"application/json": {"schema": _named(schema)}}


def _named(schema: str) -> Schema:
    return {"$ref": f"#/components/schemas/{schema}"}


def _object(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "required": list(properties)}

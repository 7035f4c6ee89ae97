"""Request bodies, read within their limits."""

import asyncio
import json
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from aiohttp import web
from pydantic_core import from_json

from nowait.contract.envelopes import (
    CLOUD_EVENT_ATTRIBUTES,
    name_encoding,
    unwrap,
    with_attributes,
    without_frame,
)
from nowait.contract.openapi import EVENT_MEDIA_TYPES
from nowait.contract.refusal import Refusal, quoted
from nowait.web.declined import Declined

EVENTS_BYTES = 16 * 1024 * 1024
MOST_EVENTS = 10_000

_SILENCE_SECONDS = 30
_UTF_16 = ("utf-16", "utf-16-le")  # which a body may be, unlike a record


async def read_body(request: web.Request, most_bytes: int, what: str) -> bytes:
    body = bytearray()
    while max(len(body), request.content_length or 0) <= most_bytes:
        try:
            async with asyncio.timeout(_SILENCE_SECONDS):
                chunk = await request.content.readany()
        except (OSError, web.RequestPayloadError):
            raise Declined(400, "the body could not be read") from None
        if not chunk:
            return bytes(body)
        body += chunk
    raise Declined(413, f"the body is over the limit of {most_bytes:,} bytes for {what}")


def require_content_type(request: web.Request, wanted: str, *others: str) -> None:
    """A form on another site can send only a few types, and its scripts need leave for the others."""
    if "Content-Type" not in request.headers or request.content_type not in (wanted, *others):
        raise Declined(415, f"send the body with `Content-Type: {wanted}`")


async def read_events_body(request: web.Request) -> bytes:
    require_content_type(request, *EVENT_MEDIA_TYPES)
    return await read_body(request, EVENTS_BYTES, "events")


def listed_events(request: web.Request, body: bytes, *, has_zone: bool) -> list[Any]:
    """The JSON values of a body that holds one event or a list. They need not be valid events."""
    events = _values_in(without_frame(body))
    headers = ((name, request.headers.get(f"ce-{name}")) for name in CLOUD_EVENT_ATTRIBUTES)
    if not (attributes := {name: unquote(value) for name, value in headers if value}):
        return events
    if len(events) != 1:
        raise Declined(400, "`ce-` headers describe one event, and the body has a list")
    with suppress(Refusal):
        if isinstance(fields := unwrap(events[0], has_zone=has_zone), dict):
            return [with_attributes(fields, attributes)]
    return events


def _values_in(body: bytes) -> list[Any]:
    try:
        given = from_json(body.decode(json.detect_encoding(body)), allow_inf_nan=False)
    except ValueError as error:
        if json.detect_encoding(body) not in _UTF_16 and (binary := name_encoding(body)):
            raise Declined(400, binary) from None
        if isinstance(error, UnicodeDecodeError):
            raise Declined(400, f"the body is not UTF-8 at byte {error.start + 1}") from None
        several = "; put several events in a list" if "trailing characters" in str(error) else ""
        raise Declined(400, f"the body is not valid JSON: {error}{several}") from None
    if not isinstance(given, dict | list):
        raise Declined(400, f"the body must be one event or a list of events, not {quoted(given)}")
    if isinstance(given, list) and len(given) > MOST_EVENTS:
        raise Declined(413, f"{len(given):,} events are over the limit of {MOST_EVENTS:,} in one request")
    return given if isinstance(given, list) else [given]

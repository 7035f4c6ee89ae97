"""A workbook that is dropped on the page: what was understood, and the events that it would give.

Nothing is changed here. The page posts those events like any others.
"""

import asyncio
import shlex
from datetime import date, tzinfo
from functools import lru_cache

from aiohttp import web
from pydantic import Base64Bytes, BaseModel, Field, ValidationError
from pydantic_core import to_json

from nowait.contract.openapi import XLSX
from nowait.contract.records import write_event
from nowait.contract.refusal import quoted, suggestion
from nowait.contract.times import format_time, parse_timezone
from nowait.live import Service
from nowait.sheets.api import FLAGS, BadSheet, Settings, read_sheets, template_bytes, with_options
from nowait.web.bodies import EVENTS_BYTES, MOST_EVENTS, read_body, require_content_type
from nowait.web.declined import Declined
from nowait.web.lookup import Lookup, json_reply
from nowait.web.rates import Turnstile
from nowait.web.workbook_changes import workbook_changes
from nowait.workshop.workshop import Workshop

TEMPLATE_PATH = "/page/template.xlsx"
UPLOAD_BYTES = 44 * 1024 * 1024  # 32 MiB in base64, and a little more

_FLAGS = [f"--{name}" for name in (*FLAGS, "timezone")]
_MOST_FILES, _MOST_LINES = 20, 100
_STAMP_BYTES = 40  # of the id that the page gives each event


class _File(BaseModel):
    name: str = Field(max_length=300)
    content: Base64Bytes


class _Upload(BaseModel):
    files: list[_File] = Field(min_length=1, max_length=_MOST_FILES)
    timezone: str
    options: str = Field(default="", max_length=10_000)
    cancel_missing: bool = False
    place_closed: bool = False


def routes(service: Service, lookup: Lookup) -> list[web.RouteDef]:
    turnstile = Turnstile("workbook", share=0.75)  # each option that a planner tries reads it again

    async def download(_: web.Request) -> web.Response:
        headers = {"Content-Disposition": 'attachment; filename="plant.xlsx"'}
        return web.Response(
            body=await asyncio.to_thread(_template, date.today()), content_type=XLSX, headers=headers
        )

    async def upload(request: web.Request) -> web.Response:
        require_content_type(request, "application/json")
        try:
            given = _Upload.model_validate_json(await read_body(request, UPLOAD_BYTES, "an upload"))
        except ValidationError as error:
            fault = error.errors()[0]
            raise Declined(400, ": ".join([*map(str, fault["loc"][:1]), fault["msg"]])) from None
        with turnstile.passage():
            original = await lookup.original(request.query.get("workshop", ""), may_be_new=True)
            copy = await asyncio.to_thread(original.copy)
            return json_reply(
                await asyncio.to_thread(_understand, given, copy, service.now(), service.timezone)
            )

    return [web.get(TEMPLATE_PATH, download), web.post("/page/workbook", upload)]


@lru_cache(maxsize=1)
def _template(_day: date) -> bytes:
    """Its dates are from the day on which it is made."""
    return template_bytes()


def _understand(upload: _Upload, workshop: Workshop, now: int, timezone: tzinfo | None) -> bytes:
    try:
        settings = _settings(upload, now, timezone)
        sheet = read_sheets([(file.name, file.content) for file in upload.files], settings)
    except BadSheet as error:
        return to_json({"faults": _first_of(list(error.faults))})
    found = workbook_changes(
        workshop, sheet, now, cancel_missing=upload.cancel_missing, place_closed=upload.place_closed
    )
    events = b",".join(map(write_event, found.events))
    if len(found.events) > MOST_EVENTS or len(events) + _STAMP_BYTES * len(found.events) > EVENTS_BYTES:
        fault = (
            f"That gives {len(found.events):,} events of {len(events):,} bytes, and the page can apply up to "
            f"{MOST_EVENTS:,} of {EVENTS_BYTES:,}. Use `nowait import` and `nowait send`."
        )
        return to_json({"faults": [fault]})
    zone = f"Times with no zone of their own are in {settings.timezone}."
    told = {"understood": [*sheet.understood, zone], "notes": _first_of(sheet.notes)}
    rest = to_json(told | {"missing": found.missing, "closed": found.closed})
    return b'{"events":[%b],%b' % (events, rest[1:])


def _settings(upload: _Upload, now: int, timezone: tzinfo | None) -> Settings:
    try:
        options = _options(upload.options)
        if named := dict(options).get("timezone"):
            timezone = parse_timezone(named)
        plain = Settings(
            timezone=timezone or parse_timezone(upload.timezone), arrival=format_time(now), at_once=True
        )
        return with_options(plain, [option for option in options if option[0] != "timezone"])
    except ValueError as error:
        raise BadSheet(f"Options: {error}") from None


def _options(text: str) -> list[tuple[str, str]]:
    """Flags as on a command line, since that is how a sheet's faults name them. Raises `ValueError`."""
    words, options = iter(shlex.split(text)), []
    for word in words:
        flag, has_value, value = word.partition("=")
        if flag not in _FLAGS:
            advice = (
                suggestion(flag, _FLAGS) if flag.startswith("-") else "; put a value with spaces in quotes"
            )
            raise ValueError(f"{quoted(flag)} is no option{advice}")
        if not has_value and not (value := next(words, "")):
            raise ValueError(f"{flag} needs a value")
        options.append((flag.removeprefix("--"), value))
    return options


def _first_of(lines: list[str]) -> list[str]:
    rest = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"and {rest:,} more"] if rest > 0 else lines

"""A workbook that is dropped on the page: what its tables were taken for, and the events that it would give.

Nothing is changed here. The page posts those events like any others.
"""

import asyncio
from collections.abc import Sequence
from datetime import date, tzinfo
from functools import lru_cache
from typing import Any

from aiohttp import web
from pydantic import Base64Bytes, BaseModel, Field, ValidationError
from pydantic_core import to_json

from nowait.contract import events as ev
from nowait.contract.openapi import XLSX
from nowait.contract.records import write_event
from nowait.contract.times import parse_timezone
from nowait.live import Service
from nowait.sheets.api import BadSheet, Settings, Sheet, template_bytes
from nowait.sheets.changes.comparing import compare
from nowait.sheets.changes.reviewing import digest_of, kept_mappings, read_for
from nowait.sheets.mapping import Mapping, mapping_fields, mapping_of
from nowait.sheets.questions import confirmed, without_flags
from nowait.sheets.reader import File, UnreadSheet, fitting_mapping
from nowait.web.bodies import EVENTS_BYTES, MOST_EVENTS, read_body, require_content_type
from nowait.web.declined import Declined
from nowait.web.hours import Hours
from nowait.web.lookup import Lookup, json_reply
from nowait.web.rates import Turnstile
from nowait.web.workbook_lists import lists_for
from nowait.workshop.workshop import Workshop

TEMPLATE_PATH = "/page/template.xlsx"
UPLOAD_BYTES = 44 * 1024 * 1024  # 32 MiB in base64, and a little more

_MOST_FILES, _MOST_LINES = 20, 100
_STAMP_BYTES = 40  # of the id that the page gives an event


class _File(BaseModel):
    name: str = Field(max_length=300)
    content: Base64Bytes


class _Upload(BaseModel):
    files: list[_File] = Field(min_length=1, max_length=_MOST_FILES)
    timezone: str  # the browser's
    mapping: dict[str, Any] | None = None  # as the planner has set the lists
    cancel_missing: bool = False
    place_closed: bool = False
    overrule: bool = False


def routes(service: Service, lookup: Lookup) -> list[web.RouteDef]:
    turnstile = Turnstile("workbook", share=0.75)  # each choice that a planner tries reads it again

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
        with turnstile.passage(name := request.query.get("workshop", "")):
            original = await lookup.original(name, may_be_new=True)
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
    files, kept = [(file.name, file.content) for file in upload.files], kept_mappings(workshop)
    (hours := Hours()).rows(workshop.floor)
    try:
        zone = parse_timezone(hours.zone(timezone) or upload.timezone)
        mapping = mapping_of(upload.mapping) if upload.mapping else fitting_mapping(files, kept) or Mapping()
    except ValueError as error:
        raise Declined(400, str(error)) from None
    sheet, told = None, dict[str, Any]()
    try:
        sheet = read_for(workshop, files, mapping.applied_to(Settings(usual_timezone=zone)), now)
        told = lists_for(sheet.views, mapping, (), str(sheet.timezone))
        events, found = _events(upload, workshop, sheet, files, now)
    except BadSheet as error:
        if isinstance(error, UnreadSheet):
            told = lists_for(error.views, mapping, error.faults, str(zone))
        return to_json(told | {"faults": _first_of(error.faults)})
    if sheet.timezone is zone and not hours.zone(timezone):  # another planner's browser may be elsewhere
        mapping = mapping._replace(options=(*mapping.options, ("timezone", str(zone))))
    whole = confirmed(sheet.views, mapping.options)
    if not _is_kept(whole, kept):
        events.append(ev.MappingConfirmed(time=now, workshop=workshop.name, mapping=mapping_fields(whole)))
    written = b",".join(map(write_event, events))
    if len(events) > MOST_EVENTS or len(written) + _STAMP_BYTES * len(events) > EVENTS_BYTES:
        fault = (
            f"That gives {len(events):,} events of {len(written):,} bytes, and the page can apply up to "
            f"{MOST_EVENTS:,} of {EVENTS_BYTES:,}. Download the mapping, and use `nowait sync` with it."
        )
        return to_json(told | {"faults": [fault], "confirmed": mapping_fields(whole)})
    rest = to_json(told | found | {"confirmed": mapping_fields(whole)})
    return b'{"events":[%b],%b' % (written, rest[1:])


def _is_kept(mapping: Mapping, kept: list[Mapping]) -> bool:
    """A file's name may have the day's date in it."""

    def nameless(each: Mapping) -> object:
        return sorted(each.options), sorted(
            (table.kind, sorted(table.columns.items())) for table in each.tables
        )

    return nameless(mapping) in map(nameless, kept)


def _events(
    upload: _Upload, workshop: Workshop, sheet: Sheet, files: list[File], now: int
) -> tuple[list[ev.Event], dict[str, Any]]:
    found = compare(
        workshop,
        sheet,
        now,
        cancel="all" if upload.cancel_missing else "none",
        place_closed=upload.place_closed,
        overrule=upload.overrule,
    )
    read = ev.ExportRead(
        time=now, workshop=workshop.name, changes=len(found.events), digest=digest_of(files), start=sheet.time
    )
    told = {
        "understood": _first_of(
            sheet.understood[len([each for each in sheet.views if each.kind not in ("", "settings")]) :]
        ),
        "notes": _first_of([*found.notes, *sheet.notes]),
        "missing": found.missing,
        "closed": found.closed,
        "overruled": found.overruled,
    }
    return [*found.events, read] if found.events else [], told


def _first_of(lines: Sequence[str]) -> list[str]:
    rest = len(lines) - _MOST_LINES
    return [*map(without_flags, lines[:_MOST_LINES]), *[f"and {rest:,} more"] * (rest > 0)]

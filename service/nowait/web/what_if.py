"""`POST /workshops/{id}/what-if`. It is worked out on a copy, so it neither changes nor holds up anything."""

import asyncio
import uuid

from aiohttp import web
from pydantic_core import to_json

from nowait.advice.what_if import what_if
from nowait.contract.posted import WhatIf
from nowait.contract.records import Record
from nowait.live import Service
from nowait.web.bodies import listed_events, read_events_body
from nowait.web.hours import Hours
from nowait.web.live_page import calendars_of
from nowait.web.lookup import WORKSHOP_PATH, Lookup, json_reply
from nowait.web.rates import Turnstile
from nowait.workshop.workshop import Workshop


def routes(service: Service, lookup: Lookup) -> list[web.RouteDef]:
    turnstile = Turnstile("what-if")

    async def try_out(request: web.Request, name: str, *, may_be_new: bool) -> tuple[WhatIf, Workshop]:
        events, trial = listed_events(await read_events_body(request)), uuid.uuid4().hex[:8]
        records = [
            Record(to_json(fields), f"what-if:{number}", f"what-if-{trial}-{number}", name)
            for number, fields in enumerate(events, 1)
        ]
        with turnstile.passage():
            copy = await lookup.copy_of(name, may_be_new=may_be_new)
            return await asyncio.to_thread(what_if, copy, records, service.now(), service.timezone), copy

    async def by_path(request: web.Request) -> web.Response:
        """A name that is mistyped must not be answered as an empty workshop."""
        name = request.match_info["workshop"]
        outcome, _ = await try_out(request, name, may_be_new=not service.workshop_names())
        return json_reply(outcome.to_json())

    async def for_page(request: web.Request) -> web.Response:
        """With the closed time that the chart needs to draw that plan."""
        outcome, copy = await try_out(request, request.query.get("workshop", ""), may_be_new=True)
        hours, calendars = Hours(), b"null"
        if plan := outcome.schedule:
            calendars = await asyncio.to_thread(calendars_of, service, hours, hours.rows(copy.floor), plan)
        return json_reply(b'{"outcome":%b,"calendars":%b}' % (outcome.to_json(), calendars))

    return [web.post(f"{WORKSHOP_PATH}/what-if", by_path), web.post("/page/what-if", for_page)]

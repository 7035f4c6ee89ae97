"""`POST /workshops/{id}/what-if`. It is worked out on a copy, so it neither changes nor holds up anything."""

import asyncio
import uuid

from aiohttp import web
from pydantic_core import to_json

from nowait.advice.what_if import what_if
from nowait.contract.fields import read_name
from nowait.contract.records import Record
from nowait.contract.snapshots import Snapshot
from nowait.live import Service
from nowait.web.bodies import listed_events, read_events_body
from nowait.web.declined import Declined
from nowait.web.lookup import WORKSHOP_PATH, Lookup, json_reply
from nowait.web.rates import Turnstile
from nowait.workshop.snapshot import take_snapshot
from nowait.workshop.workshop import Workshop


def routes(service: Service, lookup: Lookup) -> list[web.RouteDef]:
    turnstile, rules = Turnstile("what-if"), service.rules

    async def by_path(request: web.Request) -> web.Response:
        """A name that is mistyped must not be answered as an empty workshop."""
        return await answer(request, request.match_info["workshop"], may_be_new=not service.workshop_names())

    async def for_page(request: web.Request) -> web.Response:
        return await answer(request, request.query.get("workshop", ""), may_be_new=True)

    async def answer(request: web.Request, name: str, *, may_be_new: bool) -> web.Response:
        events, trial = listed_events(await read_events_body(request)), uuid.uuid4().hex[:8]
        records = [
            Record(to_json(fields), f"what-if:{number}", f"what-if-{trial}-{number}", name)
            for number, fields in enumerate(events, 1)
        ]
        with turnstile.passage():
            snapshot = await snapshot_of(service, lookup, name, may_be_new=may_be_new)
            outcome = await asyncio.to_thread(
                what_if,
                snapshot,
                rules.settings,
                records,
                service.now(),
                engine=rules.engine,
                timezone=rules.timezone,
            )
        return json_reply(outcome.to_json())

    return [web.post(f"{WORKSHOP_PATH}/what-if", by_path), web.post("/page/what-if", for_page)]


async def snapshot_of(service: Service, lookup: Lookup, name: str, *, may_be_new: bool) -> Snapshot:
    if may_be_new and not service.latest(name) and service.would_hold(name):
        try:
            return take_snapshot(Workshop(read_name(name), service.rules.settings))
        except ValueError as error:
            raise Declined(400, f"workshop: {error}") from None
    return await lookup.inspect(name, take_snapshot)

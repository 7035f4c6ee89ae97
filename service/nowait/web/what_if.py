"""`POST /workshops/{id}/what-if`. It is worked out on copies, so it neither changes nor holds up anything."""

import asyncio
import secrets
import uuid

from aiohttp import web
from pydantic_core import to_json

from nowait.advice.improving import ImprovedCopy
from nowait.advice.shown import ShownPlan
from nowait.advice.what_if import Comparison
from nowait.contract.posted import WhatIf
from nowait.contract.records import Record
from nowait.live import Service
from nowait.planning.engine import SearchOptions
from nowait.web.bodies import listed_events, read_events_body
from nowait.web.declined import Declined
from nowait.web.hours import Hours
from nowait.web.live_page import calendars_of
from nowait.web.lookup import WORKSHOP_PATH, Lookup, json_reply
from nowait.web.queries import number_in
from nowait.web.rates import Turnstile
from nowait.web.shown_plans import UNKNOWN, ShownPlans, outdated
from nowait.workshop.workshop import Workshop

LONGEST_SEARCH = 30  # seconds, for both sides together
_MOST_SEARCHES = 4  # at once


def routes(service: Service, lookup: Lookup, plans: ShownPlans) -> list[web.RouteDef]:
    turnstile, searches = Turnstile("what-if"), asyncio.Semaphore(_MOST_SEARCHES)
    searching = Turnstile(
        "search", share=0.5, plural="searches"
    )  # apart, so that refining one what-if keeps no other waiting

    async def try_out(request: web.Request, name: str, *, may_be_new: bool) -> tuple[WhatIf, Workshop]:
        seconds = number_in(request, "search", 0, LONGEST_SEARCH) or 0
        body, trial = await read_events_body(request), uuid.uuid4().hex[:8]
        events = listed_events(request, body, has_zone=service.timezone is not None)
        records = [
            Record(to_json(fields), f"what-if:{number}", f"what-if-{trial}-{number}", name)
            for number, fields in enumerate(events, 1)
        ]
        earlier = earlier_plan(request, name, is_required=not seconds)
        if seconds and searches.locked():
            raise Declined(429, "too many what-ifs are being searched", {"Retry-After": "2"})
        with (searching if seconds else turnstile).passage(name):
            original = await lookup.original(name, may_be_new=may_be_new)
            comparison = await asyncio.to_thread(Comparison, original, records, service.timezone, earlier)
        if not seconds and comparison.outdated:
            raise outdated(comparison.outdated)
        if seconds and service.workers:
            async with searches:
                await search(comparison, seconds)
        outcome, shown = await asyncio.to_thread(comparison.outcome)
        return outcome.model_copy(update={"plan": plans.keep(shown)}), comparison.workshop

    def earlier_plan(request: web.Request, name: str, *, is_required: bool) -> ShownPlan | None:
        """To a search it is only a start, which it can do without."""
        if "plan" not in request.query:
            return None
        if (found := plans.find(request.query["plan"])) and found.workshop == name:
            return found
        if is_required:
            raise outdated(UNKNOWN)
        return None

    async def search(comparison: Comparison, seconds: float) -> None:
        sides = await asyncio.to_thread(comparison.sides)
        for side in sides:
            await search_side(side, seconds / len(sides))
            await asyncio.to_thread(comparison.share_gains)

    async def search_side(side: ImprovedCopy, seconds: float) -> None:
        options = SearchOptions(secrets.randbits(31), workers=service.workers)
        if running := await asyncio.to_thread(side.search, options):
            await service.search(running, seconds)
            await asyncio.to_thread(side.offer, running.best)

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

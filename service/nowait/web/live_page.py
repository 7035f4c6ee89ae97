"""The live page, and what only it asks for under /page/.

Names travel in the query there, because a browser drops a path segment that is `.` or `..`.
"""

import asyncio
from contextlib import suppress
from dataclasses import asdict
from hashlib import sha256

from aiohttp import web
from pydantic_core import to_json

from nowait.contract.records import event_fields
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import Revision
from nowait.contract.times import read_formatted_time
from nowait.live import Service
from nowait.web.access import Access
from nowait.web.advice import explain_order
from nowait.web.declined import Declined
from nowait.web.document import LIVE, PLANNER
from nowait.web.hours import Hours, Rows
from nowait.web.lookup import Lookup, json_reply
from nowait.web.pages import page_route
from nowait.web.standards import standards_for_page
from nowait.web.stock import stock_for_page
from nowait.workshop.previews import key_of
from nowait.workshop.workshop import Workshop

PAGE_PATH = "/"
_LONGEST_WAIT = 0.9  # seconds; under the time that a stopping server gives its requests


def routes(service: Service, lookup: Lookup, access: Access) -> list[web.RouteDef]:
    async def news(request: web.Request) -> web.Response:
        """Answers at once if the page is behind, else at the next change or to keep its clock true."""
        if request.query.get("seen") == _news(service)["stamp"]:
            with suppress(TimeoutError):
                await asyncio.wait_for(service.changed(), _LONGEST_WAIT)
        return json_reply(to_json(_news(service) | {"user": access.user_of(request)._asdict()}))

    async def plan(request: web.Request) -> web.Response:
        name, hours = request.query.get("workshop", ""), Hours()
        rows, standards, stock = await lookup.inspect(
            name,
            lambda workshop: (
                hours.rows(workshop.floor),
                standards_for_page(workshop),
                stock_for_page(workshop.floor),
            ),
        )
        published, history = lookup.latest(name), [entry._asdict() for entry in service.history(name)]
        calendars = await asyncio.to_thread(calendars_of, service, hours, rows, published.revision)
        settings = asdict(service.rules.settings) | {"searches": bool(service.workers)}
        rest = to_json({"history": history, "settings": settings, "standards": standards, "stock": stock})
        return json_reply(b'{"revision":%b,"calendars":%b,%b' % (published.json, calendars, rest[1:]))

    async def floor_news(request: web.Request) -> web.Response:
        return json_reply(to_json(await lookup.inspect(request.query.get("workshop", ""), _floor_news)))

    async def explanation(request: web.Request) -> web.Response:
        return await explain_order(lookup, request.query.get("workshop", ""), request.query.get("order", ""))

    async def routing(request: web.Request) -> web.Response:
        name, order = request.query.get("workshop", ""), request.query.get("order", "")
        try:
            return json_reply(to_json(await lookup.inspect(name, lambda each: _routing(each, order))))
        except Refusal as refusal:
            raise Declined(404, refusal.reason) from None

    return [
        page_route(PAGE_PATH, PLANNER if access.accept_events else LIVE),
        web.get("/page/order", routing),
        web.get("/page/news", news),
        web.get("/page/plan", plan),
        web.get("/page/floor-news", floor_news),
        web.get("/page/explanation", explanation),
    ]


def _routing(workshop: Workshop, order: str) -> list[dict[str, object]]:
    """An order's operations of each lot with its whole time, and each with its pin and its pieces."""
    return [
        each.spec.model_dump(mode="json", exclude_defaults=True)
        | {"pin": each.pin and each.pin._asdict(), "pieces": each.pieces}
        for each in workshop.floor.open_order(order).operations.values()
    ]


def _floor_news(workshop: Workshop) -> dict[str, object]:
    """What can change with no revision, or is in none."""
    floor = workshop.floor
    return {
        "started": [key_of(each) for each in floor.running() if each.start_reported or each.confirmed],
        "overtime": [
            event_fields(each) for each in floor.overtime.by_name.values() if each.until > floor.now
        ],
        "sync": (sync := floor.exports.last_sync) and event_fields(sync),
        "synced_at": floor.exports.synced_at,
        "overtime_names": list(floor.overtime.by_name),
    }


def _news(service: Service) -> dict[str, object]:
    latest = filter(None, map(service.latest, service.workshop_names()))
    workshops = [(each.revision.workshop, each.revision.revision) for each in latest]
    stamp = sha256(to_json([workshops, service.changes])).hexdigest()[:16]
    return {"stamp": stamp, "workshops": workshops, "now": service.now(), "not_ready": service.not_ready}


def calendars_of(service: Service, hours: Hours, rows: Rows, revision: Revision) -> bytes:
    first = min([revision.time, *(row["start"] for row in revision.operations)])
    last = max([revision.time, *(row["end"] for row in revision.operations)])
    patterns = hours.patterns(read_formatted_time(first), max(service.now(), read_formatted_time(last)))
    return to_json({"zone": hours.zone(service.timezone), **rows, "patterns": patterns})

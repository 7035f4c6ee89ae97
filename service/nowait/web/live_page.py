"""The live page, and what only it asks for under /page/.

Names travel in the query there, because a browser drops a path segment that is `.` or `..`.
"""

import asyncio
from contextlib import suppress
from hashlib import sha256

from aiohttp import web
from pydantic_core import to_json

from nowait.contract.schedules import Revision
from nowait.contract.times import read_formatted_time
from nowait.live import Service
from nowait.web.advice import explain_order
from nowait.web.document import document, policy
from nowait.web.hours import Hours, Rows
from nowait.web.lookup import Lookup, json_reply
from nowait.web.standards import standards_for_page

OPEN_PATHS = ("/",)  # the page itself holds no data, and must be able to ask for the token
_LONGEST_WAIT = 0.9  # seconds; under the time that a stopping server gives its requests


def routes(service: Service, lookup: Lookup) -> list[web.RouteDef]:
    html, headers = document(), {"Content-Security-Policy": f"{policy(live=True)}; frame-ancestors 'self'"}

    async def page(_: web.Request) -> web.Response:
        return web.Response(text=html, content_type="text/html", headers=headers)

    async def news(request: web.Request) -> web.Response:
        """Answers at once if the page is behind, else at the next change or to keep its clock true."""
        if request.query.get("seen") == _news(service)["stamp"]:
            with suppress(TimeoutError):
                await asyncio.wait_for(service.changed(), _LONGEST_WAIT)
        return json_reply(to_json(_news(service)))

    async def plan(request: web.Request) -> web.Response:
        name, hours = request.query.get("workshop", ""), Hours()
        rows, promise, standards = await lookup.inspect(
            name,
            lambda workshop: (
                hours.rows(workshop.floor),
                workshop.floor.settings.promise,
                standards_for_page(workshop),
            ),
        )
        published, history = lookup.latest(name), [entry._asdict() for entry in service.history(name)]
        calendars = await asyncio.to_thread(_calendars, service, hours, rows, published.revision)
        parts = published.json, calendars, to_json(history), to_json(promise), to_json(standards)
        return json_reply(b'{"revision":%b,"calendars":%b,"history":%b,"promise":%b,"standards":%b}' % parts)

    async def explanation(request: web.Request) -> web.Response:
        return await explain_order(lookup, request.query.get("workshop", ""), request.query.get("order", ""))

    return [
        web.get("/", page),
        web.get("/page/news", news),
        web.get("/page/plan", plan),
        web.get("/page/explanation", explanation),
    ]


def _news(service: Service) -> dict[str, object]:
    latest = filter(None, map(service.latest, service.workshop_names()))
    workshops = [(each.revision.workshop, each.revision.revision) for each in latest]
    stamp = sha256(to_json(workshops)).hexdigest()[:16]
    return {"stamp": stamp, "workshops": workshops, "now": service.now(), "not_ready": service.not_ready}


def _calendars(service: Service, hours: Hours, rows: Rows, revision: Revision) -> bytes:
    first = min([revision.time, *(row["start"] for row in revision.operations)])
    last = max([revision.time, *(row["end"] for row in revision.operations)])
    patterns = hours.patterns(read_formatted_time(first), max(service.now(), read_formatted_time(last)))
    return to_json({"zone": hours.zone(service.timezone), **rows, "patterns": patterns})

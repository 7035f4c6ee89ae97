"""The workshops and their latest schedules, as JSON."""

import asyncio

from aiohttp import web
from pydantic_core import to_json

from nowait.live import Published, Service
from nowait.web.lookup import WORKSHOP_PATH, Lookup, json_reply

_SUMMARY = ("workshop", "revision", "time", "source", "frozen_until", "total_tardiness", "weighted_tardiness")


def routes(service: Service, lookup: Lookup) -> list[web.RouteDef]:
    async def workshops(_: web.Request) -> web.Response:
        summaries = [_summary(lookup.latest(name)) for name in service.workshop_names()]
        return json_reply(to_json({"workshops": summaries}))

    async def schedule(request: web.Request) -> web.Response:
        return json_reply(lookup.latest(request.match_info["workshop"]).json)

    async def state(request: web.Request) -> web.Response:
        """For `nowait sync`. A workshop that does not exist yet is an empty one."""
        original = await lookup.original(name := request.match_info["workshop"], may_be_new=True)
        latest, rest = service.latest(name), to_json({"now": original.now, "settings": original.settings})
        snapshot = await asyncio.to_thread(original.snapshot.to_json)
        return json_reply(
            b'{"snapshot":%b,"revision":%b,%b' % (snapshot, latest.json if latest else b"null", rest[1:])
        )

    return [
        web.get("/workshops", workshops),
        web.get(f"{WORKSHOP_PATH}/schedule", schedule),
        web.get(f"{WORKSHOP_PATH}/state", state),
    ]


def _summary(published: Published) -> dict[str, object]:
    revision = published.revision
    return {name: getattr(revision, name) for name in _SUMMARY} | {
        "open_orders": len(revision.orders),
        "late_orders": sum(bool(row["tardiness"]) for row in revision.orders),
        "blocked_orders": sum("blocked" in row for row in revision.orders),
    }

"""The live plan for paper and files: a day's list for each machine and person, and spreadsheets."""

import asyncio
from collections import defaultdict
from collections.abc import Callable
from datetime import timedelta
from functools import partial

from aiohttp import web
from pydantic_core import to_json

from nowait.contract.openapi import XLSX
from nowait.contract.schedules import OperationRow, Revision, duties_in
from nowait.contract.times import format_time
from nowait.live import Service
from nowait.sheets.dispatch_lists import Listed, csv_bytes, xlsx_bytes
from nowait.web.job_codes import bars_of, job_code
from nowait.web.lookup import Lookup, for_workshop, json_reply, workshop_in
from nowait.web.queries import day_in, day_of, midnight, zone_in
from nowait.web.rates import Turnstile


def routes(service: Service, lookup: Lookup) -> list[web.RouteDef]:
    turnstile = Turnstile("file", share=0.75)

    async def download(write: Callable[[Listed], bytes], kind: str, request: web.Request) -> web.Response:
        name, zone = workshop_in(request), zone_in(request) or service.timezone
        with turnstile.passage(name):
            zones = await lookup.inspect(name, lambda workshop: workshop.floor.time_zones())
            body = await asyncio.to_thread(write, Listed.of(lookup.latest(name).revision, zone, zones))
        headers = {"Content-Disposition": f'attachment; filename="plan.{request.path.rpartition(".")[2]}"'}
        return web.Response(body=body, content_type=kind, headers=headers)

    async def lists(request: web.Request) -> web.Response:
        zone, revision = await lookup.zone(request), lookup.latest(workshop_in(request)).revision
        day = day_in(request, "day", day_of(service.now(), zone))
        since, until = max(midnight(day, zone), service.now()), midnight(day + timedelta(1), zone)
        is_today = day == day_of(service.now(), zone)
        found = await asyncio.to_thread(
            _lists, revision, "" if is_today else format_time(since), format_time(until)
        )
        return json_reply(to_json({"revision": revision.revision, **found}))

    return [
        *for_workshop(web.get, "schedule.csv", partial(download, csv_bytes, "text/csv")),
        *for_workshop(web.get, "schedule.xlsx", partial(download, xlsx_bytes, XLSX)),
        web.get("/page/lists", lists),
    ]


def _lists(revision: Revision, since: str, until: str) -> dict[str, object]:
    """The unfinished work in that time, in its order. Today's list also has what is overdue."""
    dues = {row["order"]: row["due"] for row in revision.orders}
    lists: dict[str, dict[str, list[dict[str, object]]]] = {
        kind: defaultdict(list) for kind in ("machines", "resources")
    }
    bars = {}

    def add(kind: str, name: str, row: OperationRow, start: str, end: str, **more: object) -> None:
        if start < until and (end > since or start >= since):
            code = job_code(row["order"], row["operation"])
            bars[code] = bars_of(code)
            job = {
                key: row.get(key) for key in ("order", "operation", "machine", "pieces", "setup", "paused")
            }
            people = list(dict.fromkeys(duty[0] for duty in duties_in(row)))
            times = {"start": start, "end": end, "due": dues[row["order"]]}
            lists[kind][name].append(job | times | {"code": code, "resources": people} | more)

    for row in (each for each in revision.operations if each["state"] != "done"):
        start = row["pauses"][-1]["until"] if "pauses" in row else row["start"]
        add("machines", row["machine"], row, start, row["end"])
        for name, _, first, last in duties_in(row):
            add("resources", name, row, max(start, first or start), last or row["end"])
        for name in row.get("setup_resources", ()):
            add("resources", name, row, row["setup_start"], start, is_setup=True)
    in_order = {
        kind: [(name, sorted(jobs, key=lambda job: str(job["start"]))) for name, jobs in own.items()]
        for kind, own in lists.items()
    }
    return {**in_order, "bars": list(bars.items())}

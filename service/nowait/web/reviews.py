"""The routes that look ahead and back: the load, how the workshop has done, and its history of changes."""

import asyncio
from datetime import timedelta
from functools import partial
from typing import get_args

from aiohttp import web

from nowait.advice.load import load
from nowait.contract.performance import Step
from nowait.live import Service
from nowait.live.history import HistorySource, history_page
from nowait.live.performance import PerformanceSource, performance
from nowait.web.declined import Declined
from nowait.web.lookup import Lookup, for_workshop, json_reply, workshop_in
from nowait.web.queries import choice_in, day_in, day_of, edges_between, midnight, number_in

_DAYS_AHEAD = {"day": 28, "week": 26 * 7}
_MOST_STEPS = 400
_LONGEST_BY_DAY = 62  # days, unless the request says otherwise


def routes(service: Service, lookup: Lookup) -> list[web.RouteDef]:
    async def hours(request: web.Request) -> web.Response:
        name, zone, now = workshop_in(request), await lookup.zone(request), service.now()
        step: Step = choice_in(request, "by", get_args(Step), "day")
        today = day_of(now, zone)
        last = today + timedelta(_DAYS_AHEAD[step] - today.weekday() * (step == "week"))
        edges = edges_between(now, midnight(last, zone), step, zone)
        return json_reply((await lookup.inspect(name, partial(load, edges=edges, step=step))).to_json())

    async def review(request: web.Request) -> web.Response:
        """With no dates, of the seven days up to now."""
        name, zone, now = workshop_in(request), await lookup.zone(request), service.now()
        last = day_in(request, "until", day_of(now, zone))
        first = day_in(request, "from", last - timedelta(6))
        start, end = midnight(first, zone), min(now + 1, midnight(last + timedelta(1), zone))
        if start >= end:
            raise Declined(400, f"from: lies {'after `until`' if first > last else 'ahead of the clock'}")
        days = (day_of(end, zone) - first).days
        step: Step = choice_in(request, "by", get_args(Step), "day" if days <= _LONGEST_BY_DAY else "week")
        if days > _MOST_STEPS * (7 if step == "week" else 1):
            raise Declined(400, f"from: the period is over the limit of {_MOST_STEPS} {step}s")
        source = await lookup.inspect_with_logs(
            name, lambda each: PerformanceSource.of(each.workshop, each.orders)
        )
        found = await asyncio.to_thread(performance, source, edges_between(start, end, step, zone), step)
        return json_reply(found.to_json())

    async def history(request: web.Request) -> web.Response:
        name, before = workshop_in(request), number_in(request, "before", 0, 2**53)
        with_reports = choice_in(request, "reports", ("true", "false"), "true") == "true"
        source = await lookup.inspect_with_logs(
            name, lambda each: HistorySource.of(each.workshop, each.changes)
        )
        sought, last = request.query.get("find", ""), None if before is None else int(before)
        page = await asyncio.to_thread(history_page, source, last, sought, with_reports=with_reports)
        return json_reply(page.to_json())

    return [
        *for_workshop(web.get, "load", hours),
        *for_workshop(web.get, "performance", review),
        *for_workshop(web.get, "history", history),
    ]

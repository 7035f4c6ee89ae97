"""Quotes, remedies, explanations and the standard times that are off. None may hold up real events."""

import asyncio
import time

from aiohttp import web

from nowait.advice import explain, quote, read_quote_request, standard_times
from nowait.advice.remedies import LONGEST_WAIT, remedies
from nowait.contract.events import OrderPlaced
from nowait.contract.refusal import Refusal
from nowait.contract.snapshots import Snapshot
from nowait.live import Service
from nowait.web.bodies import read_body
from nowait.web.declined import Declined
from nowait.web.lookup import WORKSHOP_PATH, Lookup, for_workshop, json_reply, workshop_in
from nowait.web.rates import Turnstile
from nowait.web.shown_plans import ShownPlans
from nowait.workshop.pieces import lot_count

QUOTE_BYTES = 256 * 1024
QUOTE_OPERATIONS = 1_000


def routes(service: Service, lookup: Lookup, plans: ShownPlans) -> list[web.RouteDef]:
    turnstile, remedy_turnstile = Turnstile("quote"), Turnstile("remedy", share=0.9, plural="remedies")

    async def explanation(request: web.Request) -> web.Response:
        return await explain_order(lookup, request.match_info["workshop"], request.match_info["order"])

    async def quotation(request: web.Request) -> web.Response:
        name = workshop_in(request)
        lookup.latest(name)
        body = await read_body(request, QUOTE_BYTES, "a quote")  # first: a slow sender must keep nobody out
        with turnstile.passage(name):
            try:
                order = read_quote_request(body, service.now(), service.timezone)
                original = await lookup.original(name)
                _require_quick(order, original.snapshot)
                answer = await asyncio.to_thread(quote, original, order, plans.keep)
            except Refusal as refusal:
                raise Declined(400, refusal.reason) from None
        return json_reply(answer.to_json())

    async def measures(request: web.Request) -> web.Response:
        order, began = request.query.get("order"), time.monotonic()
        with remedy_turnstile.passage(workshop_in(request)):
            original = await lookup.original(workshop_in(request))
            try:
                found = await asyncio.to_thread(
                    remedies,
                    original,
                    order,
                    waited=lambda: (time.monotonic() - began) / LONGEST_WAIT,
                    keep=plans.keep,
                )
            except Refusal as refusal:
                raise Declined(404, refusal.reason) from None
        return json_reply(found.to_json())

    async def times(request: web.Request) -> web.Response:
        return json_reply((await lookup.inspect(request.match_info["workshop"], standard_times)).to_json())

    return [
        web.get(f"{WORKSHOP_PATH}/standard-times", times),
        web.get(f"{WORKSHOP_PATH}/orders/{{order:[^/]+}}", explanation),
        *for_workshop(web.post, "quote", quotation),
        *for_workshop(web.get, "remedies", measures),
    ]


async def explain_order(lookup: Lookup, name: str, order: str) -> web.Response:
    try:
        return json_reply((await lookup.inspect(name, lambda workshop: explain(workshop, order))).to_json())
    except Refusal as refusal:
        raise Declined(404, refusal.reason) from None


def _require_quick(order: OrderPlaced, snapshot: Snapshot) -> None:
    steps = order.operations or snapshot.products.get(order.product or "", ())
    if len(steps) * lot_count(order.quantity, order.lot) > QUOTE_OPERATIONS:
        raise Declined(413, f"operations: over the limit of {QUOTE_OPERATIONS:,} for a quote")

"""Quotes, explanations and the standard times that are off. None may hold up real events."""

import asyncio

from aiohttp import web

from nowait.advice import explain, quote, read_quote_request, standard_times
from nowait.contract.events import OrderPlaced
from nowait.contract.refusal import Refusal
from nowait.contract.snapshots import Snapshot
from nowait.live import Service
from nowait.web.bodies import read_body
from nowait.web.declined import Declined
from nowait.web.lookup import WORKSHOP_PATH, Lookup, json_reply
from nowait.web.rates import Turnstile
from nowait.workshop.pieces import lot_count
from nowait.workshop.snapshot import take_snapshot

QUOTE_BYTES = 256 * 1024
QUOTE_OPERATIONS = 1_000


def routes(service: Service, lookup: Lookup) -> list[web.RouteDef]:
    turnstile = Turnstile("quote")

    async def explanation(request: web.Request) -> web.Response:
        return await explain_order(lookup, request.match_info["workshop"], request.match_info["order"])

    async def quotation(request: web.Request) -> web.Response:
        name = request.match_info.get("workshop") or request.query.get("workshop", "")
        lookup.latest(name)
        body = await read_body(request, QUOTE_BYTES, "a quote")  # first: a slow sender must keep nobody out
        with turnstile.passage():
            try:
                order = read_quote_request(body, service.now(), service.timezone)
                snapshot, settings = await lookup.inspect(
                    name, lambda workshop: (take_snapshot(workshop), workshop.floor.settings)
                )
                _require_quick(order, snapshot)
                answer = await asyncio.to_thread(quote, snapshot, settings, order, service.now())
            except Refusal as refusal:
                raise Declined(400, refusal.reason) from None
        return json_reply(answer.to_json())

    async def times(request: web.Request) -> web.Response:
        return json_reply((await lookup.inspect(request.match_info["workshop"], standard_times)).to_json())

    return [
        web.get(f"{WORKSHOP_PATH}/standard-times", times),
        web.get(f"{WORKSHOP_PATH}/orders/{{order:[^/]+}}", explanation),
        web.post(f"{WORKSHOP_PATH}/quote", quotation),
        web.post("/page/quote", quotation),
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

"""Quotes, explanations and the standard times that are off. None may hold up real events."""

import asyncio
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from aiohttp import web

from nowait.advice import explain, quote, read_quote_request, standard_times
from nowait.contract.events import OrderPlaced
from nowait.contract.refusal import Refusal
from nowait.live import Service
from nowait.web.guard import Declined
from nowait.web.lookup import WORKSHOP_PATH, Lookup, json_reply
from nowait.workshop.snapshot import take_snapshot

QUOTE_BYTES = 256 * 1024
QUOTE_OPERATIONS = 1_000

# Each quote is charged some seconds, which run off in real time. Too great a debt shuts the turnstile.
_LEAST_CHARGE = 0.5
_CHARGE_A_SECOND = 4  # so that quotes take at most a quarter of the time
_MOST_DEBT = 4.5


class Turnstile:
    """Lets one quote through at a time: ten in a row and then two a second, or fewer if they are slow."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._paid_at = -math.inf
        self._occupied = False

    @contextmanager
    def passage(self) -> Iterator[None]:
        began = self._clock()
        if self._occupied:
            raise Declined(429, "another quote is being worked out", {"Retry-After": "1"})
        if (wait := self._paid_at - began - _MOST_DEBT) > 0:
            raise Declined(429, "too many quotes", {"Retry-After": str(math.ceil(wait))})
        self._occupied = True
        try:
            yield
        finally:
            charge = max(_LEAST_CHARGE, _CHARGE_A_SECOND * (self._clock() - began))
            self._occupied, self._paid_at = False, max(self._paid_at, began) + charge


def routes(service: Service, lookup: Lookup) -> list[web.RouteDef]:
    turnstile = Turnstile()

    async def explanation(request: web.Request) -> web.Response:
        return await explain_order(lookup, request.match_info["workshop"], request.match_info["order"])

    async def quotation(request: web.Request) -> web.Response:
        name = request.match_info["workshop"]
        lookup.latest(name)
        body = await _read_body(request)  # first, so that a slow sender keeps nobody else out
        with turnstile.passage():
            try:
                order = _read_order(service, body)
                snapshot, settings = await lookup.inspect(
                    name, lambda workshop: (take_snapshot(workshop), workshop.floor.settings)
                )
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
    ]


async def explain_order(lookup: Lookup, name: str, order: str) -> web.Response:
    try:
        return json_reply((await lookup.inspect(name, lambda workshop: explain(workshop, order))).to_json())
    except Refusal as refusal:
        raise Declined(404, refusal.reason) from None


async def _read_body(request: web.Request) -> bytes:
    body = bytearray()
    while max(len(body), request.content_length or 0) <= QUOTE_BYTES:
        try:
            if not (chunk := await request.content.read(QUOTE_BYTES)):
                return bytes(body)
        except (ConnectionError, web.RequestPayloadError):
            raise Declined(400, "the body could not be read") from None
        body += chunk
    raise Declined(413, f"the body is over the limit of {QUOTE_BYTES:,} bytes for a quote")


def _read_order(service: Service, body: bytes) -> OrderPlaced:
    order = read_quote_request(body, service.now(), service.timezone)
    if len(order.operations) > QUOTE_OPERATIONS:
        raise Declined(413, f"operations: over the limit of {QUOTE_OPERATIONS:,} for a quote")
    return order

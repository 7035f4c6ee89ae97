"""`POST /events`, the one route that changes anything."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any

from aiohttp import web
from pydantic_core import to_json

from nowait.contract import limits
from nowait.contract.envelopes import unwrap
from nowait.contract.events import DEFAULT_WORKSHOP
from nowait.contract.fields import read_name
from nowait.contract.posted import Posted
from nowait.contract.records import Record, read_object
from nowait.contract.refusal import Refusal
from nowait.live import Service
from nowait.live.posting import CannotPost, NoSpace, Posting, Receipt, TooLarge, posting_of
from nowait.web.access import Access, User
from nowait.web.bodies import listed_events, read_events_body
from nowait.web.declined import Declined
from nowait.web.floor_rights import named_events, require_floor_rights
from nowait.web.lookup import Lookup, json_reply
from nowait.web.publishing import Publisher
from nowait.web.rates import Allowance
from nowait.web.shown_plans import ShownPlans

PATH = "/events"
_REQUESTS_A_SECOND, _EVENTS_A_SECOND, _BYTES_A_SECOND = 100, 2_500, 4_000_000
_BURST_SECONDS = 5.0
_PATIENCE_SECONDS = 60
_AGAIN = "post the events again with the same ids, and each counts once"


def routes(service: Service, lookup: Lookup, access: Access, plans: ShownPlans) -> list[web.RouteDef]:
    # One for each token, so that none can shut another out.
    allowances: dict[User, Allowance] = defaultdict(lambda: Allowance("events", _BURST_SECONDS))
    publisher = Publisher(service, lookup, plans)

    async def post(request: web.Request) -> web.Response:
        if not access.accept_events:
            raise Declined(403, "this service takes no events over HTTP; start it with --accept-events")
        role, name = user = access.user_of(request)
        token = request.query.get("plan")
        if role == "viewer":
            raise Declined(403, "this token may only look")
        if role == "floor" and token is not None:
            raise Declined(403, "this token may only report from the floor, and not choose a plan")
        allowance = allowances[user]
        allowance.require()
        allowance.charge(1 / _REQUESTS_A_SECOND)
        body = await read_events_body(request)
        allowance.charge(len(body) / _BYTES_A_SECOND)
        has_zone = service.timezone is not None
        events = [_signed(each, name, has_zone) for each in listed_events(request, body, has_zone=has_zone)]
        allowance.charge(len(events) / _EVENTS_A_SECOND)
        shown = plans.find(token or "")
        postings = _postings(events, shown.workshop if shown else DEFAULT_WORKSHOP)
        named = await named_events(service, lookup, events, postings)
        if role == "floor":
            require_floor_rights(service, events, postings, named)
        for position, each in named.items():  # a withdrawal goes on the topic of the event that it names
            postings[position] = postings[position]._replace(topic=each.topic)
        store = service.post if token is None else partial(publisher.post, token)
        receipts = await _post(service, store, postings) if events else []
        accepted = [_id_of(record) for record, rejection in receipts if rejection is None]
        rejected = [rejection for _, rejection in receipts if rejection]
        return json_reply(Posted(accepted=accepted, rejected=rejected).to_json())

    return [web.post(PATH, post)]


def _signed(given: Any, name: str | None, has_zone: bool) -> Any:
    with suppress(Refusal):
        if name and isinstance(fields := unwrap(given, has_zone=has_zone), dict):
            return fields | {"by": name}
    return given


def _postings(events: list[Any], workshop: str) -> list[Posting]:
    postings = [posting_of(fields, to_json(fields), workshop) for fields in events]
    for number, posting in enumerate(postings, 1):
        if len(posting.value or b"") > limits.EVENT_BYTES:
            raise Declined(413, f"event {number} is over the limit of {limits.EVENT_BYTES:,} bytes")
    return postings


async def _post(
    service: Service, store: Callable[[list[Posting]], Awaitable[list[Receipt]]], postings: list[Posting]
) -> list[Receipt]:
    retry = {"Retry-After": "5"}
    if trouble := service.not_ready:
        raise Declined(503, f"not ready: {trouble}", retry)
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            return await store(postings)
    except TooLarge as error:
        raise Declined(413, str(error)) from None
    except NoSpace as error:
        raise Declined(507, f"{error}; nothing was stored", retry) from None
    except CannotPost as error:
        raise Declined(503, f"{error}; {_AGAIN}", retry) from None
    except TimeoutError:
        raise Declined(503, f"no answer within {_PATIENCE_SECONDS} seconds; {_AGAIN}", retry) from None


def _id_of(record: Record) -> str:
    given = read_object(record.value).get("id")
    return record.derived_id if given is None else read_name(given)

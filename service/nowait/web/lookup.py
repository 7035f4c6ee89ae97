"""How a request reaches a workshop, and what it is told when there is none."""

import asyncio
from collections.abc import Callable
from datetime import tzinfo
from typing import TypeVar
from weakref import WeakValueDictionary
from zoneinfo import ZoneInfo

from aiohttp import web
from aiohttp.typedefs import Handler

from nowait.advice.copies import Original
from nowait.contract.fields import read_name
from nowait.contract.refusal import quoted, suggestion
from nowait.live import Published, Service
from nowait.live.durable_workshop import DurableWorkshop
from nowait.web.declined import Declined
from nowait.web.hours import Hours
from nowait.web.queries import zone_in
from nowait.workshop.workshop import Workshop

WORKSHOP_PATH = "/workshops/{workshop:[^/]+}"  # aiohttp's own pattern leaves out names with braces

_Result = TypeVar("_Result")
_PATIENCE_SECONDS = 10
_MOST_SUGGESTED_FROM = 200


class WorkshopLocks:
    """A lock for each workshop, for as long as it is held or waited for."""

    def __init__(self) -> None:
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    def of(self, name: str) -> asyncio.Lock:
        return self._locks.setdefault(name, asyncio.Lock())


class Lookup:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._turns = WorkshopLocks()

    def latest(self, name: str) -> Published:
        if published := self._service.latest(name):
            return published
        raise self._absent(name)

    async def inspect(self, name: str, function: Callable[[Workshop], _Result]) -> _Result:
        return await self.inspect_with_logs(name, lambda durable: function(durable.workshop))

    async def inspect_with_logs(self, name: str, function: Callable[[DurableWorkshop], _Result]) -> _Result:
        """Requests take turns, so an event never finds more than one of them ahead of it."""
        self.latest(name)
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS), self._turns.of(name):
                return await self._service.inspect_with_logs(name, function)
        except TimeoutError:
            raise Declined(
                503, f"workshop {quoted(name)} is too busy to answer", {"Retry-After": "5"}
            ) from None
        except KeyError as error:
            if error.args != (name,):
                raise
            raise self._absent(name) from None

    async def original(self, name: str, *, may_be_new: bool = False) -> Original:
        """To make copies of. If it `may_be_new`, a workshop that does not exist yet is an empty one."""
        service, rules = self._service, self._service.rules
        if may_be_new and not service.latest(name) and service.would_hold(name):
            try:
                return Original.of(Workshop(read_name(name), rules.settings, rules.engine), service.now())
            except ValueError as error:
                raise Declined(400, f"workshop: {error}") from None
        return await self.inspect(name, lambda workshop: Original.of(workshop, service.now()))

    async def zone(self, request: web.Request) -> tzinfo:
        """The one that the request names, else the plant's."""

        def plants(workshop: Workshop) -> str:
            (hours := Hours()).rows(workshop.floor)
            return hours.zone(self._service.timezone) or "UTC"

        return zone_in(request) or ZoneInfo(await self.inspect(workshop_in(request), plants))

    def _absent(self, name: str) -> Declined:
        if trouble := self._service.not_ready:
            return Declined(503, f"not ready: {trouble}", {"Retry-After": "5"})
        nearest = suggestion(name, set(self._service.workshop_names()[:_MOST_SUGGESTED_FROM]) - {name})
        return Declined(404, f"this instance has no workshop {quoted(name)}{nearest}")


def for_workshop(
    route: Callable[[str, Handler], web.RouteDef], ending: str, handler: Handler
) -> list[web.RouteDef]:
    """With the workshop in the path and, for the page, in the query."""
    return [route(f"{WORKSHOP_PATH}/{ending}", handler), route(f"/page/{ending}", handler)]


def workshop_in(request: web.Request) -> str:
    return request.match_info.get("workshop") or request.query.get("workshop", "")


def json_reply(body: bytes) -> web.Response:
    return web.Response(body=body, content_type="application/json")

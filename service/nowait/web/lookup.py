"""How a request reaches a workshop, and what it is told when there is none."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from aiohttp import web

from nowait.contract.fields import read_name
from nowait.contract.refusal import quoted, suggestion
from nowait.live import Published, Service
from nowait.web.declined import Declined
from nowait.workshop.snapshot import restore, take_snapshot
from nowait.workshop.workshop import Workshop

WORKSHOP_PATH = "/workshops/{workshop:[^/]+}"  # aiohttp's own pattern leaves out names with braces

_Result = TypeVar("_Result")
_PATIENCE_SECONDS = 10
_MOST_SUGGESTED_FROM = 200


class Lookup:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._turn = asyncio.Lock()

    def latest(self, name: str) -> Published:
        if published := self._service.latest(name):
            return published
        raise self._absent(name)

    async def inspect(self, name: str, function: Callable[[Workshop], _Result]) -> _Result:
        """Requests take turns, so an event never finds more than one of them ahead on the planning thread."""
        self.latest(name)
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS), self._turn:
                return await self._service.inspect(name, function)
        except TimeoutError:
            raise Declined(503, "the service is too busy to answer", {"Retry-After": "5"}) from None
        except KeyError as error:
            if error.args != (name,):
                raise
            raise self._absent(name) from None

    async def copy_of(self, name: str, *, may_be_new: bool) -> Workshop:
        """One to do anything with. If it `may_be_new`, a workshop that does not exist yet is an empty one."""
        service, rules = self._service, self._service.rules
        if may_be_new and not service.latest(name) and service.would_hold(name):
            try:
                return Workshop(read_name(name), rules.settings, rules.engine)
            except ValueError as error:
                raise Declined(400, f"workshop: {error}") from None
        snapshot = await self.inspect(name, take_snapshot)
        return await asyncio.to_thread(restore, snapshot, rules.settings, rules.engine)

    def _absent(self, name: str) -> Declined:
        if trouble := self._service.not_ready:
            return Declined(503, f"not ready: {trouble}", {"Retry-After": "5"})
        nearest = suggestion(name, set(self._service.workshop_names()[:_MOST_SUGGESTED_FROM]) - {name})
        return Declined(404, f"this instance has no workshop {quoted(name)}{nearest}")


def json_reply(body: bytes) -> web.Response:
    return web.Response(body=body, content_type="application/json")

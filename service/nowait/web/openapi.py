"""`GET /openapi.json`"""

import asyncio
from functools import cache

from aiohttp import web

from nowait.contract.schemas import documents
from nowait.web.lookup import json_reply

PATH = "/openapi.json"


def routes() -> list[web.RouteDef]:
    async def description(_: web.Request) -> web.Response:
        return json_reply(await asyncio.to_thread(_document))

    return [web.get(PATH, description)]


@cache
def _document() -> bytes:
    return documents()["openapi.json"].encode()

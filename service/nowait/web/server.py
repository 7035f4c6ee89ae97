"""The service's HTTP port. Only `POST /events` changes any state, and only where it is allowed."""

import os
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from nowait.live import Service
from nowait.web import (
    advice,
    events,
    floor_screen,
    live_page,
    openapi,
    papers,
    plans,
    probes,
    reviews,
    unconfirmed,
    what_if,
    workbooks,
)
from nowait.web.access import Access
from nowait.web.guard import guard
from nowait.web.lookup import Lookup
from nowait.web.shown_plans import ShownPlans

_GRACE_SECONDS = 1.0
_OPEN_PATHS = (live_page.PAGE_PATH, floor_screen.PAGE_PATH, openapi.PATH, workbooks.TEMPLATE_PATH)
_FLOOR_PATHS = (events.PATH, floor_screen.DATA_PATH)


class CannotListen(OSError):
    """The address is taken, forbidden or unknown. The message says which."""


@asynccontextmanager
async def serving(service: Service, host: str, port: int, access: Access | None = None) -> AsyncIterator[str]:
    """Answer HTTP while the block runs, and give the address as a URL. Port 0 takes any free one."""
    access = access or Access()
    checks = guard(access, probes=probes.OPEN_PATHS, open_paths=_OPEN_PATHS, floor_paths=_FLOOR_PATHS)
    app = web.Application(middlewares=[checks])
    lookup, shown = Lookup(service), ShownPlans()
    app.add_routes(
        [*probes.routes(service), *events.routes(service, lookup, access, shown), *openapi.routes()]
    )
    for part in plans, reviews, papers:
        app.add_routes(part.routes(service, lookup))
    for asked in advice, what_if:
        app.add_routes(asked.routes(service, lookup, shown))
    for page in live_page, floor_screen:
        app.add_routes(page.routes(service, lookup, access))
    if access.accept_events:
        app.add_routes([*workbooks.routes(service, lookup), *unconfirmed.routes(service, lookup)])
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=_GRACE_SECONDS)
    await runner.setup()
    shown_host = f"[{host}]" if ":" in host else host
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            cause = error.strerror or error
            if error.errno and error.errno > 0 and sys.platform != "win32":  # Winsock has numbers of its own
                cause = os.strerror(error.errno)
            raise CannotListen(
                f"cannot listen on {shown_host}:{port}: {cause}; choose another address with --http"
            ) from None
        yield f"http://{shown_host}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()

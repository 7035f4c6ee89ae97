"""The service's HTTP port. Nothing that is asked here changes any state."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from nowait.live import Service
from nowait.web import advice, live_page, plans, probes
from nowait.web.guard import guard
from nowait.web.lookup import Lookup

_GRACE_SECONDS = 1.0


class CannotListen(OSError):
    """The address is taken, forbidden or unknown. The message says which."""


@asynccontextmanager
async def serving(service: Service, host: str, port: int, token: str | None = None) -> AsyncIterator[str]:
    """Answer HTTP while the block runs, and give the address as a URL. Port 0 takes any free one."""
    app = web.Application(middlewares=[guard(token, open_paths=probes.OPEN_PATHS + live_page.OPEN_PATHS)])
    app.add_routes(probes.routes(service))
    lookup = Lookup(service)
    for part in plans, advice, live_page:
        app.add_routes(part.routes(service, lookup))
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=_GRACE_SECONDS)
    await runner.setup()
    shown_host = f"[{host}]" if ":" in host else host
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or error
            raise CannotListen(
                f"cannot listen on {shown_host}:{port}: {cause}; choose another address with --http"
            ) from None
        yield f"http://{shown_host}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()

"""What every request passes through: the checks of `Access`, errors as JSON, and the protective headers."""

from collections.abc import Collection

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from nowait.web.access import Access
from nowait.web.declined import Declined
from nowait.web.probes import METRICS_PATH

_NEEDS_ANOTHER_TOKEN = {"WWW-Authenticate": 'Bearer realm="nowait", error="insufficient_scope"'}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def guard(
    access: Access, *, probes: Collection[str], open_paths: Collection[str], floor_paths: Collection[str]
) -> Middleware:
    """`probes` answer anyone, `open_paths` need no token, and the floor's token is good for `floor_paths`."""

    def check(request: web.Request) -> None:
        access.require_own_site(request, is_scrape=request.path == METRICS_PATH)
        role = None if request.path in open_paths else access.user_of(request).role
        if role == "floor" and request.path not in floor_paths:
            raise Declined(403, "this token may only report from the floor", _NEEDS_ANOTHER_TOKEN)

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if request.path not in probes:
                check(request)
            response = await handler(request)
        except Declined as declined:
            response = declined.response
        except web.HTTPClientError as error:
            allowed = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else None
            response = Declined(error.status, error.reason.lower(), allowed).response
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    return guarded

"""What every request passes through: the bearer token, errors as JSON, and the protective headers."""

import hmac
from collections.abc import Collection

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Declined(Exception):
    """A request gets an error status, and the reason as JSON."""

    def __init__(self, status: int, reason: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(reason)
        self.response = web.json_response({"error": reason}, status=status, headers=headers)


def guard(token: str | None, open_paths: Collection[str]) -> Middleware:
    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if token and request.path not in open_paths:
                _require_token(request, token)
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


def _require_token(request: web.Request, token: str) -> None:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not hmac.compare_digest(_bytes(given.strip()), _bytes(token.strip())):
        reason = "the token is wrong" if given else "send the token as `Authorization: Bearer TOKEN`"
        raise Declined(401, reason, {"WWW-Authenticate": 'Bearer realm="nowait"'})


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")

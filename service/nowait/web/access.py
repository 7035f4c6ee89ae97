"""Who may ask for what: the tokens, and the checks that keep other sites in a browser out."""

import hmac
from collections.abc import Mapping
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import Literal, NamedTuple
from urllib.parse import urlsplit

from aiohttp import web

from nowait.contract.refusal import quoted
from nowait.web.declined import Declined

Role = Literal["planner", "floor", "viewer"]  # the floor only reports, and a viewer changes nothing

_NAME_IT = "if that is this service's address, name it with --http-host"


class User(NamedTuple):
    role: Role
    name: str | None = None


@dataclass(frozen=True, slots=True)
class Access:
    token: str | None = field(default=None, repr=False)
    floor_token: str | None = field(default=None, repr=False)  # may only report from the floor
    accept_events: bool = False
    hosts: tuple[str, ...] = ()  # the service's names, in lower case and with any port that a browser shows
    named: Mapping[str, User] = field(default_factory=dict, repr=False)  # by their secrets

    @property
    def needs_token(self) -> bool:
        return bool(self.token or self.named)

    def user_of(self, request: web.Request) -> User:
        """Raises `Declined`."""
        if not self.needs_token:
            return User("planner")
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        # Beside named tokens the shared ones have names too, so that nobody can sign as another.
        shared = {
            self.token: User("planner", "the planners' token" if self.named else None),
            self.floor_token: User("floor", "the floor's token" if self.named else None),
        }
        for secret, user in (*shared.items(), *self.named.items()) if scheme.lower() == "bearer" else ():
            if secret and _is_same(given, secret):
                return user
        reason = "the token is wrong" if given else "send the token as `Authorization: Bearer TOKEN`"
        raise Declined(401, reason, {"WWW-Authenticate": 'Bearer realm="nowait"'})

    def require_own_site(self, request: web.Request, *, is_scrape: bool = False) -> None:
        """One that only shows plans is not checked unless it has names, since any proxy may front it.

        A scraper goes past the proxy, and so comes by a name of the local network.
        """
        if not (self.accept_events or self.hosts):
            return
        host = request.headers.get("Host", "").lower()
        # Another site can make its own name lead here, but that gives it no token.
        is_any_good = self.needs_token and (is_scrape or not self.hosts)
        if not (is_any_good or self._is_own(_name_in(host)) or (is_scrape and _is_local(_name_in(host)))):
            raise Declined(403, f"the host {quoted(host)} is not known; {_NAME_IT}")
        origin = request.headers.get("Origin")
        if origin is not None and origin.lower().partition("://")[2] not in filter(None, (host, *self.hosts)):
            raise Declined(403, f"the request comes from another site, {quoted(origin)}; {_NAME_IT}")
        if request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not _is_link(request):
            raise Declined(403, "the request comes from another site")

    def _is_own(self, name: str) -> bool:
        """An address in digits cannot be another site's name."""
        return is_loopback(name) or _is_address(name) or name in map(_name_in, self.hosts)


def is_loopback(host: str) -> bool:
    return ip_address(host).is_loopback if _is_address(host) else host.lower() == "localhost"


def _is_local(name: str) -> bool:
    """Nobody can register such a name."""
    return "." not in name or name.endswith((".svc", ".local", ".internal"))


def _is_address(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


def _name_in(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_link(request: web.Request) -> bool:
    return request.method == "GET" and request.headers.get("Sec-Fetch-Mode") == "navigate"


def _is_same(given: str, token: str) -> bool:
    first, second = (each.strip().encode(errors="surrogateescape") for each in (given, token))
    return hmac.compare_digest(first, second)

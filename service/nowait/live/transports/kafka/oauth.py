"""Tokens for SASL's OAUTHBEARER. Each new connection asks for one. No message here shows a token."""

import asyncio
import base64
import re
import ssl
import time
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote_plus, urlsplit
from urllib.request import getproxies, proxy_bypass

from aiokafka.abc import AbstractTokenProvider

from nowait.contract.refusal import quoted
from nowait.live.transports.kafka.failures import KafkaUnavailable, describe

_TOKEN = re.compile(r"[\w.~+/-]+=*", re.ASCII)  # RFC 6750
_ISSUER_SECONDS = 10
_USED_FOR = 0.75  # of a token's life
_UNSTATED_LIFE = 60


@dataclass(eq=False)
class TokenFile(AbstractTokenProvider):  # type: ignore[misc]
    path: Path
    sent_along: dict[str, str]

    async def token(self) -> str:
        try:
            text = self.path.read_text("utf-8-sig", "replace").strip()
        except OSError as error:
            raise KafkaUnavailable(f"{self.path}: {error.strerror}") from None
        if not _TOKEN.fullmatch(text):
            raise KafkaUnavailable(f"{self.path} must hold one OAuth token and nothing else")
        return text

    def extensions(self) -> dict[str, str]:
        return self.sent_along


@dataclass(eq=False, repr=False)
class ClientCredentials(AbstractTokenProvider):  # type: ignore[misc]
    """The grant of RFC 6749, section 4.4."""

    url: str
    client_id: str
    secret: str
    scope: str | None
    sent_along: dict[str, str]
    trusted: ssl.SSLContext
    _token: str = ""
    _good_from: float = 0.0  # the clock may be set back
    _good_until: float = 0.0
    _turn: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def token(self) -> str:
        async with self._turn:
            if not self._good_from <= (now := time.time()) < self._good_until:
                self._token, life = await self._ask()
                self._good_from, self._good_until = now, now + _USED_FOR * life
        return self._token

    def extensions(self) -> dict[str, str]:
        return self.sent_along

    async def _ask(self) -> tuple[str, float]:
        import aiohttp  # slow to import, and `send` and `record` need it for nothing else

        form = {"grant_type": "client_credentials"} | ({"scope": self.scope} if self.scope else {})
        login = base64.b64encode(f"{quote_plus(self.client_id)}:{quote_plus(self.secret)}".encode()).decode()
        # Not as the session's headers, which aiohttp would send to the proxy too.
        headers = {"Authorization": f"Basic {login}", "Accept": "application/json"}
        try:
            async with (
                asyncio.timeout(_ISSUER_SECONDS),
                aiohttp.ClientSession() as session,
                session.post(
                    self.url,
                    data=form,
                    headers=headers,
                    ssl=self.trusted,
                    proxy=_proxy_for(self.url),
                    allow_redirects=False,
                ) as reply,
            ):
                status, fields = reply.status, await reply.json(content_type=None)
        except TimeoutError:
            raise KafkaUnavailable("the OAuth token URL did not answer in time") from None
        except aiohttp.ClientHttpProxyError as error:  # its text has the proxy's URL, with any password
            raise KafkaUnavailable(
                f"HTTPS_PROXY answered with status {error.status} for the token URL"
            ) from None
        except aiohttp.InvalidURL:
            raise KafkaUnavailable("the OAuth token URL or HTTPS_PROXY is no valid URL") from None
        except aiohttp.ClientError as error:
            raise KafkaUnavailable(f"the OAuth token URL cannot be reached: {describe(error)}") from None
        except ValueError:
            status, fields = reply.status, None
        fields = fields if isinstance(fields, dict) else {}
        if status != 200 or not _TOKEN.fullmatch(token := str(fields.get("access_token") or "")):
            cause = quoted(fields["error"]) if "error" in fields else "no access_token"
            raise KafkaUnavailable(f"the OAuth token URL answered with status {status} and {cause}")
        life = str(fields.get("expires_in"))
        return token, float(life) if life.isdecimal() else _UNSTATED_LIFE


def _proxy_for(url: str) -> str | None:
    """By HTTPS_PROXY and NO_PROXY. aiohttp's `trust_env` would also take a login from `.netrc`."""
    parts = urlsplit(url)
    if parts.scheme != "https" or proxy_bypass(parts.netloc) or not (proxy := getproxies().get("https")):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"

"""Tokens for SASL's OAUTHBEARER. Each new connection asks for one. No message here shows a token."""

import asyncio
import re
import ssl
import time
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote_plus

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
    _good_until: float = 0.0
    _turn: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def token(self) -> str:
        async with self._turn:
            if (now := time.time()) >= self._good_until:
                self._token, life = await self._ask()
                self._good_until = now + _USED_FOR * life
        return self._token

    def extensions(self) -> dict[str, str]:
        return self.sent_along

    async def _ask(self) -> tuple[str, float]:
        import aiohttp  # slow to import, and `send` and `record` need it for nothing else

        form = {"grant_type": "client_credentials"} | ({"scope": self.scope} if self.scope else {})
        login = aiohttp.BasicAuth(quote_plus(self.client_id), quote_plus(self.secret))
        headers = {"Authorization": login.encode(), "Accept": "application/json"}
        try:
            async with (
                asyncio.timeout(_ISSUER_SECONDS),
                aiohttp.ClientSession(headers=headers) as session,
                session.post(self.url, data=form, ssl=self.trusted, allow_redirects=False) as reply,
            ):
                status, fields = reply.status, await reply.json(content_type=None)
        except TimeoutError:
            raise KafkaUnavailable("the OAuth token URL did not answer in time") from None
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

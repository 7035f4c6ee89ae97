"""Where the brokers are, how to authenticate to them, and what the topics are called."""

import asyncio
import re
import ssl
from dataclasses import dataclass, field
from typing import Any, Literal

from aiokafka.abc import AbstractTokenProvider
from aiokafka.conn import create_conn, get_ip_port_afi
from aiokafka.errors import IllegalSaslStateError, KafkaConnectionError, KafkaError
from aiokafka.protocol.metadata import MetadataRequest

from nowait.contract import limits
from nowait.live.transports.kafka.failures import describe

CONNECT_SECONDS = 5.0
LARGEST_RECORD = limits.EVENT_BYTES + 64 * 1024
# Azure Event Hubs closes a connection on a request over 1,046,528 bytes, and after 240 s without one.
REQUEST_BYTES = 1_000_000
_IDLE_MS = 180_000
_EVENT_HUBS = re.compile(r"\.servicebus\.(windows\.net|usgovcloudapi\.net|chinacloudapi\.cn):", re.IGNORECASE)
_REFUSED_TOKEN = "it refused the OAuth token; check its expiry, audience, scope and extensions"

SaslMechanism = Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"]


@dataclass(frozen=True, slots=True)
class Sasl:
    mechanism: SaslMechanism
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tokens: AbstractTokenProvider | None = field(default=None, repr=False)


@dataclass(frozen=True, slots=True)
class Connection:
    brokers: str  # HOST:PORT, with commas between several
    prefix: str = ""
    tls: ssl.SSLContext | None = None
    sasl: Sasl | None = None

    def topic(self, name: str) -> str:
        return self.prefix + name

    @property
    def largest_record(self) -> int:
        """A broker refuses one that is too large. Event Hubs only hangs up, so it must not be sent."""
        return REQUEST_BYTES if _EVENT_HUBS.search(self.brokers) else LARGEST_RECORD

    def security(self) -> dict[str, Any]:
        channel = "SSL" if self.tls else "PLAINTEXT"
        if not self.sasl:
            return {"security_protocol": channel, "ssl_context": self.tls}
        return {
            "security_protocol": f"SASL_{channel}",
            "ssl_context": self.tls,
            "sasl_mechanism": self.sasl.mechanism,
            "sasl_plain_username": self.sasl.username,
            "sasl_plain_password": self.sasl.password,
            "sasl_oauth_token_provider": self.sasl.tokens,
        }

    def client_options(self) -> dict[str, Any]:
        options = {"bootstrap_servers": self.brokers, "client_id": "nowait", "retry_backoff_ms": 20}
        ages = {"connections_max_idle_ms": _IDLE_MS, "metadata_max_age_ms": _IDLE_MS}
        return options | ages | self.security()

    async def greet(self, address: str) -> str | None:
        """Why a broker does not let us in, or None."""
        host, port, _ = get_ip_port_afi(address)
        link, tokens = None, self.sasl and self.sasl.tokens
        try:
            if tokens:
                await tokens.token()  # so that its issuer's slowness is not laid at the broker's door
            async with asyncio.timeout(CONNECT_SECONDS):
                link = await create_conn(host, port, **self.security())
                # aiokafka does not notice a refused token. The broker then answers with nothing, or hangs up.
                if tokens and not (await link.send(MetadataRequest([]))).brokers:
                    return _REFUSED_TOKEN
        except ConnectionRefusedError:
            return "nothing listens there"
        except (KafkaConnectionError, ConnectionResetError, IllegalSaslStateError):
            if link and tokens:
                return _REFUSED_TOKEN
            return "it closed the connection; do the TLS and SASL settings match its listener?"
        except (OSError, KafkaError, ValueError) as error:
            return describe(error)
        finally:
            if link:
                link.close()
        return None

"""Where the brokers are, how to authenticate to them, and what the topics are called."""

import ssl
from dataclasses import dataclass, field
from typing import Any, Literal

SaslMechanism = Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]


@dataclass(frozen=True, slots=True)
class Sasl:
    mechanism: SaslMechanism
    username: str
    password: str = field(repr=False)


@dataclass(frozen=True, slots=True)
class Connection:
    brokers: str  # HOST:PORT, with commas between several
    prefix: str = ""
    tls: ssl.SSLContext | None = None
    sasl: Sasl | None = None

    def topic(self, name: str) -> str:
        return self.prefix + name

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
        }

    def client_options(self) -> dict[str, Any]:
        options = {"bootstrap_servers": self.brokers, "client_id": "nowait", "retry_backoff_ms": 20}
        return options | self.security()

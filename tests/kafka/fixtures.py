"""Fixtures for tests on real Kafka. To use them elsewhere, import `broker`, `certificates` and `rig`."""

import os
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from devtools.kafka.broker import HOST, Broker, fetch_jars, why_unavailable
from devtools.kafka.rig import Rig
from nowait.planning.warm_up import warm_up
from tests.live.live import order

USER, PASSWORD, KEY_PASSWORD = "planner", "s3cret-of-the-tests", "key-s3cret"


@dataclass
class Certificates:
    ca: Path
    server: Path  # its key and its chain
    client: Path
    client_key: Path  # encrypted


@pytest.fixture(scope="package")
def certificates(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    files = Certificates(*(folder / f"{name}.pem" for name in ("ca", "server", "client", "client-key")))
    server, client = authority.issue_cert(HOST), authority.issue_cert("nowait.test", common_name=USER)
    authority.cert_pem.write_to_path(files.ca)
    files.server.write_bytes(_pkcs8(server, serialization.NoEncryption()) + server.cert_chain_pems[0].bytes())
    client.cert_chain_pems[0].write_to_path(files.client)
    files.client_key.write_bytes(_pkcs8(client, serialization.BestAvailableEncryption(KEY_PASSWORD.encode())))
    return files


def _pkcs8(certificate, encryption):
    key = serialization.load_pem_private_key(certificate.private_key_pem.bytes(), None)
    return key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption)


@pytest.fixture(scope="package")
def broker(tmp_path_factory, certificates):
    """Its plain listener may do anything. Users of the two secure ones have only the ACLs they are given."""
    if cause := why_unavailable():
        pytest.skip(cause)
    if not shutil.which("javac"):
        pytest.skip("the broker's topic policy needs a JDK; not found: javac")
    warm_up()
    security = "org.apache.kafka.common.security"
    settings = {
        "log.cleaner.backoff.ms": "200",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(certificates.server),
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": str(certificates.ca),
        "ssl.principal.mapping.rules": "RULE:^CN=([^,]*).*$/$1/,DEFAULT",
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512,OAUTHBEARER",
        "listener.name.sasl_ssl.oauthbearer.sasl.jaas.config": (  # takes tokens that are not signed
            f'{security}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";'
        ),
        "listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms": "3600000",  # so that expiry counts
        "create.topic.policy.class.name": "ManagedService",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": (
            f'{security}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
        ),
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": (
            f"{security}.scram.ScramLoginModule required;"
        ),
    }
    scram = ["--add-scram", f"SCRAM-SHA-512=[name={USER},password={PASSWORD}]"]
    folder, policy = tmp_path_factory.mktemp("kafka"), Path(__file__).with_name("ManagedService.java")
    subprocess.run(
        ["javac", "-proc:none", "-cp", fetch_jars() / "*", "-d", folder / "classes", policy], check=True
    )
    with Broker(folder, None, settings, ["SASL_SSL", "SSL"], scram, folder / "classes") as running:
        yield running


@pytest.fixture
async def rig(broker, tmp_path, monkeypatch):
    """Topics of the test's own. `await rig.serve()` gives a running service."""
    for name in [name for name in os.environ if name.startswith("NOWAIT_") and "CACHE" not in name]:
        monkeypatch.delenv(name)
    if not broker.running:
        broker.start()
    async with Rig(broker.address, tmp_path) as rigged:
        yield rigged


def order_now(name, **more):
    return order(name, at=int(time.time()), **more)

import asyncio
import base64
import json
import time

from aiohttp import BasicAuth, web
from aiohttp.test_utils import TestServer as Server
from confluent_kafka import admin as kafka_admin

from devtools.kafka.broker import HOST
from devtools.kafka.rig import until
from nowait.contract.records import write_event
from tests.kafka.fixtures import KEY_PASSWORD, PASSWORD, USER, order_now

DOCUMENTED_ACLS = {  # those of docs/service.md
    "TOPIC": ["READ", "WRITE", "CREATE", "DESCRIBE_CONFIGS"],
    "GROUP": ["READ"],
    "TRANSACTIONAL_ID": ["WRITE"],
}


async def allow(broker, prefix):
    bindings = [
        kafka_admin.AclBinding(resource, prefix, "PREFIXED", f"User:{USER}", "*", operation, "ALLOW")
        for resource, operations in DOCUMENTED_ACLS.items()
        for operation in operations
    ]
    client = kafka_admin.AdminClient({"bootstrap.servers": broker.address})
    await asyncio.gather(*map(asyncio.wrap_future, client.create_acls(bindings).values()))


def sasl_flags(broker, certificates, mechanism):
    address = f"{HOST}:{broker.ports['SASL_SSL']}"
    login = "--sasl-mechanism", mechanism, "--sasl-username", USER
    return "--kafka", address, "--tls-ca", str(certificates.ca), *login


async def test_sasl_and_mutual_tls_work_with_the_documented_acls(rig, broker, certificates, tmp_path):
    await allow(broker, rig.connection.prefix)
    scram = sasl_flags(broker, certificates, "SCRAM-SHA-512")
    service = await rig.serve(*scram, "--log-level", "debug", NOWAIT_SASL_PASSWORD=PASSWORD)

    placed, log = order_now("P1"), tmp_path / "log"
    log.write_bytes(write_event(placed))
    plain = *sasl_flags(broker, certificates, "PLAIN"), "--sasl-password", PASSWORD
    assert (await rig.command("send", str(log), *plain)).returncode == 0
    await rig.reflected([placed])
    assert PASSWORD not in service.log.read_text()

    mutual = ["--kafka", f"{HOST}:{broker.ports['SSL']}", "--tls-ca", str(certificates.ca)]
    mutual += ["--tls-cert", str(certificates.client), "--tls-key", str(certificates.client_key)]
    recording = await rig.command(
        "record", "--out", "-", "--to-end", *mutual, "--tls-key-password", KEY_PASSWORD
    )
    assert '"id":"place-P1"' in recording.stdout, recording.stderr


async def test_a_wrong_password_is_named_and_never_shown(rig, broker, certificates):
    flags = sasl_flags(broker, certificates, "PLAIN")
    service = rig.launch(*flags, "--log-level", "debug", NOWAIT_SASL_PASSWORD="not-the-s3cret")

    async def cause():
        body = (await service.get("/readyz"))[1]
        return "Authentication failed" in body and body

    shown = await until(cause) + service.log.read_text()
    assert "s3cret" not in shown


def unsigned_token(seconds):
    now = time.time()
    parts = {"alg": "none"}, {"sub": USER, "iat": now - 100, "exp": now + seconds}
    return "".join(
        base64.urlsafe_b64encode(json.dumps(each).encode()).decode().rstrip("=") + "." for each in parts
    )


def oauth_flags(broker, certificates):
    return *sasl_flags(broker, certificates, "OAUTHBEARER")[:-2], "--oauth-extensions", "logicalCluster=lkc-1"


async def test_oauth_tokens_are_fetched_and_renewed_as_they_expire(rig, broker, certificates, tmp_path):
    issued = []

    async def issue(request):
        login = BasicAuth.decode(request.headers["Authorization"])
        if (login.login, login.password) != (USER, PASSWORD):
            return web.json_response({"error": "invalid_client"}, status=401)
        assert dict(await request.post()) == {"grant_type": "client_credentials", "scope": "kafka"}
        issued.append(unsigned_token(4))
        return web.json_response({"access_token": issued[-1], "token_type": "Bearer", "expires_in": 4})

    await allow(broker, rig.connection.prefix)
    issuer = web.Application()
    issuer.router.add_post("/token", issue)
    async with Server(issuer, host=HOST) as server:
        flags = *oauth_flags(broker, certificates), "--oauth-token-url", str(server.make_url("/token"))
        flags += "--oauth-scope", "kafka", "--sasl-username", USER
        service = await rig.serve(*flags, "--log-level", "debug", NOWAIT_SASL_PASSWORD=PASSWORD)
        at_first = len(issued)
        while len(issued) < at_first + 2:  # the broker hangs up on each token's connections as it expires
            await rig.send(order_now(f"P{len(rig.sent)}"))
            await rig.reflected()
            await asyncio.sleep(0.3)
        assert rig.faults() == []
        assert not any(secret in service.log.read_text() for secret in (PASSWORD, *issued))

        refused = await rig.command("record", "--out", "-", "--to-end", *flags, "--sasl-password", "other")
        assert "status 401 and 'invalid_client'" in refused.stderr.replace('"', "'")

    file = tmp_path / "token"
    recording = (
        "record",
        "--out",
        "-",
        "--to-end",
        *oauth_flags(broker, certificates),
        "--oauth-token-file",
        str(file),
    )
    file.write_text(unsigned_token(600) + "\r\n")
    assert '"id":"place-P0"' in (await rig.command(*recording)).stdout
    file.write_text(unsigned_token(-50))
    assert "it refused the OAuth token" in (await rig.command(*recording)).stderr

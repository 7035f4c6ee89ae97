import asyncio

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

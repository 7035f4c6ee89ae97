"""Clusters and producers that nowait did not set up."""

import asyncio
import base64
import json
import random
import socket
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

import confluent_kafka
import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import GroupCoordinatorNotAvailableError

from devtools.kafka.broker import HOST
from devtools.kafka.rig import Rig, until
from nowait.contract.records import write_event
from nowait.live.state import Bookmark
from nowait.live.transports.kafka import clients, lease
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.failures import KafkaUnavailable
from nowait.live.transports.kafka.metadata import survey
from nowait.live.transports.kafka.topics import Layout, prepare_for_service
from nowait.live.transports.kafka.transport import KafkaTransport, Membership
from tests.kafka.fixtures import order_now
from tests.kafka.test_failures import HALLS, progress
from tests.live.live import event, order, running
from tests.live.test_data_file import postings
from tests.live.test_slow_workshop import holding, slow_order


async def test_an_address_that_never_answers_is_not_waited_for(rig, broker, monkeypatch):
    with socket.create_server((HOST, 0), backlog=200) as silent:
        brokers = f"{HOST}:{silent.getsockname()[1]},{broker.address}"
        service = await rig.serve("--kafka", brokers, "--partitions", "4")
        await progress(rig)
        assert await service.metric("nowait_transport_failures_total") == 0
        for _ in range(8):
            async with clients.consumer(Connection(brokers)) as reader:
                assert reader._client._bootstrap_servers == broker.address

        monkeypatch.setattr("nowait.live.transports.kafka.connection.CONNECT_SECONDS", 0.2)
        with pytest.raises(KafkaUnavailable, match="did not answer in time"):
            async with clients.admin(Connection(brokers.split(",")[0])):
                pass


def with_notes(name, note, steps=20):
    fields = json.loads(write_event(order_now(name, steps=steps, workshop="north")))
    return json.dumps(fields | {"operations": [each | {"meta": note()} for each in fields["operations"]]})


async def test_large_events_on_the_wrong_partition_never_block_it(rig, broker):
    named, roomy = rig.connection.topic, {"max.message.bytes": "4000000"}
    async with clients.admin(rig.connection) as admin:
        await admin.create_topics(
            [NewTopic(named("orders"), 2, 1, topic_configs=roomy), NewTopic(named("nowait-forwarded"), 2, 1)]
        )
    await rig.serve()
    dice = random.Random(1)
    producer = confluent_kafka.Producer(
        {"bootstrap.servers": broker.address, "compression.type": "gzip", "message.max.bytes": 4_000_000}
    )
    elsewhere = 1 - (lease.murmur2(b"north") & 0x7FFFFFFF) % 2
    for value in (
        with_notes("repetitive", lambda: "x" * 60_000),
        with_notes("noise", lambda: base64.b64encode(dice.randbytes(45_000)).decode(), steps=30),
        write_event(order_now("small", workshop="north")),
    ):
        producer.produce(named("orders"), value, partition=elsewhere)
    assert await asyncio.to_thread(producer.flush, 60) == 0

    await until(lambda: rig.rejections and rig.revisions and len(rig.revisions[-1].orders) == 2)
    assert [row["order"] for row in rig.revisions[-1].orders] == ["repetitive", "small"]
    ((refused, cause, reason),) = [(each["id"], each["cause"], each["reason"]) for each in rig.rejections]
    assert (refused, cause) == ("place-noise", "limit")
    assert "max.message.bytes" in reason


async def test_envelopes_and_quoted_keys_reach_one_workshop(rig, broker):
    service = await rig.serve("--partitions", "3")
    producer, frame = confluent_kafka.Producer({"bootstrap.servers": broker.address}), b"\0\0\0\0\x07"

    def bare(name, *without):
        fields = json.loads(write_event(order_now(name)))
        return {field: value for field, value in fields.items() if field not in without}

    cloud = {"specversion": "1.0", "source": "erp", "id": "cloud", "type": "com.example.order.placed"}
    headers = {f"ce_{name}": value for name, value in (cloud | {"id": "binary"}).items()}
    for number, (key, value, more) in enumerate(
        [
            (b"east", json.dumps(bare("plain")), {}),
            (frame + b'"east"', frame + json.dumps(bare("framed")).encode(), {}),
            (
                b'{"schema":null,"payload":"east"}',
                json.dumps({"schema": None, "payload": bare("connect")}),
                {},
            ),
            (b'"east"', json.dumps(cloud | {"data": bare("cloud", "id", "type")}), {}),
            *[(b'"east"', json.dumps(bare("binary", "id", "type")), headers)]
            * 3,  # at least one is forwarded
            (b"east", frame + b"\x18order.placed\x02", {}),
        ]
    ):
        producer.produce(rig.connection.topic("orders"), value, key, partition=number % 3, headers=more)
    assert await asyncio.to_thread(producer.flush, 60) == 0

    await until(lambda: rig.rejections and rig.revisions and len(rig.revisions[-1].orders) == 5)
    await until(lambda: service.metric("nowait_duplicate_events_total"))
    assert {revision.workshop for revision in rig.revisions} == {"east"}
    named = {each for revision in rig.revisions for each in revision.events}
    assert named == {"place-plain", "place-framed", "place-connect", "cloud", "binary"}
    assert ["Avro or Protobuf" in each["reason"] for each in rig.rejections] == [True]


async def test_a_managed_services_limits_are_fallen_back_to(rig, broker, tmp_path):
    async with Rig(broker.address, tmp_path, "managed") as managed:
        service = await managed.serve("--partitions", "2")
        await progress(managed)
        assert await service.metric("nowait_workshops") == len(HALLS)
        instead = {
            line["topic"].split(".")[1]: line["instead"] for line in service.log_lines() if "instead" in line
        }
        assert instead["orders"] == instead["nowait-forwarded"] == {"max.message.bytes": "8388608"}
        assert instead["nowait-state"] == {
            "segment.bytes": "52428800",
            "min.cleanable.dirty.ratio": "the default",
        }
        async with clients.admin(managed.connection) as admin:
            state = ConfigResource(ConfigResourceType.TOPIC, managed.connection.topic("nowait-state"))
            settings = dict(each[:2] for each in (await admin.describe_configs([state]))[0].resources[0][-1])
        assert (settings["cleanup.policy"], settings["segment.ms"]) == ("compact", "600000")

    async with Rig(broker.address, tmp_path, "locked") as locked:
        service = locked.launch()
        assert await service.end(None) == 2
        assert "nowait-state cannot be created: cleanup.policy may not be" in service.log_lines()[-1]["cause"]


@asynccontextmanager
async def leased(connection):
    async def has_coordinator():  # a new broker elects one only when it is first asked
        with suppress(GroupCoordinatorNotAvailableError):
            return await admin.find_coordinator(connection.prefix) is not None

    async with clients.admin(connection) as admin:
        await until(has_coordinator)
        cluster = await prepare_for_service(admin, connection, Layout(), await survey(admin, connection))
        held = lease.KafkaLease(lease.Session(connection, admin, connection.prefix, cluster, set()), 0)
        async with held.closing:
            await held.take_over()
            await held.seek(Bookmark())
            yield held


async def test_a_reader_that_gets_nothing_though_records_are_there_fails(rig, monkeypatch):
    monkeypatch.setattr(lease, "_LOOK_EVERY", 0.3)
    async with leased(rig.connection) as held:
        watch = asyncio.create_task(held.require_progress())
        assert await held.fetch("orders") == ([], 0)
        assert not watch.done()  # idle is not stuck

        held._reader.pause(TopicPartition(rig.connection.topic("orders"), 0))
        await rig.send(order_now("P1"))
        with pytest.raises(KafkaUnavailable, match="orders gives nothing from offset 0"):
            await asyncio.wait_for(watch, 60)


@pytest.mark.parametrize("disturbance", ["new leader", "slow reply"])
async def test_an_order_that_its_producer_held_back_is_waited_for(rig, monkeypatch, disturbance):
    has_looked = asyncio.Event()

    async def disturbed_survey(*arguments):
        now, is_first = await survey(*arguments), not has_looked.is_set()
        if is_first and disturbance == "slow reply":
            await asyncio.sleep(lease._PROMPT_SECONDS)
        has_looked.set()
        return replace(now, leaders=now.leaders | {"orders": {0: 99}}) if disturbance == "new leader" else now

    monkeypatch.setattr(lease, "_RESEND_SECONDS", 2)
    async with leased(rig.connection) as held:
        await rig.send(order_now("P0"))
        assert (await held.present_lag())["orders"] == 1
        monkeypatch.setattr(lease, "survey", disturbed_survey)
        asking = asyncio.create_task(held.present_lag())
        await has_looked.wait()
        await rig.send(order_now("P1"))
        assert (await asking)["orders"] == 2


async def test_a_post_is_answered_while_another_workshop_of_its_partition_is_slow(rig):
    transport = KafkaTransport(rig.connection, Membership(rig.connection.topic("nowait")), Layout())
    with holding() as engine:
        async with running(transport, engine=engine) as live:
            await live.service.post(postings(order("A")))
            slow = asyncio.create_task(live.service.post(postings(slow_order("L1"))))
            await until(lambda: engine.is_held)
            receipts = await live.service.post(
                postings(order("B"), event("order.cancelled", "c", order="P9"))
            )
            assert ([bool(each.rejection) for each in receipts], slow.done()) == ([False, True], False)
            engine.let_go.set()
            assert (await slow)[0].rejection is None

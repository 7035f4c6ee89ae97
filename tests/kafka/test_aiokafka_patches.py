"""Each test shows a fault of aiokafka itself. When one fails, delete that patch and its test."""

import asyncio
import inspect
import socket
from contextlib import asynccontextmanager, suppress
from types import SimpleNamespace

import aiokafka.client
import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.client import AIOKafkaClient
from aiokafka.conn import create_conn
from aiokafka.errors import KafkaError
from aiokafka.protocol import metadata
from aiokafka.structs import BrokerMetadata

from devtools.kafka.broker import HOST
from nowait.live.transports.kafka import aiokafka_patches, clients


@pytest.fixture
def silent():
    """The port of a broker that takes connections and says nothing."""
    with socket.create_server((HOST, 0)) as listener:
        yield listener.getsockname()[1]


@pytest.fixture
def unpatched(monkeypatch):
    monkeypatch.setattr(aiokafka.client, "create_conn", create_conn)
    monkeypatch.setattr(aiokafka.client, "MetadataRequest", metadata.MetadataRequest)


@asynccontextmanager
async def network(addresses):
    client = AIOKafkaClient(bootstrap_servers=addresses)
    try:
        yield client
    finally:
        await client.close()


async def hangs(work):
    done, _ = await asyncio.wait([task := asyncio.ensure_future(work)], timeout=1)
    await clients.cancel([task])
    return not done


def test_an_empty_control_batch_still_raises():
    with pytest.raises(KafkaError, match="did not contain any records"):
        aiokafka_patches.UNPATCHED_ABORT_MARKER(None, iter([]))


def test_there_is_still_no_option_against_creating_topics():
    options = [
        name for each in (AIOKafkaConsumer, AIOKafkaProducer) for name in inspect.signature(each).parameters
    ]
    assert not [name for name in options if "creat" in name]
    assert metadata.MetadataRequest(["orders"]).build(metadata.MetadataRequest_v4).allow_auto_topic_creation


def test_its_metadata_request_still_has_no_topic_ids():
    assert not hasattr(metadata, "MetadataRequest_v10")


async def test_a_silent_broker_still_keeps_a_client_from_the_others(broker, silent, unpatched):
    async with network(broker.address) as client:
        await client.bootstrap()
        (sound,) = client.cluster.brokers()
        client.cluster._brokers[99] = BrokerMetadata(99, HOST, silent, None)
        stuck = asyncio.create_task(client.ready(99))
        await asyncio.sleep(0)
        assert await hangs(client.ready(sound.nodeId))
        await clients.cancel([stuck])


async def test_bootstrap_still_waits_out_a_silent_address(broker, silent, unpatched, monkeypatch):
    monkeypatch.setattr("random.shuffle", lambda _: None)
    async with network([f"{HOST}:{silent}", broker.address]) as client:
        assert await hangs(client.bootstrap())


async def test_connections_to_a_broker_that_has_left_are_still_kept(broker):
    async with network(broker.address) as client:
        await client.bootstrap()
        (node,) = client.cluster.brokers()
        link, others = await client._get_conn(node.nodeId), [(99, HOST, node.port, None)]
        client.cluster.update_metadata(
            SimpleNamespace(API_VERSION=1, brokers=others, controller_id=99, topics=[])
        )
        assert client.cluster.broker_metadata(node.nodeId) is None and link.connected()
        aiokafka_patches.forget_brokers(client, [node.nodeId])
        assert not link.connected()


async def test_a_producer_that_cannot_deliver_still_never_stops(rig):
    await rig.create_input_topics()

    async def unreachable(*_, **__):
        return None

    async with clients.producer(rig.connection, request_timeout_ms=200) as producer:
        await producer.send_and_wait(rig.connection.topic("orders"), b"{}")
        producer.client._get_conn = unreachable
        receipt = await producer.send(rig.connection.topic("orders"), b"{}")
        assert await hangs(producer.stop())
    with suppress(asyncio.InvalidStateError):
        receipt.exception()

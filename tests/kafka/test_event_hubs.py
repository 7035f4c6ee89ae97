"""The limits that Azure Event Hubs documents, held against a real broker's traffic."""

import asyncio

from aiokafka.conn import AIOKafkaConnection

from nowait.live.posting import Posting
from nowait.live.state import Bookmark
from nowait.live.transport import Transaction
from nowait.live.transports.kafka import clients, lease
from nowait.live.transports.kafka.connection import Connection
from nowait.live.transports.kafka.metadata import survey
from nowait.live.transports.kafka.sending import produce

LARGEST_REQUEST, LONGEST_IDLE_MS = 1_046_528, 240_000


async def test_no_request_is_too_large_and_no_connection_idles_too_long(rig, monkeypatch):
    sizes, idle, write, connect = [], set(), asyncio.StreamWriter.write, AIOKafkaConnection.connect

    def measured(writer, data):
        sizes.append(len(data))
        write(writer, data)

    def noted(link):
        idle.add(link._max_idle_ms)
        return connect(link)

    monkeypatch.setattr(asyncio.StreamWriter, "write", measured)
    monkeypatch.setattr(AIOKafkaConnection, "connect", noted)
    await rig.serve("--partitions", "4", watch=False)  # so that its group exists
    await rig.services[0].end()
    connection, part = rig.connection, bytes(900_000)
    async with clients.admin(connection) as admin:
        cluster = await survey(admin, connection)
        held = lease.KafkaLease(
            lease.Session(connection, admin, connection.topic("nowait"), cluster, set()), 0
        )
        async with held.closing:
            await held.take_over()
            await held.seek(Bookmark())
            schedules = [(f"hall {number}", part) for number in range(4)]
            await held.commit(Transaction(schedules, state={"a": part, "b": part}))
    async with clients.producer(connection) as producer:
        postings = [Posting("orders", f"hall {number}", bytes(100_000)) for number in range(60)]
        assert all(await produce(producer, connection, postings))
    assert 900_000 < max(sizes) < LARGEST_REQUEST
    assert max(idle - {None}) < LONGEST_IDLE_MS  # a greeting has no limit, and hangs up at once


async def test_an_event_that_event_hubs_would_hang_up_on_is_not_sent(rig, monkeypatch):
    largest = Connection("plant.servicebus.windows.net:9093").largest_record
    assert largest < LARGEST_REQUEST < rig.connection.largest_record
    monkeypatch.setattr(Connection, "largest_record", largest)
    await rig.create_input_topics()
    async with clients.producer(rig.connection) as producer:
        postings = [Posting("orders", "east", bytes(size)) for size in (LARGEST_REQUEST, 900_000)]
        assert list(map(bool, await produce(producer, rig.connection, postings))) == [False, True]

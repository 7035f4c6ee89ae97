"""Each ends by asking the checker: every event in exactly one revision, no gap or repeat, all valid."""

import asyncio
import random
import signal
import time
from contextlib import asynccontextmanager
from itertools import count

from aiokafka import TopicPartition
from aiokafka.admin import NewTopic
from aiokafka.consumer.fetcher import PartitionRecords

from devtools.kafka.rig import until
from nowait.live.transports.kafka import aiokafka_patches, clients
from tests.kafka.fixtures import order_now
from tests.live.live import event

HALLS = ["north", "south", "east", "west"]  # two on each of two partitions
numbers = count()


def some_events(hall):
    """An order, an event that changes nothing and so is only journalled, and perhaps a cancellation."""
    number, now = next(numbers), int(time.time())
    yield order_now(f"P{number}", workshop=hall, machine=f"M{number % 5}")
    yield event("machine.up", f"up-{number}", at=now, machine="M1", workshop=hall)
    if number % 5:
        yield event("order.cancelled", f"cancel-{number}", at=now, order=f"P{number}", workshop=hall)


@asynccontextmanager
async def traffic(rig):
    over = asyncio.Event()

    async def feed():
        dice = random.Random(1)
        while not over.is_set():
            for each in some_events(dice.choice(HALLS)):
                await rig.send(each)
                await asyncio.sleep(0.02)

    feeding = asyncio.create_task(feed())
    try:
        yield
    finally:
        over.set()
        await feeding


async def progress(rig):
    """Wait until every hall has answered an order sent from now on."""
    orders = [order_now(f"P{next(numbers)}", workshop=hall) for hall in HALLS]
    await rig.send(*orders)
    await rig.reflected(orders)


async def assert_nothing_lost(rig):
    async def lag_is_gone():
        alive = [service for service in rig.services if service.process.poll() is None]
        return not sum([await service.metric("nowait_consumer_lag_records") for service in alive])

    await progress(rig)
    await until(lag_is_gone)
    await progress(rig)  # brings out the events that changed nothing
    await rig.reflected()
    assert sum(len(revision.events) for revision in rig.revisions) == len(rig.sent)
    assert rig.rejections == []
    assert rig.faults() == []


async def owns(service, partitions):
    return await service.is_ready() and await service.metric("nowait_partitions") == partitions


async def test_kill_9_at_random_moments(rig):
    dice, flags = random.Random(5), ("--partitions", "2", "--instance-id", "only")
    service = await rig.serve(*flags)
    async with traffic(rig):
        for _ in range(4):
            await asyncio.sleep(dice.uniform(0, 0.6))
            await service.end(signal.SIGKILL)
            service = await rig.serve(*flags)
    await assert_nothing_lost(rig)


async def test_a_second_instance_joins_and_leaves(rig):
    first = await rig.serve("--partitions", "2")
    async with traffic(rig):
        await progress(rig)
        second = await rig.serve()
        await until(lambda: owns(first, 1))
        await progress(rig)
        held = [await service.metric("nowait_workshops") for service in (first, second)]
        assert sum(held) == len(HALLS)
        assert all(held)
        assert (await first.get("/metrics"))[1].count("nowait_open_orders{") == held[0]
        assert await second.end(signal.SIGTERM) == 0
        await until(lambda: owns(first, 2))
    await assert_nothing_lost(rig)


async def test_a_frozen_owner_is_fenced(rig):
    first = await rig.serve()
    async with traffic(rig):
        await progress(rig)
        first.process.send_signal(signal.SIGSTOP)
        second = await rig.serve()
        await progress(rig)
        first.process.send_signal(signal.SIGCONT)
        await progress(rig)
        await until(lambda: sum(line["event"] == "connected to Kafka" for line in first.log_lines()) > 1)
        await second.end(signal.SIGTERM)
    await assert_nothing_lost(rig)


async def test_a_broker_that_is_killed_or_not_yet_there_is_waited_for(rig, broker):
    async def is_unready(service):
        status, body = await service.get("/readyz")
        return status == 503 and "Kafka" in body

    first = await rig.serve("--partitions", "2")
    await progress(rig)
    await rig.send(*(each for hall in HALLS * 10 for each in some_events(hall)))
    broker.kill()
    second = rig.launch()
    await rig.disconnect()
    for service in first, second:
        await until(lambda service=service: is_unready(service))
        assert (await service.get("/healthz"))[0] == 200

    await asyncio.to_thread(broker.start)
    for service in first, second:
        await until(lambda service=service: owns(service, 1))
    rig.watch()
    await assert_nothing_lost(rig)
    for service in first, second:
        events = [(line["level"], line["event"]) for line in service.log_lines()]
        outage = events.index(("error", "not serving; retrying until it works"))
        recovery = events.index(("info", "connected to Kafka"), outage)
        assert [level for level, _ in events[:recovery]].count("error") == 1


async def test_restore_after_compaction(rig, monkeypatch):
    state = TopicPartition(rig.connection.topic("nowait-state"), 0)
    eager = {"segment.ms": "100", "min.cleanable.dirty.ratio": "0", "delete.retention.ms": "0"}
    async with clients.admin(rig.connection) as admin:
        await admin.create_topics(
            [NewTopic(state.topic, 1, 1, topic_configs={"cleanup.policy": "compact", **eager})]
        )
    # When a producer's last word is the marker of its fencing, compaction keeps that as an empty batch.
    async with clients.producer(rig.connection, transactional_id=state.topic) as fenced:
        await fenced.begin_transaction()
        await fenced.send_and_wait(state.topic, b"never committed", b"snapshot/0/gone")
        async with clients.producer(rig.connection, transactional_id=state.topic):
            pass
    empty_batches = []

    def spy(_, batch):
        record = next(batch, None)
        empty_batches.extend([batch.base_offset] * (record is None))
        return aiokafka_patches.is_abort_marker(_, iter([record]))

    async def is_compacted():
        await progress(rig)
        async with clients.consumer(rig.connection) as reader:
            reader.assign([state])
            while (first := await reader.getone()).key.startswith((b"changes/", b"orders/")):
                pass  # these are never replaced
        return first.offset > 10 and empty_batches

    service = await rig.serve("--instance-id", "only")
    with monkeypatch.context() as patch:
        patch.setattr(PartitionRecords, "_contains_abort_marker", spy)
        await until(is_compacted, 60)
    await rig.send(*some_events(HALLS[0]))
    await service.end(signal.SIGKILL)
    service = await rig.serve("--instance-id", "only")
    assert await service.metric("nowait_workshops") == len(HALLS)
    await assert_nothing_lost(rig)

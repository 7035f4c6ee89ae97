"""Topics that are deleted, and perhaps created again, under a service or while it is down."""

import json
import signal

import aiohttp
from aiokafka.admin import NewTopic

from devtools.kafka.rig import until
from nowait.contract.records import write_event
from nowait.live.transports.kafka import clients
from nowait.live.transports.kafka.metadata import survey
from nowait.live.transports.kafka.topics import require_compaction
from tests.kafka.fixtures import order_now
from tests.kafka.test_failures import HALLS, assert_nothing_lost, owns, progress


def without_id(name):
    fields = json.loads(write_event(order_now(name)))
    del fields["id"]
    return fields


async def send_without_ids(rig, names):
    await rig.send_records(("orders", json.dumps(without_id(name)).encode(), b"default") for name in names)


async def has_open(rig, orders):
    await until(lambda: rig.revisions and len(rig.revisions[-1].orders) == orders, 60)


async def delete(rig, name, *, and_create=0):
    topic = rig.connection.topic(name)
    async with clients.admin(rig.connection) as admin:
        before = (await survey(admin, rig.connection)).topic_ids[name]
        await admin.delete_topics([topic])
        if and_create:
            await admin.create_topics([NewTopic(topic, and_create, 1)])

        async def has_happened():
            now = (await survey(admin, rig.connection)).topic_ids.get(name)
            return now != before and (now or not and_create)

        await until(has_happened)
    await rig.disconnect()  # its producer's sequence numbers are those of the old topic
    rig.watch()


def said(service):
    return [line["event"] for line in service.log_lines()]


async def test_orders_that_is_created_again_is_read_from_its_beginning(rig):
    flags = "--instance-id", "only", "--accept-events"
    service = await rig.serve(*flags)
    await send_without_ids(rig, "ABCDE")
    await has_open(rig, 5)
    await service.end(signal.SIGTERM)

    await delete(rig, "orders", and_create=1)
    await send_without_ids(rig, "FGHIJKLM")
    service = await rig.serve(*flags)
    await has_open(rig, 13)
    assert "a topic was created again; reading it from its beginning" in said(service)

    # Under a running service, with more records than it has read before it can look.
    service.process.send_signal(signal.SIGSTOP)
    await delete(rig, "orders", and_create=1)
    await send_without_ids(rig, "NOPQRSTUVW")
    service.process.send_signal(signal.SIGCONT)
    await has_open(rig, 23)
    await until(service.is_ready)
    async with aiohttp.request("POST", service.url + "/events", json=without_id("X")) as reply:
        (posted,) = (await reply.json())["accepted"]
    await has_open(rig, 24)

    named = [each for revision in rig.revisions for each in revision.events]
    assert len(set(named)) == len(named) == 24
    assert (named[0], named[-1], rig.rejections) == ("orders-0-0", posted, [])
    recorded = (await rig.command("record", "--out", "-", "--to-end")).stdout.splitlines()
    assert [json.loads(line)["id"] for line in recorded] == named[13:]


async def test_any_topic_that_is_deleted_under_an_idle_service_is_noticed_and_made_again(rig):
    service = await rig.serve()
    await progress(rig)
    await delete(rig, "orders")
    await until(lambda: "a topic was created again; reading it from its beginning" in said(service))
    assert any("orders was deleted" in line.get("cause", "") for line in service.log_lines())
    await assert_nothing_lost(rig)


async def test_deleted_state_is_written_back_by_each_of_its_owners(rig):
    first = await rig.serve("--partitions", "2")
    second = await rig.serve()
    await until(lambda: owns(first, 1))
    await progress(rig)
    await delete(rig, "nowait-state")
    for service in first, second:
        await until(lambda service=service: any("written back" in each for each in said(service)))
    async with clients.admin(rig.connection) as admin:
        await require_compaction(admin, rig.connection)

    await until(second.is_ready)
    assert await first.end() == 0
    await until(lambda: owns(second, 2))
    await delete(rig, "nowait-state")
    await delete(rig, "orders")  # so that only the state knows the orders
    assert await second.end() == 0  # before it has noticed
    third = await rig.serve()
    assert await third.metric("nowait_workshops") == len(HALLS)
    await assert_nothing_lost(rig)


async def test_state_that_comes_back_unfit_is_kept_until_the_topic_is_right(rig):
    service = await rig.serve("--partitions", "2")
    await progress(rig)
    service.process.send_signal(signal.SIGSTOP)
    await delete(rig, "nowait-state", and_create=1)
    service.process.send_signal(signal.SIGCONT)

    async def explains():
        return "the state is in this process alone" in (await service.get("/readyz"))[1]

    await until(explains)
    await delete(rig, "nowait-state")
    await until(service.is_ready)
    await assert_nothing_lost(rig)

import asyncio
import json
import os
import signal
import subprocess
import time

import confluent_kafka
from aiokafka.admin import NewPartitions, NewTopic

from devtools.kafka.rig import NOWAIT, is_alive, until
from nowait.contract.parts import RECORD_BYTES
from nowait.contract.records import write_event
from nowait.live.transports.kafka import clients
from tests.kafka.fixtures import order_now
from tests.live.live import HOUR, event
from tests.live.plants import late_plant


async def nowait(*arguments):
    return await asyncio.to_thread(subprocess.run, [*NOWAIT, *arguments], capture_output=True, text=True)


async def test_a_log_is_answered_improved_recorded_and_checked(rig, tmp_path):
    orders = late_plant(int(time.time()))
    log, recorded, revisions = (str(tmp_path / name) for name in ("sent", "recorded", "revisions"))
    lines = [json.loads(write_event(each)) for each in orders]
    without_ids = [json.dumps({name: line[name] for name in line.keys() - {"id"}}) for line in lines]
    (tmp_path / "sent").write_text("\n".join([*without_ids, "{broken"]))
    service = await rig.serve("--workers", "1", "--improvement-interval", "0.2")

    sending = await rig.command("send", log, "--now")
    assert sending.returncode == 1
    assert "not valid JSON" in sending.stderr
    await until(lambda: sum(len(each.events) for each in rig.revisions) == len(orders) and rig.rejections)
    assert {each.source for each in rig.revisions if each.events} == {"heuristic"}
    assert [(each["cause"], each["original"]) for each in rig.rejections] == [("syntax", "{broken")]
    await until(lambda: any(each.source in ("search", "cp-sat") for each in rig.revisions))
    for seed in range(60):  # the local search may leave CP-SAT nothing to gain, so give it more to do
        if any(each.source == "cp-sat" for each in rig.revisions):
            break
        orders += (more := late_plant(int(time.time()), workshop=f"hall-{seed}", seed=seed))
        await rig.send(*more)
        await rig.reflected()
        await asyncio.sleep(2)
    assert "cp-sat" in {each.source for each in rig.revisions}
    assert await service.metric("nowait_events_total", type="order.placed") == len(orders)
    assert (await service.get("/healthz"))[0] == 200

    workers = service.workers()
    assert await service.end(signal.SIGTERM) == 0
    assert workers and not any(map(is_alive, workers))
    assert [line for line in service.log_lines() if line["level"] == "error"] == []

    assert (
        await rig.command("record", "--out", recorded, "--schedules", revisions, "--to-end")
    ).returncode == 0
    checking = await nowait("check", recorded, revisions)
    assert checking.returncode == 0, checking.stdout
    replaying = json.loads((await nowait("replay", recorded, "--json", "--time-limit", "0")).stdout)
    assert (replaying["orders"], replaying["rejected"]) == (len(orders), 1)


async def test_record_follows_the_topics_until_a_signal(rig, tmp_path):
    await rig.create_input_topics()
    out = tmp_path / "log"
    recorder = await asyncio.create_subprocess_exec(*NOWAIT, "record", *rig.flags, "--out", str(out))
    try:
        await rig.send_records([("orders", b'{"type":\n"order.cancelled"}', b"east"), ("orders", None, b"x")])
        await until(lambda: out.exists() and out.read_text().count("\n") == 2)
        await rig.send(order_now("P1"))
    finally:
        recorder.terminate()
        assert await recorder.wait() == 0
    first, empty, last = map(json.loads, out.read_text().splitlines())
    assert first == {"type": "order.cancelled", "id": "orders-0-0", "workshop": "east"}
    assert (empty, last["id"], last["workshop"]) == ("", "place-P1", "default")


async def test_another_clients_hash_and_missing_keys_never_split_a_workshop(rig, broker):
    service = await rig.serve("--partitions", "3")
    producer = confluent_kafka.Producer({"bootstrap.servers": broker.address})
    now = int(time.time())
    for number in range(24):
        workshop = f"hall-{number % 6}"
        placed = order_now(f"P{number}", workshop=workshop, machine=f"M{number}")
        report = {"order": placed.order, "operation": "op1", "machine": f"M{number}", "workshop": workshop}
        for each in placed, event("operation.started", f"start-{number}", at=now + 1, **report):
            rig.sent.append(each)
            where = {"key": workshop} if number < 12 else {"partition": number // 2 % 3}
            producer.produce(rig.connection.topic(each.topic), write_event(each), **where)
    producer.produce(rig.connection.topic("orders"), None)
    assert await asyncio.to_thread(producer.flush, 60) == 0

    async def all_taken():
        return await service.metric("nowait_events_total") == 48

    await until(all_taken)
    await rig.send(*(order_now("last", workshop=f"hall-{number}") for number in range(6)))
    await rig.reflected()
    assert await service.metric("nowait_forwarded_events_total") > 0
    assert rig.faults() == []
    await until(lambda: rig.rejections)
    assert [each["reason"] for each in rig.rejections] == [
        "the record's value is empty; an event is one JSON object"
    ]


async def test_fifty_thousand_operations_go_out_in_parts_and_are_restored(rig):
    await rig.create_input_topics()
    meta = {"note": "x" * 8}
    await rig.send(
        *(order_now(f"P{n}", steps=500, due=9000 * HOUR, machine=f"M{n}", meta=meta) for n in range(100))
    )
    service = await rig.serve("--instance-id", "one")
    await rig.reflected()
    await service.end(signal.SIGKILL)
    await rig.serve("--instance-id", "one")
    await rig.send(order_now("last"))
    await rig.reflected()
    assert len(rig.revisions[-1].operations) == 50_002
    assert len(rig.part_sizes) > 2 * len(rig.revisions)
    assert max(rig.part_sizes) <= RECORD_BYTES
    assert rig.faults() == []


async def test_topics_that_cannot_work_stop_the_start(rig):
    async def refusal():
        service = rig.launch()
        assert await service.end(None) == 2
        return service.log_lines()[-1]["cause"]

    orders, status, state = map(rig.connection.topic, ("orders", "machine-status", "nowait-state"))
    async with clients.admin(rig.connection) as admin:
        await admin.create_topics([NewTopic(orders, 2, 1), NewTopic(status, 1, 1), NewTopic(state, 2, 1)])
        assert f"{orders} has 2, {status} has 1" in await refusal()
        await admin.create_partitions({status: NewPartitions(2)})
        assert "cleanup.policy=delete" in await refusal()


async def test_a_killed_worker_is_replaced_and_none_outlives_a_killed_service(rig):
    service = await rig.serve("--workers", "1", "--improvement-interval", "0.2")
    await rig.send(*late_plant(int(time.time())))
    await until(lambda: service.metric("nowait_solver_busy_workers"))
    (first,) = service.workers()
    os.kill(first, signal.SIGKILL)
    (second,) = await until(lambda: set(service.workers()) - {first})

    await rig.send(*late_plant(int(time.time()), workshop="second"))
    await until(lambda: any(each.workshop == "second" and not each.events for each in rig.revisions))
    await rig.reflected()
    assert rig.faults() == []
    await service.end(signal.SIGKILL)
    await until(lambda: not is_alive(second))


async def test_partitions_that_are_added_later_stop_the_service(rig):
    service = await rig.serve("--partitions", "2")
    await rig.send(order_now("P1"))
    await rig.reflected()
    await service.end(signal.SIGTERM)
    names = "orders", "machine-status", "nowait-state", "nowait-forwarded"
    async with clients.admin(rig.connection) as admin:
        await admin.create_partitions({rig.connection.topic(name): NewPartitions(3) for name in names})
    service = rig.launch()
    assert await service.end(None) == 2
    assert "written for 2 partition(s), and the topics now have 3" in service.log_lines()[-1]["cause"]


async def test_an_event_of_megabytes_is_taken_and_one_past_the_limit_is_named(rig, tmp_path):
    large = order_now("P1", steps=100).model_dump(mode="json", exclude_none=True)
    large["operations"] = [each | {"meta": "x" * 60_000} for each in large["operations"]]
    log = tmp_path / "log"
    log.write_text(json.dumps(large) + "\n" + json.dumps(large | {"meta": "x" * 3_000_000}))
    sending = await rig.command("send", str(log))
    assert sending.returncode == 1
    assert "log:2: not sent" in sending.stderr
    await rig.serve()
    await until(lambda: rig.revisions)
    assert [row["meta"] for row in rig.revisions[0].operations] == ["x" * 60_000] * 100

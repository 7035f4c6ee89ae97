import asyncio
import threading

import pytest
from prometheus_client import generate_latest

from nowait.contract.records import write_event
from nowait.live import FastClock, MemoryTransport, inbox
from nowait.live.transports import memory
from nowait.workshop.settings import Settings
from tests.live.live import HOUR, START, StillClock, event, order, running


def started(order_name, operation="op1", at=START, **more):
    fields = {"order": order_name, "operation": operation, "machine": "M1"}
    return event("operation.started", f"start-{order_name}-{operation}", at=at, **fields | more)


def idle_events(count, **more):
    return [event("machine.up", f"up-{number}", machine="M1", **more) for number in range(count)]


async def test_events_that_wait_together_get_one_answer_and_bad_ones_stop_nothing():
    async with running() as live:
        live.send(order("P1"))
        live.transport.send_record(b"{broken")
        live.transport.send_record(None)
        live.send(order("P2"), order("P1"), event("order.cancelled", "c", order="P9"))
        await live.settled()
        assert [each.events for each in live.revisions()] == [["place-P1", "place-P2"]]
        assert [(each["cause"], each["source"]) for each in live.rejections()] == [
            ("syntax", "orders:0:1"),
            ("syntax", "orders:0:2"),
            ("unknown_name", "orders:0:5"),
        ]
        assert live.metric("nowait_rejections_total", cause="syntax") == 2
        assert live.metric("nowait_duplicate_events_total") == 1


async def test_a_refused_event_opens_no_workshop():
    async with running() as live:
        live.send(event("order.cancelled", "c", order="P9", workshop="typo"))
        await live.settled()
        assert live.service.workshop_names() == []
        assert list(live.transport.state[0]) == ["checkpoint"]
        assert b"typo" not in generate_latest(live.service.registry)


async def test_windows_follow_each_other_on_a_fast_clock_until_the_order_is_done():
    async with running(clock=FastClock(START, 20 * HOUR)) as live:
        placed = order("P1", at=live.service.now(), steps=5)
        live.send(placed)
        await live.until(
            lambda: live.metric("nowait_finished_orders_total", workshop="default", outcome="late")
        )
        first, *later = live.revisions()
        assert [each.time for each in later] == [each.frozen_until for each in [first, *later[:-1]]]
        assert live.faults([placed]) == []
        realised = live.metric("nowait_realised_tardiness_seconds_total", workshop="default")
        assert realised == later[-1].total_tardiness >= 4 * HOUR


async def test_after_a_long_stop_only_published_work_is_taken_as_done():
    async with running() as live:
        live.send(order("P1", steps=6))
        await live.settled()
    async with running(live.transport, clock=StillClock(START + 100 * HOUR)) as live:
        await live.until(lambda: len(live.revisions()) == 2)
        resumed = live.revisions()[1]
        states = ["done", "done", "dispatched", "dispatched", "planned", "planned"]
        assert [row["state"] for row in resumed.operations] == states
        assert resumed.operations[2]["start"] == resumed.time == "2026-01-09T12:00:00Z"


async def test_a_backlog_of_many_batches_ends_in_a_true_plan(monkeypatch):
    monkeypatch.setattr("nowait.live.prefetching.TOPIC_BYTES", 20_000)
    monkeypatch.setattr("nowait.live.transports.memory._FETCH_RECORDS", 7)
    transport, events = MemoryTransport(kept=None), []
    for number in range(60):
        name, at = f"P{number}", START + number * HOUR
        events += [order(name, at=at, steps=1 + number % 2), started(name, at=at)]
        if number % 2:
            events.append(event("order.cancelled", f"cancel-{name}", at=at + 60, order=name))
        else:
            events.append(
                event("operation.finished", f"end-{name}", at=at + HOUR, order=name, operation="op1")
            )
    events.append(order("open", at=START + 60 * HOUR))
    for each in sorted(events, key=lambda each: each.topic):  # every report is sent before its order
        transport.send(each)
    async with running(transport, clock=StillClock(START + 99 * HOUR)) as live:
        await live.settled()
        assert live.rejections() == []
        assert 2 < len(live.revisions()) < 30
        assert live.faults(events) == []
        assert await live.service.inspect("default", lambda shop: list(shop.floor.orders)) == ["open"]


async def test_a_report_waits_for_the_order_that_it_has_overtaken(monkeypatch):
    monkeypatch.setattr(inbox, "WAIT_FOR_ORDER", 60)
    async with running() as live:
        live.send(started("P1", at=START - 5), order("other", machine="M2"))
        await live.until(live.revisions)
        live.send(order("P1"))
        await live.settled()
        assert live.rejections() == []
        assert live.revisions()[-1].events == ["place-P1", "start-P1-op1"]


@pytest.mark.parametrize("kind", ["resource", "machine"])
async def test_an_order_waits_for_the_definition_that_it_has_overtaken(monkeypatch, kind):
    monkeypatch.setattr(inbox, "WAIT_FOR_ORDER", 60)
    needs = [{"any": ["X"]}] if kind == "resource" else []
    async with running(settings=Settings(strict_machines=kind == "machine")) as live:
        live.send(order("P1", operations=[{"id": "a", "machines": {"X": 60}, "needs": needs}]))
        live.send(event("machine.defined", "other", machine="M2"))
        await live.until(live.revisions)
        live.send(event(f"{kind}.defined", "X", **{kind: "X"}))
        await live.settled()
        assert live.rejections() == []
        assert live.revisions()[-1].events == ["X", "place-P1"]


async def test_a_product_waits_for_the_definition_that_it_has_overtaken(monkeypatch):
    monkeypatch.setattr(inbox, "WAIT_FOR_ORDER", 60)
    steps = [{"id": "a", "machines": {"M1": 60}, "needs": [{"any": ["X"]}]}]
    async with running() as live:
        live.send(event("product.defined", "product", product="Lid", operations=steps))
        live.send(
            order("P1", product="Lid", operations=None), event("machine.defined", "other", machine="M2")
        )
        await live.until(live.revisions)
        await live.one_by_one(event("resource.defined", "X", resource="X"))
        assert (live.rejections(), live.revisions()[-1].events) == ([], ["X", "product", "place-P1"])


async def test_an_order_waits_for_a_definition_that_stands_behind_a_report_that_waits():
    steps = [{"id": "a", "machines": {"M1": 60}, "needs": [{"any": ["X"]}]}]
    async with running() as live:
        live.send(started("P9", at=START - 5), event("resource.defined", "X", resource="X"))
        await live.one_by_one(order("P1", operations=steps))
        assert [each["id"] for each in live.rejections()] == ["start-P9-op1"]


async def test_a_withdrawal_stays_behind_the_report_that_has_overtaken_its_order():
    withdrawal = event("event.withdrawn", "undo", at=START - 900, event="start-P1-op1")
    async with running() as live:
        live.send(started("P1", at=START - 900), withdrawal, order("P1"))
        await live.settled()
        assert (live.rejections(), live.revisions()[-1].events) == ([], ["place-P1", "start-P1-op1", "undo"])


async def test_a_report_waits_for_its_order_as_long_as_that_topic_is_out_of_reach(monkeypatch):
    monkeypatch.setattr(inbox, "WAIT_FOR_ORDER", 0)
    is_back, asked, lease = asyncio.Event(), [], memory._MemoryLease
    fetch, present_lag = lease.fetch, lease.present_lag

    async def cut_off_fetch(self, topic):
        if topic == "orders":
            await is_back.wait()
        return await fetch(self, topic)

    async def noted_lag(self):
        asked.append(await present_lag(self))
        return asked[-1]

    monkeypatch.setattr(lease, "fetch", cut_off_fetch)
    monkeypatch.setattr(lease, "present_lag", noted_lag)
    async with running() as live:
        live.send(order("P1"), started("P1"))
        await live.until(lambda: asked[-1]["orders"])
        is_back.set()
        await live.settled()
        assert (live.rejections(), live.revisions()[-1].events) == ([], ["place-P1", "start-P1-op1"])


async def test_a_report_whose_order_never_comes_is_refused():
    async with running() as live:
        live.send(started("P1"))
        await live.settled()
        assert [each["cause"] for each in live.rejections()] == ["unknown_name"]


async def test_an_event_on_the_wrong_partition_reaches_its_workshop():
    async with running(MemoryTransport(3, kept=None)) as live:
        for number in range(3):
            value = write_event(order(f"P{number}").model_copy(update={"id": ""}))
            live.transport.send_record(value, partition=number)
        await live.settled()
        named = sorted(each for revision in live.revisions() for each in revision.events)
        assert named == ["orders-0-0", "orders-1-0", "orders-2-0"]
        assert len(live.revisions()[-1].orders) == 3
        assert live.metric("nowait_forwarded_events_total") == 2


async def test_a_flood_does_not_starve_another_partition(monkeypatch):
    monkeypatch.setattr("nowait.live.prefetching.TOPIC_BYTES", 200_000)
    async with running(MemoryTransport(2, kept=None)) as live:
        assert live.transport.home_of("busy") != live.transport.home_of("default")
        live.send(*idle_events(8_000, workshop="busy"), order("P1"))
        await live.settled()
        answered = [each.workshop for each in live.revisions()]
        assert answered[answered.index("default") :].count("busy") > 3
        assert max(len(each.events) for each in live.revisions()) <= 2_000


async def test_inspect_runs_on_the_planning_thread_and_hands_errors_back():
    async with running() as live:
        change = asyncio.create_task(live.service.changed())
        await asyncio.sleep(0)
        live.send(order("P1"))
        await change
        assert live.service.latest("default").json == live.transport.schedules[0]
        assert await live.service.inspect("default", lambda _: threading.get_ident()) != threading.get_ident()
        with pytest.raises(ZeroDivisionError):
            await live.service.inspect("default", lambda _: 1 / 0)
        with pytest.raises(KeyError):
            await live.service.inspect("elsewhere", lambda _: None)


async def test_metrics_describe_the_plan_and_go_with_the_workshop():
    async with running(settings=Settings(window=4 * HOUR)) as live:
        live.send(order("late"), order("fine", due=9 * HOUR, machine="M2", steps=1))
        live.send(event("machine.down", "d", machine="M3"))
        await live.settled()
        live.clock.set(START + 60)
        expected = {
            "planned_tardiness_seconds": HOUR,
            "late_orders": 1,
            "open_orders": 2,
            "on_time_ratio": 0.5,
            "revision_age_seconds": 60,
        }
        assert {name: live.metric(f"nowait_{name}", workshop="default") for name in expected} == expected
        assert live.metric("nowait_machine_load_ratio", workshop="default", machine="M1") == 0.5
        assert live.metric("nowait_machine_down", workshop="default", machine="M3") == 1
        assert live.metric("nowait_response_seconds_count") == len(live.revisions())
        assert live.metric("nowait_consumer_lag_records", topic="orders", partition="0") == 0
    assert b'workshop="' not in generate_latest(live.service.registry)
    assert live.service.latest("default") is None

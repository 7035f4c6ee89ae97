"""One workshop's answer is held up for as long as the test likes, so no test here goes by the time."""

import asyncio
import json
import random
import threading
from contextlib import contextmanager

import pytest
from aiohttp import ClientSession

from nowait.contract.records import write_event
from nowait.live import MemoryTransport, Rules, Service, turns
from nowait.live.state import Bookmark, read_checkpoint
from nowait.live.transports.sqlite.transport import transport_on
from nowait.planning.default_engine import DefaultEngine
from nowait.web.access import Access
from nowait.web.server import serving
from tests.live.live import StillClock, event, order, running, until
from tests.live.test_data_file import postings


class HeldEngine(DefaultEngine):
    """Does not answer while an operation takes exactly `SLOW` seconds, until it is let go."""

    SLOW = 777

    def __init__(self):
        self.is_held, self.let_go = False, threading.Event()

    def answer(self, problem, hint, trigger):
        if self.SLOW in problem.options["duration"]:
            self.is_held = True
            self.let_go.wait(90)
        return super().answer(problem, hint, trigger)


@contextmanager
def holding():
    try:
        yield (engine := HeldEngine())
    finally:
        engine.let_go.set()


def slow_order(name, **more):
    return order(name, workshop="large", duration=HeldEngine.SLOW, **more)


async def test_another_workshop_is_answered_shown_and_tried_out_meanwhile(tmp_path, monkeypatch):
    monkeypatch.setattr(turns, "_STALL_SECONDS", 0)
    with transport_on(tmp_path / "plant.db") as transport, holding() as engine:
        async with (
            running(transport, engine=engine) as live,
            serving(live.service, "127.0.0.1", 0, Access(accept_events=True)) as url,
            ClientSession(url, headers={"Content-Type": "application/json"}) as client,
        ):

            async def status(path, sent=None):
                async with client.request(
                    "POST" if sent else "GET", path, data=sent and write_event(sent)
                ) as reply:
                    return reply.status

            await live.service.post(postings(order("L0", workshop="large"), order("A")))
            stalls = live.metric("nowait_stalls_total", workshop="large")
            held = [asyncio.create_task(status("/events", slow_order("L1")))]
            await until(lambda: engine.is_held)
            held.append(
                asyncio.create_task(status("/workshops/large/what-if", order("L2", workshop="large")))
            )
            held.append(asyncio.create_task(status("/page/plan?workshop=large")))

            assert await status("/events", order("B")) == 200
            assert await status("/workshops/default/what-if", order("C")) == 200
            assert await status("/page/plan?workshop=default") == 200
            assert len(live.service.latest("default").revision.orders) == 2
            assert not any(each.done() for each in held)
            waiting = (live.metric("nowait_waiting_seconds", workshop=name) for name in ("large", "default"))
            assert list(map(bool, waiting)) == [True, False]

            engine.let_go.set()
            assert await asyncio.gather(*held) == [200] * 3
            assert live.metric("nowait_stalls_total", workshop="large") == stalls + 1


async def test_more_than_one_batch_for_the_slow_workshop_keeps_no_other_from_being_read(monkeypatch):
    monkeypatch.setattr("nowait.live.prefetching.TOPIC_BYTES", 20_000)
    monkeypatch.setattr("nowait.live.transports.memory._FETCH_RECORDS", 7)
    with holding() as engine:
        async with running(engine=engine) as live:
            live.send(*(slow_order(f"L{number}") for number in range(40)), order("A"))
            await live.until(lambda: live.service.latest("default") and engine.is_held)
            assert live.service.workshop_names() == ["default"]
            engine.let_go.set()


async def test_an_order_whose_fault_lies_deep_is_refused_by_its_own_workshop():
    faulty = json.loads(write_event(order("B"))) | {"operations": [{"id": "a", "machines": {"M1": -1}}]}
    async with running() as live:
        live.transport.send_record(json.dumps(faulty).encode())
        await live.one_by_one(order("A"))
        assert [(each["id"], each["cause"]) for each in live.rejections()] == [("place-B", "field")]
        assert [each.events for each in live.revisions()] == [["place-A"]]


async def test_a_crash_in_between_loses_and_repeats_nothing():
    transport = MemoryTransport(kept=None)
    report = event("operation.started", "start", workshop="large", order="L1", operation="op1", machine="M1")
    events = [slow_order("L1"), order("A"), report, event("order.cancelled", "c", order="P9"), order("B")]
    with holding() as engine:
        service = Service(transport, Rules(engine=engine, clock=StillClock()))
        task = asyncio.create_task(service.run())
        await until(lambda: not service.not_ready)
        for each in events:
            transport.send(each)
        await until(lambda: transport.rejections and engine.is_held)
        task.cancel()
        await asyncio.wait([task])
    checkpoint = json.loads(transport.state[0]["checkpoint"])
    assert (checkpoint["offsets"], checkpoint["answered"]) == ({"orders": 0}, {"orders": [[1, 4]]})
    async with running(transport) as live:
        await live.settled()
        assert [each.events for each in live.revisions()] == [["place-A", "place-B"], ["place-L1", "start"]]
        assert (len(live.rejections()), live.metric("nowait_duplicate_events_total")) == (1, 0)
    assert json.loads(transport.state[0]["checkpoint"])["answered"] == {}


@pytest.mark.parametrize("seed", range(20))
def test_a_bookmark_has_just_the_records_that_were_answered(seed):
    rng, bookmark, answered = random.Random(seed), Bookmark(), set()
    offsets = sorted(rng.sample(range(60), 25))  # with gaps, as transactions leave them
    spans = list(zip([0, *(each + 1 for each in offsets)], (each + 1 for each in offsets), strict=False))
    for span in rng.sample(spans, len(spans)):
        bookmark.note_answered("orders", [span])
        answered.add(span[1] - 1)
        assert {each for each in offsets if bookmark.has_answered("orders", each)} == answered
    assert bookmark == Bookmark(offsets={"orders": offsets[-1] + 1})


def test_a_frozen_checkpoint_with_answers_ahead_opens():
    frozen = b'{"offsets":{"orders":3},"answered":{"orders":[[5,7]]},"version":1,"partitions":1}'
    checkpoint = read_checkpoint({"checkpoint": frozen}, 1)
    assert [offset for offset in range(9) if not checkpoint.has_answered("orders", offset)] == [3, 4, 7, 8]

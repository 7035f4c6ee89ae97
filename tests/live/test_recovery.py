import asyncio
import base64
import json
from pathlib import Path

import pytest

from nowait.contract import limits
from nowait.live import CannotServe, MemoryTransport, Rules, Service
from nowait.workshop.settings import Settings
from nowait.workshop.snapshot import take_snapshot
from tests.live.fakes import Death, FlakyTransport, TouchyEngine
from tests.live.live import HOUR, START, StillClock, event, order, running

SAMPLE = Path(__file__).with_name("samples") / "state-v1.json"
REPORT = event("operation.started", "start", order="P1", operation="op1", machine="M1")


async def state_of(live):
    return await live.service.inspect("default", lambda workshop: take_snapshot(workshop).to_json())


def sample_transport():
    transport = MemoryTransport(kept=None)
    transport.state[0] = {key: base64.b64decode(text) for key, text in json.loads(SAMPLE.read_text()).items()}
    return transport


async def test_an_agreeing_report_is_journalled_and_survives_a_restart():
    async with running() as live:
        await live.one_by_one(order("P1"))
        snapshot = live.transport.state[0]["snapshot/0/default"]
        await live.one_by_one(REPORT)
        assert live.transport.state[0]["snapshot/0/default"] is snapshot
        before, published = await state_of(live), live.service.latest("default")
    async with running(live.transport) as live:
        assert await state_of(live) == before
        assert live.service.latest("default").json == published.json
        await live.one_by_one(REPORT, order("P2"))
        assert [each.events for each in live.revisions()] == [["place-P1"], ["start", "place-P2"]]
        assert not any(key.startswith("journal/") for key in live.transport.state[0])


async def test_a_transport_that_has_served_before_is_not_ready_until_it_serves_again():
    async with running() as live:
        await live.one_by_one(order("P1"))
    assert live.transport.not_ready == "starting"


async def test_a_journal_is_replayed_under_the_settings_that_it_was_written_with():
    async with running() as live:
        await live.one_by_one(order("P1"), REPORT)
    async with running(live.transport, settings=Settings(window=5 * HOUR, strict_machines=True)) as live:
        await live.one_by_one(event("machine.defined", "define", machine="M1"), order("P2"))
        assert "start" in live.revisions()[1].events
        assert live.revisions()[-1].frozen_until == "2026-01-05T13:00:00Z"


async def test_a_refused_order_in_the_journal_stays_refused_under_other_rules(monkeypatch):
    async with running() as live:
        await live.one_by_one(order("P1"), order("P1", id="again"))
        with monkeypatch.context() as stricter:
            stricter.setattr(limits, "OPEN_OPERATIONS", 3)
            await live.one_by_one(order("Large", at=START + 60))
        before = await state_of(live)
    async with running(live.transport) as live:
        assert await state_of(live) == before
        await live.one_by_one(order("P2"))
        assert [each.events for each in live.revisions()] == [["place-P1"], ["again"], ["place-P2"]]
        assert [each["id"] for each in live.rejections()] == ["place-Large"]


async def test_a_report_from_the_future_stays_refused_though_the_workshops_clock_runs_ahead():
    early = event("operation.finished", "early", at=START + 500, order="P1", operation="op1")
    async with running() as live:
        await live.one_by_one(order("P1", at=START + 250), early)
        before = await state_of(live)
    async with running(live.transport) as live:
        assert (await state_of(live), len(live.revisions()), len(live.rejections())) == (before, 1, 1)


async def test_refused_events_cannot_grow_the_state_without_bound():
    async with running() as live:
        await live.one_by_one(order("P1"))
        await live.one_by_one(*[event("order.cancelled", "c", order="P9", meta="x" * 60_000)] * 30)
        assert sum(map(len, live.transport.state[0].values())) < 600_000


async def test_the_frozen_state_of_version_1_is_read():
    async with running(sample_transport()) as live:
        assert live.service.latest("default").revision.revision == 1
        await live.one_by_one(order("P2"))
        (revision,) = live.revisions()
        assert (revision.revision, revision.events) == (2, ["start", "place-P2"])
        assert (revision.operations[0]["order"], revision.operations[0]["state"]) == ("P1", "running")


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("checkpoint", b'{"version":2}', "has version 2"),
        ("checkpoint", b'{"version":1,"partitions":4,"offsets":{}}', "written for 4 partition"),
        ("snapshot/0/default", b"rubbish", "workshop 'default': the state is damaged"),
        ("journal/0/default", b"rubbish", "workshop 'default': the journal is damaged"),
        ("journal/5/default", b"{}", "a record is missing"),
    ],
)
async def test_state_that_cannot_be_read_stops_the_service_and_is_left_alone(key, value, message):
    transport = sample_transport()
    transport.state[0][key] = value
    before = dict(transport.state[0])
    with pytest.raises(CannotServe, match=message):
        await asyncio.wait_for(Service(transport, Rules()).run(), 90)
    assert transport.state[0] == before


@pytest.mark.parametrize("moment", ["before", "after"])
async def test_a_commit_of_unknown_outcome_loses_and_repeats_nothing(moment):
    events = [order("P1"), REPORT, order("P2")]
    async with running(FlakyTransport(kept=None)) as live:
        for failures, each in enumerate(events, 1):
            live.transport.fail = moment
            live.send(each)
            await live.until(lambda n=failures: live.transport.failures == n and not live.service.not_ready)
            await live.settled()
        assert [each.events for each in live.revisions()] == [["place-P1"], ["start", "place-P2"]]
        assert live.faults(events) == []


async def test_an_event_that_trips_a_bug_is_set_aside_alone():
    good = [order(f"P{number}") for number in range(1, 8)]
    async with running(engine=TouchyEngine()) as live:
        await live.one_by_one(good[0], REPORT)
        live.send(*good[1:4], order("bad", duration=TouchyEngine.POISON), *good[4:])
        await live.settled()
        (rejection,) = live.rejections()
        assert (rejection["id"], rejection["cause"]) == ("place-bad", "internal")
        assert "ZeroDivisionError: a planted bug" in rejection["reason"]
        assert live.faults([*good, REPORT]) == []


async def test_a_timer_that_trips_a_bug_leaves_the_plan_and_is_tried_again():
    engine = TouchyEngine()
    async with running(engine=engine) as live:
        await live.one_by_one(order("P1", steps=9))
        engine.broken = True
        live.clock.set(START + 3 * HOUR)
        await live.until(lambda: live.metric("nowait_internal_errors_total"))
        assert (len(live.revisions()), live.service.not_ready) == (1, None)
        engine.broken = False
        await live.until(lambda: len(live.revisions()) == 2)
        assert live.faults([order("P1", steps=9)]) == []


async def restart_until(transport, condition, **rules):
    """Start a new service after each death, as a supervisor would. Gives the number of deaths."""
    for deaths in range(10):
        try:
            async with running(transport, wait=False, **rules) as live:
                await live.until(lambda: condition(live))
                return deaths, live
        except* Death:
            pass
    pytest.fail("a crash loop")


async def test_an_event_that_ends_the_process_is_set_aside_after_seven_deaths():
    transport, good = MemoryTransport(2, kept=None), [order("P1"), order("P2"), order("P3", workshop="busy")]
    for each in good[0], order("bad", duration=TouchyEngine.POISON), *good[1:]:
        transport.send(each)
    deaths, live = await restart_until(transport, lambda _: transport.drained, engine=TouchyEngine(Death))
    assert deaths == 7
    assert [(each["id"], each["cause"]) for each in live.rejections()] == [("place-bad", "internal")]
    assert live.faults(good) == []


async def test_a_timer_that_ends_the_process_is_left_alone_after_seven_deaths():
    engine = TouchyEngine(Death)
    async with running(engine=engine) as live:
        await live.one_by_one(order("P1", steps=9))
    engine.broken = True

    def is_set_aside(live):
        return live.metric("nowait_internal_errors_total")

    deaths, _ = await restart_until(
        live.transport, is_set_aside, engine=engine, clock=StillClock(START + 3 * HOUR)
    )
    assert deaths == 7


async def test_deaths_that_the_work_did_not_cause_convict_nobody():
    class KilledSixTimes(TouchyEngine):
        kills = 6

        def answer(self, problem, hint, occasion):
            self.broken, self.kills = self.kills > 0, self.kills - 1
            return super().answer(problem, hint, occasion)

    transport, events = MemoryTransport(kept=None), [order("P1"), order("P2")]
    for each in events:
        transport.send(each)
    deaths, live = await restart_until(transport, lambda _: transport.drained, engine=KilledSixTimes(Death))
    assert (deaths, live.rejections(), live.faults(events)) == (6, [], [])
    assert json.loads(transport.state[0]["checkpoint"])["trial"] is None

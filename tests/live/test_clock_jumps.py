import base64
import json
from pathlib import Path

import pytest

from nowait.contract.limits import DAY, YEAR
from nowait.contract.times import format_time
from nowait.live import MemoryTransport, WallClock
from nowait.live.posting import Stamps
from nowait.workshop.settings import Settings
from tests.live.live import HOUR, START, StillClock, event, order, running

SAMPLE = Path(__file__).with_name("samples") / "fallback-v1.json"


class Host:
    def __init__(self):
        self.uptime, self.error = 0, 0
        self.clock = WallClock(lambda: START + self.uptime + self.error, lambda: self.uptime)

    def after(self, seconds, error):
        """By how much the service's clock is then off."""
        self.uptime, self.error = self.uptime + seconds, error
        return self.clock.time() - START - self.uptime


def started(name, at):
    return event("operation.started", f"start-{name}", at=at, order=name, operation="op1", machine=name)


def states(live):
    return {(row["order"], row["operation"]): row["state"] for row in live.revisions()[-1].operations}


@pytest.mark.parametrize(("jump", "held"), [(YEAR, HOUR), (3 * HOUR, 60), (-YEAR, 60)])
def test_a_jump_is_followed_only_once_it_has_lasted(jump, held):
    host = Host()
    assert [host.after(1, jump), host.after(2, jump), host.after(1, 0)] == [0, 0, 0]
    assert (host.after(1, jump), host.after(held - 1, jump), host.clock.offset) == (0, 0, jump)
    assert (host.after(1, jump), host.clock.offset, host.clock.jumps) == (jump, 0, 2)


def test_a_small_correction_is_followed_at_once():
    host = Host()
    assert (host.after(1, 20), host.after(1, -20), host.clock.jumps) == (20, -20, 0)


def test_stamps_of_sending_do_not_stay_in_the_future():
    assert Stamps(last=2**60, topic="orders").next("orders") < 2**50


async def test_two_seconds_of_a_wrong_clock_leave_the_plan_alone_and_are_counted():
    host = Host()
    async with running(clock=host.clock) as live:
        await live.one_by_one(order("A", steps=6))
        host.error = YEAR
        await live.one_by_one(order("B"))
        assert live.metric("nowait_clock_offset_seconds") == YEAR
        host.after(2, 0)
        await live.one_by_one(order("C", at=START + 2))
        assert [each.time for each in live.revisions()] == list(map(format_time, (START, START, START + 2)))
        assert (live.metric("nowait_clock_jumps_total"), live.metric("nowait_clock_offset_seconds")) == (1, 0)


async def carried_ahead(settings):
    """A start with a clock that is a year ahead. The ERP's stamps are right, and the page's are not."""
    async with running(settings=settings) as live:
        await live.one_by_one(order("A", machine="A", steps=3), order("B", machine="B"))
    async with running(live.transport, clock=StillClock(START + YEAR + 600), settings=settings) as live:
        await live.one_by_one(order("C", at=START + 600, machine="C"), order("D", at=START + YEAR + 600))
        await live.one_by_one(started("C", START + YEAR + 600))
    return live.transport


@pytest.mark.parametrize("feedback", ["assumed", "reported"])
async def test_a_workshop_comes_back_with_the_clock_and_loses_no_event(feedback):
    transport = await carried_ahead(settings := Settings(feedback=feedback))
    async with running(transport, clock=StillClock(now := START + 900), settings=settings) as live:
        await live.until(lambda: live.revisions()[-1].time == format_time(now))
        await live.one_by_one(order("E", at=now, machine="E"))
        last = live.revisions()[-1]
        assert [row["order"] for row in last.orders] == list("ABCDE")
        assert max(row["completion"] for row in last.orders) < format_time(START + DAY)
        assert (states(live)["C", "op1"], states(live)["A", "op2"]) == ("running", "dispatched")
        assert [each.revision for each in live.revisions()] == list(range(1, last.revision + 1))
        named = sorted(name for each in live.revisions() for name in each.events)
        assert (named, live.rejections()) == ([*(f"place-{name}" for name in "ABCDE"), "start-C"], [])
        assert live.metric("nowait_clock_lead_seconds", workshop="default") == 0
    state = transport.state[0]
    assert not any(key.startswith("fallback/") for key in state)
    past = [json.loads(value) for key, value in state.items() if key.startswith("orders/")]
    assert sorted((each["order"], each["fate"]) for each in past) == [(name, "open") for name in "ABCDE"]


async def test_a_clock_that_is_wrong_the_other_way_undoes_nothing_and_shows_in_a_metric():
    transport = await carried_ahead(Settings())
    published = len(transport.schedules)
    async with running(transport, clock=StillClock(START - YEAR)) as live:
        await live.settled()
        assert len(transport.schedules) == published
        assert live.metric("nowait_clock_lead_seconds", workshop="default") > 2 * YEAR


async def test_a_week_after_a_real_stop_the_old_state_is_dropped():
    transport = await carried_ahead(Settings())
    async with running(transport, clock=StillClock(now := START + YEAR + 600)) as live:
        for day in range(1, 9):
            assert any(key.startswith("fallback/") for key in transport.state[0])
            live.clock.set(now + day * DAY)
            await live.one_by_one(order(f"P{day}", at=now + day * DAY))
    assert not any(key.startswith("fallback/") for key in transport.state[0])


async def test_the_frozen_state_of_version_1_comes_back():
    transport = MemoryTransport(kept=None)
    transport.state[0] = {key: base64.b64decode(text) for key, text in json.loads(SAMPLE.read_text()).items()}
    async with running(transport, clock=StillClock(START + 900)) as live:
        await live.until(live.revisions)
        assert {name for name, _ in states(live)} == set("ABCD")
        assert live.revisions()[-1].time == format_time(START + 900)

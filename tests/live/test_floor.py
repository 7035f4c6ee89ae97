"""What the floor reports, through the service. Each story is also told with a restart at every step."""

import pytest
from structlog.testing import capture_logs

from nowait.contract.records import build_event
from nowait.live import MemoryTransport
from nowait.workshop.settings import Settings
from tests.live.live import StillClock, running
from tests.shop import HOUR, at, down, event, finished, hours_of, order, started, step, up

TWO_ORDERS = [order("A", 2, step("a", Saw=2), time=0), order("B", 3, step("b", Saw=1), time=0)]


def report(kind, time, **fields):
    return event(f"operation.{kind}", order="A", operation="a", time=time, **fields)


async def told(story, **chosen):
    """The revision after each event. They keep the contract, and restarts make no difference to them."""
    chosen = {"feedback": "reported", "window": 8 * HOUR} | chosen
    events, runs = [build_event({"id": f"e{n}"} | each) for n, each in enumerate(story)], []
    for lives in [events], [[each] for each in events]:
        transport, clock, latest = MemoryTransport(kept=None), StillClock(at(0)), []
        for life in lives:
            async with running(transport, clock=clock, settings=Settings(**chosen)) as live:
                for each in life:
                    clock.set(each.time)
                    await live.one_by_one(each)
                    latest.append(live.revisions()[-1])
        assert (live.rejections(), live.faults(events, **chosen)) == ([], [])
        runs.append(latest)
    assert runs[0] == runs[1]
    return runs[0]


def times(revision):
    return {row["order"]: (hours_of(row["start"]), hours_of(row["end"])) for row in revision.operations}


@pytest.mark.parametrize(("promise", "start"), [("times", 2), ("sequence", 1)])
async def test_an_early_finish_brings_dispatched_work_forward_only_under_sequence(promise, start):
    *_, last = await told(
        [*TWO_ORDERS, started("A.a", "Saw", time=0), finished("A.a", time=1)], promise=promise
    )
    assert (times(last)["B"], last.moved) == ((start, start + 1), [])


async def test_a_rush_order_displaces_dispatched_work_that_has_not_begun():
    rush = order("R", 2.5, step("r", Saw=0.5), time=1, rush=True, weight=9)
    *_, last = await told([*TWO_ORDERS, started("A.a", "Saw", time=0), rush])
    assert times(last) == {"A": (0, 2), "R": (2, 2.5), "B": (2.5, 3.5)}
    assert [row["order"] for row in last.moved] == ["B"]


@pytest.mark.parametrize("promise", ["times", "sequence"])
async def test_progress_is_a_total_also_when_it_waits_in_the_journal(promise):
    story = [*TWO_ORDERS, started("A.a", "Saw", time=0), report("progressed", 0.5, done=0.25)]
    story += [report("progressed", 1, remaining=2 * HOUR), report("progressed", 1, remaining=2 * HOUR)]
    *_, last = await told([*story, order("C", 9, step("c", Lathe=1), time=1)], promise=promise)
    assert (times(last)["A"], times(last)["B"]) == ((0, 3), (3, 4))


@pytest.mark.parametrize("promise", ["times", "sequence"])
async def test_paused_work_frees_its_machine_and_keeps_what_it_has_done(promise):
    story = [
        *TWO_ORDERS,
        started("A.a", "Saw", time=0),
        report("paused", 0.5),
        started("B.b", "Saw", time=0.5),
    ]
    story += [finished("B.b", time=1.5), report("resumed", 2)]
    *_, paused, _, _, resumed = await told(story, promise=promise)
    assert [(row["state"], row["order"]) for row in paused.operations if row.get("paused")] == [
        ("running", "A")
    ]
    assert times(resumed)["A"] == (0, 3.5)
    assert not any(row.get("paused") for row in resumed.operations)


async def test_a_named_outage_is_replaced_and_withdrawn_alone():
    story = [
        *TWO_ORDERS,
        down("Saw", outage="service", from_=10, until=12, time=0),
        down("Saw", outage="blade", from_=20, until=21, time=0),
        down("Saw", outage="service", from_=11, until=15, time=0),
        up("Saw", time=0),
        up("Saw", outage="blade", time=0),
    ]
    shown = [{row["outage"]: hours_of(row["from"]) for row in each.down} for each in await told(story)]
    assert shown[-2:] == [{"service": 11, "blade": 20}, {"service": 11}]


async def test_a_warning_is_logged_once_and_not_again_after_a_restart():
    with capture_logs() as lines:
        await told([*TWO_ORDERS, up("Saw", outage="nothing", time=0), down("Sew", time=0), up("Sew", time=0)])
    warnings = [line for line in lines if line["log_level"] == "warning"]
    assert [("'nothing'" in line["event"], "'Sew'" in line["event"]) for line in warnings] == [
        (True, False),
        (False, True),
    ] * 2
    assert {line["workshop"] for line in warnings} == {"default"}


async def test_queues_outlive_a_restart():
    transport, settings = MemoryTransport(kept=None), Settings(feedback="reported")
    async with running(transport, clock=StillClock(at(0)), settings=settings) as live:
        await live.one_by_one(*(build_event({"id": each["order"]} | each) for each in TWO_ORDERS))
    async with running(transport, clock=StillClock(at(0)), settings=settings) as live:
        assert live.service.latest("default").revision.queues == {"Saw": [("A", "a"), ("B", "b")]}

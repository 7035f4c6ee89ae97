"""People, tools, calendars and pins, through the service and in its metrics."""

import pytest

from nowait.contract.records import build_event
from nowait.workshop.settings import Settings
from tests.live.live import StillClock, running
from tests.live.test_floor import times, told
from tests.shop import HOUR, at, defined, event, order, shift, stamp, step


def needing(name, machine, hours, **need):
    return order(name, 30, step("s", **{machine: hours}) | {"needs": [{"any": ["Crew"], **need}]}, time=0)


STORY = [
    event("calendar.defined", calendar="days", shifts=[shift(0, 8)], time=0),
    event("resource.defined", resource="Crew", calendar="days", time=0),
    needing("A", "Saw", 2),
    needing("B", "Mill", 1),
    # These two change nothing, so they wait in the journal.
    event("calendar.defined", calendar="days", shifts=[shift(0, 8)], time=0),
    event("operation.unpinned", order="A", operation="s", time=0),
    event("resource.down", resource="Crew", time=0),
    event("resource.up", resource="Crew", time=1),
    event("operation.pinned", order="B", operation="s", start=stamp(6), time=1),
]


async def test_the_plants_events_give_the_same_plans_over_restarts():
    revisions = await told(STORY)
    assert [row["resource"] for row in revisions[-3].resources_down] == ["Crew"]
    assert times(revisions[-1])["B"] == (6, 7)
    assert [row.get("pinned") for row in revisions[-1].operations] == [None, True]


async def metrics_after(story, *wanted):
    async with running(clock=StillClock(at(0)), settings=Settings(window=4 * HOUR)) as live:
        for number, fields in enumerate(story):
            each = build_event({"id": f"e{number}"} | fields)
            live.clock.set(each.time)
            await live.one_by_one(each)
        assert live.rejections() == []
        return [live.metric(f"nowait_{name}", workshop="default", **labels) for name, labels in wanted]


async def test_each_new_type_is_counted():
    kinds = {"calendar.defined": 2, "resource.defined": 1, "resource.down": 1, "resource.up": 1}
    kinds |= {"operation.pinned": 1, "operation.unpinned": 1}
    assert await metrics_after(STORY, *(("events_total", {"type": kind}) for kind in kinds)) == [
        *kinds.values()
    ]


@pytest.mark.parametrize(
    ("more", "load", "down"),
    [([], 7 / 12, 0), ([event("resource.down", resource="Crew", count=1, until=9, time=0)], 7 / 9, 1)],
)
async def test_a_resources_load_is_of_the_units_that_it_has(more, load, down):
    crew = event("resource.defined", resource="Crew", capacity=4, shifts=[shift(0, 3)], time=0)
    story = [crew, *more, needing("A", "Saw", 5, count=2), needing("B", "Mill", 4, **{"for": HOUR})]
    names = "resource_load_ratio", "resource_backlog_seconds", "resource_down"
    found = await metrics_after(story, *((name, {"resource": "Crew"}) for name in names))
    assert found == [pytest.approx(load), 11 * HOUR / 4, down]


@pytest.mark.parametrize(("capacity", "load", "hours"), [(4, 6 / 16, 2), ("unlimited", 0, 0)])
async def test_a_shared_machines_load_is_for_each_of_its_places(capacity, load, hours):
    story = [
        defined("Rack", capacity=capacity, time=0),
        order("A", 9, step("a", Rack=6), step("b", Rack=2), time=0),
    ]
    names = "machine_load_ratio", "machine_backlog_seconds"
    assert await metrics_after(story, *((name, {"machine": "Rack"}) for name in names)) == [
        load,
        hours * HOUR,
    ]

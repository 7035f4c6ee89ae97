import pytest
from structlog.testing import capture_logs

from nowait.contract.records import build_event
from nowait.workshop.settings import Settings
from tests.advice.test_standard_times import runs
from tests.live.live import StillClock, running
from tests.shop import at


@pytest.mark.parametrize(
    ("promise", "hours", "count", "hints"),
    [("times", 1.5, 22, 1), ("times", 1.5, 9, 0), ("times", 1.01, 12, 0), ("sequence", 1.5, 12, 0)],
    ids=["off plan", "too few", "on plan", "sequence"],
)
async def test_sequence_is_suggested_once_where_reports_are_off_plan(promise, hours, count, hints):
    clock, settings = StillClock(at(0)), Settings(feedback="reported", promise=promise)
    with capture_logs() as lines:
        async with running(clock=clock, settings=settings) as live:
            for number, fields in enumerate(runs("Saw", "cut", hours, count)):
                event = build_event({"id": f"e{number}"} | fields)
                clock.set(event.time)
                await live.one_by_one(event)
            factor = live.metric("nowait_machine_duration_ratio", workshop="default", machine="Saw")
    assert [line["workshop"] for line in lines if "--promise sequence" in line["event"]] == [
        "default"
    ] * hints
    assert factor == pytest.approx(hours, abs=0.05)

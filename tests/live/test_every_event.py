from benchmarks.soak_traffic import order, story
from nowait.contract.events import EVENT_TYPES
from nowait.live import WallClock
from tests.live.live import running


async def test_the_traffic_of_the_soaks_has_every_type_and_outlasts_a_restart_after_each_story():
    transport, sent = None, []
    for events in [*(story("hall", number) for number in range(5)), [order("hall", "last", "M0", 1, 60)]]:
        async with running(transport, clock=WallClock()) as live:
            await live.one_by_one(*events)
        transport, sent = live.transport, sent + events
    assert {each.type for each in sent} == EVENT_TYPES.keys()
    assert (live.rejections(), live.faults(sent)) == ([], [])
    assert sum(len(each.events) for each in live.revisions()) == len(sent)

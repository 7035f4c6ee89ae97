"""The history and the record of past orders. Never write the sample anew."""

import json
from pathlib import Path

from nowait.contract.records import build_event
from nowait.live.change_log import KEPT_FOR
from nowait.live.history import HistorySource, history_page
from nowait.live.performance import PerformanceSource, performance
from tests.live.live import HOUR, START, event, order, running

SAMPLE = json.loads((Path(__file__).with_name("samples") / "logs-v1.json").read_text())


def records(kind):
    return {int(key.split("/")[1]): text.encode() for key, text in SAMPLE.items() if key.startswith(kind)}


async def changes(live):
    source = await live.service.inspect_with_logs(
        "default", lambda each: HistorySource.of(each.workshop, each.changes)
    )
    return history_page(source, None, "", with_reports=True).changes


def test_records_of_version_1_are_read():
    source = HistorySource("default", sorted(records("changes").items()), set(), set())
    [change] = history_page(source, None, "planning", with_reports=True).changes
    assert change["differences"] == [
        {"field": "due", "old": "2026-01-05T09:00:00Z", "new": "2026-01-05T10:00:00Z"}
    ]
    whole = performance(
        PerformanceSource("default", records("orders"), {}), [START - 99 * HOUR, START + 6 * HOUR], "week"
    ).whole
    assert (whole.finished, whole.total_tardiness, whole.mean_lead_time) == (1, HOUR, 3 * HOUR)
    assert (whole.work_in_progress, whole.adherence.in_turn) == (0.5, 1)


async def test_a_definition_and_an_undo_can_be_undone_and_a_repeat_is_no_change():
    async def undo(name):
        fields = (await changes(live))[0]["undo"]
        await live.one_by_one(build_event({"time": START} | fields | {"id": name}))
        return [(each["field"], each["new"]) for each in (await changes(live))[0]["differences"]]

    async with running() as live:
        await live.one_by_one(
            order("A"),
            *(
                event("machine.defined", f"m{n}", machine="M1", capacity=size)
                for n, size in enumerate((2, 3, 3))
            ),
        )
        assert [each["id"] for each in await changes(live)] == ["m1", "m0", "place-A"]
        assert await undo("u1") == [("capacity", 2)]
        await live.one_by_one(event("order.changed", "w", order="A", weight=5))
        assert (await undo("u2"), await undo("u3")) == ([("weight", None)], [("weight", 5)])


async def test_old_changes_are_forgotten():
    async with running() as live:
        await live.one_by_one(order("A"))
        live.clock.set(later := START + KEPT_FOR + HOUR)
        await live.one_by_one(order("B", at=later))
        assert [each["subject"] for each in await changes(live)] == ["B", "A"]  # the clock may be wrong
        live.clock.set(later := later + 8 * 24 * HOUR)
        await live.one_by_one(order("C", at=later))
        assert [each["subject"] for each in await changes(live)] == ["C", "B"]
        assert sum(key.startswith("changes/") for key in live.transport.state[0]) == 2

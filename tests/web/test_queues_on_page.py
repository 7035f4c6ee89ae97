"""Queues and unconfirmed orders on the planner's page, and in what a run leaves behind."""

import csv
import json

import pytest

from tests.web.looking import shows
from tests.web.stage import HOSTILE, HOUR, START, at, nowait, order, staged


def started(name, hours):
    return {
        "type": "operation.started",
        "time": at(hours),
        "order": name,
        "operation": "s1",
        "machine": "saw",
    }


def posted(shop, *events):
    assert not shop.post_json("/events", list(events)).json["rejected"]


def plan(shop):
    return shop.get("/workshops/default/schedule").json


def next_work(page, machine):
    page.click("#tab-next")
    return page.locator(f"#panel .row:has(strong:text-is('{machine}'))").inner_text()


WORK = [
    order("A", 9, ("oven", 1), ("saw", 1)),
    order("B", 2, ("laser", 1, {"machines": {"laser": HOUR, "saw": 9 * HOUR}})),
    order("C", 9, ("saw", 1)),
    order("D", 9, ("saw", 1)),
]


def assert_the_saws_queue(page):
    lines = [
        line for line in next_work(page, "saw").split("\n") if " · " in line or "on " in line or "for" in line
    ]
    assert lines == ["Next A · s2", "waits for s1", "Then B · s1", "planned on laser", "Then D · s1"]


def test_next_work_follows_the_queues_live(page, rank):
    rank(saw="A.s2 B.s1 D.s1 C.s1")
    with staged(feedback="reported") as shop:
        shop.send(*WORK)
        page.goto(shop.url)
        shows(page, "#panel", "on time")
        assert_the_saws_queue(page)


def test_a_saved_page_has_the_queues_of_each_revision(page, rank, save):
    rank(saw="A.s2 B.s1 D.s1 C.s1")
    cancelled = {"type": "order.cancelled", "time": at(0.1), "order": "A"}
    page.goto(save("replay", *WORK, cancelled, flags=["--feedback", "reported"]).as_uri())
    shows(page, "#panel", "on time")
    assert_the_saws_queue(page)
    page.click("#later")
    assert "Next B · s1" in next_work(page, "saw") and "Then C · s1" in next_work(page, "saw")
    page.click("#earlier")
    assert_the_saws_queue(page)


def test_a_what_if_has_the_queues_that_would_follow():
    with staged(feedback="reported") as shop:
        shop.send(order("A", 9, ("saw", 1)))
        reply = shop.post_json("/workshops/default/what-if", [order("B", 9, ("drill", 1))]).json
        assert reply["schedule"]["queues"]["drill"] == [["B", "s1"]]
        assert plan(shop)["queues"] == {"saw": [["A", "s1"]]}


@pytest.fixture
def doubtful(page):
    """The saw went on to Next when all the time of the order had passed. It is now two hours later."""
    with staged(accept_events=True, feedback="reported") as shop:
        posted(shop, order(HOSTILE, 2, ("saw", 1)), order("Next", 99, ("saw", 8)), started(HOSTILE, 0))
        shop.clock.set(START + 3 * HOUR)
        posted(shop, started("Next", 1))
        page.goto(shop.url)
        shows(page, "#unconfirmed .question", HOSTILE)
        yield shop


def metric(shop, name):
    return shop.service.registry.get_sample_value(f"nowait_{name}", {"workshop": "default"})


def test_one_click_says_that_an_order_is_finished_and_can_be_undone(doubtful, page):
    shows(page, "#figures div", "Unconfirmed")
    assert metric(doubtful, "unconfirmed_orders") == 1 and page.locator("img").count() == 0
    page.click("text=It is finished")
    shows(page, "#unconfirmed [role=status]", f"{HOSTILE} is finished.")
    assert page.locator(".question").count() == 0
    assert plan(doubtful)["orders"][0]["completion"] == at(1)
    assert [metric(doubtful, name) for name in ("unconfirmed_orders", "open_orders")] == [0, 1]
    assert metric(doubtful, "realised_tardiness_seconds_total") == 0
    page.click("text=Undo")
    shows(page, "#unconfirmed .question", HOSTILE)


def test_one_click_brings_the_work_back_and_leaves_the_machine_to_its_job(doubtful, page):
    page.click("text=Not finished")
    shows(page, "#unconfirmed [role=status]", "is open again: s1 is planned with 15 min left.")
    revision = plan(doubtful)
    rest, other = revision["operations"]
    assert (rest["paused"], rest["end"], other["state"], other["end"]) == (True, at(9.25), "running", at(9))
    assert [HOSTILE, "s1"] in revision["queues"]["saw"]
    assert not any(row.get("unconfirmed") for row in revision["orders"])
    page.click("text=Dismiss")
    assert page.is_hidden("#unconfirmed")


def test_an_answer_that_the_floor_has_overtaken_sends_nothing(doubtful, page):
    page.route("**/page/news*", lambda route: route.abort())
    shows(page, "#status", "Connection lost")
    posted(doubtful, {"type": "operation.finished", "time": at(1), "order": HOSTILE, "operation": "s1"})
    page.click("text=Not finished")
    shows(page, "#unconfirmed [role=status]", "is not unconfirmed any more")
    assert metric(doubtful, "open_orders") == 1


def test_dispatch_lists_have_the_last_queues_and_an_unconfirmed_order_once(tmp_path):
    events = [order("A", 9, ("saw", 1)), order("B", 9, ("saw", 1)), started("A", 0), started("B", 1)]
    log, lists = tmp_path / "log.jsonl", tmp_path / "lists.csv"
    log.write_text("\n".join(map(json.dumps, [*events, order("C", 9, ("saw", 1), time=1.5)])))
    assert nowait("replay", log, "--feedback", "reported", "--time-limit", 0, "--csv", lists).exit_code == 0
    lines = csv.DictReader(lists.read_text(encoding="utf-8-sig").splitlines())
    assert [(line["Order"], line["Queue position"]) for line in lines] == [("A", ""), ("B", ""), ("C", "1")]

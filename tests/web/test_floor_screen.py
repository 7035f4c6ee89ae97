import re
from contextlib import contextmanager

import pytest

from tests.web.looking import shows
from tests.web.stage import HOUR, START, at, order, staged, until

PLANNER = {"Authorization": "Bearer plan"}


@contextmanager
def opened(phone, **settings):
    """The saw has A and then B, and its screen has the floor's token."""
    with staged(token="plan", floor_token="floor", accept_events=True, **settings) as stage:
        first = order("A", 1, ("saw", 1), ("drill", 1), meta={"quantity": 40, "parts": [1]})
        stage.post_json("/events", [first, order("B", 9, ("saw", 2), ("drill", 1))], **PLANNER)
        phone.goto(f"{stage.url}/floor#machine=saw&token=floor")
        shows(phone, "h3", "A")
        yield stage


@pytest.fixture
def shop(phone):
    with opened(phone, feedback="reported", promise="sequence") as stage:
        yield stage


def tap(phone, *labels):
    for label in labels:
        phone.locator("button:visible", has_text=re.compile(f"^{label}")).first.tap()


def plan(shop):
    return shop.get("/workshops/default/schedule", **PLANNER).json


def states(shop):
    [saw] = shop.get("/page/floor?machine=saw", **PLANNER).json["machines"]
    return [(job["order"], job["state"]) for job in saw["jobs"]]


def reports_taken(shop):
    samples = (sample for family in shop.service.registry.collect() for sample in family.samples)
    counts = {each.labels["type"]: each.value for each in samples if each.name == "nowait_events_total"}
    return {kind: count for kind, count in counts.items() if count and kind != "order.placed"}


def test_work_now_and_next_with_its_notes_and_large_buttons(shop, phone):
    assert "40" in phone.inner_text(".facts") and "parts" not in phone.inner_text(".facts").lower()
    assert "B · s1" in phone.inner_text(".queued")
    tap(phone, "Start")
    shows(phone, "#status", "✓ Started")
    assert states(shop) == [("A", "running"), ("B", "dispatched")]
    assert all(button.bounding_box()["height"] >= 56 for button in phone.locator("#screen button").all())
    phone.goto(f"{shop.url}/floor#machine=drill")
    shows(phone, ".facts", "Waits for")
    phone.goto(f"{shop.url}/floor#machine=nothing")
    shows(phone, "#screen", "no such machine")


def test_a_tap_counts_once_over_a_bad_connection_and_a_reload(shop, phone):
    sent = []

    def lose_the_reply(route):
        sent.append(route.fetch())
        route.abort()

    phone.route("**/events*", lose_the_reply)
    phone.route("**/page/floor*", lambda route: route.abort())
    box = phone.locator("#screen button", has_text="Start").first.bounding_box()
    for _ in range(3):
        phone.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        shows(phone, "#status", "1 report is kept")
        phone.locator("#screen button:not([aria-disabled])", has_text="Finish").wait_for()
    tap(phone, "Finish")
    shows(phone, "h3", "B")
    shows(phone, "#status", "2 reports are kept")
    phone.reload()
    until(lambda: phone.evaluate("1") and len(sent) >= 3)
    phone.unroute_all(behavior="wait")
    shows(phone, "#status", "Live")
    assert reports_taken(shop) == {"operation.started": 1, "operation.finished": 1}
    assert phone.inner_text("h3").split() == ["B", "s1"]


def test_a_failure_a_start_out_of_turn_and_a_breakdown(shop, phone):
    tap(phone, "Start", "Failed", "Back", "Failed", "Yes")
    shows(phone, "#status", "✓ Failed")
    tap(phone, "Start")
    phone.locator(".queued button").tap()
    shows(phone, "#choice", "A · s1 is running")
    tap(phone, "Start it")
    shows(phone, "#status", "✓ Started: B")
    assert states(shop) == [("B", "running"), ("A", "paused")]
    tap(phone, "Machine down", "Not known")
    shows(phone, "#status", "✓ Down")
    named = {"type": "machine.down", "time": at(0), "machine": "saw", "outage": "belt", "until": at(5)}
    shop.post_json("/events", named, **PLANNER)
    shows(phone, ".card.down", "belt")
    tap(phone, "Machine is back")
    shows(phone, "#status", "✓ Back")
    assert not [each for each in plan(shop)["down"] if each["until"] > at(0.5)]
    assert reports_taken(shop)["operation.failed"] == 1


def test_a_refused_report_is_told_and_holds_nothing_up(shop, phone):
    phone.route("**/events*", lambda route: route.abort())
    tap(phone, "Start", "Finish", "Start")
    shop.post_json("/events", {"type": "order.cancelled", "time": at(0), "order": "A"}, **PLANNER)
    phone.unroute_all(behavior="wait")
    shows(phone, "#refusal", "Not recorded. 'A' was cancelled.")
    assert states(shop) == [("B", "running")]


def test_it_works_by_keyboard_and_only_the_floors_token_outlives_the_tab(shop, phone):
    phone.focus("#screen button")
    phone.keyboard.press("Enter")
    shows(phone, "#status", "✓ Started")
    phone.locator("#screen button:not([aria-disabled])").first.wait_for()
    for key in "Enter", "Tab", "Enter":
        phone.keyboard.press(key)
    shows(phone, "#status", "✓ Finished")
    phone.goto(shop.url)
    phone.fill("#token", "plan")
    phone.keyboard.press("Enter")
    phone.click("text=Floor screens")
    shows(phone, "a.card", "drill")
    assert "plan" not in phone.evaluate("Object.values(localStorage)")
    phone.evaluate("sessionStorage.clear()")
    phone.reload()
    shows(phone, "a.card", "drill")


def test_where_work_is_assumed_a_reported_start_stays_until_its_finish(phone):
    with opened(phone) as shop:
        tap(phone, "Start")
        shows(phone, "#status", "✓ Started")
        shop.clock.set(START + 1.5 * HOUR)
        shop.post_json("/events", order("C", 9, ("oven", 1), time=1.5), **PLANNER)
        assert states(shop)[0] == ("A", "running")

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
    shows(phone, ".remarks", "Waits for parts from s1")
    phone.goto(f"{shop.url}/floor#machine=nothing")
    shows(phone, "#screen", "no such machine")


def test_a_tap_counts_once_over_a_bad_connection_and_a_reload(shop, phone):
    sent = []

    def lose_the_reply(route):
        sent.append(route.fetch())
        route.abort()

    phone.route("**/events*", lose_the_reply)
    phone.route(
        "**/page/floor*", lambda route: route.fallback() if "taps=" in route.request.url else route.abort()
    )
    box = phone.locator("#screen button", has_text="Start").first.bounding_box()
    for _ in range(3):
        phone.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        shows(phone, "#status", "1 report is kept")
        phone.locator(".running button:not([aria-disabled])", has_text="Finish").wait_for()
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
    phone.get_by_label("Start B · s1").tap()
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
    assert [each.get("outage") for each in plan(shop)["down"] if each["until"] > at(0.5)] == ["belt"]
    shows(phone, ".card.down", "Only the planner can end that")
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


def posted(shop, *events):
    assert not shop.post_json("/events", list(events), **PLANNER).json["rejected"]


def report(kind, name, step="s1", hours=0, **more):
    return {"type": f"operation.{kind}", "time": at(hours), "order": name, "operation": step} | more


def go_offline(phone):
    for path in "**/events*", "**/page/floor*":
        phone.route(path, lambda route: route.abort())
    shows(phone, "#status", "No connection")


def either_machine(name, hours=1):
    placed = order(name, 99, ("saw", hours))
    placed["operations"][0]["machines"] = {"saw": 9 * hours * HOUR, "laser": hours * HOUR}
    return placed


def test_a_tap_can_be_undone_also_after_it_closed_its_order(shop, phone):
    posted(shop, order("C", 1, ("oven", 2)))
    phone.goto(f"{shop.url}/floor#machine=oven")
    shows(phone, "h3", "C")
    tap(phone, "Start", "Finish")
    shows(phone, "#screen", "No work is planned")
    posted(shop, order("D", 9, ("drill", 1)))
    assert "C" not in [row["order"] for row in plan(shop)["orders"]]
    phone.reload()
    phone.get_by_label("Undo Finished: C · s1").tap()
    shows(phone, "#status", "✓ Undone: Finished")
    shows(phone, ".card.running", "C")
    shows(phone, ".card.tap.undone", "Finished: C")
    phone.get_by_label("Undo Started: C · s1").tap()
    shows(phone, "#status", "✓ Undone: Started")
    assert [row["state"] for row in plan(shop)["operations"] if row["order"] == "C"] == ["dispatched"]


def test_any_work_that_the_machine_can_do_is_found_by_typing_or_a_scanner(shop, phone):
    posted(shop, *(order(f"W-{n}", 20 + n, ("saw", 1)) for n in range(30)), either_machine("X-7"))
    phone.fill("#find", "w 29")
    shows(phone, ".found h3", "W-29")
    phone.locator("#find").blur()
    phone.keyboard.type("X-7/s1\n")  # as a scanner does, with the focus anywhere
    shows(phone, ".found", "Planned on")
    assert phone.locator(".found .card").count() == 1 and "laser" in phone.inner_text(".found")
    tap(phone, "Start")
    shows(phone, "#status", "✓ Started: X-7")
    assert states(shop)[0] == ("X-7", "running")


def test_the_operator_says_who_they_are_and_can_take_over(shop, phone):
    people = [{"type": "resource.defined", "time": at(0), "resource": name} for name in ("Early", "Late")]
    posted(shop, *people, order("C", 9, ("bench", 4, {"needs": [{"any": ["Early", "Late"]}]})))
    phone.goto(f"{shop.url}/floor#machine=bench")
    phone.fill("#who", "Late")
    tap(phone, "Start")
    shows(phone, "#status", "✓ Started")
    shop.clock.set(START + HOUR)
    phone.reload()
    assert phone.input_value("#who") == "Late"
    shows(phone, "#clock", "04:00")
    phone.fill("#who", "Early")
    tap(phone, "Take over")
    shows(phone, "#status", "✓ Taken over")
    [row] = [row for row in plan(shop)["operations"] if row["order"] == "C"]
    assert (row["resources"], row["handovers"][0]["resources"]) == ({"Late": 1}, {"Early": 1})
    assert row["end"] <= at(4.01)


def test_it_asks_before_a_tap_implies_something_large(shop, phone):
    tap(phone, "Start", "Pause")
    phone.get_by_label("Start B · s1").tap()
    shows(phone, "#status", "✓ Started: B")
    phone.get_by_label("Resume A · s1").tap()
    shows(phone, "#choice", "B · s1 is running")
    tap(phone, "Back", "Pause", "Machine down", "1 h")
    shows(phone, "#status", "✓ Down")
    tap(phone, "Resume")
    shows(phone, "#choice", "saw is down")
    tap(phone, "Back")
    posted(shop, order("C", 9, ("oven", 1), ("press", 1), ("booth", 1)))
    phone.goto(f"{shop.url}/floor#machine=booth")
    tap(phone, "Start")
    shows(phone, "#choice", "s2, s1 have not begun")
    tap(phone, "Back")
    assert reports_taken(shop) == {"operation.started": 2, "operation.paused": 2, "machine.down": 1}


def test_a_timed_outage_can_be_extended(shop, phone):
    tap(phone, "Machine down", "1 h", "Down for longer", "2 h")
    shows(phone, "#status", "✓ Down for longer")
    assert at(3) <= max(each["until"] for each in plan(shop)["down"]) < at(3.1)


def test_offline_every_screen_that_was_loaded_stays_usable(shop, phone):
    phone.tap("#back")
    phone.tap("a.card:has-text('drill')")
    shows(phone, ".remarks", "Waits for parts from s1")
    go_offline(phone)
    phone.tap("#back")
    phone.tap("a.card:has-text('saw')")
    tap(phone, "Start")
    phone.reload()
    shows(phone, ".card.running", "A")
    phone.tap("#back")
    shows(phone, "a.card.running", "Running: A")
    phone.unroute_all(behavior="wait")
    shows(phone, "#status", "✓ Started")
    assert states(shop)[0] == ("A", "running")


@pytest.mark.parametrize(
    ("meanwhile", "cause"),
    [(report("finished", "A"), "finished meanwhile"), (report("started", "A", machine="laser"), "on laser")],
)
def test_a_stale_start_is_held_back_and_the_conflict_survives_a_reload(shop, phone, meanwhile, cause):
    go_offline(phone)
    posted(shop, meanwhile)
    tap(phone, "Start")
    phone.unroute_all(behavior="wait")
    shows(phone, "#refusal", cause)
    phone.reload()
    shows(phone, "#refusal", "“Started: A · s1”")
    assert reports_taken(shop) == {meanwhile["type"]: 1}
    tap(phone, "Send anyway")
    shows(phone, "#status", "✓ Started")
    assert phone.inner_text("#refusal") == ""


def test_a_tap_is_not_lost_when_the_phones_clock_jumps(shop, phone):
    go_offline(phone)
    phone.evaluate("() => { const now = Date.now; Date.now = () => now() + 86_400_000; }")
    tap(phone, "Start")
    phone.unroute_all(behavior="wait")
    shows(phone, "#status", "✓ Started")
    assert states(shop)[0] == ("A", "running")


def test_progress_is_shown_and_so_is_the_cancellation_of_running_work(shop, phone):
    tap(phone, "Start", "Progress", "75%")
    shows(phone, "#status", "✓ 75% done")
    shows(phone, ".facts", "about 75%")
    posted(shop, {"type": "order.cancelled", "time": at(0), "order": "A"})
    shows(phone, ".card.down", "Stop work on A · s1")
    tap(phone, "Start")
    shows(phone, "#status", "✓ Started: B")
    assert not phone.locator(".card.down").count()


@pytest.mark.parametrize("feedback", ["assumed", "reported"])
def test_a_start_in_the_very_second_planned_shows_as_running(phone, feedback):
    with opened(phone, feedback=feedback) as shop:
        revision = plan(shop)["revision"]
        posted(shop, report("started", "A", machine="saw"))
        shows(phone, ".card.running", "A")
        assert plan(shop)["revision"] == revision


def test_a_link_keeps_its_machine_beside_a_new_workshop_and_during_a_restart(shop, phone):
    posted(shop, order("Z", 1, ("saw", 1), workshop="annex"), order("Y", 1, ("kiln", 1), workshop="yard"))
    phone.evaluate("localStorage.removeItem('nowait.views')")
    phone.reload()
    shows(phone, "h3", "A")
    phone.goto(f"{shop.url}/floor#machine=kiln")
    shows(phone, "h3", "Y")
    phone.route(
        "**/page/floor*", lambda route: route.fulfill(status=503, json={"error": "not ready: restoring"})
    )
    phone.reload()
    shows(phone, "#status", "Not ready")
    shows(phone, "h3", "Y")


def test_the_floors_token_cannot_plan(shop):
    def down(**fields):
        return {"type": "machine.down", "time": at(0), "machine": "saw"} | fields

    def undo(event_id):
        return {"type": "event.withdrawn", "time": at(0), "event": event_id}

    later = {"type": "order.changed", "id": "later", "time": at(0), "order": "A", "due": at(50)}
    posted(shop, down(id="service", outage="belt", until=at(5)), down(id="ahead", **{"from": at(8)}), later)
    forbidden = [
        down(type="machine.up", outage="belt"),
        down(outage="belt", until=at(0)),
        down(**{"from": at(3)}),
        down(time=at(3)),
        down(workshop="new"),
        *map(undo, ("service", "ahead", "later", "unknown")),
    ]
    replies = [shop.post_json("/events", each, Authorization="Bearer floor") for each in forbidden]
    assert [reply.status for reply in replies] == [403] * len(forbidden)
    allowed = [down(id="broken"), undo("broken"), report("started", "A", machine="saw", id="s")]
    for events in allowed, undo("s") | {"id": "u"}, undo("s") | {"id": "u"}:
        assert shop.post_json("/events", events, Authorization="Bearer floor").json["rejected"] == []
    assert shop.service.workshop_names() == ["default"]

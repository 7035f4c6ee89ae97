import json

import pytest

from tests.web.looking import drag, point_at, shows, view
from tests.web.planning import applied, choose, plan_of, worked_out
from tests.web.stage import HOUR, START, at, order, staged

ANNA = {"type": "resource.defined", "time": at(0), "resource": "Anna", "capacity": 2}


@pytest.fixture
def shop(page):
    """The saw has A from 09:00 to 11:00 UTC, and then B until 13:00, which is an hour late."""
    with staged(accept_events=True, window=1) as stage:
        cut = ("saw", 2, {"machines": {"saw": 2 * HOUR, "old saw": 9 * HOUR}, "needs": [{"any": ["Anna"]}]})
        later = {"release": at(1)}
        events = [ANNA, order("A", 3, ("saw", 2), **later), order("B", 4, cut, **later)]
        assert not stage.post_json("/events", [*events, order("C", 20, ("drill", 8), **later)]).json[
            "rejected"
        ]
        page.goto(stage.url)
        shows(page, "#panel", "1 h late")
        page.select_option("#zone", "UTC")
        page.focus("#gantt")
        yield stage


def row(shop, name, kind="operations"):
    return next(each for each in plan_of(shop)[kind] if each["order"] == name)


def test_a_page_that_may_not_change_anything_offers_nothing(stage, page):
    page.goto(stage.url)
    shows(page, "#empty", "No plan yet")
    assert page.locator("nav, #editor, .welcome").count() == 0
    assert stage.post_json("/page/workbook", {}).status == 404


def test_a_due_date_is_changed_by_keyboard_after_its_what_if(shop, page):
    choose(page, "B", "d")
    worked_out(page, "Choose another date")
    page.keyboard.press("Enter")
    page.fill("[name=due]", "2026-01-05T13:00")
    assert "B on time" in " ".join(worked_out(page, "was 1 h late").split())
    assert "0 min" in page.inner_text("#figures") and "What-if" in page.inner_text("#revision")
    assert plan_of(shop)["revision"] == 1
    page.keyboard.press("Enter")
    shows(page, "#toast", "B has its new due date")
    assert row(shop, "B", "orders")["due"] == at(5)
    assert (
        "Revision 2" in page.inner_text("#revision") and page.evaluate("document.activeElement.id") == "gantt"
    )


def test_a_rush_shows_who_pays_and_escape_leaves_the_plan_alone(shop, page):
    choose(page, "B", "u")
    page.fill("[name=weight]", "9")
    assert " ".join(worked_out(page, "Worse off").split()).count("Worse off 1 A 2 h late") == 1
    page.keyboard.press("Escape")
    assert page.evaluate("nowait.state.plan.find('A', 's1').start") == START + HOUR
    page.keyboard.press("u")
    page.fill("[name=weight]", "-1")
    assert "“weight” must be a positive number" in worked_out(page, "positive")
    assert page.get_attribute("[name=weight]", "aria-invalid") == "true"
    assert page.get_attribute("#editor footer .primary", "aria-disabled") == "true"
    page.fill("[name=weight]", "9")
    applied(page, "B is rushed")
    assert row(shop, "B")["start"] == at(1)


def test_a_cancellation_whose_reply_was_lost_is_applied_once(shop, page):
    page.route("**/what-if*", lambda route: route.abort(), times=1)
    choose(page, "A", "x")
    page.click("text=Try again")
    worked_out(page, "Leaving the plan")
    page.route("**/events*", lambda route: (route.fetch(), route.abort()), times=1)
    for key in "Tab", "Enter":
        page.keyboard.press(key)
    shows(page, "#editor footer", "safe to try again")
    applied(page, "A is cancelled")
    assert [each["order"] for each in plan_of(shop)["orders"]] == ["B", "C"]
    assert not shop.transport.rejections


def test_a_change_that_the_plan_has_overtaken_is_refused_where_it_was_made(shop, page):
    choose(page, "A", "u")
    worked_out(page, "What would follow")
    shop.post_json("/events", {"type": "order.cancelled", "time": at(0), "order": "A"})
    worked_out(page, "'A' was cancelled.")
    assert page.get_attribute("#editor footer .primary", "aria-disabled") == "true"


def test_a_person_is_taken_out_and_brought_back(shop, page):
    page.keyboard.press("t")
    page.select_option("[name=who]", label="Anna")
    page.fill("[name=from]", "2026-01-05T10:00")
    page.fill("[name=until]", "2026-01-05T09:00")
    worked_out(page, "must end after it begins")
    page.fill("[name=until]", "2026-01-05T15:00")
    page.fill("[name=count]", "1")
    worked_out(page, "No order gains or loses")
    page.fill("[name=count]", "")
    page.fill("[name=outage]", "dentist")
    worked_out(page, "Worse off")
    applied(page, "Anna is taken out")
    [outage] = plan_of(shop)["resources_down"]
    assert (outage["outage"], outage["from"], outage["until"]) == ("dentist", at(2), at(7))
    page.keyboard.press("t")
    page.select_option("[name=who]", label="Anna")
    page.select_option("[name=what]", label="Withdraw: dentist")
    worked_out(page, "Better off")
    applied(page, "Anna is back")
    assert "resources_down" not in plan_of(shop)


def test_a_drag_pins_a_machine_or_is_refused_in_plain_words_and_a_pin_is_lifted(shop, page):
    bar = ("saw", START + 4 * HOUR)
    drag(page, bar, ("drill", bar[1]))
    worked_out(page, "drill")
    assert page.get_attribute("[name=machine]", "aria-invalid") == "true"
    page.keyboard.press("Escape")
    drag(page, bar, ("saw", START + 1.5 * HOUR))
    refusal = worked_out(page, "cannot hold")
    assert "Mon 5 Jan" in refusal and "2026-" not in refusal and "start:" not in refusal
    page.keyboard.press("Escape")
    drag(page, bar, ("old saw", bar[1]))
    worked_out(page, "later")
    assert not page.is_checked("[name=fix-start]")
    applied(page, "B · s1 is pinned")
    assert row(shop, "B")["machine"] == "old saw" and row(shop, "B")["pinned"]
    page.keyboard.press("p")
    page.click("text=Lift its pin")
    worked_out(page, "earlier")
    applied(page, "free again")
    assert "pinned" not in row(shop, "B")


def test_a_drag_pans_on_empty_ground_and_escape_gives_one_up(shop, page):
    page.mouse.move(*point_at(page, "saw", START + 4 * HOUR))
    page.mouse.down()
    page.mouse.move(*point_at(page, "saw", START + 6 * HOUR), steps=3)
    page.keyboard.press("Escape")
    page.mouse.up()
    before = view(page)["from"]
    drag(page, ("old saw", START + 4 * HOUR), ("old saw", START + 3 * HOUR))
    assert view(page)["from"] > before and page.is_hidden("#editor")


def test_a_quote_is_asked_for_and_its_order_placed(shop, page):
    choose(page, "C", "q")
    page.fill("[name=scale]", "0.25")
    worked_out(page, "Mon 5 Jan 19:00")
    page.select_option("[name=like]", "")
    page.select_option(".step select", "old saw")
    page.fill(".step input", "1.5")
    worked_out(page, "Mon 5 Jan 09:3")
    page.fill("[name=due]", "2026-01-06T08:00")
    page.fill("[name=order]", "A")
    worked_out(page, "A is open already")
    page.fill("[name=order]", "D")
    applied(page, "D is placed")
    assert row(shop, "D")["machine"] == "old saw"


def test_a_time_that_the_clocks_skip_is_not_guessed(shop, page):
    page.select_option("#zone", "America/New_York")
    page.focus("#gantt")
    choose(page, "B", "d")
    page.fill("[name=due]", "2026-03-08T02:30")
    worked_out(page, "The clocks skip that time")
    page.fill("[name=due]", "2026-03-08T03:30")
    applied(page, "new due date")
    assert "2026-03-08T07:30:00Z" in json.dumps(plan_of(shop)["orders"])

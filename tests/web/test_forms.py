"""How the planner's forms stand up to colleagues, slow answers and slips of the hand."""

import pytest

from tests.web.looking import colour_at, shows
from tests.web.planning import applied, choose, open_view, plan_of, worked_out
from tests.web.stage import HOUR, START, at, day_shift, order, staged, until

SHIFT = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "07:00", "to": "15:00"}]
SAWYER = {"type": "resource.defined", "time": at(0), "resource": "Sawyer", "shifts": SHIFT}
STAFFED = {"needs": [{"any": ["Sawyer"]}]}


@pytest.fixture
def shop(page):
    """The saw and its sawyer work until 15:00. A is due to start, and B ends tomorrow, late."""
    with staged(accept_events=True, feedback="reported", promise="sequence") as stage:
        orders = order("A", 5, ("saw", 4, STAFFED)), order("B", 10, ("saw", 5, STAFFED))
        stage.send(SAWYER, day_shift("saw"), *orders)
        page.goto(stage.url)
        shows(page, "#panel", "late")
        page.select_option("#zone", "UTC")
        page.focus("#gantt")
        yield stage


def start(shop, name):
    shop.send(
        {"type": "operation.started", "time": at(0), "order": name, "operation": "s1", "machine": "saw"}
    )


def held_back(page, pattern):
    routes = []
    page.route(pattern, lambda route: routes.append(route), times=1)
    return routes


def test_a_colleagues_new_order_of_the_same_name_is_not_replaced(shop, page):
    page.keyboard.press("q")
    page.fill("[name=order]", "N")
    worked_out(page, "It will be due on")
    posts = held_back(page, "**/events*")
    page.click("#editor footer .primary")
    until(lambda: page.wait_for_timeout(10) or posts)
    shop.send(order("N", 99, ("drill", 1)))
    posts[0].continue_()
    worked_out(page, "N is open already")
    assert "Nothing was applied" in page.inner_text("#editor footer")
    assert [row["machine"] for row in plan_of(shop)["operations"] if row["order"] == "N"] == ["drill"]


def test_a_colleagues_outage_with_the_same_reason_stays_and_both_are_listed(shop, page):
    page.keyboard.press("t")
    page.select_option("[name=who]", label="saw")
    assert "assumes 4 h" in page.inner_text("label:has([name=until])")
    page.fill("[name=outage]", "service")
    page.fill("[name=from]", "2027-03-01T08:00")
    worked_out(page, "What would follow")
    shop.send(
        {
            "type": "machine.down",
            "time": at(0),
            "machine": "saw",
            "outage": "service",
            "from": at(48),
            "until": at(50),
        }
    )
    worked_out(page, "That outage stays")
    applied(page, "saw is taken out")
    listed = open_view(page, "outages", "service (2)")
    assert "saw service Wed 7 Jan 08:00 Wed 7 Jan 10:00" in listed
    assert "saw service (2) Mon 1 Mar 2027 08:00 not known" in listed
    page.click("#view tbody tr >> text=Withdraw")
    worked_out(page, "What would follow")
    applied(page, "The plan is changed")
    assert [each["outage"] for each in plan_of(shop)["down"]] == ["service (2)"]


def test_overtime_takes_a_machines_people_along_and_warns_without_them(shop, page):
    page.keyboard.press("v")
    page.fill("[name=from]", "2026-01-05T15:00")
    page.fill("[name=until]", "2026-01-05T18:00")
    page.check("[name=machines]")
    assert page.is_checked("[name=resources]")
    page.uncheck("[name=resources]")
    worked_out(page, "in vain")
    page.check("[name=resources]")
    worked_out(page, "Better off")
    applied(page, "The overtime is planned")
    assert plan_of(shop)["total_tardiness"] == 0
    assert "saw, Sawyer" in open_view(page, "outages", "Overtime on Mon 5 Jan")
    page.click("text=Cancel the overtime")
    worked_out(page, "Worse off")
    applied(page, "The plan is changed")
    assert plan_of(shop)["total_tardiness"] > 0


def test_a_remedy_for_the_whole_plan_can_be_looked_at_first(shop, page):
    page.keyboard.press("w")
    worked_out(page, "On time then: B")
    assert "Costs 2 h of overtime" in page.locator(".remedy").first.inner_text()
    page.locator(".remedy").first.get_by_text("Show its plan").click()
    worked_out(page, "What would follow")
    assert plan_of(shop)["total_tardiness"] > 0
    applied(page, "The remedy is applied")
    assert plan_of(shop)["total_tardiness"] == 0


def test_nothing_is_called_working_or_drawn_as_running_until_it_is_started(shop, page):
    def rim():
        return page.evaluate(
            """(time) => {
                const { view, lanes, canvas } = nowait.gantt, [lane] = lanes;
                const copy = new OffscreenCanvas(1, lane.height).getContext("2d");
                copy.drawImage(canvas, -Math.round(view.x(time)), -Math.round(view.y(lane.top)));
                return [...copy.getImageData(0, 0, 1, lane.height).data];
            }""",
            START + 3 * HOUR,
        )

    page.click("#tab-next")
    shows(page, "#panel .row", "not started")
    assert "working" not in page.inner_text("#panel")
    fill, dispatched = colour_at(page, "saw", START + 3 * HOUR), rim()
    start(shop, "A")
    shows(page, "#panel .row .good", "working")
    until(lambda: colour_at(page, "saw", START + 3 * HOUR) == fill and rim() != dispatched)


def test_a_rushed_order_is_first_in_its_what_if_and_marked_afterwards(shop, page):
    choose(page, "B", "u")
    page.fill("[name=weight]", "50")
    worked_out(page, "Worse off")
    assert page.locator("#editor .effects").first.inner_text().startswith("B")
    applied(page, "B is rushed")
    page.keyboard.press("Escape")
    shows(page, "#panel .row:has(.badge)", "B")
    assert page.is_visible("#has-rush")


def test_a_double_click_opens_no_form_and_cancel_says_that_the_order_is_running(shop, page):
    start(shop, "A")
    row = page.locator("#panel .row").first
    for share in 0.1, 0.5, 0.9:
        row.dblclick(position={"x": share * row.bounding_box()["width"], "y": 10})
        assert page.is_hidden("#editor")
        page.keyboard.press("Escape")
    until(lambda: page.evaluate("nowait.state.plan.find('A', 's1').state") == "running")
    choose(page, "A", "x")
    shows(page, "#editor", "This order is running: s1 is running on saw")


def test_enter_waits_for_the_what_if_and_then_applies_it(shop, page):
    choose(page, "B", "d")
    asked = held_back(page, "**/what-if*")
    page.fill("[name=due]", "2026-01-09T12:00")
    page.keyboard.press("Enter")
    shows(page, "#editor .progress", "as soon as")
    until(lambda: page.wait_for_timeout(10) or asked)
    asked[0].continue_()
    shows(page, "#toast", "B has its new due date")


def test_a_save_that_hangs_gives_the_form_back(shop, page):
    choose(page, "B", "d")
    page.fill("[name=due]", "2026-01-09T12:00")
    worked_out(page, "What would follow")
    held_back(page, "**/events*")
    page.keyboard.press("Enter")
    shows(page, "#editor footer", "has not answered yet")
    assert page.is_enabled("[name=due]")
    applied(page, "B has its new due date")


def test_choosing_another_order_closes_the_form_of_the_first(shop, page):
    choose(page, "B", "x")
    worked_out(page, "What would follow")
    page.fill("#search", "A")
    page.keyboard.press("Enter")
    page.wait_for_selector("#editor", state="hidden")
    assert page.evaluate("nowait.state.selected.name") == "A"


def test_a_fault_is_named_in_words_and_not_by_its_path(shop, page):
    page.keyboard.press("q")
    page.fill("[name=scale]", "9999999")
    told = worked_out(page, "The time on “saw” of step")
    assert "operations[" not in told

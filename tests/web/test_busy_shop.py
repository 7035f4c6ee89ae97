"""What-ifs, quotes and remedies in Chromium, with 150 orders, people, many late, and the search on."""

import json

import pytest

from benchmarks.busy_shop import busy_shop
from nowait.contract.times import format_time, read_formatted_time
from tests.web.looking import shows
from tests.web.planning import choose, completions, open_view, plan_of, worked_out
from tests.web.stage import START, staged, until

pytestmark = pytest.mark.xdist_group("busy shop")


@pytest.fixture(scope="module")
def running():
    with staged(accept_events=True, workers=1, window=1800) as stage:
        stage.send(*busy_shop(seed=4, days=8))
        until(lambda: plan_of(stage)["source"] != "heuristic", seconds=300)
        yield stage


@pytest.fixture
def shop(running, page):
    page.set_default_timeout(90_000)
    page.goto(running.url)
    shows(page, "#panel .row", "late")
    page.select_option("#zone", "UTC")
    page.focus("#gantt")
    assert sum(row["tardiness"] > 0 for row in plan_of(running)["orders"]) >= 15
    running.clock.speed = 1
    running.clock.set(max(START, read_formatted_time(plan_of(running)["time"])))
    return running


def apply_and_compare(shop, page, text):
    """Gives the revision that answers, once it is seen to be the one on the chart."""
    first = len(shop.transport.schedules)
    shown = page.evaluate(
        """() => {
            const ends = [...nowait.state.plan.orders.values()].map((each) => [each.name, each.completion]);
            document.querySelector("#editor footer .primary").click();
            return ends;
        }"""
    )
    shows(page, "#toast", text)
    published = next(
        each for each in map(json.loads, list(shop.transport.schedules)[first:]) if each["events"]
    )
    ends = {name: read_formatted_time(end) for name, end in completions(published).items()}
    assert ends.keys() == dict(shown).keys()
    return published, {name: ends[name] - end for name, end in shown}


def test_an_outage_is_refined_while_its_form_is_open_and_then_happens_as_shown(shop, page):
    replies = []
    page.on("response", lambda each: "what-if" in each.url and each.ok and replies.append(each))
    page.keyboard.press("t")
    page.fill("[name=from]", "2026-01-06T08:00")
    page.fill("[name=until]", "2026-01-07T12:00")
    page.select_option("[name=who]", label="Lathe-1")
    shows(page, "#editor .progress", "Still searching, after")

    def tardiness(reply):
        return reply.json()["outcome"]["after"]["total_tardiness"]

    until(lambda: page.wait_for_timeout(100) or tardiness(replies[-1]) < tardiness(replies[0]))
    published, differences = apply_and_compare(shop, page, "Lathe-1 is taken out")
    quick, *searched = (each.json()["outcome"] for each in replies)
    assert not quick.get("searched") and all(each["searched"] for each in searched)
    assert searched[-1]["before"]["total_tardiness"] <= 1.02 * quick["before"]["total_tardiness"]
    assert_only_moved_on(published, differences)


def assert_only_moved_on(published, differences):
    """A job that the passing seconds push over the end of a shift ends much later, but that is rare."""
    passed = read_formatted_time(published["time"]) - START
    assert min(differences.values()) >= 0
    assert sum(each > passed for each in differences.values()) <= 3


@pytest.mark.parametrize(("date", "name"), [("With no other order later", "Gentle"), ("Ahead of", "Urgent")])
def test_choosing_a_date_of_a_quote_places_the_order_with_that_plan(shop, page, date, name):
    page.keyboard.press("q")
    page.select_option("[name=like]", "SO-1100")
    page.fill("[name=order]", name)
    worked_out(page, "It will be due on")
    page.click(f"label.promise:has-text('{date}')")
    page.wait_for_selector(f".result:not([aria-busy]) label.promise:has(:checked):has-text('{date}')")
    told = page.inner_text("#editor .result")
    assert ("Worse off" in told) == (name == "Urgent")
    published, differences = apply_and_compare(shop, page, f"{name} is placed")
    assert_only_moved_on(published, differences)
    assert next(row for row in published["orders"] if row["order"] == name)["tardiness"] == 0


def test_a_late_order_is_saved_with_one_click(shop, page):
    late = max(
        plan_of(shop)["orders"],
        key=lambda row: (row["due"] > format_time(START + 5 * 86_400), row["tardiness"]),
    )
    choose(page, late["order"], "s")
    worked_out(page, "worked out")
    card = page.locator(".remedy").first
    assert "Costs" in card.inner_text() and late["order"] in card.inner_text()
    first = len(shop.transport.schedules)
    card.get_by_text("Apply").click()
    shows(page, "#toast", "The remedy is applied")
    published = next(
        each for each in map(json.loads, list(shop.transport.schedules)[first:]) if each["events"]
    )
    assert completions(published)[late["order"]] < late["completion"]


def test_the_load_names_a_bottleneck_by_day_and_by_week(shop, page):
    text = open_view(page, "load", "The bottleneck is")
    assert "Operator 1" in text and "Tue 6 Jan" in text
    name = shop.get("/workshops/default/load").json["bottleneck"]["name"]
    assert page.locator("#view th:has(.badge)").count() == 1 and name in text
    page.select_option("[name=by]", "week")
    shows(page, "#view thead", "From 12 Jan")

"""The load, last week, history and paper, and who may see and change them."""

import csv
import io
from urllib.parse import quote

import openpyxl
import pytest
import zxingcpp
from PIL import Image

from nowait.web.access import User
from tests.web.looking import shows
from tests.web.planning import applied, choose, open_view, plan_of, worked_out
from tests.web.stage import HOSTILE, HOUR, START, at, day_shift, order, staged

USERS = {"p": User("planner", "Planning"), "f": User("floor", "Saw terminal"), "v": User("viewer", "Sales")}
PLANNER, FLOOR, VIEWER = ({"Authorization": f"Bearer {each}"} for each in USERS)
SAWYER = {"type": "resource.defined", "time": at(0), "resource": "Sawyer"}


@pytest.fixture
def shop():
    """The saw is open for 7 more hours today, and has 9 hours of work that is due today."""
    with staged(accept_events=True, named=USERS, feedback="reported", promise="sequence") as stage:
        staffed = order("A", 2, ("saw", 2, {"needs": [{"any": ["Sawyer"]}]}))
        stage.send(
            SAWYER, day_shift("saw"), staffed, order("B", 5, ("saw", 3)), order(HOSTILE, 9, ("saw", 4))
        )
        yield stage


def visit(shop, page, token="p"):
    page.goto(f"{shop.url}/#token={token}")
    page.wait_for_selector("#panel .row")
    page.select_option("#zone", "UTC")


def report(shop, kind, name, hours):
    shop.clock.set(START + hours * HOUR)
    event = {
        "type": f"operation.{kind}",
        "time": at(hours),
        "order": name,
        "operation": "s1",
        "machine": "saw",
    }
    assert not shop.post_json("/events", event, **FLOOR).json["rejected"]


def test_the_load_counts_hours_where_the_due_dates_need_them(shop, page):
    load = shop.get("/workshops/default/load?timezone=UTC", **VIEWER).json
    [saw], [sawyer] = load["machines"], load["resources"]
    hours = {key: [each / HOUR for each in saw[key][:2]] for key in ("open", "needed", "planned")}
    assert hours == {"open": [7, 8], "needed": [9, 0], "planned": [7, 2]}
    assert sawyer["planned"][0] == 2 * HOUR
    weeks = shop.get("/workshops/default/load?by=week&timezone=UTC", **VIEWER).json
    assert [each / HOUR for each in weeks["machines"][0]["open"][:2]] == [39, 40]
    visit(shop, page)
    text = open_view(page, "load", "bottleneck")
    assert (
        "The bottleneck is saw: by the end of Mon 5 Jan the due dates need 9 h of it, and it is open for 7 h"
        in text
    )


def test_last_week_tells_what_really_happened(shop, page):
    for kind, name, hours in (
        ("started", "B", 0),
        ("finished", "B", 3),
        ("started", "A", 3),
        ("finished", "A", 6),
    ):
        report(shop, kind, name, hours)
    shop.clock.set(START + 24 * HOUR)
    visit(shop, page)
    text = open_view(page, "performance", "Orders on time")
    for figure in (
        "Orders on time 50% 1 of 2",
        "Lateness 4 h",
        "Overdue at the end 1",
        "Lead time 0.2 days",
        "Lists followed 50%",
    ):
        assert figure in text
    assert page.locator("#view .plots svg").count() == 6
    page.fill("#view [name=from]", "2026-01-06")
    shows(page, "#view .cards", "0 of 0 finished")


def test_a_change_shows_who_when_old_and_new_and_is_taken_back(shop, page):
    visit(shop, page)
    choose(page, "B", "d")
    page.fill("[name=due]", "2026-01-09T12:00")
    worked_out(page, "What would follow")
    applied(page, "new due date")
    text = open_view(page, "history", "order changed")
    assert "Mon 5 Jan 08:00 Planning B order changed due: Mon 5 Jan 13:00 → Fri 9 Jan 12:00" in text
    undo(page, "order changed")
    assert next(row for row in plan_of(shop, **VIEWER)["orders"] if row["order"] == "B")["due"] == at(5)
    shows(page, "#view tr:has-text('order changed')", "it has been taken back")
    assert page.evaluate("window.hacked") is None


def undo(page, text):
    page.locator("#view tr", has_text=text).first.get_by_text("Undo").click()
    worked_out(page, "What would follow")
    applied(page, "It is taken back")


def test_a_cancelled_order_and_an_operators_tap_are_taken_back(shop, page):
    report(shop, "finished", "B", 1)
    shop.post_json("/events", {"type": "order.cancelled", "time": at(1), "order": "A"}, **PLANNER)
    visit(shop, page)
    assert "Saw terminal" in open_view(page, "history", "order cancelled")
    undo(page, "order cancelled")
    undo(page, "operation finished")
    rows = plan_of(shop, **VIEWER)["operations"]
    assert {row["order"] for row in rows if row["state"] != "done"} == {"A", "B", HOSTILE}


def test_a_viewer_may_look_and_try_but_change_nothing(shop, page):
    cancel = {"type": "order.cancelled", "time": at(0), "order": "A"}
    assert shop.post_json("/events", cancel, **VIEWER).status == 403
    assert shop.post_json("/workshops/default/what-if", cancel, **VIEWER).status == 200
    assert shop.get("/workshops/default/history", **FLOOR).status == 403
    visit(shop, page, "v")
    shows(page, "#status", "Sales")
    assert page.locator("nav button:visible").all_inner_texts() == ["Quote", "Remedies"]
    assert "Undo" not in open_view(page, "history", "order placed")


def test_nobody_can_sign_as_another(shop):
    cancel = {"type": "order.cancelled", "time": at(0), "order": "A", "by": "Sales"}
    shop.post_json("/events", cancel, **PLANNER)
    assert shop.get("/workshops/default/history", **VIEWER).json["changes"][0]["by"].startswith("Planning")


def test_printed_lists_have_barcodes_that_the_operators_screen_finds(shop, page):
    visit(shop, page)
    open_view(page, "paper", "Sawyer")
    page.emulate_media(media="print")
    assert page.is_hidden("header") and page.locator("#view article h2").all_inner_texts() == [
        "saw",
        "Sawyer",
    ]
    picture = Image.open(io.BytesIO(page.locator("#view article").first.screenshot()))
    found = []
    for code in sorted(zxingcpp.read_barcodes(picture), key=lambda each: each.position.top_left.y):
        view = shop.get(f"/page/floor?machine=saw&find={quote(code.text)}", **FLOOR).json
        found.append(view["found"][0]["order"])
    assert found == ["A", "B", HOSTILE]
    assert page.pdf().count(b"/Type /Page\n") == 2


def test_the_files_hold_the_live_plan(shop, page):
    report(shop, "started", "B", 0)
    visit(shop, page)
    open_view(page, "paper", "saw")
    files = {}
    for kind in "CSV", "xlsx":
        with page.expect_download() as download:
            page.click(f"text=Plan as {kind}")
        files[kind] = download.value.path().read_bytes()
    rows = list(csv.DictReader(io.StringIO(files["CSV"].decode("utf-8-sig"))))
    planned = sorted(plan_of(shop, **VIEWER)["operations"], key=lambda row: row["start"])
    assert [(row["Order"], row["State"]) for row in rows] == [(row["order"], row["state"]) for row in planned]
    assert "saw" in openpyxl.load_workbook(io.BytesIO(files["xlsx"])).sheetnames

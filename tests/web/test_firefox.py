"""The main jobs in Firefox, through Mozilla's own driver, since Playwright needs a build of its own."""

import os
import shutil
from contextlib import suppress

import pytest

from nowait.contract.times import format_time
from tests.web.planning import plan_of
from tests.web.stage import HOUR, START, staged, until

WORKBOOK = """Order,Due,Operation,Machine,Duration (min)
A,2026-01-05T10:00Z,cut,saw,120
B,2026-01-05T11:00Z,cut,saw,180
"""
COLLECT_FAULTS = """window.faults = [];
    for (const kind of ["error", "unhandledrejection"])
        addEventListener(kind, (event) => faults.push(`${event.message ?? event.reason}`))"""


class Tab:
    def __init__(self, driver):
        self.driver, self.stale = (
            driver,
            pytest.importorskip("marionette_driver.errors").StaleElementException,
        )

    def run(self, script, *arguments):
        return self.driver.execute_script(script, arguments, sandbox=None)

    def find(self, selector, text=""):
        script = """const [selector, text] = arguments;
            const fits = (each) => each.checkVisibility() && each.innerText.includes(text);
            return [...document.querySelectorAll(selector)].find(fits)"""
        until(lambda: self.run(script, selector, text), seconds=30)
        return self.run(script, selector, text)

    def click(self, text, selector="button"):
        for _ in range(5):
            with suppress(self.stale):  # it was drawn afresh
                return self.find(selector, text).click()
        pytest.fail(f"could not click {selector} with {text!r}")

    def fill(self, name, value):
        script = """const [field, value] = arguments;
            field.value = value;
            field.dispatchEvent(new Event("input", { bubbles: true }))"""
        self.run(script, self.find(f"#editor [name={name}]"), value)

    def apply(self, shown, done):
        self.find("#editor .result:not([aria-busy])", shown)
        self.click("", "#editor footer .primary:not([aria-disabled])")
        self.find("#toast", done)


@pytest.fixture
def tab(tmp_path):
    path = os.environ.get("FIREFOX") or shutil.which("firefox-esr") or shutil.which("firefox")
    if not path:
        pytest.skip("needs Firefox, on PATH or named by FIREFOX")
    marionette = pytest.importorskip("marionette_driver.marionette", reason="needs marionette-driver")
    driver = marionette.Marionette(
        bin=path, headless=True, port=0, gecko_log=str(tmp_path / "log"), workspace=str(tmp_path)
    )
    try:
        driver.start_session({"strictFileInteractability": False})
        driver.set_window_rect(width=1300, height=900)
        yield Tab(driver)
    finally:
        driver.cleanup()


def test_a_planners_and_an_operators_day(tab, tmp_path):
    (workbook := tmp_path / "orders.csv").write_text(WORKBOOK)
    with staged(accept_events=True, feedback="reported", promise="sequence") as shop:
        tab.driver.navigate(shop.url)
        tab.find(".welcome")
        tab.run(COLLECT_FAULTS)
        tab.driver.find_element("css selector", ".welcome input[type=file]").send_keys(str(workbook))
        tab.apply("What would follow", "")
        tab.click("late", "#panel .row")
        tab.find("#panel", "Where its")
        tab.click("Due date")
        tab.fill("due", "2026-01-09T12:00")
        tab.apply("What would follow", "B has its new due date")
        tab.click("History")
        tab.click("Undo", "#view tbody tr:first-child button")
        tab.apply("What would follow", "It is taken back")
        tab.click("Take out")
        tab.fill("who", "saw")
        tab.apply("Worse off", "saw is taken out")
        tab.click("Outages")
        tab.click("Bring back")
        tab.apply("Better off", "The plan is changed")
        tab.click("Quote")
        tab.fill("order", "C")
        tab.apply("It will be due on", "C is placed")
        tab.click("Remedies")
        tab.find("#editor .result", "worked out")
        tab.click("Close", "#editor button")
        for view, text in ("Load", "bottleneck"), ("Last week", "Orders on time"), ("Paper", "A cut"):
            tab.click(view)
            tab.find("#view .content", text)
        assert tab.run("return faults") == []
        dues = {row["order"]: row["due"] for row in plan_of(shop)["orders"]}
        assert dues["B"] == format_time(START + 3 * HOUR) and "C" in dues
        tab.driver.navigate(f"{shop.url}/floor#machine=saw")
        tab.click("Start", "#screen button:enabled")
        tab.find("#status", "Started")

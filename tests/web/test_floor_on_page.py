"""Pauses, named outages and forecasts, on the live page and on a saved one."""

import pytest

from tests.web.looking import colour_at, details_at, point_at, shows
from tests.web.stage import HOSTILE, HOUR, START, at, order, staged


def report(kind, time, name, **more):
    return {"type": f"operation.{kind}", "time": at(time), "order": name, "operation": "s1", **more}


# `long` has the saw from 06:00 to 07:00, and `urgent` from 08:00 to 10:00. It is now 08:00.
FLOOR = [
    order("long", 9, ("saw", 4), time=-2),
    report("started", -2, "long", machine="saw"),
    report("paused", -1, "long"),
    {"type": "machine.down", "time": at(0), "machine": "fast", "outage": HOSTILE, "until": at(9)},
    order("urgent", 2, ("saw", 2)),
    report("started", 0, "urgent", machine="saw"),
    order("either", 1, ("slow", 3, {"machines": {"fast": HOUR, "slow": 3 * HOUR}}), release=at(1)),
]


@pytest.fixture(params=["live", "saved"])
def floor(request, page, save):
    """Under the sequence promise."""
    if request.param == "saved":
        page.goto(save("replay", *FLOOR, flags=["--promise", "sequence"]).as_uri())
        shows(page, "#panel", "urgent")
        yield page
        return
    with staged(promise="sequence") as stage:
        stage.send(*FLOOR)
        page.goto(stage.url)
        shows(page, "#panel", "urgent")
        page.keyboard.press("f")
        yield page


def test_paused_work_leaves_its_pause_to_other_work(floor):
    assert colour_at(floor, "saw", START - 0.4 * HOUR)[3] == 0
    assert "urgent · s1" in details_at(floor, "saw", START + HOUR)
    for moment in START - 1.5 * HOUR, START + 3 * HOUR:
        details = details_at(floor, "saw", moment)
        assert "Paused since\nMon 5 Jan 02:00\nRest planned\nMon 5 Jan 05:00" in details  # in New York
    floor.mouse.click(*point_at(floor, "saw", START + 3 * HOUR))
    shows(floor, "#panel", "s1 is paused on saw")
    shows(floor, "#panel .row", "urgent on saw")
    floor.click("#tab-next")
    saw = floor.locator("#panel .row", has_text="saw").inner_text()
    assert "Now urgent" in saw and "Resume long" in saw


def test_an_outage_is_named_as_text_and_forecasts_are_marked(floor):
    assert HOSTILE in details_at(floor, "fast", START + 2 * HOUR)
    assert floor.is_visible("#forecasts")
    assert "forecasts" in details_at(floor, "slow", START + 2 * HOUR)
    floor.mouse.click(*point_at(floor, "slow", START + 2 * HOUR))
    shows(floor, "#panel", f"faster than slow at s1. While it was needed, it was down for 1 h ({HOSTILE}).")
    floor.click("#tab-next")
    shows(floor, "#panel .row", HOSTILE)
    assert floor.locator("img").count() == 0


def test_promised_times_are_no_forecasts(page, save):
    page.goto(save("replay", *FLOOR).as_uri())
    shows(page, "#panel", "urgent")
    assert page.is_hidden("#forecasts")

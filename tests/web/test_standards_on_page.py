"""Standard times that are off and learned durations, on the live page, on a saved one and as JSON."""

import re

import pytest

from tests.web.looking import details_at, shows
from tests.web.stage import HOSTILE, HOUR, START, at, order, staged


def slow_run(name, time):
    names = {"order": name, "operation": "s1"}
    return [
        order(name, time + 2, (HOSTILE, 1), time=time),
        {"type": "operation.started", "time": at(time), "machine": HOSTILE} | names,
        {"type": "operation.finished", "time": at(time + 1.5)} | names,
    ]


PAST = [event for number in range(8) for event in slow_run(f"old-{number}", 2 * number - 16)]
NEW = order("new", 20, (HOSTILE, 2), (HOSTILE, 2))


@pytest.fixture(params=["live", "saved"])
def floor(request, page, save):
    if request.param == "saved":
        page.goto(save("replay", *PAST, NEW, flags=["--learn", "--feedback", "reported"]).as_uri())
        yield page
        return
    with staged(learn=True, feedback="reported") as stage:
        stage.send(*PAST)
        stage.send(NEW)
        page.goto(stage.url)
        yield page


def test_a_slow_machine_is_listed_and_its_work_has_a_learned_duration(floor):
    shows(floor, "#panel", "new")
    floor.keyboard.press("f")
    assert re.search(r"Duration\n2 h 5\d min, learned", details_at(floor, HOSTILE, START + HOUR))
    floor.click("#tab-standards")
    row = floor.inner_text("#panel .row")
    assert row.startswith(HOSTILE) and re.search(
        r"takes 4\d% longer\nall its work\n. 1.4\d, from 8 runs", row
    )
    assert floor.locator("img").count() == 0


def test_the_route_needs_no_learning(stage):
    stage.send(*PAST)
    times = stage.get("/workshops/default/standard-times").json
    assert (times["learn"], [(each["machine"], each["runs"]) for each in times["off"]]) == (
        False,
        [(HOSTILE, 8)],
    )
    assert stage.get("/workshops/other/standard-times").status == 404

"""People, tools, shared machines, calendars, waits and pins, on the live page and on a saved one."""

import pytest

from tests.web.looking import colour_at, details_at, painted, shows
from tests.web.stage import HOSTILE, HOUR, START, at, order, staged


def event(kind, **fields):
    return {"type": kind, "time": at(0), **fields}


def needs(name, **more):
    return {"needs": [{"any": [name], **more}]}


DAYS = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "08:00", "to": "16:00"}]
BOOTH = "Powder booth of the north line"
PLANT = [
    event(
        "calendar.defined",
        calendar="days",
        shifts=DAYS,
        closed=["2026-01-06"],
        open=[{"from": at(8), "until": at(10)}],
    ),
    event("resource.defined", resource=HOSTILE, calendar="days"),
    event("resource.defined", resource="fitters", capacity=4),
    event("resource.defined", resource="__proto__"),
    event("resource.down", resource="fitters", count=1, until=at(6), outage="training"),
    event("machine.defined", machine="rack", capacity=3),
    order(
        "frame",
        30,
        ("saw", 2, needs(HOSTILE, **{"for": HOUR}) | {"transfer": 0.5}),
        (BOOTH, 2, needs("fitters", count=2) | {"min_wait": HOUR, "max_wait": 3 * HOUR}),
        ("rack", 4),
    ),
    order("door", 31, ("rack", 7, needs("fitters"))),
    order("panel", 60, ("mill", 12, needs(HOSTILE))),
    order("fixed", 60, ("lathe", 2, needs("__proto__", **{"for": HOUR}))),
    order("spare", 60, ("lathe", 1, {"after": ["not yet"]})),
    event("operation.pinned", order="fixed", operation="s1", start=at(20)),
]
BARS = """(name) => nowait.gantt.lanes.find(lane => lane.name === name).bars.map(
    ({ operation, runs, count, track }) => [operation.order.name, runs[0].start, runs[0].end, count, track]
)"""


@pytest.fixture(params=["live", "saved"])
def plant(request, page, save):
    if request.param == "saved":
        page.goto(save("replay", *PLANT).as_uri())
        shows(page, "#panel", "frame")
        page.press("#slider", "Home")
        page.locator("#gantt").focus()
        yield page
        return
    with staged() as stage:
        stage.send(*PLANT)
        page.goto(stage.url)
        shows(page, "#panel", "frame")
        page.keyboard.press("f")
        yield page


def bars(page, lane):
    painted(page)
    return [
        (name, (start - START) / HOUR, (end - START) / HOUR, *rest)
        for name, start, end, *rest in page.evaluate(BARS, lane)
    ]


def choose(page, name):
    page.keyboard.press("/")
    page.keyboard.type(f"{name}\n")
    shows(page, "#panel", "Where its")


def test_the_views_show_who_has_what_and_when(plant):
    assert bars(plant, "rack") == [("door", 0, 7, 1, 0), ("frame", 4, 8, 1, 1)]
    shows(plant, "#panel .row", "it waits for order 'not yet'")
    assert plant.is_visible("#has-pin") and plant.is_visible("#has-holiday")

    plant.keyboard.press("r")
    assert bars(plant, "fitters") == [("door", 0, 7, 1, 0), ("frame", 1, 3, 2, 1)]
    assert bars(plant, HOSTILE) == [("frame", 0, 1, 1, 0), ("panel", 1, 51, 1, 0)]
    assert bars(plant, "__proto__") == [("fixed", 20, 21, 1, 0)]
    assert "Pinned" in details_at(plant, "__proto__", START + 20.5 * HOUR)
    assert colour_at(plant, HOSTILE, START + 7.5 * HOUR) != colour_at(plant, HOSTILE, START + 12 * HOUR)
    ground = """([lane, time]) => {
        const { view, lanes } = nowait.gantt, { top } = lanes.find(each => each.name === lane);
        nowait.hover({ offsetX: view.x(time), offsetY: view.y(top + 1), clientX: 0, clientY: 0 });
        return document.getElementById("details").innerText;
    }"""
    for lane, hours, words in [
        ("fitters", 2, ["partly down", "training", "3 of 3 in use"]),
        ("fitters", 6.5, ["1 of 4 in use"]),
        (HOSTILE, 9, ["open for overtime"]),
        (HOSTILE, 12, ["off shift"]),
        (HOSTILE, 28, [f"{HOSTILE} has a holiday"]),
    ]:
        details = plant.evaluate(ground, [lane, START + hours * HOUR])
        assert all(each in details for each in words), details

    plant.click("#tab-next")
    assert plant.locator("#panel h3").all_inner_texts() == ["People and tools", "Machines"]
    shows(plant, "#panel .row", f"with {HOSTILE}")
    shows(plant, "#panel .row", "with 2 \N{MULTIPLICATION SIGN} fitters")
    assert plant.locator("img").count() == 0


def test_the_keys_reach_an_orders_operations_and_who_it_waited_for(plant):
    choose(plant, "frame")
    plant.keyboard.press("]")
    assert f"With\n{HOSTILE}, until Mon 5 Jan 04:00" in plant.inner_text("#details")  # in New York
    assert "in parts of 50%" in plant.inner_text("#details")
    plant.keyboard.press("]")
    assert "Wait after\nat least 1 h, at most 3 h" in plant.inner_text("#details")
    plant.keyboard.press("Escape")
    assert plant.is_hidden("#details")
    choose(plant, "panel")
    plant.locator("#panel .row", has_text="taken for 1 h (longest by frame)").press("Enter")
    shows(plant, "#panel h2", "frame")


def test_a_plant_of_machines_has_no_view_by_resource_and_long_names_keep_their_beginning(page, save):
    names = [f"{BOOTH} by the loading dock, number {number}" for number in (11, 12)]
    page.add_init_script("""window.written = new Set();
        const { fillText } = CanvasRenderingContext2D.prototype;
        CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
            written.add(text);
            fillText.call(this, text, ...place);
        };""")
    page.goto(save("solve", order("A", 9, *((name, 1) for name in names))).as_uri())
    shows(page, "#panel", "A")
    page.keyboard.press("r")
    painted(page)
    assert page.is_hidden("#by-resource") and page.evaluate("nowait.state.by") == "machine"
    cut = [text for text in page.evaluate("[...written]") if "…" in text]
    assert sorted((text[:12], text[-2:]) for text in cut) == [("Powder booth", "11"), ("Powder booth", "12")]

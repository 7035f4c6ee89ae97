from urllib.parse import urlsplit

import pytest

from tests.web.looking import assert_hostile_name_stays_text, colour_at, details_at, point_at, shows, view
from tests.web.stage import HOSTILE, HOUR, START, at, day_shift, order, staged, until

NOTHING = [0, 0, 0, 0]


@pytest.fixture
def shop(stage, page):
    """`first` has the saw from 08:00 to 11:00 UTC, so `second` waits for it and is late."""
    stage.send(day_shift("saw"), order("first", 5, ("saw", 3, {"no_wait": True}), ("oven", 1)))
    stage.send(order("second", 3, ("saw", 2), ("drill", 6)))
    page.goto(stage.url)
    shows(page, "#panel", "second")
    return stage


def test_an_empty_page_fills_as_orders_come_and_keeps_its_view(stage, page):
    page.goto(stage.url)
    shows(page, "#empty", "No plan yet")
    stage.send(order("first", 1, ("saw", 3)))
    shows(page, "#panel", "2 h late")
    assert page.is_hidden("#empty")
    page.keyboard.press("+")
    page.keyboard.press("ArrowRight")
    before = view(page)
    stage.send(order("second", 99, ("drill", 50)))
    shows(page, "#panel", "second")
    assert view(page) == before
    assert {urlsplit(url).netloc for url in page.requests} == {urlsplit(stage.url).netloc}


def test_a_hostile_name_stays_text(stage, page):
    stage.send(order(HOSTILE, 1, (HOSTILE, 3), workshop=HOSTILE))
    page.goto(stage.url)
    assert_hostile_name_stays_text(page, START + HOUR)


def test_work_closed_time_and_outages_are_drawn_and_described(shop, page):
    shop.send({"type": "machine.down", "time": at(0), "machine": "oven", "from": at(6), "until": at(8)})
    until(lambda: "oven is down" in details_at(page, "oven", START + 7 * HOUR))
    assert "saw is off shift" in details_at(page, "saw", START + 8 * HOUR)
    work = details_at(page, "saw", START + HOUR)
    assert "first · s1" in work and "with no wait" in work and "Mon 5 Jan 09:00" in work
    assert colour_at(page, "saw", START + 4.4 * HOUR)[3] == 255
    assert 0 < colour_at(page, "saw", START + 8.4 * HOUR)[3] < 255
    assert colour_at(page, "drill", START + 3.4 * HOUR) == NOTHING


def test_an_outage_shows_what_it_moved_and_broke(shop, page):
    shop.send(
        {"type": "operation.started", "time": at(0), "order": "first", "operation": "s1", "machine": "saw"}
    )
    shop.send({"type": "machine.down", "time": at(0), "machine": "oven", "from": at(2), "until": at(6)})
    until(lambda: "no-wait broken" in details_at(page, "saw", START + HOUR))
    assert "Moved" in details_at(page, "oven", START + 6.5 * HOUR)


def test_a_click_shows_where_an_orders_time_goes_and_dims_the_rest(shop, page):
    page.mouse.click(*point_at(page, "drill", START + 8 * HOUR))
    shows(page, "#panel", "Where its 11 h go")
    assert page.locator(".shares dd").all_inner_texts() == ["8 h", "3 h"]
    assert page.inner_text("#panel .row").split() == ["first", "on", "saw", "3", "h"]
    assert "Even in an empty shop" in page.inner_text("#panel")
    assert page.evaluate("[...nowait.state.chain].map(each => each.id)") == ["s1", "s2"]
    assert colour_at(page, "oven", START + 3.8 * HOUR)[3] < 100
    page.keyboard.press("Escape")
    assert colour_at(page, "oven", START + 3.8 * HOUR)[3] == 255


def test_an_order_is_found_by_part_of_its_name(shop, page):
    page.keyboard.press("/")
    page.keyboard.type("FIR")
    assert page.locator("#panel .row strong").all_inner_texts() == ["first"]
    page.keyboard.press("Enter")
    shows(page, "#panel h2", "first")
    page.keyboard.press("o")
    assert page.evaluate("nowait.gantt.lanes.map(lane => lane.name)") == ["second", "first"]


def test_next_work_is_listed_for_each_machine(shop, page):
    page.click("#tab-next")
    saw = " ".join(page.locator("#panel .row").last.inner_text().split())
    assert saw == "saw probably working Now first · s1 until 12:00 Next second · s1 12:00"


def test_the_wheel_zooms_about_the_pointer_and_a_drag_pans(shop, page):
    before, (x, y) = view(page), point_at(page, "saw", START + 4 * HOUR)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -300)
    until(lambda: view(page)["span"] < before["span"])
    assert point_at(page, "saw", START + 4 * HOUR)[0] == pytest.approx(x, abs=2)
    page.mouse.down()
    page.mouse.move(x - 100, y)
    page.mouse.up()
    assert point_at(page, "saw", START + 4 * HOUR)[0] == pytest.approx(x - 100, abs=2)
    assert page.evaluate("nowait.state.selected") is None
    page.click("#now")
    assert view(page)["from"] < START


def test_the_zone_and_the_theme_can_be_chosen_and_are_remembered(shop, page):
    for zone, time in [("Europe/Berlin", "09:00"), ("America/New_York", "03:00"), ("UTC", "08:00")]:
        page.select_option("#zone", zone)
        assert page.inner_text("#clock") == f"Mon 5 Jan 2026, {time}"
    light = colour_at(page, "drill", START + 8.4 * HOUR)
    page.click("#theme")
    page.reload()
    shows(page, "#panel", "second")
    assert "08:00" in page.inner_text("#clock")
    assert sum(colour_at(page, "drill", START + 8.4 * HOUR)) < sum(light)


def test_another_workshop_can_be_chosen_even_if_it_is_two_dots(stage, page):
    stage.send(order("first", 9, ("saw", 1), workshop="-"), order("..", 9, ("saw", 1), workshop=".."))
    page.goto(stage.url)
    shows(page, "#panel", "first")
    page.select_option("#workshop", "..")
    page.reload()
    page.locator("#panel .row", has_text="..").click()
    shows(page, "#panel", "Where its 1 h go")


def test_a_lost_connection_shows_and_mends_itself(page):
    with staged() as stage:
        stage.send(order("first", 9, ("saw", 1)))
        page.goto(stage.url)
        shows(page, "#panel", "first")
    shows(page, "#status", "Connection lost")
    assert "first" in page.inner_text("#panel")
    with staged(port=urlsplit(stage.url).port) as stage:
        stage.send(order("second", 9, ("saw", 1)))
        shows(page, "#panel", "second")
        assert page.inner_text("#status") == "Live"


def test_the_last_plan_stays_while_a_service_that_is_not_ready_lists_none(page):
    with staged() as stage:
        stage.send(order("first", 9, ("saw", 1)))
        page.goto(stage.url)
        shows(page, "#panel", "first")
        news = stage.get("/page/news").json | {"stamp": "", "workshops": [], "not_ready": "stopping"}
        page.route("**/page/news*", lambda route: route.fulfill(json=news))
        stage.send(order("second", 9, ("saw", 1)))  # ends the request that is waiting
        shows(page, "#status", "Not ready: stopping")
        assert "first" in page.inner_text("#panel")


def test_a_token_is_asked_for_or_taken_from_the_fragment_and_never_put_in_a_url(page):
    with staged(token="s3cret+/=") as stage:
        stage.send(order("first", 9, ("saw", 1)))
        page.goto(stage.url)
        for token, selector, text in [("wrong", "dialog", "not accepted"), ("s3cret+/=", "#panel", "first")]:
            page.fill("#token", token)
            page.keyboard.press("Enter")
            shows(page, selector, text)
        page.evaluate("sessionStorage.clear()")
        page.goto("about:blank")
        page.goto(f"{stage.url}/#token=s3cret+/=")
        shows(page, "#panel", "first")
        assert not any("s3cret" in url for url in [page.url, *(url.split("#")[0] for url in page.requests)])


def test_the_axis_follows_the_wall_clock_through_a_clock_change(shop, page):
    def ticks(start, hours, step):
        span = [start, hours * HOUR, step * HOUR]
        return page.evaluate(
            """([start, length, seconds]) => {
                const { zone } = nowait.state, from = Date.parse(start) / 1000;
                return zone.ticks(from, from + length, { seconds }).map(time => zone.clock(time));
            }""",
            span,
        )

    assert ticks("2026-10-24T23:00:00Z", 2, 1) == ["01:00", "02:00", "02:00", "03:00"]
    assert ticks("2026-03-28T17:00:00Z", 12, 6) == ["18:00", "00:00", "06:00", "12:00"]

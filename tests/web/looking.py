"""Ways to look at the page, whose chart is a canvas."""

from tests.web.stage import HOSTILE, until


def shows(page, selector, text):
    page.locator(selector, has_text=text).first.wait_for()


def painted(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def view(page):
    painted(page)
    return page.evaluate("(({ from, span, scroll }) => ({ from, span, scroll }))(nowait.gantt.view)")


def point_at(page, lane, time):
    """Where on the screen the middle of a row is at some time."""
    painted(page)
    return page.evaluate(
        """([name, time]) => {
            const { view, lanes, canvas } = nowait.gantt, lane = lanes.find(each => each.name === name);
            const { x, y } = canvas.getBoundingClientRect();
            return [x + view.x(time), y + view.y(lane.top + lane.height / 2)];
        }""",
        [lane, time],
    )


def colour_at(page, lane, time):
    return page.evaluate(
        """([x, y]) => {
            const { canvas } = nowait.gantt, box = canvas.getBoundingClientRect();
            const copy = new OffscreenCanvas(1, 1).getContext("2d");
            copy.drawImage(canvas, Math.round(box.x - x), Math.round(box.y - y));
            return [...copy.getImageData(0, 0, 1, 1).data];
        }""",
        point_at(page, lane, time),
    )


def details_at(page, lane, time):
    page.mouse.move(*point_at(page, lane, time))
    return page.inner_text("#details") if page.is_visible("#details") else ""


def assert_hostile_name_stays_text(page, time):
    """For a plan in which the workshop, an order and its machine all have that name."""
    shows(page, "#panel .row", HOSTILE)
    assert page.inner_text("#workshop") == HOSTILE
    until(lambda: f"{HOSTILE} · s1" in details_at(page, HOSTILE, time))
    page.mouse.click(*point_at(page, HOSTILE, time))
    shows(page, "#panel", "Where its")
    assert page.inner_text("#panel h2 span") == HOSTILE
    page.click("#tab-next")
    shows(page, "#panel .row", f"{HOSTILE} · s1")
    assert page.locator("img").count() == 0
    assert page.evaluate("window.hacked") is None


def drag(page, start, end):
    """Each is a lane's name and a time."""
    page.mouse.move(*point_at(page, *start))
    page.mouse.down()
    page.mouse.move(*point_at(page, *end), steps=4)
    page.mouse.up()


def drop(page, name, text):
    files = page.evaluate_handle(
        """([name, text]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [name, text],
    )
    page.dispatch_event("main", "drop", {"dataTransfer": files})

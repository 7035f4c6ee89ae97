"""How long the page takes to load and to open each view, in Chromium and on `nowait serve --data`.

    python -m benchmarks.page [--orders 150 5000] [--workers N]

Each time is the median of three, from the click until the result is painted. It needs the extra `test`.
"""

import argparse
import json
import shutil
import statistics
import tempfile
import time
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.busy_shop import busy_shop
from benchmarks.instances import markdown_table
from devtools.kafka.rig import ServiceProcess

_VIEWS = {
    "Load": "load",
    "Last week": "performance",
    "History": "history",
    "Outages": "outages",
    "Paper": "paper",
}
_PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def _fill(url: str, orders: int) -> None:
    for _ in range(600):
        with suppress(OSError):
            _OPENER.open(f"{url}/readyz")
            break
        time.sleep(0.5)
    body = json.dumps(busy_shop(1, orders, days=9 if orders < 500 else 30, start=int(time.time()))).encode()
    with _OPENER.open(
        urllib.request.Request(f"{url}/events", body, {"Content-Type": "application/json"})
    ) as reply:
        if rejected := json.load(reply)["rejected"]:
            raise SystemExit(f"an event was refused: {rejected[0]['reason']}")


def _seconds(page: Page, action: Callable[[], object], result: str, reset: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        began = time.perf_counter()
        action()
        page.wait_for_selector(result)
        page.evaluate(_PAINTED)
        times.append(time.perf_counter() - began)
        reset()
    return statistics.median(times)


def _measure(page: Page, url: str) -> dict[str, float]:
    def click(selector: str) -> Callable[[], object]:
        return partial(page.dispatch_event, selector, "click")

    def what_if() -> None:
        page.keyboard.press("t")
        page.select_option("[name=who]", index=1)

    escape = partial(page.keyboard.press, "Escape")
    times = {"load the page": _seconds(page, partial(page.goto, url), "#panel .row", escape)}
    for name, button in ("Resources", "#by-resource"), ("Orders", "#by-order"):
        times[name] = _seconds(page, click(button), "#gantt", click("#by-machine"))
    times["Next work"] = _seconds(page, click("#tab-next"), "#panel .row", click("#tab-orders"))
    times["an order's explanation"] = _seconds(
        page, click("#panel .row"), "#panel :text('Where its')", escape
    )
    page.click("#view-paper")
    page.fill("#view [name=day]", str(date.today() + timedelta(7 - date.today().weekday())))  # a working day
    for name, view in _VIEWS.items():
        shown = "#view .content:not([aria-busy]) > :not(.bad)"
        times[name] = _seconds(page, click(f"#view-{view}"), shown, click("#view-plan"))
    times["an outage's first what-if"] = _seconds(page, what_if, "#editor :text('What would follow')", escape)
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, nargs="+", default=[150, 5000])
    parser.add_argument("--workers", type=int, default=1)
    flags, columns = parser.parse_args(), []
    for orders in flags.orders:
        with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
            serve = ["--data", f"{folder}/plant.db", "--workers", str(flags.workers)]
            service = ServiceProcess(serve, Path(folder, "log"), {})
            try:
                _fill(service.url, orders)
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1400, "height": 900})
                page.set_default_timeout(120_000)
                columns.append(_measure(page, service.url))
            finally:
                service.process.terminate()
                service.process.wait()
    rows = [[name, *(f"{each[name]:.2f}" for each in columns)] for name in columns[0]]
    print(markdown_table(["seconds to", *(f"{each:,} orders" for each in flags.orders)], rows))


if __name__ == "__main__":
    main()

import json
import os
import shutil

import pytest

from nowait.workshop import workshop
from tests.web.stage import nowait, staged

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
LIGHT = ["--disable-gpu", "--disable-features=SpareRendererForSitePerProcess"]  # fewer processes to start


@pytest.fixture
def stage():
    with staged() as running:
        yield running


@pytest.fixture
def save(tmp_path):
    def run(command, *events, flags=()):
        log, html = tmp_path / "log.jsonl", tmp_path / "plan.html"
        if events:
            log.write_text("".join(json.dumps(event) + "\n" for event in events))
        result = nowait(
            command, log, *flags, "--time-limit", 0, "--html", html, "--out", tmp_path / "out.jsonl"
        )
        assert result.exit_code == 0, result.output
        return html

    return run


# Playwright keeps an event loop running while it is open, so it must not outlive the module's tests.
@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("needs Chromium, on PATH or named by CHROMIUM")
    api = pytest.importorskip("playwright.sync_api", reason="needs the Python package playwright")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET + LIGHT)


@pytest.fixture
def page(browser):
    yield from tab_of(browser, viewport={"width": 1300, "height": 720})


@pytest.fixture
def phone(browser):
    yield from tab_of(browser, viewport={"width": 360, "height": 740}, has_touch=True, is_mobile=True)


def tab_of(browser, **device):
    """A tab that must raise no error and break no rule of its policy. `page.requests` lists its URLs."""
    context = browser.new_context(**device, timezone_id="America/New_York")
    tab, faults = context.new_page(), []
    tab.set_default_timeout(20_000)
    tab.requests = []
    tab.on("request", lambda request: tab.requests.append(request.url))
    tab.on("pageerror", faults.append)
    tab.on(
        "console", lambda message: "Failed to load resource" in message.text or faults.append(message.text)
    )
    yield tab
    context.close()
    assert not faults


@pytest.fixture
def rank(monkeypatch):
    """`rank(saw="B.s1 A.s1")` sets the queues of later revisions, whatever the scheduler would choose."""
    chosen, write_revision = {}, workshop.write_revision

    def with_chosen_queues(*arguments):
        revision = write_revision(*arguments)
        rows = {(row["order"], row["operation"]) for row in revision.operations}
        queues = {machine: [each for each in queue if each in rows] for machine, queue in chosen.items()}
        return revision.model_copy(update={"queues": queues})

    def choose(**queues):
        chosen.update({m: [tuple(each.split(".")) for each in text.split()] for m, text in queues.items()})

    monkeypatch.setattr(workshop, "write_revision", with_chosen_queues)
    return choose

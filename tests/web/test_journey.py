"""A shop's first day, in Chromium and on a real `nowait serve --data` that is then killed."""

import csv
import io
import json
import time
from urllib.parse import urlencode

import pytest

from devtools.kafka.rig import ServiceProcess
from nowait.contract.times import format_time
from tests.web.looking import drag, drop, shows
from tests.web.planning import applied, worked_out
from tests.web.stage import HOSTILE, HOUR, fetch, nowait, until

FLAGS = ["--feedback", "reported", "--promise", "sequence"]
ORDER, STEP, MACHINE = f"1 {HOSTILE}", f"2 {HOSTILE}", f"3 {HOSTILE}&#x=%2+"


@pytest.fixture
def serve(tmp_path):
    started = []

    def start():
        flags = ["--data", str(tmp_path / "plant.db"), "--workers", "0", "--window", "30m", *FLAGS]
        service = ServiceProcess(flags, tmp_path / "log", {}, started[0].port if started else 0)
        started.append(service)
        until(lambda: service.process.poll() is not None or is_ready(service), seconds=600)
        return service

    yield start
    for service in started:
        service.process.kill()
        service.process.wait()


def is_ready(service):
    try:
        return fetch(f"{service.url}/readyz").status == 200
    except OSError:
        return False


def workbook(now):
    text, due = io.StringIO(), format_time(now + 9 * HOUR)
    csv.writer(text).writerows(
        [
            ["Order", "Due", "Operation", "Machine", "Duration (min)", "Next"],
            [ORDER, due, STEP, MACHINE, 120, "coat"],
            [ORDER, due, "coat", "Powder booth", 60, ""],
            ["B", due, "turn", "Lathe", 180, "pack"],
            ["B", due, "pack", "Bench", 120, ""],
        ]
    )
    return text.getvalue()


def test_from_an_empty_file_to_a_restart_that_finds_it_all(serve, page, phone, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "nowait.cli.commands.record.set_up_logging", lambda: None
    )  # it would outlast the test
    service = serve()

    def row(operation):
        rows = fetch(f"{service.url}/workshops/default/schedule").json["operations"]
        return next(each for each in rows if each["operation"] == operation)

    def text_stays_text():
        for tab in page, phone:
            assert tab.locator("img").count() == 0 and tab.evaluate("window.hacked") is None

    page.goto(service.url)
    shows(page, ".welcome", "Drop a workbook here")
    with page.expect_download() as template:
        page.click("text=Download the template")
    assert template.value.path().read_bytes().startswith(b"PK")

    drop(page, f"{HOSTILE}.csv", workbook(int(time.time())))
    assert HOSTILE in worked_out(page, "marked above")
    page.get_by_label("Machines in one cell").select_option("none")
    told = worked_out(page, "What would follow")
    assert "What was understood" in told and ORDER in told
    assert fetch(f"{service.url}/workshops").json == {"workshops": []}
    text_stays_text()
    applied(page, "The workbook is applied")

    page.keyboard.press("-")
    start = page.evaluate("nowait.state.plan.find('B', 'pack').start")
    drag(page, ("Bench", start + HOUR // 2), ("Bench", start + 2 * HOUR))
    assert "No other order" in worked_out(page, "later") and "pinned" not in row("pack")
    applied(page, "B · pack is pinned")
    pinned = row("pack")
    assert pinned["pinned"] and format_time(start + HOUR) < pinned["start"] < format_time(start + 2 * HOUR)

    page.keyboard.press("t")
    page.select_option("[name=who]", label="Powder booth")
    page.fill("[name=outage]", HOSTILE)
    assert ORDER in worked_out(page, "Worse off")
    text_stays_text()
    page.keyboard.press("Escape")
    assert fetch(f"{service.url}/workshops/default/schedule").json["down"] == []

    phone.goto(f"{service.url}/floor")
    phone.locator("a.card", has_text=MACHINE).tap()
    shows(phone, "h3", STEP)
    assert phone.inner_text("h1") == MACHINE
    for taps, said in (["Start"], "Started"), (["Progress", "50%"], "50% done"), (["Pause"], "Paused"):
        for label in taps:
            phone.locator("button:visible", has_text=label).first.tap()
        shows(phone, "#status", f"✓ {said}")
    text_stays_text()
    assert phone.evaluate("document.documentElement.scrollWidth") == phone.viewport_size["width"]
    before = fetch(f"{service.url}/workshops/default/schedule").text

    service.process.kill()
    shows(page, "#status", "Connection lost")
    service = serve()
    assert fetch(f"{service.url}/workshops/default/schedule").text == before
    assert row(STEP)["paused"] and row("pack")["start"] == pinned["start"]
    page.reload()
    shows(page, "#panel", ORDER)
    assert page.evaluate("nowait.state.plan.find('B', 'pack').pinned")
    phone.goto(f"{service.url}/floor#{urlencode({'machine': MACHINE}).replace('+', '%20')}")
    for label, said in ("Resume", "Resumed"), ("Finish", "Finished"):
        phone.locator("button", has_text=label).first.tap()
        shows(phone, "#status", f"✓ {said}")
    assert row(STEP)["state"] == "done"
    text_stays_text()

    log, revisions, replayed = (
        tmp_path / name for name in ("log.jsonl", "revisions.jsonl", "replayed.jsonl")
    )
    nowait("record", "--data", tmp_path / "plant.db", "--out", log, "--schedules", revisions, "--to-end")
    kinds = [json.loads(line)["type"].partition(".")[2] for line in log.read_text().splitlines()]
    for of_the_import in "read", "confirmed":
        kinds.remove(of_the_import)
    assert kinds == ["placed", "placed", "pinned", "started", "progressed", "paused", "resumed", "finished"]
    checked = nowait("check", log, revisions, *FLAGS)
    assert checked.exit_code == 0, checked.output
    assert (
        nowait("replay", log, *FLAGS, "--window", "30m", "--time-limit", 0, "--out", replayed).exit_code == 0
    )
    again = {
        each["operation"]: each for each in json.loads(replayed.read_text().splitlines()[-1])["operations"]
    }
    assert (again["pack"]["start"], again[STEP]["end"]) == (pinned["start"], row(STEP)["end"])

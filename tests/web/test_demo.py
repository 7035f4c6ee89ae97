import re
import signal
import socket
import subprocess
import sys
from itertools import takewhile

import pytest

from nowait import Scheduler
from nowait.cli.demo_floor import DemoFloor
from nowait.cli.demo_week import endless_weeks
from nowait.contract.records import Record
from nowait.offline.logs import Log
from nowait.offline.replay import Replay
from nowait.scheduler.inputs import Entry
from nowait.workshop.settings import Settings
from tests.web.stage import HOUR, START, fetch, until

DEMO = [sys.executable, "-m", "nowait", "demo"]
WEEK = 168 * HOUR


def test_the_demo_serves_a_changing_plan_until_it_is_interrupted():
    command = [*DEMO, "--http", "127.0.0.1:0", "--speed", "7200"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as demo:
        try:
            url = next(found[1] for line in demo.stderr if (found := re.match(r"Open (http\S+)", line)))
            until(lambda: fetch(f"{url}/workshops/machine-shop/schedule").json.get("revision", 0) >= 3)
            assert "<canvas" in fetch(url).text
            assert 'workshop="toolroom"' in fetch(f"{url}/metrics").text
            demo.send_signal(signal.SIGINT)
            assert demo.wait(30) == 0
            assert "Traceback" not in demo.stderr.read()
        finally:
            demo.kill()


def test_a_port_in_use_ends_the_demo_with_a_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        result = subprocess.run([*DEMO, "--http", address], capture_output=True, text=True, timeout=60)
    assert result.returncode == 2
    assert f"cannot listen on {address}" in result.stderr


def test_each_week_brings_new_orders_and_the_plant_keeps_up():
    now = START + 50 * WEEK + 30 * HOUR
    monday = next(endless_weeks(now)).time
    assert now - WEEK < monday <= now
    events = list(takewhile(lambda event: event.time < monday + 3 * WEEK, endless_weeks(now)))
    log = Log([Entry(event, Record(b"", "demo", event.id)) for event in events])
    tally = Replay(Settings(window=24 * HOUR), time_limit=0).run(log)
    assert not tally.rejections
    assert len(tally.orders) == sum(event.type == "order.placed" for event in events)
    assert max(order.row["tardiness"] for order in tally.orders) < WEEK


@pytest.mark.parametrize(("workshop", "hours", "orders"), [("toolroom", 72, 1), ("machine-shop", 20, 0)])
def test_the_made_up_floor_works_by_the_plan_and_reports_it(workshop, hours, orders):
    scheduler = Scheduler(workshop, feedback="reported", promise="sequence", window="30m", learn=True)
    mail = (event for event in endless_weeks(START) if event.workshop == workshop)
    event, finished = next(mail), []
    floor = DemoFloor(workshop, event.time, Settings())
    for now in range(event.time, event.time + hours * HOUR, 600):
        events = list(floor.work_until(now))
        while event.time <= now:
            floor.admit(event)
            events.append(event)
            event = next(mail)
        answer = scheduler.handle(events, now)
        assert not answer.rejections
        finished += answer.finished
        for revision in answer.revisions:
            floor.follow(revision)
    assert len(finished) >= orders and scheduler.standard_times().runs >= 10

"""Follows docs/tutorial.md as a reader would, but on ports of its own."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack, suppress

import pytest

from devtools.kafka.broker import HOST, free_port, is_listening, why_unavailable
from tests.cli.running import ROOT

PAGE = (ROOT / "docs" / "tutorial.md").read_text()
STEPS = re.findall(r"```(\w+)\n(.*?)```|(Stop the service)", PAGE, re.DOTALL)


def eventually(condition):
    deadline = time.monotonic() + 240
    while True:
        with suppress(OSError):
            if value := condition():
                return value
        assert time.monotonic() < deadline
        time.sleep(0.1)


class Reader:
    def __init__(self, folder, running):
        self.folder, self.running, self.said = folder, running, ""
        self.http, self.kafka, self.service = free_port(), free_port(), None

    def type(self, line):
        program, *words = shlex.split(line)
        if program == "python":
            self.leave_running(ROOT / words[0], "--port", str(self.kafka))
            eventually(lambda: is_listening(self.kafka))
            return
        assert program == "nowait"
        if words[0] in ("serve", "send") and "--data" not in words:
            words += "--kafka", f"{HOST}:{self.kafka}"
        if words[0] == "serve":
            self.service = self.leave_running("-m", program, *words, "--http", f"{HOST}:{self.http}")
            eventually(lambda: self.get("/readyz"))
        else:
            command = [sys.executable, "-m", program, *words]
            done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
            assert done.returncode == 0, (line, done.stdout, done.stderr)
            self.said += done.stdout + done.stderr

    def leave_running(self, *words):
        process = self.running.enter_context(subprocess.Popen([sys.executable, *words], cwd=self.folder))
        self.running.callback(process.terminate)
        return process

    def get(self, path):
        with urllib.request.urlopen(f"http://{HOST}:{self.http}{path}", timeout=10) as reply:
            return reply.read()

    def plan_with_the_booth_down(self):
        plan = json.loads(self.get("/workshops/default/schedule"))
        outages = [each for each in plan["down"] if each.get("machine") == "Booth"]
        if outages and len(plan["orders"]) == 4:
            painting = [row["start"] for row in plan["operations"] if row["machine"] == "Booth"]
            assert min(painting) >= outages[0]["until"]
            return plan
        return None


def test_every_command_of_the_tutorial_works(tmp_path, monkeypatch):
    if cause := why_unavailable():
        pytest.skip(cause)
    for name in [name for name in os.environ if name.startswith("NOWAIT_") and "CACHE" not in name]:
        monkeypatch.delenv(name)
    with ExitStack() as running:
        reader, on_the_file = Reader(tmp_path, running), None
        for kind, text, stop in STEPS:
            if stop:
                on_the_file = eventually(reader.plan_with_the_booth_down)
                reader.service.send_signal(signal.SIGTERM)
                assert reader.service.wait(60) == 0
            elif kind == "json":
                (tmp_path / "breakdown.jsonl").write_text(text)
            elif kind == "text":
                assert text.strip() in reader.said
            else:
                for line in text.splitlines():
                    reader.type(line)
        on_kafka = eventually(reader.plan_with_the_booth_down)
    assert len(on_kafka["operations"]) == len(on_the_file["operations"]) == 24  # one order is in lots
    assert {"lists.xlsx", "plan.html"} <= {path.name for path in tmp_path.iterdir()}

"""Types each command of docs/first-week.md into a shell, and looks at the plan as the guide describes it."""

import csv
import json
import os
import re
import subprocess
from contextlib import ExitStack, closing, suppress

import pytest

from devtools.kafka.broker import HOST, free_port
from nowait.live.transports.sqlite.data_file import DataFile
from tests.cli.running import ROOT
from tests.operations.files import SCRIPTS
from tests.web.stage import fetch, until

BLOCKS = re.findall(r"```(sh|text)\n(.*?)```", (ROOT / "docs" / "first-week.md").read_text(), re.DOTALL)


class Reader:
    def __init__(self, folder, running):
        (folder / "examples").symlink_to(ROOT / "examples")
        self.blocks, self.address = iter(BLOCKS), f"{HOST}:{free_port()}"
        variables = {"PATH": f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}", "NOWAIT_HTTP": self.address}
        self.shell = {"shell": True, "cwd": folder, "env": os.environ | variables}
        service = running.enter_context(subprocess.Popen(f"exec {next(self.blocks)[1]}", **self.shell))
        running.callback(service.terminate)
        until(self.is_ready, 240)

    def is_ready(self):
        with suppress(OSError):
            return self.get("/readyz").status == 200

    def get(self, path):
        return fetch(f"http://{self.address}{path}")

    def type_next(self):
        kind, commands = next(self.blocks)
        done = subprocess.run(f"set -e\n{commands}", capture_output=True, text=True, **self.shell)
        assert (kind, done.returncode) == ("sh", 0), done.stdout + done.stderr
        return done.stdout + done.stderr

    def sees(self, order, **expected):
        """Waits until each of those steps has these fields."""

        def holds():
            rows = self.get("/workshops/default/schedule").json.get("operations", ())
            own = {row["operation"]: row for row in rows if row["order"] == order}
            return all(fields.items() <= own.get(step, {}).items() for step, fields in expected.items())

        until(holds)


@pytest.mark.skipif(os.name != "posix", reason="the guide's commands are for a POSIX shell")
def test_every_command_of_the_first_week_does_what_the_guide_says(tmp_path):
    with ExitStack() as running:
        reader = Reader(tmp_path, running)
        assert reader.type_next().count(next(reader.blocks)[1].strip()) == 1
        reader.sees("SO-101", Turn={"pieces": 100, "resources": {"Turners": 1}})

        reader.type_next()
        reader.sees("SO-101", Saw={"state": "done"}, Turn={"state": "running", "good": 60})

        reader.type_next()
        reader.sees("SO-101", Saw={"pieces": 110, "paused": True}, Turn={"scrap": 10, "paused": True})

        reader.type_next()
        reader.sees("SO-103", Saw={"state": "done"}, Drill={"state": "done"})
        reader.type_next()
        reader.sees("SO-103", Turn={"state": "planned"}, Drill={"state": "planned"})

        reader.type_next()
        until(lambda: reader.get("/page/floor-news?workshop=default").json["overtime"])
        assert "Wrote the dates" in reader.type_next()
        reader.sees("SO-101", Turn={"scrap": 10})
    assert next(reader.blocks, None) is None
    with (tmp_path / "dates.csv").open(encoding="utf-8-sig") as file:
        dates = {row["order_name"]: row["completion"] for row in csv.DictReader(file)}
    assert sorted(dates) == ["SO-101", "SO-102", "SO-103", "SO-104"] and all(dates.values())
    with closing(DataFile(tmp_path / "plant-backup.db")) as backup:
        assert backup.rejections() == []
        assert "tap-17" in [json.loads(each.record.value).get("event") for each in backup.events(1, 99)]

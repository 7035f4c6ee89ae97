"""The wheel works away from the checkout, in a folder that it cannot write to."""

import json
import os
import shutil
import subprocess
import sys
from zipfile import ZipFile

from tests.cli.running import ROOT, written
from tests.shop import order, step


def install(wheel, folder):
    with ZipFile(wheel) as archive:
        archive.extractall(folder)
    return set(folder.rglob("*"))


def set_modes(folder, mode):
    for path in folder.rglob("*"):
        path.chmod(mode)


def test_replay_runs_from_a_read_only_wheel(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    files = install(next(tmp_path.glob("*.whl")), site)
    program = "import sys, nowait.cli.main as m; assert m.__file__.startswith(sys.argv.pop()); m.main()"
    log = written(tmp_path, order("P", 1, step("a", Saw=3)))
    try:
        set_modes(site, 0o555)
        result = subprocess.run(
            [sys.executable, "-B", "-c", program, "replay", log, "--json", "--html", "plan.html", site],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(site)},
            capture_output=True,
            check=False,
        )
        assert result.returncode == 0, result.stderr
        assert json.loads(result.stdout)["total_tardiness"] == 7200
        assert set(site.rglob("*")) == files, "root may write anywhere, so the modes alone prove nothing"
    finally:
        set_modes(site, 0o755)
        shutil.rmtree(site)

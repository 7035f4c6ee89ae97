"""What Windows does differently, as far as another system can show it."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.cli.running import ROOT, written

NAME = "Łódź-1"
ORDER = {
    "type": "order.placed",
    "order": NAME,
    "due": "2026-01-05T08:00:00Z",
    "operations": [{"id": "cięcie", "machines": {"piła": 60}}],
}


@pytest.mark.parametrize(
    "command", [["solve", "--time-limit", "0"], ["replay", "--time-limit", "0"], ["explain", NAME]]
)
def test_a_name_that_the_code_page_lacks_is_spelt_out(tmp_path, command):
    log = written(tmp_path, ORDER)
    words = [sys.executable, "-m", "nowait", command[0], log, *command[1:]]
    done = subprocess.run(words, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert "\\u0141ód\\u017a-1" in done.stdout.decode("cp1252")


def test_files_and_json_stay_utf_8_whatever_the_locale(tmp_path):
    log, page = written(tmp_path, ORDER), tmp_path / "plan.html"
    words = [sys.executable, "-m", "nowait", "solve", log, "--time-limit", "0", "--out", "-", "--html", page]
    strict = {"PYTHONIOENCODING": "cp1252", "PYTHONWARNDEFAULTENCODING": "1"}
    strict["PYTHONWARNINGS"] = "always::EncodingWarning"
    done = subprocess.run(words, env=os.environ | strict, capture_output=True, check=True)
    assert NAME in done.stdout.decode()
    assert not [
        line for line in done.stderr.splitlines() if b"EncodingWarning" in line and b"service" in line
    ]


def test_a_checkout_that_asks_for_crlf_keeps_the_entrypoint_runnable(tmp_path):
    def git(*words):
        subprocess.run(
            ["git", "-c", "core.autocrlf=true", *words], cwd=tmp_path, check=True, capture_output=True
        )

    for name in ".gitattributes", "deploy/entrypoint.sh":
        shutil.copy(ROOT / name, tmp_path)
    git("init")
    git("add", ".")
    (tmp_path / "entrypoint.sh").unlink()
    git("checkout", "--", "entrypoint.sh")
    assert b"\r" not in (tmp_path / "entrypoint.sh").read_bytes()


def test_a_child_listens_to_its_owner_on_a_handle_that_no_library_looks_at():
    program = (
        "import os; from nowait.planning.owner_pipe import take_standard_input as take; pipe = take(); "
        "print(os.read(0, 9), pipe.read())"
    )
    done = subprocess.run([sys.executable, "-c", program], input=b"round", capture_output=True, check=True)
    assert done.stdout.split() == [b"b''", b"b'round'"]

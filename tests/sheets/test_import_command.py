import json
import subprocess
import sys
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

from nowait.cli.main import build_app
from nowait.cli.sheet_input import SheetFlags, load_log
from nowait.contract.times import parse_time, parse_timezone
from tests.sheets.making import DUE, HEADER

TEMPLATE = Path(__file__).parents[2] / "examples" / "orders-template.csv"
WHEN = ["--time", "2026-01-05 08:00", "--timezone", "Europe/Berlin"]
EVENT = '{"type": "order.cancelled", "time": "2026-01-05T08:00:00Z", "order": "P"}\n'


def run_import(*arguments, stdin=None):
    return CliRunner().invoke(build_app(["import"]), ["import", *map(str, arguments)], input=stdin)


def test_the_template_and_its_imported_log_give_the_same_events(tmp_path):
    result = run_import(TEMPLATE, "--out", tmp_path / "log", *WHEN)
    assert result.exit_code == 0 and result.stderr.startswith("Wrote 3 orders (13 operations on 9 machines)")
    direct = load_log(str(TEMPLATE), parse_timezone("Europe/Berlin"), SheetFlags(arrival="2026-01-05 08:00"))
    imported = load_log(str(tmp_path / "log"), None, SheetFlags())
    assert [entry.event.model_copy(update={"by": "import"}) for entry in direct.entries] == [
        entry.event for entry in imported.entries
    ]
    assert len(direct.entries) == 3


def test_flags_settle_a_foreign_sheet_from_standard_input():
    sheet = "Auftrag;Termin;Vorgang;machine;Zeit\nP;03/04/2026 10:00;cut;Piła;1.200\n".encode("cp1250")
    names = ["order=Auftrag", "due=termin", "Vorgang=operation", "duration=Zeit"]
    flags = (
        "--time now --timezone UTC --date-order MDY --decimal-mark comma --duration-unit s --encoding cp1250"
    )
    before = int(time.time())
    result = run_import(
        "-", "--out", "-", *flags.split(), *(f"--column={name}" for name in names), stdin=sheet
    )
    event = json.loads(result.stdout)
    assert (event["due"], event["operations"][0]["machines"]) == ("2026-03-04T10:00:00Z", {"Piła": 1200})
    assert before <= parse_time(event["time"]) <= time.time()


def test_nothing_is_written_when_rows_are_bad(tmp_path):
    (log := tmp_path / "log").write_text("kept")
    result = run_import(
        "-", "--out", log, *WHEN, stdin=f"{HEADER}\nP,soon,cut,saw,1 h\nQ,{DUE},cut,saw,\x1b[2J"
    )
    assert result.exit_code == 2 and log.read_text() == "kept"
    assert (
        "<stdin>: row 2" in result.stderr
        and "<stdin>: row 3" in result.stderr
        and "\x1b" not in result.stderr
    )


def test_the_input_is_never_overwritten(tmp_path):
    (sheet := tmp_path / "orders").write_bytes(TEMPLATE.read_bytes())
    (link := tmp_path / "link").symlink_to(sheet)
    result = run_import(sheet, "--out", link, *WHEN)
    assert result.exit_code == 2 and "the sheet itself" in result.stderr
    assert sheet.read_bytes() == TEMPLATE.read_bytes()


def test_a_wild_arrival_is_a_bad_row():
    rows = [f"P{number},{DUE},cut,saw,1 h,{year}-01-05" for number, year in enumerate([2026, 2062, 2026])]
    result = run_import("-", *WHEN, stdin="\n".join([f"{HEADER},arrival", *rows]))
    assert result.exit_code == 2 and "row 3: the arrival" in result.stderr


@pytest.mark.parametrize(
    "flag", ["--column=dew=Ship", "--encoding=klingon", "--duration-unit=moons", "--time=soon"]
)
def test_a_bad_flag_is_named(flag):
    result = run_import(TEMPLATE, *WHEN, flag)
    assert result.exit_code == 2 and flag.split("=")[0] in result.stderr


@pytest.mark.parametrize("first_line", ["not json", "order,due", EVENT[9:-9], '{"type": '])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_log_with_a_broken_first_line_is_still_a_log(tmp_path, first_line, encoding):
    (path := tmp_path / "orders.csv").write_text(f"{first_line}\n{EVENT}", encoding=encoding)
    log = load_log(str(path), None, SheetFlags())
    assert (len(log.entries), len(log.rejections)) == (1, 1)


def test_a_log_is_not_imported():
    assert "event log already" in run_import("-", stdin=EVENT).stderr


def test_openpyxl_is_left_alone_until_a_workbook_comes():
    code = (
        "import sys, nowait.cli.sheet_input, nowait.sheets.dispatch_lists; print('openpyxl' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"

"""`template`, `--with`, `--mapping` and `--since`."""

import csv
import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

from tests.cli.running import nowait

WHEN = ("--time", "2026-01-05 08:00", "--timezone", "UTC")
FOREIGN = (
    "Order,Wanted,Machine,Duration,Get ready,Scrap %,Status\nA,2026-01-09,Saw,1,30,5,\nB,,Saw,1,0,5,Packed"
)
FLAGS = ("--column", "due=Wanted", "--column", "setup (min)=Get ready", "--ignore-column", "Scrap %")
FLAGS += ("--word", "Packed=done", "--duration-unit", "h")
FROZEN_MAPPINGS = [Path(__file__).with_name(f"mapping-v{each}.json") for each in (1, 2)]


@pytest.fixture
def save(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_the_template_solves_as_it_is_and_its_lists_have_people_and_orders(tmp_path):
    plant, lists = tmp_path / "plant.xlsx", tmp_path / "lists.xlsx"
    assert nowait("template", plant).exit_code == 0
    assert "exists" in nowait("template", plant).stderr
    result = nowait(
        "solve", plant, "--time-limit", 0, "--json", "--xlsx", lists, "--csv", tmp_path / "lists.csv"
    )
    assert result.exit_code == 0 and json.loads(result.stdout)["orders"] == 4
    assert "4 orders, 19 operations, 9 machines" in result.stderr
    workbook = load_workbook(lists)
    assert {"Booth", "Joiners", "Jig"} < set(workbook.sheetnames) and workbook["Orders"].max_row == 5
    lines = csv.DictReader((tmp_path / "lists.csv").read_text("utf-8-sig").splitlines())
    legs = next(line for line in lines if (line["Order"], line["Operation"]) == ("A-1001", "Leg/Cut"))
    assert (legs["Product"], legs["Quantity"], legs["Customer"]) == ("Leg", "40", "Hotel") and legs["Due"]
    assert all(cell.comment for sheet in load_workbook(plant).worksheets[1:] for cell in sheet[1])


def test_solve_plans_from_the_time_given(save):
    sheet = save("a.csv", "Order,Arrival,Machine,Hours\nA,2026-01-05 08:00,Saw,10\nB,2026-01-12 08:00,Saw,1")
    result = nowait("solve", sheet, *WHEN, "--shifts", "mon-fri 08:00-16:00", "--time-limit", 0, "--out", "-")
    ends = {row["order"]: row["completion"] for row in json.loads(result.stdout)["orders"]}
    assert ends == {"A": "2026-01-06T10:00:00Z", "B": "2026-01-12T09:00:00Z"}


def test_a_mapping_keeps_the_flags_for_files_with_those_headers(save, tmp_path):
    sheet, mapping = save("a.csv", FOREIGN), tmp_path / "plant.json"
    first = nowait("import", sheet, *WHEN, *FLAGS, "--mapping", mapping)
    assert json.loads(mapping.read_text()) == json.loads(FROZEN_MAPPINGS[1].read_text())
    assert nowait("import", save("b.csv", FOREIGN), *WHEN, "--mapping", mapping).stdout == first.stdout
    for other, cause in (
        (FOREIGN.replace("Wanted", "Due"), "('Due' new, 'Wanted' gone)"),
        ("Job,Deadline,Station,Hours\nA,2026-01-09,1,1", "other headers"),
    ):
        result = nowait("import", save("c.csv", other), *WHEN, "--mapping", mapping)
        assert result.exit_code == 2 and cause in result.stderr
    assert json.loads(mapping.read_text()) == json.loads(FROZEN_MAPPINGS[1].read_text())
    nowait("import", sheet, *WHEN, "--mapping", mapping, "--ignore-column", "Get ready")
    assert json.loads(mapping.read_text())["tables"][0]["columns"]["Get ready"] == "ignore"


@pytest.mark.parametrize("frozen", FROZEN_MAPPINGS)
def test_each_version_of_a_mapping_is_read_and_left_as_it_is(save, frozen):
    sheet, mapping = save("a.csv", FOREIGN), save("plant.json", frozen.read_text())
    assert (
        nowait("import", sheet, *WHEN, "--mapping", mapping).stdout
        == nowait("import", sheet, *WHEN, *FLAGS).stdout
        != ""
    )
    assert mapping.read_text() == frozen.read_text()


def test_a_refusal_writes_a_draft_that_only_needs_its_questions_settled(save, tmp_path):
    sheet = save("a.csv", "Order,Due,Machine,Duration,Priority\nA,2026-01-09,Saw,2,1\nB,2026-01-09,Saw,3,2")
    mapping = tmp_path / "plant.json"
    for _ in range(2):
        assert nowait("import", sheet, *WHEN, "--mapping", mapping).exit_code == 2
    draft = mapping.read_text()
    assert "'2' has no unit" in draft and "--" not in draft
    mapping.write_text(
        draft.replace('"duration?"', '"duration (h)"').replace("lowest or highest?", "highest")
    )
    placed = [
        json.loads(line) for line in nowait("import", sheet, *WHEN, "--mapping", mapping).stdout.splitlines()
    ]
    assert [(each.get("weight", 1), each["operations"][0]["machines"]) for each in placed] == [
        (1, {"Saw": 7200}),
        (2, {"Saw": 10800}),
    ]
    assert "?" not in mapping.read_text()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Order,Due", "not a mapping"),
        ('{"version": 3}', "version 3"),
        ('{"version": 2, "tables": [{"columns": {"A": "dew"}}]}', "column 'A': 'dew' is no field"),
        ('{"version": 1, "colum": "a"}', "'column'?"),
    ],
)
def test_a_bad_mapping_is_named_and_left_alone(save, text, cause):
    mapping = save("plant.json", text)
    result = nowait("import", save("a.csv", FOREIGN), *WHEN, *FLAGS, "--mapping", mapping)
    assert result.exit_code == 2 and cause in result.stderr and mapping.read_text() == text


def test_since_takes_the_last_export_or_its_log(save, tmp_path):
    routings = "--with", save("routings.csv", "Product,Machine,Min/pc\nPin,Saw,2")
    old = save("old.csv", "Order,Product,Qty,Due\nA,Pin,5,2026-01-09\nB,Pin,5,2026-01-09")
    new = save("new.csv", "Order,Product,Qty,Due\nA,Pin,5,2026-01-09\nB,Pin,5,2026-01-07")
    nowait("import", old, *routings, *WHEN, "--out", tmp_path / "sent.jsonl")
    for since in (old, tmp_path / "sent.jsonl"):
        result = nowait(
            "import", new, *routings, "--since", since, "--time", "2026-01-06", "--timezone", "UTC"
        )
        change = {
            "type": "order.changed",
            "time": "2026-01-06T00:00:00Z",
            "order": "B",
            "due": "2026-01-08T00:00:00Z",
        }
        assert json.loads(result.stdout).items() >= change.items()


def test_no_output_overwrites_a_further_table(save):
    sheet, more = save("a.csv", "Order,Machine,Hours\nA,Saw,1"), save("machines", "Machine,Count\nSaw,1")
    for command, flag in (("import", "--out"), ("solve", "--csv")):
        assert nowait(command, sheet, "--with", more, *WHEN, flag, more).exit_code == 2
    assert more.read_text().startswith("Machine")

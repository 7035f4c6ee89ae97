"""Workbooks on the page, settled by its lists alone.

The sets are made up, under headers that public planning files have. `PUBLIC_SHEETS` may name a folder that
has a folder of real files for each, which are then read in their place.
"""

import io
import os
from datetime import date
from pathlib import Path

import openpyxl
import pytest

from nowait.contract.times import read_formatted_time
from nowait.sheets.template import workbook_bytes
from tests.sheets.making import saved
from tests.web.looking import drop, shows
from tests.web.planning import applied, plan_of, worked_out
from tests.web.stage import HOUR, START, at, nowait, staged

ORDERS = (
    f"Order,Due,Operation,Machine,Duration,Status\nA,{at(30)},cut,saw,120,open\nB,{at(30)},cut,saw,60,open\n"
)
MINUTES = {"orders.csv: unit of Duration": "min"}


@pytest.fixture
def shop(page):
    with staged(accept_events=True, feedback="reported") as stage:
        page.goto(stage.url)
        shows(page, ".welcome", "Drop a workbook")
        yield stage


def give(page, files):
    content = [
        {"name": name, "mimeType": "text/plain", "buffer": data if isinstance(data, bytes) else data.encode()}
        for name, data in files.items()
    ]
    if page.is_hidden("#editor"):
        page.click("nav >> text=Import")
    page.set_input_files("#editor input[type=file]", content)
    page.wait_for_selector(".mapping .rows")


def settle(page, choices):
    """Each is a list by the end of its label, or with True a guess that is confirmed."""
    for label, value in choices.items():
        page.wait_for_selector("#editor .result:not([aria-busy])")
        control = page.locator(f'#editor [aria-label$="{label}"]')
        control.click() if value is True else control.select_option(value)


def imported(page, files, choices=None):
    give(page, files)
    settle(page, choices or {})
    told = worked_out(page, "What would change")
    assert "--" not in told
    applied(page, "The workbook is applied")
    return " ".join(told.split())


def test_a_mapping_is_confirmed_once_and_serves_only_its_headers(shop, page, tmp_path, monkeypatch):
    monkeypatch.setattr("nowait.cli.commands.sync.set_up_logging", lambda: None)  # it would outlast the test
    give(page, {"orders.csv": ORDERS})
    worked_out(page, "Settle the thing marked above")
    assert "has no unit" in page.inner_text(".column.doubt") and "--" not in page.inner_text("#editor")
    imported(page, {"orders.csv": ORDERS}, MINUTES)
    told = imported(page, {"today.csv": ORDERS.replace("120", "180")})
    assert "saw: 2 h → 3 h" in told
    (tmp_path / "orders.csv").write_text(ORDERS.replace("120", "240"))
    assert "sent 1 change" in nowait("sync", tmp_path, "--url", shop.url, "--settle", "0s").stderr
    shows(page, "#sync summary", "Synced")
    (tmp_path / "orders.csv").write_text(ORDERS.replace("Status", "State").replace("Duration", "Hours"))
    nowait("sync", tmp_path, "--url", shop.url, "--settle", "0s")
    page.click("#sync summary:has-text('Sync failed')")
    shows(page, "#sync .bad", "its headers are not those that were confirmed")
    page.click("h1")
    give(page, {"other.csv": ORDERS.replace("Status", "State")})
    worked_out(page, "has no unit")


def test_headers_that_are_all_unknown_and_words_of_the_plants_own_are_set_from_lists(shop, page):
    files = {"nalozi.csv": "Nalog;Linija;Sati;Rok;Masa;Stanje\nA;L1;10;2;5;ceka\nB;L1;6;1;7;gotovo\n"}
    meanings = {"Nalog": "order", "Linija": "machine", "Sati": "duration", "Rok": "due", "Stanje": "status"}
    lists = {"nalozi.csv holds": "operations"} | {f"{title} means": each for title, each in meanings.items()}
    imported(
        page,
        files,
        lists | {"unit of Sati": "h", "unit of Rok": "d", "“ceka” means": "open", "“gotovo” means": "done"},
    )
    assert [(row["order"], row["due"], row["completion"]) for row in plan_of(shop)["orders"]] == [
        ("A", at(48), at(10))
    ]
    shop.clock.set(START + HOUR)
    give(page, files)
    worked_out(page, "The plan has all of this already")


def test_a_weight_must_be_confirmed(shop, page):
    give(page, {"a.csv": f"Order,Due,Machine,Hours,Weight\nA,{at(9)},saw,1,2\nB,{at(9)},saw,1,3"})
    shows(page, ".column.doubt", "May be a mass")
    settle(page, {"confirm Weight": True})
    worked_out(page, "What would change")
    applied(page, "The workbook is applied")
    assert [row["weight"] for row in plan_of(shop)["orders"]] == [2, 3]


def test_held_orders_leave_and_the_box_that_cancels_is_for_one_file(shop, page):
    imported(page, {"orders.csv": ORDERS + f"C,{at(30)},cut,saw,60,open\n"}, MINUTES)
    give(page, {"orders.csv": ORDERS.replace("120,open", "120,on hold")})
    assert "Orders cancelled 1 A" in " ".join(worked_out(page, "Orders cancelled").split())
    page.check("[name=cancel-missing]")
    worked_out(page, "A, C")
    imported(page, {"orders.csv": ORDERS.replace("120,open", "120,cancelled")})
    assert [row["order"] for row in plan_of(shop)["orders"]] == ["B", "C"]


def test_an_old_preview_does_not_bring_a_finished_order_back(shop, page):
    imported(page, {"orders.csv": ORDERS}, MINUTES)
    drop(page, "orders.csv", ORDERS.replace("120", "180"))
    worked_out(page, "Orders with other work")
    shop.send({"type": "operation.finished", "time": at(0), "order": "A", "operation": "cut"})
    page.click("#editor footer .primary", force=True)
    worked_out(page, "Nothing would change, unless you tick a box")
    assert [row["state"] for row in plan_of(shop)["operations"] if row["order"] == "A"] in ([], ["done"])


def test_the_templates_settings_count_and_not_the_charts_zone(shop, page):
    workbook = openpyxl.load_workbook(io.BytesIO(workbook_bytes(date(2026, 1, 12))))
    next(row for row in workbook["Settings"].iter_rows() if row[0].value == "Time zone")[
        1
    ].value = "Asia/Tokyo"
    imported(page, {"plant.xlsx": saved(workbook)})
    first = min(row["start"] for row in plan_of(shop)["operations"])
    assert page.input_value("#zone") == "Asia/Tokyo" and first == "2026-01-18T21:00:00Z"


def minutes_of(row):
    return (read_formatted_time(row["end"]) - read_formatted_time(row["start"])) / 60


def frepple():
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    tables = {
        "sales order": [["Name", "Item", "Quantity", "Due"], ["D1", "chair", 10, "2026-01-20"]],
        "operation": [["Name", "Item", "Duration", "Duration Per Unit"], ["Make chair", "chair", 7200, 3600]],
        "operation resource": [["Operation", "Resource", "Quantity"], ["Make chair", "bench", 1]],
    }
    for name, rows in tables.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(workbook)


# Each set's files, the lists to set, and an order's first machine and minutes.
SETS = {
    "flat": (
        {
            "jobs.csv": "job_id,operation_id,machine_id,duration,order_index,due_date,priority\n"
            "JOB1,O11,M1,3,0,9,3\n"
            "JOB1,O12,M2,1,1,9,3\n"
            "K,O21,M2,4,0,12,1\n"
        },
        {"unit of duration": "h", "unit of due_date": "h", "The most urgent priority is": "highest"},
        ("JOB1", "M1", 180),
    ),
    "frepple": ({"model.xlsx": frepple()}, {"unit of Duration": "s", "unit of Duration Per Unit": "s"}, None),
    "htwd": (
        {
            "jobs.csv": "Job,Routing_ID,Arrival,Ready Time,Job Processing Time,Deadline\n"
            "J25-0002,0,10,600,70,3000\n"
            "J2,0,50,600,70,2000\n",
            "routings.csv": "Routing_ID,Operation,Machine,Processing Time\n0,0,M00,29\n0,1,M01,41\n",
        },
        {f"unit of {each}": "min" for each in ("Arrival", "Ready Time", "Deadline")}
        | {"routings.csv: unit of Processing Time": "min"},
        ("J25-0002", "M00", 29),
    ),
    "kaggle": (
        {
            "jobs.csv": "Job_ID,Machine_ID,Operation_Type,Processing_Time,Machine_Availability,"
            "Scheduled_Start,Scheduled_End,Job_Status\n"
            "J003,M04,Milling,56,90,2023-03-18 08:00:00,2023-03-18 09:00:00,Failed\n"
            "J9,M01,Lathe,30,80,2023-03-18 08:00:00,2023-03-18 08:30:00,Completed\n"
        },
        {
            "unit of Processing_Time": "min",
            "confirm Machine_Availability": True,
            "Scheduled_Start means": "release",
            "Scheduled_End means": "due",
        },
        ("J003", "M04", 56),
    ),
    "lines": (
        {
            "jobs.csv": "job_id,product_type,machine_options,processing_time,priority,due_time\n"
            "J001,Syrup,M1;M2,45,Normal,13:00\n"
            "J7,Drops,M1,20,Rush,12:00\n",
            "downtime.csv": "machine_id,start_time,end_time,reason\nM1,18:00,18:30,Wash\n",
        },
        {"unit of processing_time": "min", "Times in the files are in": "UTC"},
        ("J001", None, 45),
    ),
    "machineshop": (
        {
            "orders.csv": "order_id,part_name,quantity,release_date,due_date,priority,status\n"
            "ORD_002,Hub,400,2026-01-06,2026-01-12T12:00:00,2,PENDING\n"
            "O9,Pin,9,2026-01-06,2026-01-13T12:00:00,3,PENDING\n",
            "operations.csv": "operation_id,order_id,sequence,operation_type,required_machine_type,"
            "processing_time_per_piece_min\n"
            "A1,ORD_002,1,TURNING,CNC_LATHE,0.05\n"
            "B1,O9,1,TURNING,CNC_LATHE,2\n",
        },
        {"The most urgent priority is": "lowest"},
        None,
    ),
}


@pytest.mark.parametrize("name", SETS)
def test_other_peoples_files_reach_a_right_plan_through_the_lists_alone(shop, page, name):
    files, choices, sample = SETS[name]
    if folder := os.environ.get("PUBLIC_SHEETS"):
        files = {each.name: each.read_bytes() for each in sorted(Path(folder, name).iterdir())}
        page.set_default_timeout(240_000)
    imported(page, files, choices)
    plan = plan_of(shop)
    assert plan["orders"] and all(row["completion"] for row in plan["orders"])
    if name == "frepple":  # 2 hours and 1 a piece, on a machine of 100% or 120%
        hours = 2 + plan["orders"][0]["quantity"]
        assert minutes_of(plan["operations"][0]) in (60 * hours, 50 * hours)
    elif name == "machineshop":
        assert {row["order"]: row["weight"] for row in plan["orders"]}["ORD_002"] == 0.5
        assert min(row["start"] for row in plan["operations"]) > at(12)  # their releases
    else:
        first = min(
            (row for row in plan["operations"] if row["order"] == sample[0]), key=lambda row: row["start"]
        )
        assert sample[1] in (None, first["machine"])
        assert minutes_of(first) == sample[2]

import csv
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl

from nowait.sheets.dispatch_lists import Listed, csv_bytes, xlsx_bytes

BERLIN = ZoneInfo("Europe/Berlin")


def listed(rows, timezone, zones=None, orders=None, queues=None):
    return Listed(rows, timezone, zones or {}, orders or {}, queues or {})


def row(machine, hour=8, day="2026-01-05", **more):
    times = {"start": f"{day}T{hour:02}:00:00Z", "end": f"{day}T{hour + 1:02}:00:00Z"}
    return {"order": "007", "operation": "cut", "machine": machine, "state": "planned", **times, **more}


def csv_lines(folder, *arguments):
    (folder / "list.csv").write_bytes(csv_bytes(listed(*arguments)))
    with (folder / "list.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def workbook(folder, *arguments):
    (folder / "list.xlsx").write_bytes(xlsx_bytes(listed(*arguments)))
    return openpyxl.load_workbook(folder / "list.xlsx")


def cells(sheet):
    return {head.value: cell for head, cell in zip(sheet[1], sheet[2], strict=True)}


def test_lists_go_by_machine_then_start_in_local_time(tmp_path):
    changeover = row("M2", 10, setup=900, setup_start="2026-01-05T09:45:00Z")
    lines = csv_lines(tmp_path, {"w": [row("M10"), changeover, row("M2")]}, BERLIN)
    assert [(line["Machine"], line["Start"], line["Setup start"], line["Setup"]) for line in lines] == [
        ("M2", "2026-01-05 09:00:00", "", ""),
        ("M2", "2026-01-05 11:00:00", "2026-01-05 10:45:00", "0:15:00"),
        ("M10", "2026-01-05 09:00:00", "", ""),
    ]


def test_the_rest_of_paused_work_stands_in_its_turn_with_its_setup(tmp_path):
    pause = {"from": "2026-01-05T09:00:00Z", "until": "2026-01-05T10:15:00Z"}
    paused = row("saw", state="running", end="2026-01-05T12:00:00Z", paused=True, pauses=[pause])
    paused |= {"setup": 900, "setup_start": "2026-01-05T10:00:00Z"}
    rows = {"w": [paused, row("saw", 9, order="urgent", state="running"), row("saw", 12, order="later")]}
    lines = csv_lines(tmp_path, rows, None)
    assert [
        (
            line["Order"],
            line["Start"][11:16],
            line["End"][11:16],
            line["State"],
            line["Setup"],
            line["Stretch"],
        )
        for line in lines
    ] == [
        ("007", "08:00", "09:00", "paused", "", "1 of 2"),
        ("urgent", "09:00", "10:00", "running", "", ""),
        ("007", "10:15", "12:00", "paused", "0:15:00", "2 of 2, to resume"),
        ("later", "12:00", "13:00", "planned", "", ""),
    ]
    assert list(lines[0])[-3:] == ["State", "Time zone", "Stretch"]
    assert cells(workbook(tmp_path, rows, None).active)["Stretch"].value == "1 of 2"


def test_work_paused_as_it_began_has_only_its_rest(tmp_path):
    pause = {"from": "2026-01-05T08:00:00Z", "until": "2026-01-05T08:30:00Z"}
    (line,) = csv_lines(tmp_path, {"w": [row("saw", state="running", paused=True, pauses=[pause])]}, None)
    assert (line["Start"], line["Stretch"]) == ("2026-01-05 08:30:00", "to resume")


def test_without_a_zone_each_machine_has_its_own(tmp_path):
    lines = csv_lines(tmp_path, {"w": [row("a"), row("b")]}, None, {("w", "a"): "Asia/Tokyo"})
    assert [(line["Start"][11:16], line["Time zone"]) for line in lines] == [
        ("17:00", "Asia/Tokyo"),
        ("08:00", "UTC"),
    ]


def test_a_clock_change_shows_its_offsets(tmp_path):
    (line,) = csv_lines(tmp_path, {"w": [row("a", 0, "2026-10-25")]}, BERLIN)
    assert line["Start"] == line["End"]
    assert line["Time zone"] == "Europe/Berlin (start +0200, end +0100)"


def test_text_stays_text(tmp_path):
    rows = {"w": [row("@a", order="=1+1", operation="-2", job="#N/A", family="\t+\x00")]}
    (line,) = csv_lines(tmp_path, rows, None)
    assert [line[name] for name in ("Machine", "Order", "Operation")] == ["'@a", "'=1+1", "'-2"]
    written = cells(workbook(tmp_path, rows, None).active)
    texts = [written[name] for name in ("Order", "Operation", "Job", "Family")]
    assert [cell.value for cell in texts] == ["=1+1", "-2", "#N/A", "\\t+\\x00"]
    assert {cell.data_type for cell in texts} == {"s"}


def test_a_worksheet_is_ready_to_print(tmp_path):
    rows = {"w": [row("saw", setup=600, setup_start="2026-01-05T07:50:00Z", next="bend", no_wait=True)]}
    sheet = workbook(tmp_path, rows, BERLIN)["saw"]
    written = {name: cell.value for name, cell in cells(sheet).items()}
    assert (written["Start"], written["Setup"]) == (datetime(2026, 1, 5, 9), timedelta(minutes=10))
    assert (written["Order"], written["No wait into"]) == ("007", "bend")
    assert "Job" not in written and "Workshop" not in written
    assert sheet.freeze_panes == "A2" and sheet.column_dimensions["B"].width > len("Mon 2026-01-05 09:00")


def test_any_machine_name_gets_a_worksheet_of_its_own(tmp_path):
    names = ["a/b", "a:b", "A?B", "History", "'", "it's, 1!", "x" * 40, "x" * 41, "[1]"]
    sheets = workbook(tmp_path, {"w": [row(name) for name in names]}, None).worksheets
    assert sorted(cells(sheet)["Machine"].value for sheet in sheets) == sorted(names)
    titles = {sheet.title.lower() for sheet in sheets}
    assert len(titles) == len(names) and "history" not in titles and max(map(len, titles)) == 31


def test_workshops_are_kept_apart_and_an_empty_plan_is_written(tmp_path):
    assert workbook(tmp_path, {"a": [row("saw")], "b": [row("saw")]}, None).sheetnames == ["a saw", "b saw"]
    assert workbook(tmp_path, {}, None).sheetnames == ["No operations"]
    assert csv_lines(tmp_path, {}, None) == []


def order(name="007", **more):
    times = {"due": "2026-01-05T08:30:00Z", "completion": "2026-01-05T09:00:00Z", "tardiness": 1800}
    return {"order": name, **times, **more}


def test_lines_show_the_due_date_lateness_quantity_and_own_columns(tmp_path):
    rows = {"w": [row("saw", meta={"quantity": 40, "=Note": "=1+1", "State": "TX", "tree": {}})]}
    orders = {"w": {"007": order(meta={"quantity": 10, "Customer": "Hotel"})}}
    (line,) = csv_lines(tmp_path, rows, BERLIN, {}, orders)
    assert dict(list(line.items())[14:]) == {
        "Due": "2026-01-05 09:30:00",
        "Lateness": "0:30:00",
        "Quantity": "40",
        "Customer": "Hotel",
        "'=Note": "'=1+1",
        "State (own)": "TX",
    }
    assert {cell.data_type for cell in workbook(tmp_path, rows, BERLIN, {}, orders)["saw"][1]} == {"s"}


def test_the_summary_has_the_blocked_and_the_latest_first_and_no_due_date_that_nobody_gave(tmp_path):
    blocked = order("B", completion=None, tardiness=None, blocked="no hours")
    orders = {"w": {"U": order("U", meta={"due": "none"}), "007": order(), "B": blocked}}
    sheet = workbook(tmp_path, {"w": [row("Orders")]}, None, {}, orders)["Orders"]
    header, *lines = sheet.values
    assert [(line[0], line[header.index("Lateness")]) for line in lines] == [
        ("B", None),
        ("007", timedelta(minutes=30)),
        ("U", None),
    ]


def test_people_and_tools_get_lists_for_as_long_as_they_are_needed(tmp_path):
    held = {"resources": {"Al": 1, "Clamp": 2}, "resources_until": {"Al": "2026-01-05T08:15:00Z"}}
    tied = {"pinned": True, "next": ["a", "b"], "no_wait": True}
    rows = {"w": [row("mill", 9, resources={"Al": 1}), row("saw", **held, **tied)]}
    line = csv_lines(tmp_path, rows, None)[1]
    assert (line["Resources"], line["Pinned"], line["No wait into"]) == (
        "Al until 08:15, 2 x Clamp",
        "pinned",
        "a, b",
    )
    lists = workbook(tmp_path, rows, None)
    assert lists.sheetnames == ["mill", "saw", "Al", "Clamp"]
    assert [(each[0], each[1], f"{each[3]:%H:%M}") for each in list(lists["Al"].values)[1:]] == [
        ("Al", "saw", "08:15"),
        ("Al", "mill", "10:00"),
    ]


QUEUED_ROWS = {
    "w": [
        row("saw", 7, order="old", state="done"),
        row("saw", 8, order="A", next="bend"),
        row("press", 9, order="A", operation="bend", meta={"Waits for": "me"}),
        row("saw", 9, order="=B"),
        row("saw", 20, order="far"),
    ]
}
QUEUES = {"w": {"saw": [("=B", "cut"), ("A", "cut")], "laser": [("A", "cut")], "press": [("A", "bend")]}}


def test_queues_add_columns_and_leave_the_lines_as_they_were(tmp_path):
    plain, queued = (csv_lines(tmp_path, QUEUED_ROWS, None, {}, {}, each) for each in (None, QUEUES))
    added = [(line.pop("Queue position"), line.pop("Other queues")) for line in queued]
    assert added == [("1", ""), ("", ""), ("2", "laser (1)"), ("1", ""), ("", "")]
    assert queued == plain


def test_each_queue_has_a_worksheet_in_its_own_order(tmp_path):
    book = workbook(tmp_path, QUEUED_ROWS, None, {("w", "laser"): "Europe/Berlin"}, {}, QUEUES)
    assert book.sheetnames == ["press", "saw", "Queue laser", "Queue press", "Queue saw"]
    assert [(each[0].value, each[1].value, each[1].data_type) for each in book["Queue saw"]][1:] == [
        (1, "=B", "s"),
        (2, "A", "s"),
    ]
    laser, press = (
        {k: cell.value for k, cell in cells(book[f"Queue {m}"]).items()} for m in ("laser", "press")
    )
    assert (laser["Planned on"], laser["Other queues"], laser["Planned start"].hour) == ("saw", "saw (2)", 9)
    assert (press["Waits for"], press["Waits for (own)"]) == ("cut", "me")


def test_only_the_rest_of_paused_work_has_a_place_in_the_queue(tmp_path):
    pause = {"from": "2026-01-05T08:15:00Z", "until": "2026-01-05T08:30:00Z"}
    rows = {"w": [row("saw", state="running", paused=True, pauses=[pause])]}
    lines = csv_lines(tmp_path, rows, None, {}, {}, {"w": {"saw": [("007", "cut")]}})
    assert [line["Queue position"] for line in lines] == ["", "1"]

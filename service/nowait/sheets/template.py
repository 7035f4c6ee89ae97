"""A workbook to start from: a small furniture shop with a table of each kind, and what each column means."""

import io
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter


class _Table(NamedTuple):
    title: str
    purpose: str
    columns: dict[str, str]  # with the meaning of each
    rows: list[tuple[Any, ...]]


_INTRODUCTION = (
    "A plant for nowait",
    "Plan it as it is:  nowait solve plant.xlsx --xlsx lists.xlsx --html plan.html",
    "Then put in your own rows. Only Orders and Routings are needed; delete any other worksheet or column.",
    "Each header has a comment that says what goes under it. Columns of your "
    "own come out on the dispatch lists.",
    "Times are local, in the zone on the worksheet Settings. Empty its start to give one with --time.",
)


def _tables(monday: date) -> list[_Table]:
    def day(days: int, hour: int | None = None) -> date:
        return (
            monday + timedelta(days)
            if hour is None
            else datetime.combine(monday + timedelta(days), time(hour))
        )

    return [
        _Table(
            "Settings",
            "When the plan begins, and the plant's time zone. The flags --time "
            "and --timezone come before these.",
            {
                "Setting": "Plan start, or Time zone.",
                "Value": "A date with its time, or `now`; a zone such as Europe/Berlin.",
            },
            [("Plan start", day(0, 6)), ("Time zone", "UTC")],
        ),
        _Table(
            "Orders",
            "What is to be made, and by when.",
            {
                "Order": "Its name or number. Several rows with one name are the lines of one order.",
                "Product": "As in Routings.",
                "Quantity": "Times for each piece are multiplied by it.",
                "Due": "A date alone means the end of that day.",
                "Release": "Its earliest start, as when material arrives. Empty: at once.",
                "Priority": "low, normal, high or rush: how much its lateness counts.",
                "Status": "open, done, cancelled or on hold. Only open orders are planned.",
                "After": "Orders that must be complete before this one starts.",
                "Customer": "A column of your own.",
                "Lot size": "It goes through its routing in lots of at most so many pieces. Empty: as one.",
            },
            [
                ("A-1001", "Table", 10, day(2), None, "normal", "open", None, "Hotel"),
                ("A-1002", "Shelf", 24, day(1, 16), None, "high", "open", None, "Library"),
                ("A-1003", "Stool", 30, day(3), day(1), "normal", "open", None, "Cafe", 15),
                ("A-1004", "Shelf", 6, day(4), None, "low", "open", "A-1002", "Library"),
                ("A-0999", "Stool", 12, day(-3), None, "normal", "done", None, "School"),
            ],
        ),
        _Table(
            "Routings",
            "How each product is made. Rows with the same product and sequence are alternatives.",
            {
                "Product": "Ordered, or a component in the bill of materials.",
                "Sequence": "The steps follow one another by this number.",
                "Operation": "The step's name.",
                "Machine": "A machine, a work center, or several machines as in `Saw; Router`.",
                "Setup (min)": "Once for the lot.",
                "Run (min/pc)": "For each piece. The header may also say (h/100 pcs) or (pcs/h).",
                "Skill": "One of the people with this skill is needed throughout.",
                "Needs": "Tools, or people for a part of the time: `Jig`, `2 x Clamp`, `Setter for 10 min`.",
                "Family": "What it is in Changeovers.",
                "Min wait (h)": "The least time until the next step, as for drying.",
                "Max wait (h)": "The most such time.",
                "Transfer (%)": "The next step may start once this share of the lot is done.",
                "No wait": "x: the next step starts the moment that this one ends.",
                "Pausable": "no: it cannot stand still over a night.",
                "Scrap (%)": "The share that this step loses. It and the steps before make that much more.",
                "Piece size": "The room that one piece takes in an oven. Empty: 1.",
            },
            [
                ("Leg", 10, "Cut", "Saw", 10, 1, None, None, None, None, None, 25),
                ("Leg", 20, "Turn", "Turning", 15, 3, None, "Setter for 15 min", *[None] * 6, 4),
                ("Top", 10, "Cut", "Saw", 10, 4),
                ("Top", 10, "Cut", "Router", 20, 5),
                ("Top", 20, "Glue", "Bench", 5, 3, "Joiner", None, None, None, None, None, "x"),
                ("Top", 30, "Press", "Press", 30, 2),
                ("Table", 10, "Assemble", "Bench", 10, 12, "Joiner", "Jig"),
                ("Table", 20, "Paint", "Booth", 0, 6, "Painter", None, "Oak", None, 1, None, None, "no"),
                ("Table", 30, "Dry", "Rack", 120, 0),
                ("Shelf", 10, "Cut", "Saw; Router", 10, 2),
                ("Shelf", 20, "Paint", "Booth", 0, 3, "Painter", None, "White", 2),
                ("Shelf", 30, "Pack", "Bench", 0, 2),
                ("Stool", 10, "Assemble", "Bench", 10, 5, "Joiner", "Jig"),
                ("Stool", 20, "Paint", "Booth", 0, 2, "Painter", None, "Black"),
                ("Stool", 30, "Bake", "Oven", 90, 0, *[None] * 9, 2),
            ],
        ),
        _Table(
            "Bill of materials",
            "What goes into what. A component with no routing is bought, and is at hand unless Stock has it.",
            {
                "Parent": "A product.",
                "Component": "Made before the parent's first step.",
                "Quantity per": "For one parent.",
            },
            [("Table", "Leg", 4), ("Table", "Top", 1), ("Table", "Screw", 16), ("Stool", "Leg", 3)],
        ),
        _Table(
            "Stock",
            "Bought parts that can run out. Work waits for them.",
            {
                "Item": "A component in the bill of materials.",
                "On hand": "What is there when the plan begins.",
                "Lead time (days)": "What is short can be bought in this time. Empty: it cannot.",
            },
            [("Screw", 100, 5)],
        ),
        _Table(
            "Purchase orders",
            "Bought parts that are on their way.",
            {
                "Purchase order": "Its name or number.",
                "Item": "As in Stock.",
                "Quantity": "What is still to come.",
                "Due": "A date alone means the end of that day.",
            },
            [("P-310", "Screw", 500, day(1, 10))],
        ),
        _Table(
            "Machines",
            "Each machine, with its work center and its hours.",
            {
                "Machine": "Its name.",
                "Work center": "Work for a work center goes to any of its machines.",
                "Calendar": "As in Shifts. Or write the hours in a column Shifts: `mon-fri 06:00-14:00`.",
                "At once": "How many operations it does at once, or `unlimited`. Empty: 1.",
                "Efficiency (%)": "At 125, its run times are a fifth shorter. Empty: 100.",
                "Current family": "What it is set up for now.",
                "Load size": "It is an oven, and takes one load at a time, of up to this total size.",
                "Changeovers by": "A person or a skill that each of its changeovers needs.",
            },
            [
                ("Saw", None, "Two shifts"),
                ("Router", None, "Day"),
                ("Lathe 1", "Turning", "Two shifts"),
                ("Lathe 2", "Turning", "Day", None, 125),
                ("Press", None, "Two shifts"),
                ("Bench", None, "Two shifts", 2),
                ("Booth", None, "Two shifts", None, None, "White", None, "Setter"),
                ("Oven", None, "Two shifts", None, None, None, 60),
                ("Rack", None, None, "unlimited"),
            ],
        ),
        _Table(
            "People",
            "Who can do what, and when. A crew is one row with a count.",
            {
                "Person": "A person or a crew.",
                "Skills": "As in Routings.",
                "Calendar": "As in Shifts.",
                "Count": "Empty: 1.",
            },
            [
                ("Joiners", "Joiner", "Two shifts", 2),
                ("Painter 1", "Painter", "Day"),
                ("Painter 2", "Painter; Setter", "Two shifts"),
                ("Setter 1", "Setter", "Day"),
            ],
        ),
        _Table(
            "Tools",
            "Tools and fixtures that operations share.",
            {"Tool": "As under Needs in Routings.", "Count": "How many there are."},
            [("Jig", 1)],
        ),
        _Table(
            "Shifts",
            "The weekly hours of each calendar. A break is the gap between two rows.",
            {
                "Calendar": "Its name.",
                "Days": "`mon-fri`, or `mon, wed`.",
                "From": "Local time.",
                "To": "An earlier time is on the next day.",
            },
            [
                ("Day", "mon-fri", time(7), time(12)),
                ("Day", "mon-fri", time(12, 30), time(15, 30)),
                ("Two shifts", "mon-fri", time(6), time(22)),
            ],
        ),
        _Table(
            "Holidays",
            "Days off, and overtime.",
            {
                "From": "A date, or a date with its time.",
                "Until": "A date counts in full. Empty: that one day.",
                "Open": "yes: overtime. Empty: closed.",
                "Calendar": "Empty: the whole plant.",
                "Reason": "For the reader.",
            },
            [
                (day(11), None, None, None, "Holiday"),
                (day(5, 7), day(5, 12), "yes", "Day", "Saturday morning"),
            ],
        ),
        _Table(
            "Outages",
            "Maintenance, repairs and absences.",
            {
                "Resource": "A machine, a person or a tool.",
                "From": "Empty: now.",
                "Until": "Empty: not known yet.",
                "Reason": "Its name in the plan.",
            },
            [("Saw", day(1, 6), day(1, 9), "New blade"), ("Painter 1", day(2), day(2), "Training")],
        ),
        _Table(
            "Changeovers",
            "The time from the family on the left to the one on top. A list with "
            "From, To and a time will do too.",
            {
                "Machine": "Without this column they hold on every machine.",
                "From / to (min)": "The family before.",
                **dict.fromkeys(("White", "Oak", "Black"), "The family after."),
            },
            [("Booth", "White", 0, 10, 10), ("Booth", "Oak", 30, 0, 10), ("Booth", "Black", 45, 30, 0)],
        ),
    ]


def workbook_bytes(today: date) -> bytes:
    """Its plan begins on the Monday after `today`."""
    workbook, tables = Workbook(), _tables(today + timedelta(7 - today.weekday()))
    guide = workbook.active
    guide.title = "Read me"
    for line in (*_INTRODUCTION, "", *(f"{table.title}: {table.purpose}" for table in tables)):
        guide.append([line])
    guide["A1"].font, guide.column_dimensions["A"].width = Font(bold=True, size=14), 130
    for table in tables:
        _fill(workbook.create_sheet(table.title), table)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _fill(sheet: Any, table: _Table) -> None:
    for row in (list(table.columns), *table.rows):
        sheet.append(row)
    for number, (meaning, (head, *cells)) in enumerate(
        zip(table.columns.values(), sheet.columns, strict=True), 1
    ):
        head.font, head.fill = Font(bold=True), PatternFill("solid", fgColor="E7E6E6")
        head.comment = Comment(meaning, "nowait", height=90, width=300)
        for cell in cells:
            cell.alignment = Alignment(horizontal="left")
            if isinstance(cell.value, datetime | time):
                cell.number_format = "hh:mm" if isinstance(cell.value, time) else "yyyy-mm-dd hh:mm"
        widths = (len(str(each.value or "")) for each in (head, *cells))
        sheet.column_dimensions[get_column_letter(number)].width = max(widths) + 3
    sheet.freeze_panes = "A2"

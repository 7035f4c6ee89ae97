"""Several tables, joined."""

import pytest

from nowait.contract.times import format_time
from tests.sheets.making import book, events, faults, links, minutes, orders, read, saved

PLANT = {
    "a.csv": "Order,Product,Qty,Due\nW1,Table,2,2026-01-16\nW2,Stool,1,2026-01-16\n",
    "b.csv": """Product,Seq,Operation,Work center,Setup (min),Run (min/pc),Skill,Family
Table,20,Paint,Booth,0,5,,Rouge
Table,10,Assemble,Bench,0,15,Joiner,
Stool,10,Paint,Booth,0,4,,Crème
Leg,10,Turn,Turning,10,10,,
""",
    "c.csv": "Parent,Component,Qty per\nTable,Leg,4\nTable,Screw,16\n",
    "d.csv": "Machine,Work center,Calendar\nL1,Turning,Day\nL2,Turning,\nBench,Bench,Day\nBooth,Booth,Day\n",
    "e.csv": "Person,Skills,Shifts\nJosé,Joiner,mon-fri 07:00-12:00\nBo,Painter,\n",
    "f.csv": "Calendar,Days,From,To\nDay,mon-fri,06:00,14:00\n",
    "g.csv": "Date,Holiday\n2026-01-16,Fair\n",
    "h.csv": "Machine,From,Until,Reason\nL1,2026-01-15 08:00,2026-01-15 10:00,Service\n",
    "i.csv": "From/To (min),Rouge,Crème\nRouge,0,30\nCrème,10,0\n",
}
ROUTED = {
    "orders.csv": PLANT["a.csv"],
    "routings.csv": "Product,Operation,Machine,Min/pc\nTable,Cut,Saw,5\nStool,Cut,Saw,1",
}
WORK = "Order,Due,Operation,Machine,Hours\nA,2026-01-09,Turn,Lathe,2\nA,2026-01-09,Mill,Mill,2\n"


def test_a_plant_in_nine_tables():
    assert minutes(PLANT) == {
        "Leg/Turn": {"L1": 90, "L2": 90},
        "Assemble": {"Bench": 30},
        "Paint": {"Booth": 10},
    }
    assert links(PLANT) == {"Leg/Turn": "Assemble", "Assemble": "Paint", "Paint": None}
    assert orders(PLANT)[0].operations[1].needs[0].any == ("José",)
    machines = {each.machine: each for each in events(PLANT, "machine.defined")}
    assert (machines["L1"].calendar, machines["L2"].calendar) == ("Day", None)
    assert machines["Booth"].setups == {"Rouge": {"Crème": 1800}, "Crème": {"Rouge": 600}}
    day, plant = events(PLANT, "calendar.defined")
    assert (day.shifts[0].to, plant.calendar, plant.closed[0].until) == ("14:00", "*", "2026-01-16")
    (outage,) = events(PLANT, "machine.down")
    assert (outage.machine, format_time(outage.until)) == ("L1", "2026-01-15T10:00:00Z")
    understood = read(PLANT).understood
    assert understood[2] == "c.csv: bill of materials, 2 rows: parent, component, quantity per = 'Qty per'"
    assert understood[-1] == "2 orders, 4 operations, 4 machines, 2.23 hours of work, 2 resources, 1 outage"


def _shouting(text):
    header, _, rest = text.partition("\n")
    return f"{header.upper()}\n{rest}"


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace("\n", "\r\n").encode("cp1252"),
        lambda text: "Week 3\n\n" + text.replace("\n", "\n,,\n"),
        lambda text: text.replace("2026-01-16", "16.01.2026").replace("2026-01-15", "15 Jan 2026"),
        lambda text: text.replace(",", " , "),
        _shouting,
    ],
)
def test_tables_read_the_same_however_they_are_saved(save):
    assert read({name: save(text) for name, text in PLANT.items()}).events == read(PLANT).events


def test_worksheets_count_as_files_do_and_a_summary_is_left_alone():
    workbook = book(["Read me"])
    for name, text in [*PLANT.items(), ("Summary", "Machine,Hours\nL1,7")]:
        sheet = workbook.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    assert read(saved(workbook)).events == read(PLANT).events
    assert not events(saved(workbook), "machine.down", "--ignore-sheet h.csv")


@pytest.mark.parametrize(
    ("file", "old", "new", "place", "meant"),
    [
        ("a.csv", "Stool", "Stol", "a.csv: row 3, column B", "Stool"),
        ("b.csv", "Turning", "Turnng", "b.csv: row 5, column D", "Turning"),
        ("b.csv", "Joiner", "Joinr", "b.csv: row 3, column G", "Joiner"),
        ("b.csv", "Rouge", "Rougge", "b.csv: row 2, column H", "Rouge"),
        ("c.csv", "Leg", "Legs", "c.csv: row 2, column B", "Leg"),
        ("c.csv", "Table", "Tabel", "c.csv: row 2, column A", "Table"),
        ("d.csv", "L1,Turning,Day", "L1,Turning,Days", "d.csv: row 2, column C", "Day"),
        ("h.csv", "L1", "L11", "h.csv: row 2, column A", "L1"),
    ],
)
def test_a_key_with_no_match_is_named_with_its_row_and_the_nearest_name(file, old, new, place, meant):
    (fault,) = faults(PLANT | {file: PLANT[file].replace(old, new)})
    assert fault.startswith(place) and f"did you mean '{meant}'?" in fault


def test_keys_match_whatever_their_case_and_leading_zeros():
    files = {"a": "Order,Item,Qty\n1,00123,2\n2,shaft,2", "b": "Item,Machine,Min/pc\n123,Saw,1\nSHAFT,Saw,2"}
    assert [order.operations[0].seconds_for("Saw", order.quantity) for order in orders(files)] == [120, 240]


def test_the_key_is_the_column_that_both_tables_have():
    files = {"a": "Order,Part no,Part name,Qty\n1,P-7,Shaft,2", "b": "Part name,Machine,Min/pc\nShaft,Saw,1"}
    assert minutes(files) == {"Make": {"Saw": 2}}


def test_operations_by_order_with_their_machines_in_a_third_table():
    files = {
        "a": "job_id,due_date,quantity\nJ1,2026-01-09,10",
        "b": "job_id,op_id,seq\nJ1,b,2\nJ1,a,1",
        "c": "job_id,op_id,machine_id,minutes_per_piece\nJ1,a,M1,1\nJ1,a,M2,2\nJ1,b,M2,3",
    }
    assert minutes(files) == {"a": {"M1": 10, "M2": 20}, "b": {"M2": 30}}
    assert "'J11' is not in a; did you mean 'J1'?" in faults(files | {"b": files["b"] + "\nJ11,c,1"})[0]


def test_a_table_of_progress_applies_to_one_order_of_a_routing():
    files = ROUTED | {
        "orders.csv": "Order,Product,Qty\nW1,Table,1\nW2,Table,1",
        "c": "Order,Operation,Status\nW1,Cut,done",
    }
    assert [order.order for order in orders(files)] == ["W2"]


def test_a_plain_time_in_a_routing_is_in_doubt_once_lots_differ():
    files = ROUTED | {"routings.csv": ROUTED["routings.csv"].replace("Min/pc", "Duration (min)")}
    assert "each piece or for the whole lot" in faults(files)[0]
    assert minutes(files, "--column 'duration=Duration (min)'") == {"Cut": {"Saw": 5}}


def test_orders_alone_say_what_they_lack_and_so_do_routings():
    assert "no machine column" in faults({"a": ROUTED["orders.csv"]})[0]
    assert "has no orders, only routings" in faults({"b": ROUTED["routings.csv"]})[0]
    assert "x.csv: has no header row" in faults(ROUTED | {"x.csv": "a,b\n1,2"})[0]


def test_demand_without_order_numbers_on_lines_with_rates():
    files = {
        "a": "SKU,Cases,Ship date\nCola,1000,2026-01-07",
        "b": "SKU,Line,Cases/hr\nCola,L1,500\nCola,L2,250",
    }
    assert minutes(files) == {"Make": {"L1": 120, "L2": 240}}


def test_an_indented_bill_with_an_assembly_that_takes_no_work():
    files = {
        "a": "Order,Item,Qty\n1,Bike,2",
        "b": "Level,Part number,Qty\n0,Bike,1\n1,Wheel,2\n2,Rim,1\n2,Spoke,32\n1,Frame,1",
        "c": "Part,Op,Machine,Min/pc\nBike,Join,Bench,10\nRim,Roll,Roller,1\nFrame,Weld,Bay,5",
    }
    assert links(files) == {"Frame/Weld": "Join", "Rim/Roll": "Join", "Join": None}
    assert minutes(files)["Rim/Roll"] == {"Roller": 4}


def bill(pairs, orders=1):
    parts = dict.fromkeys(part for pair in pairs for part in pair)
    return {
        "a": "Order,Product\n" + "".join(f"O{number},{pairs[0][0]}\n" for number in range(orders)),
        "b": "Product,Machine,Min per lot\n" + "".join(f"{part},Saw,1\n" for part in parts),
        "c": "Parent,Component\n" + "".join(f"{parent},{child}\n" for parent, child in pairs),
    }


def test_a_bill_with_a_cycle_or_past_the_limits_is_refused():
    assert "cycle, 'A' -> 'B' -> 'C' -> 'A'" in faults(bill(["AB", "BC", "CA"]))[0]
    doubling = [(f"{a}{level}", f"{b}{level + 1}") for level in range(200) for a in "LR" for b in "LR"]
    assert "limit of 20,000 operations an order" in faults(bill(doubling))[0]
    assert "limit of 100,000 operations" in faults(bill(doubling[:40], orders=100))[0]
    assert len(links(bill([(f"P{level}", f"P{level + 1}") for level in range(1500)]))) == 1501


def test_a_model_with_resources_in_pools_and_materials_by_operation():
    files = {
        "sales order.csv": "Name,Item,Quantity\nD1,table,10",
        "resource.csv": "Name,Owner,Efficiency %\npark,,\n"
        "A,park,200\nB,park,\nC,park,\nAl,Operators,\nCy,Operators,",
        "resource skill.csv": "Resource,Skill\nA,tables\nB,tables\nAl,tables",
        "operation.csv": "Name,Item,Duration,Duration Per Unit\nJoin,table,20,10\nTurn,leg,0,1",
        "operation material.csv": "Operation,Item,Quantity\nJoin,table,1\nJoin,leg,-4",
        "operation resource.csv": "Operation,Resource,Skill,Quantity\n"
        "Join,Operators,tables,1\nJoin,park,tables,1\nTurn,C,,1",
    }
    assert minutes(files, "--duration-unit min") == {"leg/Turn": {"C": 40}, "Join": {"A": 60, "B": 120}}
    assert [need.any for need in orders(files, "--duration-unit min")[0].operations[1].needs] == [("Al",)]


@pytest.mark.parametrize(
    "table",
    [
        "Machine,Shifts\nLathe,Mo-Fr 6-14 Uhr",
        "Machine,Days,Start,End\nLathe,weekdays,6:00 AM,2:00 PM",
        "Maschine;Wochentage;Von;Bis\nLathe;Mo bis Fr;06:00;14:00",
        "Machine,From,To,Mo,Di,Mi,Do,Fr,Sa,So\nLathe,06:00,14:00,x,x,x,x,x,,",
        "Machine,Mon,Tue,Wed,Thu,Fri,Sat\nLathe,6-14,6-14,6-14,6-14,6-14,off",
        "Shift,Days,From,Until\nEarly,1-5,06:00,14:00",
    ],
)
def test_the_forms_of_shifts(table):
    lathe = next(
        each for each in events({"a": WORK, "b": table}, "machine.defined") if each.machine == "Lathe"
    )
    hours = {(day, shift.from_, shift.to) for shift in lathe.shifts for day in shift.days}
    assert hours == {(day, "06:00", "14:00") for day in ("mon", "tue", "wed", "thu", "fri")}


def test_the_flag_gives_shifts_to_machines_that_have_none():
    files = {"a": WORK, "b": "Machine,Shifts\nLathe,24/7"}
    defined = events(files, "machine.defined", "--shifts 'mon-fri 08:00-12:00, 13:00-17:00; sat 8-12'")
    assert {each.machine: [shift.to for shift in each.shifts] for each in defined} == {
        "Lathe": ["24:00"],
        "Mill": ["12:00", "17:00", "12:00"],
    }


def test_hours_that_may_be_shifts_or_outages_ask_which():
    files = {"a": WORK, "x.csv": "Machine,Start,End\nLathe,22:00,02:00"}
    assert "--table 'outages=x.csv' or --table 'shifts=x.csv'" in faults(files)[0]
    (outage,) = events(files, "machine.down", "--table outages=x.csv")
    assert format_time(outage.until) == "2026-01-06T02:00:00Z"
    assert events(files, "machine.defined", "--table shifts=x.csv")[0].shifts[0].from_ == "22:00"
    roster = {"a": WORK, "b": "Machine,Date,Shift start,Shift end\nLathe,2026-01-06,06:00,14:00"}
    assert "shifts repeat each week" in faults(roster)[0]


@pytest.mark.parametrize(
    "table",
    [
        "Machine,Date,From,To,Reason\nLathe,2026-01-06,08:00,10:00,Service",
        "Machine,Start date,Start time,End date,End time\nLathe,2026-01-06,08:00,2026-01-06,10:00",
        "Machine,Downtime start,Duration (h)\nLathe,2026-01-06 08:00,2",
    ],
)
def test_the_forms_of_outages(table):
    (outage,) = events({"a": WORK, "b": table}, "machine.down")
    assert (format_time(outage.begins), outage.until - outage.begins) == ("2026-01-06T08:00:00Z", 7200)


def test_a_capacity_that_may_be_hours_is_not_taken_for_operations_at_once():
    assert (
        events({"a": WORK, "b": "Machine,Capacity\nLathe,2\nMill,unlimited"}, "machine.defined")[0].capacity
        == 2
    )
    assert "may be hours or pieces" in faults({"a": WORK, "b": "Machine,Capacity\nLathe,16"})[0]
    assert "changes the plan" in faults({"a": WORK, "b": "Machine,Capacity (h/day)\nLathe,4"})[0]
    assert "for how long" in faults({"a": WORK, "b": "Machine,Status\nLathe,Down"})[0]


def test_people_by_a_matrix_of_machines_with_their_absences():
    files = {
        "a": WORK,
        "staff.csv": "Name,Lathe,Mill\nAl,x,x\nBo,,x",
        "c": "Employee,From,To\nAl,2026-01-06,2026-01-07",
    }
    assert [each.needs[0].any for each in orders(files)[0].operations] == [("Al",), ("Al", "Bo")]
    (absence,) = events(files, "resource.down")
    assert (absence.resource, absence.until - absence.begins) == ("Al", 2 * 86_400)


def test_needs_with_counts_and_parts_of_the_time():
    work = "Order,Machine,Hours,Skill,Crew size,Needs\nA,Press,1,Fitter,2,2 x Clamp + Al or Bo for 10 min"
    files = {"a": work, "b": "Person,Skill\nAl,Fitter\nBo,Fitter", "c": "Tool,Count\nClamp,3"}
    assert [(need.any, need.count, need.for_) for need in orders(files)[0].operations[0].needs] == [
        (("Al", "Bo"), 1, None),
        (("Al", "Bo"), 1, None),
        (("Clamp",), 2, None),
        (("Al", "Bo"), 1, 600),
    ]


def test_a_crew_has_a_capacity_for_each_shift():
    files = {"a": "Order,Machine,Hours,Operator\nA,Saw,1,Crew", "b": "Person,Shifts\nCrew,Early+Late"}
    files["c"] = "Shift,Days,From,To,Headcount\nEarly,mon-fri,6,14,3\nLate,mon-fri,14,22,1"
    assert [shift.capacity for shift in events(files, "resource.defined")[0].shifts] == [3, 1]


def test_changeovers_ask_for_the_column_with_their_names_and_find_the_machine_in_their_title():
    work = "Order,Operation,Machine,Hours,Colour\nA,Cut,Saw,1,Red\nA,Coat,Booth,1,Red\nB,Coat,Booth,1,Black"
    files = {"a": work, "changeovers booth.csv": "From,To,Minutes\nRed,Black,10\nany,Red,60"}
    assert "--column 'family=Colour'" in faults(files)[0]
    (booth,) = events(files, "machine.defined", "--column family=Colour")
    assert (booth.machine, booth.setups) == ("Booth", {"Red": {"Black": 600}, "*": {"Red": 3600}})
    assert "no operation has any of the families" in faults(files | {"a": WORK})[0]


def test_each_workshop_gets_the_plant():
    text = "Order,Machine,Hours,Site\nA,Saw,1,North\nB,Saw,1,South"
    assert "--column 'workshop=Site'" in faults(text)[0]
    found = read(text, "--column workshop=Site --shifts 'daily 6-22'").events
    assert [each.workshop for each in found] == ["North", "South"] * 2


def test_a_row_of_a_routing_is_not_lost_to_its_spelling_nor_its_time_to_a_gap():
    assert (
        read(PLANT | {"b.csv": PLANT["b.csv"].replace("Table,10", "TABLE.,10")}).events == read(PLANT).events
    )
    notes = read(PLANT | {"b.csv": PLANT["b.csv"].replace("Table,10", "Tabel,10")}).notes
    assert "b.csv: row 3: no order needs 'Tabel'; did you mean 'Table'?" in notes
    assert (
        "row 2, column F 'Run (min/pc)': has no value"
        in faults(PLANT | {"b.csv": PLANT["b.csv"].replace("0,5", "0,")})[0]
    )


def test_the_members_of_a_series_are_no_slips_for_one_another():
    files = {
        "a": WORK.replace("Lathe", "Lathe A"),
        "b": "Machine,From,Reason\nLathe B,2026-01-06 08:00,Service",
    }
    assert events(files, "machine.down")[0].machine == "Lathe B"


def test_an_order_that_names_its_line_keeps_to_it():
    files = {"a": "Order,Item,Qty,Line\n1,A,100,L1", "b": "Item,Units per hour,Eligible lines\nA,50,L1;L2"}
    assert minutes(files) == {"Make": {"L1": 120}}
    assert "none of its routing's machines" in faults(files | {"a": files["a"].replace("L1", "L3")})[0]


def test_the_fields_of_events_serve_as_headers():
    work = "order,operation,machine,duration,resource,next,min_wait,max_wait,transfer\n"
    work += "A,a,Oven,1 h,Crew,b;c,1 h,2 h,\nA,b,Saw,1 h,,c,,,0.25\nA,c,Saw,1 h,,,,,"
    assert "--column 'needs=resource'" in faults(work)[0]
    files = {
        "a": work,
        "b": "resource,capacity,calendar\nCrew,3,Day",
        "calendars.csv": "calendar,closed\nDay,2026-01-06",
    }
    first, second, _ = orders(files, "--column needs=a!resource")[0].operations
    assert (first.next, first.min_wait, first.max_wait, second.transfer) == (("b", "c"), 3600, 7200, 0.25)
    (crew,) = events(files, "resource.defined", "--column needs=a!resource")
    assert (first.needs[0].any, crew.capacity, crew.calendar) == (("Crew",), 3, "Day")

from contextlib import suppress

import pytest

from nowait.sheets import limits
from nowait.sheets.findings import BadSheet
from tests.seeded import any_text, rngs
from tests.sheets.making import DUE, HEADER, faults, orders, read

CLEAN = f"""{HEADER},no wait
007,{DUE},10,Säge 1,1 h,x
007,{DUE},10,Fräse,2 h,x
007,{DUE},20,Oven,30 min,
008,{DUE},10,Oven,10 min,
"""
SAVED_OTHERWISE = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.replace(",", ";").encode("cp1252"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "sep line": "sep=~\r\n" + CLEAN.replace(",", "~"),
    "title": "Orders; week 2; hall 3\n\n" + CLEAN.replace("\n008", "\n,,,\n\n008"),
    "headers": CLEAN.replace(HEADER + ",no wait", " Order No. ,DUE DATE,Step,Work center,Duration,No-Wait?"),
    "spaces": CLEAN.replace(",", " ,\xa0").replace("Säge 1", "Sa\u0308ge\xa01\u200b"),
    "first row only": CLEAN.replace(f"x\n007,{DUE}", "x\n,"),
    "order on its own row": CLEAN.replace(f"007,{DUE}", ",").replace("wait\n", f"wait\n007,{DUE}\n"),
    "repeated header": CLEAN.replace("\n008", f"\n{HEADER},no wait\n008"),
    "totals": CLEAN.replace("\n008", "\n007 Total,,,,3.5 h\n008") + "Grand total,,,,4 h\nPrinted on Monday\n",
    "kept as text": CLEAN.replace("007", '="007"').replace("008", "'008"),
    "yes and no": CLEAN.replace("1 h,x", "1 h,YES").replace("2 h,x", "2 h,1").replace("30 min,", "30 min,no"),
    "floats for ids": CLEAN.replace("0,10,", "0,10.0,").replace(",20,", ",20.0,"),
    "dash for nothing": CLEAN.replace("min,", "min,-"),
}


def test_rows_form_a_chain_and_repeated_operations_are_alternatives():
    first, second = orders(CLEAN)
    assert (first.order, second.order, first.due - first.time) == ("007", "008", 8 * 3600)
    assert [(step.id, step.machines, step.next, step.no_wait) for step in first.operations] == [
        ("10", {"Säge 1": 3600, "Fräse": 7200}, "20", True),
        ("20", {"Oven": 1800}, None, False),
    ]


@pytest.mark.parametrize("form", SAVED_OTHERWISE)
def test_a_sheet_as_people_save_it_gives_the_clean_result(form):
    assert SAVED_OTHERWISE[form] != CLEAN
    assert orders(SAVED_OTHERWISE[form]) == orders(CLEAN)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Станок", "cp1251"), ("Piła", "cp1250"), ("선반기계", "cp949")]
)
def test_another_code_page_asks_for_the_flag(name, encoding):
    data = f"{HEADER}\nP,{DUE},cut,{name},1 h".encode(encoding)
    assert "--encoding" in faults(data)[0]
    assert orders(data, encoding=encoding)[0].operations[0].machines == {name: 3600}


def test_all_bad_rows_are_reported_at_once():
    found = faults(f"""{HEADER},next,no wait,weight
A,{DUE},cut,saw,long,wled,,
A,2026-01-06,weld,,1 h,pack,,
A,,pack,bench,1 h,,x,
B,,one,saw,1 h,two,,0
B,,two,saw,1 h,one,perhaps,
B,,two,mill,1 h,three,,
""")
    expected = [
        ("row 2, column E", "not a duration"),
        ("row 2, column F", "unknown operation 'wled'; did you mean 'weld'?"),
        ("row 3, column B", "differs from '2026-01-05 16:00' in row 2"),
        ("row 3, column D", "no value"),
        ("row 4, column G", "no `next`"),
        ("row 5, column H", "must be from"),
        ("row 5, column F", "cycle, 'one' -> 'two' -> 'one'"),
        ("row 6, column G", "neither yes"),
        ("row 7, column F", "'three' differs from 'one' in row 6"),
    ]
    for fault, (place, cause) in zip(found, expected, strict=True):
        assert fault.startswith(place) and cause in fault


@pytest.mark.parametrize("title", ["no wiat", "nowit", "No waiting", "Wait", "no-wait to next"])
def test_a_misspelt_no_wait_is_never_ignored(title):
    sheet = CLEAN.replace("no wait", title)
    assert "did you mean 'no wait'?" in faults(sheet)[0]
    assert orders(sheet, columns=(("no wait", title),)) == orders(CLEAN)
    assert not orders(sheet, ignored=(title,))[0].operations[0].no_wait


@pytest.mark.parametrize("title", ["Customer", "Weight (kg)", "Height", "Order date", "Length (m)"])
def test_other_columns_are_named_in_a_note(title):
    sheet = read(f"{HEADER},{title}\nP,{DUE},cut,saw,1 h,7")
    assert sheet.notes == [f"not read: column F '{title}'"]
    assert sheet.events[0].weight == 1


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("", "is empty"),
        (HEADER, "no orders"),
        ("a,b\n1,2", "no header row"),
        (CLEAN.replace("machine", "Where"), "--column 'machine=HEADER'"),
        (CLEAN.replace("no wait", "Machine"), "second machine column"),
        (f"{HEADER} (h)\nP,{DUE},cut,saw,1,5", "row 2: has more cells"),
        (f"{HEADER} (h),weight\nP,{DUE},cut,saw,1,5,\nQ,{DUE},cut,saw,1,", "row 2: has more cells"),
        (f'{HEADER},remark\nP,{DUE},cut,saw,1 h,"thin\nQ,{DUE},cut,saw,1 h,', "row 2: a quotation mark"),
        (f"{HEADER}\n1.23E+11,{DUE},cut,saw,1 h", "lost digits"),
        (f"{HEADER}\n,{DUE},cut,saw,1 h", "no row above"),
        (f"{HEADER}\nP,{DUE}", "has no operations"),
        (f"{HEADER}\nP,{DUE},cut,saw,1 h\nP,,,mill,1 h", "row 3, column C"),
        (f"{HEADER}\nP,{DUE},cut,saw,1 h\nP,,cut,saw,2 h", "already in row 2"),
        (f"{HEADER}\nP,{DUE},cut,saw,1 h\nP,,file,bench,1 h\nP,,cut,saw,1 h", "needs its own name"),
        (f"{HEADER}\nP,{DUE},cut,{'m' * 300},1 h", "limit of 256"),
        (CLEAN.encode() + b"\xe4", "line 6: not UTF-8"),
        (HEADER + "\na" * limits.ROWS, "limit of 200,000 rows"),
        (HEADER + ",a" * limits.COLUMNS, "limit of 500 columns"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_bad_sheet_is_told_the_cause(sheet, cause):
    assert cause in faults(sheet)[0]


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ("P,,file,Saw,1 h", "row 3: 'Saw' and 'saw' are read as two machines"),
        ("P,,cut,saw,1 h", "row 3: 'cut' on 'saw' is already in row 2, and is counted once"),
        (",,,mill,1 h", "row 3: no operation named"),
        ("P,,b,saw,1 h\nP,,c,saw,1 h\n,,d,saw,1 h", "row 5: no order named"),
        (f"Q,{DUE},20,saw,1 h\nQ,,10,saw,1 h", "row 3: the operations are chained by their numbers"),
        ("Q,2026-01-01,cut,saw,1 h", "row 3: due before its arrival"),
    ],
)
def test_what_is_probably_a_slip_gets_a_note(rows, note):
    (found,) = read(f"{HEADER}\nP,{DUE},cut,saw,1 h\n{rows}").notes
    assert found.startswith(note)


def test_an_order_whose_name_has_total_in_it_is_no_total():
    sheet = f"{HEADER}\nP,{DUE},cut,saw,1 h\nTotal Oil\n,{DUE},bend,press,1 h"
    assert [order.order for order in orders(sheet)] == ["P", "Total Oil"]


def test_the_arrival_column_comes_before_the_flag():
    sheet = f"{HEADER},arrival\nP,{DUE},cut,saw,1 h,2026-01-05 09:00\nQ,{DUE},cut,saw,1 h,"
    second, first = orders(sheet)
    assert first.time - second.time == 3600
    assert faults(sheet, arrival=None)[0].startswith("row 3, column F 'arrival': is empty; say when")
    assert "--time" in faults(CLEAN, arrival=None)[0]


def test_any_cell_is_read_or_refused_with_a_message():
    header = "order;due;operation;machine;duration (h);next;no wait;weight;release\n"
    for rng in rngs(400):
        cells = ["P", DUE, "cut", "saw", "1 h", "", "", "", ""]
        text = rng.choice([any_text(rng, 16, "0123456789 .,:/-+'ehmTPZ\"\n²٣"), any_text(rng, 8)])
        cells[rng.randrange(9)] = text
        with suppress(BadSheet):
            assert orders(header + ";".join(cells)), cells

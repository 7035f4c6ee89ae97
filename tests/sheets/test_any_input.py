"""Whatever is done to a workbook, it is read or refused with a message."""

import io
import random
from contextlib import suppress

from openpyxl import load_workbook

from nowait.sheets.api import BadSheet, template_bytes
from nowait.sheets.tables.kinds import FIELDS
from tests.sheets.making import read

CELLS = (
    *(
        "",
        "",
        "-",
        "0",
        "1",
        "-1",
        "0.5",
        "1e99",
        "99999999999",
        "x",
        "no",
        "done",
        "running",
        "paused",
        "*",
        ",",
        "º",
    ),
    *(
        "08:00",
        "2026-01-06",
        "2199-12-31",
        "1:75",
        "5 min",
        "3 pcs/h",
        "50%",
        "Saw",
        "Leg",
        "A-1001",
        "Cut",
        "a;b",
    ),
    *("Total", "mon-fri", "6-14", "0 x Jig", "unlimited", "n" * 300),
)


def template_tables():
    sheets = load_workbook(io.BytesIO(template_bytes())).worksheets[1:]
    return {
        each.title: [["" if cell is None else str(cell) for cell in row] for row in each.values]
        for each in sheets
    }


def spoil(tables, rng):
    rows = tables[rng.choice([*tables, "Orders", "Routings"])]
    column, kind = rng.randrange(len(rows[0])), rng.random()
    if kind < 0.4:
        rng.choice(rows)[column] = rng.choice(CELLS)
    elif kind < 0.5:
        rows[0][column] = rng.choice(FIELDS)
    elif kind < 0.8:
        for number, row in enumerate(rows):
            row.append(rng.choice(CELLS[:15]) if number else rng.choice(FIELDS))
    elif len(rows[0]) > 1:
        for row in rows:
            del row[column]


def try_spoilt(template, seed):
    rng = random.Random(seed)
    tables = {name: [list(row) for row in rows] for name, rows in template.items()}
    for _ in range(rng.randint(1, 3)):
        spoil(tables, rng)
    files = {name: "\n".join(map("\t".join, rows)) for name, rows in tables.items() if rng.random() < 0.9}
    with suppress(BadSheet):
        assert read(files).understood


def test_a_spoilt_plant_never_crashes_the_reader():
    template = template_tables()
    for seed in range(60):
        try_spoilt(template, seed)

"""The time of `nowait import` on large workbooks, and of its refusal of bad bills of materials.

    python -m benchmarks.sheet_import [--orders N] [--rounds N]

Each order has ten operations. The time is that of the whole command, from its start to the log on disk.
"""

import argparse
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

from openpyxl import Workbook

Tables = dict[str, list[list[object]]]
START = datetime(2026, 1, 5, 8)
STEPS, PRODUCTS, CENTERS = 10, 500, 40
STEP_HEADER = ["Seq", "Operation", "Work center", "Setup (min)", "Run (min/pc)"]


def steps(rng: random.Random) -> list[list[object]]:
    return [
        [10 * n, f"Step {n}", f"WC{rng.randrange(CENTERS)}", rng.randrange(60), round(rng.uniform(0.1, 5), 2)]
        for n in range(1, STEPS + 1)
    ]


def order_rows(orders: int, rng: random.Random) -> list[list[object]]:
    return [
        [
            f"WO-{n:05}",
            f"P{rng.randrange(PRODUCTS)}",
            rng.randint(1, 200),
            START + timedelta(rng.randint(1, 90)),
            f"C{n % 97}",
        ]
        for n in range(orders)
    ]


def workbooks(orders: int) -> dict[str, Tables]:
    rng = random.Random(0)
    header, rows = ["Order", "Product", "Qty", "Due", "Customer"], order_rows(orders, rng)
    machines = [["Machine", "Work center", "Shifts"]]
    machines += [[f"M{n}", f"WC{n // 2}", "mon-fri 06:00-22:00"] for n in range(2 * CENTERS)]
    by_order = [[row[0], *step] for row in rows for step in steps(rng)]
    by_product = [[f"P{n}", *step] for n in range(PRODUCTS) for step in steps(rng)]
    joined = {"Orders": [header, *rows], "Machines": machines}
    routed = joined | {"Routings": [["Product", *STEP_HEADER], *by_product]}
    doubling = [[f"P{n}", f"P{n // 2 * 2 + more}", 1] for n in range(PRODUCTS - 2) for more in (2, 3)]
    chain = [[f"P{n}", f"P{(n + 1) % PRODUCTS}", 1] for n in range(PRODUCTS)]
    return {
        "one worksheet": {
            "Plan": [header + STEP_HEADER, *(row + step for row in rows for step in steps(rng))]
        },
        "orders and their operations": joined | {"Operations": [["Order", *STEP_HEADER], *by_order]},
        "orders and routings": routed,
        "refused: a bill with a cycle": routed | {"BOM": [["Parent", "Component", "Qty"], *chain]},
        "refused: a bill that doubles 250 times": routed
        | {"BOM": [["Parent", "Component", "Qty"], *doubling]},
    }


def save(tables: Tables, path: Path) -> None:
    workbook = Workbook(write_only=True)
    for title, rows in tables.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(path)


def run(path: Path, *, is_refused: bool) -> tuple[float, float, float]:
    """Seconds on the clock and on the processor, and the most memory in MB."""
    flags = ["--time", str(START), "--timezone", "UTC", "--out", str(path.with_suffix(".jsonl"))]
    began = time.perf_counter()
    with path.with_suffix(".txt").open("w") as messages:
        process = subprocess.Popen(
            [sys.executable, "-m", "nowait", "import", str(path), *flags], stderr=messages
        )
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != 2 * is_refused:
        sys.exit(path.with_suffix(".txt").read_text())
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=5_000)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    print("| Workbook | Seconds | CPU seconds | MB |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, tables in workbooks(arguments.orders).items():
            save(tables, path := Path(folder) / "plant.xlsx")
            runs = [run(path, is_refused=name.startswith("refused")) for _ in range(arguments.rounds)]
            seconds, cpu, memory = map(statistics.median, zip(*runs, strict=True))
            print(f"| {name} | {seconds:.1f} | {cpu:.1f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    main()

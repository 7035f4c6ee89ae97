"""Reports as floors really make them: whether every plan passes the check, and what keeping them costs.

    python -m benchmarks.sloppy_floors [--only logs|memory] [--logs 5000] [--events 100000]

`logs` plays random logs with missing, repeated, late, contradictory and withdrawn reports, half of them with
people and shifts. `memory` runs one workshop for months, and measures its objects and its snapshot.
"""

import argparse
import gc
import sys
from multiprocessing import Pool
from random import Random
from typing import Any

from benchmarks.instances import markdown_table
from nowait import Scheduler
from nowait.cli.kernels import load_kernels
from nowait.solvers.pool import usable_cores

_FIRST_SEED, _STEPS = 100_000, 30  # the tests have the lowest seeds
_START, _BETWEEN, _REPORTS = 1_767_571_200, 1800, 10


def fault_of(seed: int) -> str | None:
    from tests import chance, plant_chance, twins

    try:
        twins.Twins(Random(seed), plant_chance if seed % 2 else chance).run(_STEPS)
    except Exception as error:
        return f"seed {seed}: {type(error).__name__}: {str(error).partition(chr(10))[0]}"
    return None


def random_logs(count: int) -> str:
    with Pool(usable_cores(), load_kernels) as pool:
        faults = list(filter(None, pool.imap(fault_of, range(_FIRST_SEED, _FIRST_SEED + count), 10)))
    return "\n".join([f"{count - len(faults):,} of {count:,} random logs pass.", *faults])


def _one_order(number: int) -> list[dict[str, Any]]:
    """It is placed, scanned wrongly, put right and made, in ten events."""
    time, name = _START + number * _BETWEEN, f"order {number}"
    steps = [
        {"id": "cut", "machines": {"Saw": 600}, "next": "weld"},
        {"id": "weld", "machines": {"Bay": 600}},
    ]
    events: list[dict[str, Any]] = [
        {"type": "order.placed", "due": time + 3600, "operations": steps},
        {"type": "operation.started", "operation": "weld", "machine": "Bay", "id": f"wrong {number}"},
        {"type": "event.withdrawn", "event": f"wrong {number}"},
        {"type": "operation.started", "operation": "cut", "machine": "Saw"},
        {"type": "operation.paused", "operation": "cut"},
        {"type": "operation.resumed", "operation": "cut"},
        {"type": "operation.finished", "operation": "cut"},
        {"type": "operation.started", "operation": "weld", "machine": "Bay"},
        {"type": "operation.progressed", "operation": "weld", "done": 0.5},
        {"type": "operation.finished", "operation": "weld"},
    ]
    named = (each if "event" in each else each | {"order": name} for each in events)
    return [each | {"time": time + 170 * position} for position, each in enumerate(named)]


def memory(events: int) -> str:
    scheduler, rows, first = Scheduler(feedback="reported", promise="sequence"), [], 0
    orders = events // _REPORTS
    for number in range(orders):
        batch = _one_order(number)
        for part in batch[:2], batch[2:]:
            if scheduler.handle(part, part[-1]["time"]).rejections:
                raise SystemExit(f"an event of order {number} was refused")
        if (number + 1) % (orders // 4) == 0:
            gc.collect()
            blocks = sys.getallocatedblocks()
            first = first or blocks
            saved = f"{len(scheduler.save()) / 1000:,.0f}"
            rows.append([f"{(number + 1) * _REPORTS:,}", f"{blocks:,} ({blocks / first:.2f}x)", saved])
    return markdown_table(["events", "blocks of memory in the process", "saved state (kB)"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=["logs", "memory"])
    parser.add_argument("--logs", type=int, default=5_000)
    parser.add_argument("--events", type=int, default=100_000)
    flags = parser.parse_args()
    load_kernels()
    if flags.only != "memory":
        print(random_logs(flags.logs))
    if flags.only != "logs":
        print(memory(flags.events))


if __name__ == "__main__":
    main()

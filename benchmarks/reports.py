"""Whether the live search still gets anywhere when every second a floor report contradicts the plan.

    python -m benchmarks.reports [LOG] [--seconds 30]

The log's orders go to the real service loop at once, with their arrivals as releases. Each report says that
an operation which should be running started only now, so each forces an answer and stops the search.
"""

import argparse
import asyncio
import time
from pathlib import Path

from benchmarks.instances import find_instances, markdown_table
from nowait.cli.kernels import load_kernels
from nowait.cli.logging_setup import set_up_logging
from nowait.contract.events import DEFAULT_WORKSHOP, OperationStarted, OrderPlaced
from nowait.contract.schedules import Revision
from nowait.live import MemoryTransport, Rules, Service
from nowait.offline.logs import read_log
from nowait.solvers.pool import Worker, usable_cores


def moved_to_now(path: Path) -> list[OrderPlaced]:
    orders = [entry.event for entry in read_log(str(path)).entries if isinstance(entry.event, OrderPlaced)]
    now = int(time.time())
    shift = now - orders[0].time
    changes = ({"due": each.due + shift, "release": (each.release or each.time) + shift} for each in orders)
    same = {"time": now, "workshop": DEFAULT_WORKSHOP}
    return [order.model_copy(update=same | change) for order, change in zip(orders, changes, strict=True)]


def _late_start(revision: Revision, number: int) -> OperationStarted:
    due = [row for row in revision.operations if row["start"] <= revision.time]
    row = due[number % len(due)]
    place = {"order": row["order"], "operation": row["operation"], "machine": row["machine"]}
    return OperationStarted(id=f"report-{number}", time=int(time.time()), **place)


async def measure(path: Path, seconds: int, workers: int, *, reports: bool) -> list[str]:
    transport, pool = MemoryTransport(kept=None), [Worker() for _ in range(workers)]
    await asyncio.gather(*(worker.start() for worker in pool))
    service = Service(transport, Rules(), pool)
    for order in moved_to_now(path):
        transport.send(order)
    running = asyncio.create_task(service.run())
    for number in range(seconds):
        await asyncio.sleep(1)
        if reports and (latest := service.latest(DEFAULT_WORKSHOP)):
            transport.send(_late_start(latest.revision, number))
    service.stop()
    await running
    revisions = [Revision.model_validate_json(record) for record in transport.schedules]
    answers = sum(revision.source == "heuristic" for revision in revisions)
    hours = [f"{revisions[at].total_tardiness / 3600:.1f}" for at in (0, -1)]
    return ["every second" if reports else "none", str(workers), str(answers), *hours]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("log", nargs="?", type=Path, default=Path("plant"))
    parser.add_argument("--seconds", type=int, default=30)
    arguments = parser.parse_args()
    set_up_logging("warning", "auto")
    load_kernels()
    (instance,) = find_instances([arguments.log], static=True)
    runs = (0, True), (usable_cores(), True), (usable_cores(), False)
    rows = [
        asyncio.run(measure(instance.path, arguments.seconds, count, reports=flag)) for count, flag in runs
    ]
    print(markdown_table(["reports", "workers", "answers", "first plan (h)", "last plan (h)"], rows))


if __name__ == "__main__":
    main()

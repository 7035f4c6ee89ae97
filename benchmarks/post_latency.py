"""From `POST /events` to its reply, on `nowait serve --data`.

    python -m benchmarks.post_latency [LOG] [--posts N] [--pause S] [--workers N] [--folder FOLDER]

All the log's orders are open, with their arrivals as releases. Events are then posted one at a time while the
search runs between them: due dates, outages, late starts and orders sent again. Each needs a new plan.
The time includes a sync, so give a `--folder` on the disk that matters.
"""

import argparse
import asyncio
import os
import random
import statistics
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

from benchmarks.instances import find_instances, markdown_table
from benchmarks.reports import moved_to_now
from devtools.data_rig import DataRig
from nowait.contract.events import Event, OrderPlaced
from nowait.contract.records import build_event
from nowait.planning.warm_up import warm_up
from nowait.solvers.pool import usable_cores

_WORKERS_START = 5.0
_SCHEDULE = "/workshops/default/schedule"


def next_event(number: int, orders: list[OrderPlaced], plan: dict[str, Any], dice: random.Random) -> Event:
    now, order = int(time.time()), dice.choice(orders)
    row = dice.choice([row for row in plan["operations"] if row["start"] <= plan["time"]])
    if number % 4 == 0:
        return order.model_copy(update={"id": f"post-{number}", "time": now})
    fields = (
        {"type": "order.changed", "order": order.order, "due": order.due + dice.randrange(-7200, 7200)},
        {"type": "machine.down", "machine": row["machine"], "from": now + 60, "until": now + 600 + number},
        {"type": "operation.started", **{name: row[name] for name in ("order", "operation", "machine")}},
    )[number % 4 - 1]
    return build_event({"id": f"post-{number}", "time": now, **fields})


def milliseconds_to_sync(folder: Path) -> float:
    times = []
    with (folder / "sync").open("wb", buffering=0) as file:
        for _ in range(21):
            began = time.perf_counter()
            file.write(bytes(4096))
            os.fsync(file.fileno())
            times.append(1000 * (time.perf_counter() - began))
    return statistics.median(times)


async def measure(log: Path, flags: argparse.Namespace, folder: Path) -> None:
    dice, times, without_plan = random.Random(1), defaultdict(list), 0
    async with DataRig(folder) as rig:

        async def latest() -> dict[str, Any]:
            async with rig.session.get(_SCHEDULE) as reply:
                return dict(await reply.json())

        service = await rig.serve("--workers", str(flags.workers), *flags.serve)
        await rig.post(*(orders := moved_to_now(log)))
        await asyncio.sleep(_WORKERS_START if flags.workers else 1)
        busy, plan = await service.metric("process_cpu_seconds_total"), await latest()
        for number in range(flags.posts):
            event = next_event(number, orders, plan, dice)
            began = time.perf_counter()
            if rejected := (await rig.post(event))["rejected"]:
                raise SystemExit(f"an event was refused: {rejected[0]['reason']}")
            taken, before, plan = 1000 * (time.perf_counter() - began), plan, await latest()
            if plan["revision"] == before["revision"]:
                without_plan += 1
            else:
                times[event.type].append(taken)
            await asyncio.sleep(flags.pause)
        busy = await service.metric("process_cpu_seconds_total") - busy
    times["all"] = [each for kind in times.values() for each in kind]
    rows = [
        [kind, str(len(each)), *(f"{sorted(each)[int(at * (len(each) - 1))]:.0f}" for at in (0.5, 0.9, 1))]
        for kind, each in times.items()
    ]
    print(markdown_table(["event", "posts", "median (ms)", "90th percentile", "most"], rows))
    print(f"{len(plan['operations'])} operations; {without_plan} posts gave no revision and are left out")
    print(f"the service's CPU time, without its workers: {1000 * busy / flags.posts:.0f} ms a post")
    print(f"one sync of this disk: {milliseconds_to_sync(folder):.1f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("log", nargs="?", type=Path, default=Path("plant"), help="default: a made-up plant")
    parser.add_argument("--posts", type=int, default=100, help="events to post (100)")
    parser.add_argument("--pause", type=float, default=0.3, help="seconds between them (0.3)")
    parser.add_argument("--workers", type=int, default=usable_cores(), help="solver processes (one a core)")
    parser.add_argument("--folder", help="where the data file goes (the system's temporary folder)")
    parser.add_argument(
        "--serve", nargs=argparse.REMAINDER, default=[], help="the rest are flags for `serve`"
    )
    flags = parser.parse_args()
    (instance,) = find_instances([flags.log], static=True)
    warm_up()
    with tempfile.TemporaryDirectory(prefix="nowait-post-", dir=flags.folder) as folder:
        asyncio.run(measure(instance.path, flags, Path(folder)))


if __name__ == "__main__":
    main()

"""How a small workshop is answered on `nowait serve --data`, alone and while a large one is being planned.

    python -m benchmarks.neighbours [--orders N] [--rounds N]

Both are made-up shops with people and shifts, and the search is on. In each round the large one gets an
outage. Until that is answered, the small one gets one change of a due date after another, each after its
what-if.
"""

import argparse
import asyncio
import statistics
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from benchmarks.busy_shop import DAY, Event, busy_shop
from benchmarks.instances import markdown_table
from devtools.data_rig import DataRig
from nowait.planning.warm_up import warm_up

_SERVE = "--workers", "1", "--feedback", "reported", "--promise", "sequence", "--window", "30m"
_PAUSE = 0.5  # what-ifs are limited to two a second


async def measure(folder: Path, flags: argparse.Namespace) -> None:
    seconds, now = defaultdict[str, list[float]](list), int(time.time())
    small, large = busy_shop(1, flags.small, start=now), busy_shop(2, flags.orders, 60, now)

    async def post(path: str, workshop: str, events: list[Event], kind: str = "") -> None:
        began = time.perf_counter()
        async with rig.session.post(path, json=[each | {"workshop": workshop} for each in events]) as reply:
            if not reply.ok or (await reply.json())["rejected"]:
                raise SystemExit(f"{path}: {reply.status} {(await reply.text())[:300]}")
        seconds[kind].append(time.perf_counter() - began)

    async def change_small(company: str) -> None:
        due = now + DAY + 60 * sum(map(len, seconds.values()))
        change = [
            {"type": "order.changed", "time": int(time.time()), "order": small[-1]["order"], "due": due}
        ]
        await post("/workshops/small/what-if", "small", change, f"small what-if, {company}")
        await post("/events", "small", change, f"small event, {company}")
        await asyncio.sleep(_PAUSE)

    async with DataRig(folder) as rig:
        await rig.serve(*_SERVE)
        await post("/events", "small", small)
        for _ in range(10):
            await change_small("alone")
        machines = [each["machine"] for each in large if each["type"] == "machine.defined"]
        outages = [
            [{"type": "machine.down", "time": now, "machine": each}] for each in machines[: flags.rounds]
        ]
        for kind, events in [("import", large), *(("outage", each) for each in outages)]:
            slow = asyncio.create_task(post("/events", "large", events, f"large {kind}"))
            while not slow.done():
                await change_small(f"beside the {kind}")
            await slow
    rows = [
        [kind, str(len(each)), f"{statistics.median(each):.2f}", f"{max(each):.2f}"]
        for kind, each in sorted(seconds.items())
        if kind
    ]
    print(markdown_table(["request", "times", "median (s)", "most"], rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, default=7_000, help="of the large workshop (7,000)")
    parser.add_argument("--small", type=int, default=20, help="orders of the small one (20)")
    parser.add_argument("--rounds", type=int, default=3, help="outages (3)")
    warm_up()
    with tempfile.TemporaryDirectory(prefix="nowait-neighbours-") as folder:
        asyncio.run(measure(Path(folder), parser.parse_args()))


if __name__ == "__main__":
    main()

"""From sending an event to receiving its revision, through a real broker and `nowait serve`.

    python -m benchmarks.live_latency LOG [--pause S] [--linger S] [--workers N]

Events go one at a time, each stamped as `nowait send --now` would, while the search runs between them.
The receiver reads committed records only.
"""

import argparse
import asyncio
import statistics
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from devtools.kafka.broker import Broker
from devtools.kafka.rig import Rig, ServiceProcess, until
from nowait.contract.records import build_event, read_object
from nowait.contract.schedules import Rejection
from nowait.live.transports.sending import Pace, read_lines, value_of
from nowait.offline.logs import read_bytes
from nowait.planning.warm_up import warm_up
from nowait.solvers.pool import usable_cores

_WORKERS_START = 5.0


async def measure(rig: Rig, flags: argparse.Namespace) -> bool:
    lines = read_lines(read_bytes(flags.log), flags.log, None)
    service = await rig.serve("--workers", str(flags.workers))
    await rig.send_records([("orders", b"", b"warm-up")])  # connects the sender; the service rejects it
    await until(lambda: rig.rejections)
    await asyncio.sleep(_WORKERS_START)
    sent_at = {}
    for number, line in enumerate(line for line in lines if not isinstance(line.content, Rejection)):
        event = build_event(read_object(value_of(line, Pace(now=True), int(time.time()))) | {"id": number})
        sent_at[event.id] = time.monotonic()
        await rig.send(event)
        await asyncio.sleep(flags.pause)
    await asyncio.sleep(flags.linger)

    # An event that changes nothing waits for a later revision, so only the last one named was answered.
    times = sorted(
        (received - sent_at[revision.events[-1]]) * 1000
        for revision, received in zip(rig.revisions, rig.received_at, strict=True)
        if revision.source == "heuristic"
    )
    sources, faults = Counter(revision.source for revision in rig.revisions), rig.faults()
    print(f"{len(sent_at)} events, {len(rig.rejections) - 1} refused, {len(faults)} faults in the revisions")
    print(", ".join(f"{sources[source]} {source}" for source in ("heuristic", "search", "cp-sat", "window")))
    if times:
        print(
            f"send to receipt: median {statistics.median(times):.0f} ms, "
            f"90th percentile {times[len(times) * 9 // 10]:.0f} ms, most {times[-1]:.0f} ms"
        )
    await show_service_figures(service)
    return not faults


async def show_service_figures(service: ServiceProcess) -> None:
    for name in "response", "commit":
        total, count = [await service.metric(f"nowait_{name}_seconds_{part}") for part in ("sum", "count")]
        print(f"mean {name} inside the service: {1000 * total / max(1, count):.0f} ms")
    for method in "search", "cp-sat":
        rounds = await service.metric("nowait_solver_runs_total", method=method)
        gains = await service.metric("nowait_solver_runs_total", method=method, outcome="improved")
        print(f"rounds of {method}: {rounds:.0f}, of which {gains:.0f} improved")


async def run(flags: argparse.Namespace, broker: Broker) -> bool:
    async with Rig(broker.address, broker.folder) as rig:
        return await measure(rig, flags)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("log")
    parser.add_argument("--pause", type=float, default=1.0, help="seconds between events (1)")
    parser.add_argument("--linger", type=float, default=20.0, help="seconds of search after the last (20)")
    parser.add_argument("--workers", type=int, default=usable_cores(), help="solver processes (one a core)")
    flags = parser.parse_args()
    warm_up()
    with tempfile.TemporaryDirectory(prefix="nowait-latency-") as folder, Broker(Path(folder)) as broker:
        sys.exit(0 if asyncio.run(run(flags, broker)) else 1)


if __name__ == "__main__":
    main()

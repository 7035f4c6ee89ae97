"""The service under strain, on real brokers of its own, or on a data file.

    python -m benchmarks.soak [kills] [takeover] [reports] [memory] [data] [cluster] [losses]

kills     kill -9 at random moments under traffic; then every revision is checked against every event
takeover  from kill -9 of the owner to the standby's revision for an order that was sent at that moment
reports   floor reports at a steady rate, which all agree with the plan, and then with a share that does not
memory    the resident memory of the service as orders come and go
data      the kills on `--data`, with no broker, while clients post events and wait for the replies
cluster   three brokers and two instances, which are killed, stalled and restarted at random under traffic
losses    there, with default timeouts, the slowest answer after a broker stops, dies or stalls

Each part is bounded. It exits with 1 if anything was lost, repeated or invalid.
"""

import argparse
import asyncio
import random
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path

from benchmarks.soak_cluster import faults_on_cluster, losses_on_cluster
from benchmarks.soak_data import kills_on_data
from benchmarks.soak_traffic import HALLS, answered, event, is_sound, order, traffic
from devtools.kafka.broker import Broker
from devtools.kafka.rig import Rig, ServiceProcess, until
from nowait.contract.events import Event
from nowait.contract.records import write_event
from nowait.planning.warm_up import warm_up

STEP = 2  # seconds that an operation takes in the part on reports
TICKS = 10  # sendings a second


async def taken(service: ServiceProcess) -> float:
    return await service.metric("nowait_events_total")


async def kills(rig: Rig, flags: argparse.Namespace) -> bool:
    dice, serve = random.Random(flags.seed), ("--partitions", "2", "--instance-id", "soak")
    service = await rig.serve(*serve)
    async with traffic(rig, 0.1):
        for _ in range(flags.kills):
            await asyncio.sleep(dice.uniform(0, 0.5))
            await service.end(signal.SIGKILL)
            service = await rig.serve(*serve)
    return is_sound(rig, f"kills: {flags.kills} kills")


async def takeover(rig: Rig, flags: argparse.Namespace) -> bool:
    defaults, seconds = ("--session-timeout", "10"), []
    pair = [await rig.serve(*defaults)]
    for _ in range(flags.takeovers):
        pair.append(await rig.serve(*defaults))
        await asyncio.sleep(1)
        await answered(rig)
        owner = pair.pop(0 if await pair[0].metric("nowait_partitions") else 1)
        began = time.monotonic()
        await owner.end(signal.SIGKILL)
        await answered(rig)
        seconds.append(time.monotonic() - began)
    print(f"takeover: {max(seconds):.1f} s at most ({', '.join(f'{each:.1f}' for each in seconds)})")
    return not rig.faults()


def reports_of_second(
    second: int, start: int, lanes: list[tuple[str, int]], early: set[tuple[int, int]]
) -> list[Event]:
    """Each machine ends an operation and starts the next every STEP seconds, or ends it a second early."""
    reports = []
    for lane, (hall, machine) in enumerate(lanes):
        step, phase = divmod(second - machine % STEP, STEP)
        if step < 0:
            continue
        names = {"at": start + second, "order": f"P{machine}"}
        if phase == 0 and step and (lane, step - 1) not in early:
            reports.append(event("operation.finished", hall, operation=step - 1, **names))
        if phase == 0:
            reports.append(event("operation.started", hall, operation=step, machine=f"M{machine}", **names))
        elif (lane, step) in early:
            reports.append(event("operation.finished", hall, operation=step, **names))
    return reports


async def reports(rig: Rig, flags: argparse.Namespace) -> bool:
    service = await rig.serve("--workers", "1", watch=False)
    for run, share in enumerate((0.0, flags.off_plan)):
        await report_run(rig, service, flags, f"run{run}", share)
    return not await service.metric("nowait_rejections_total")


async def report_run(
    rig: Rig, service: ServiceProcess, flags: argparse.Namespace, run: str, share: float
) -> None:
    machines, steps = flags.rate * STEP // (2 * flags.workshops), flags.seconds // STEP + 3
    lanes = [(f"{run}-{hall}", machine) for hall in range(flags.workshops) for machine in range(machines)]
    start, dice, before = int(time.time()) + 12, random.Random(2), await taken(service)
    await rig.send(
        *(order(hall, f"P{m}", f"M{m}", steps, STEP, release=start + m % STEP) for hall, m in lanes)
    )
    early = {(lane, step) for lane in range(len(lanes)) for step in range(steps) if dice.random() < 2 * share}
    ticks = []
    for second in range(flags.seconds):
        records = [
            (e.topic, write_event(e), e.workshop.encode())
            for e in reports_of_second(second, start, lanes, early)
        ]
        ticks += [records[len(records) * n // TICKS : len(records) * (n + 1) // TICKS] for n in range(TICKS)]
    total = sum(map(len, ticks))

    async def has_taken(events: int) -> bool:
        await asyncio.sleep(0.1)
        return await taken(service) - before >= events

    await until(lambda: has_taken(len(lanes)))
    await asyncio.sleep(start - time.time())
    counters = "nowait_revisions_total", "nowait_planning_seconds_total"
    at_first, began = [await service.metric(name) for name in counters], time.monotonic()
    for tick, records in enumerate(ticks):
        await asyncio.sleep(began + tick / TICKS - time.monotonic())
        await rig.send_records(records)
    sent = time.monotonic()
    await until(lambda: has_taken(len(lanes) + total))
    done = time.monotonic()
    revisions, busy = [
        await service.metric(name) - first for name, first in zip(counters, at_first, strict=True)
    ]
    print(
        f"reports, {share:.0%} off plan: {total / (done - began):,.0f} a second "
        f"of {total / flags.seconds:,.0f} offered, over {flags.workshops} workshops "
        f"of {machines * steps:,} operations; the last was committed {done - sent:.1f} s after it was sent; "
        f"{revisions:,.0f} revisions; planning thread busy {busy / (done - began):.0%}"
    )


def passing_orders() -> Iterator[Event]:
    for number in count():
        hall, machine, name = HALLS[number % 2], f"M{number % 20}", f"P{number}"
        yield order(hall, name, machine, 1, 60)
        yield event("operation.started", hall, order=name, operation=0, machine=machine)
        yield event("operation.finished", hall, order=name, operation=0)


async def memory(rig: Rig, flags: argparse.Namespace) -> bool:
    service, events, sizes, sent = await rig.serve(watch=False), passing_orders(), [], 0

    async def has_taken_all() -> bool:
        return await taken(service) + await service.metric("nowait_rejections_total") >= sent

    for tenth in range(1, 11):
        while sent < flags.events * tenth // 10:
            await rig.send_records(
                (e.topic, write_event(e), e.workshop.encode()) for e in islice(events, 500)
            )
            sent += 500
            await until(has_taken_all)
        sizes.append(await service.metric("process_resident_memory_bytes") / 2**20)
    print(
        f"memory: {', '.join(f'{size:.0f}' for size in sizes)} MiB after each tenth of {sent:,} events; "
        f"{sizes[-1] - sizes[4]:+.1f} MiB over the second half"
    )
    return not await service.metric("nowait_rejections_total")


PARTS = {"kills": kills, "takeover": takeover, "reports": reports, "memory": memory}


async def run(flags: argparse.Namespace, parts: list[str], broker: Broker) -> bool:
    sound = True
    for name in parts:
        async with Rig(broker.address, broker.folder) as rig:
            if not await PARTS[name](rig, flags):
                print(f"{name}: FAILED, with events refused or lost, or invalid revisions")
                sound = False
    return sound


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    for name, default, meaning in (
        ("kills", 100, "kills"),
        ("faults", 300, "faults on the cluster"),
        ("seed", 1, "of the kills and faults"),
        ("takeovers", 3, "takeovers"),
        ("rate", 2500, "reports offered a second"),
        ("workshops", 50, "workshops that report"),
        ("seconds", 20, "length of each run of reports"),
        ("off-plan", 0.05, "share of reports that disagree in the second run"),
        ("events", 100_000, "events for the part on memory"),
    ):
        parser.add_argument(f"--{name}", type=type(default), default=default, help=f"{meaning} ({default})")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the logs and data there")
    flags, every = parser.parse_args(), [*PARTS, "data", "cluster", "losses"]
    if unknown := set(flags.parts) - set(every):
        parser.error(f"no such part: {', '.join(unknown)}")
    warm_up()
    with tempfile.TemporaryDirectory(prefix="nowait-soak-") as scratch:
        folder = flags.keep.resolve() if flags.keep else Path(scratch)
        folder.mkdir(exist_ok=True)
        sound, parts = True, flags.parts or every
        if on_kafka := [name for name in parts if name in PARTS]:
            with Broker(folder) as broker:
                sound = asyncio.run(run(flags, on_kafka, broker))
        if "data" in parts:
            sound &= asyncio.run(kills_on_data(folder, flags.kills))
        if "cluster" in parts:
            sound &= faults_on_cluster(folder, flags)
        if "losses" in parts:
            sound &= losses_on_cluster(folder)
    sys.exit(0 if sound else 1)


if __name__ == "__main__":
    main()

"""The part `data` of `benchmarks.soak`: kill -9 of `nowait serve --data`, while clients post to it.

A client posts each event until it is acknowledged, and never after that. Every event must then be in the
recorded log and be named by exactly one revision, and the run must pass `nowait check`.
"""

import asyncio
import random
import signal
from collections import Counter
from itertools import count
from pathlib import Path

import aiohttp

from benchmarks.soak_traffic import HALLS, order, story
from devtools.data_rig import DataRig
from nowait import audit
from nowait.contract.events import Event


async def kills_on_data(folder: Path, kills: int) -> bool:
    dice, over = random.Random(1), asyncio.Event()
    acknowledged: list[str] = []
    tally: Counter[str] = Counter()

    async def deliver(events: list[Event]) -> None:
        while True:
            try:
                reply = await rig.post(*events)
            except (aiohttp.ClientConnectorError, aiohttp.ClientResponseError):
                await asyncio.sleep(0.05)
            except aiohttp.ClientError:
                tally["cut off"] += 1
            else:
                acknowledged.extend(reply["accepted"])
                tally["refused"] += len(reply["rejected"])
                return

    async def feed(workshop: str) -> None:
        for number in count():
            events = story(workshop, number)
            for part in events[:1], events[1:3], events[3:]:
                await deliver(part)
                await asyncio.sleep(dice.uniform(0, 0.04))
            if over.is_set():
                await deliver([order(workshop, "last", "M0", 1, 60)])  # its revision names all that waits
                return

    async with DataRig(folder) as rig, asyncio.TaskGroup() as group:
        service = await rig.serve()
        clients = [group.create_task(feed(workshop)) for workshop in HALLS]
        for _ in range(kills):
            await asyncio.sleep(dice.uniform(0, 0.5))
            await service.end(signal.SIGKILL)
            service = await rig.serve()
        over.set()
        await asyncio.wait(clients, timeout=120)
        await service.end(signal.SIGKILL)
        log, revisions = await rig.recorded()

    logged, named = {event.id for event in log}, Counter(name for each in revisions for name in each.events)
    lost = sum(name not in named or name not in logged for name in acknowledged)
    repeated = sum(times > 1 for times in named.values())
    faults = audit.check(list(log), revisions, audit.Terms()).faults
    print(
        f"data: {kills} kills, which cut off {tally['cut off']:,} requests; {len(acknowledged):,} events "
        f"of {len({each.type for each in log})} types, "
        f"{len(log) - len(logged):,} of them stored twice, {len(revisions):,} revisions; "
        f"{lost} lost, {repeated} repeated, {tally['refused']} refused, {len(faults)} faults",
        *faults[:5],
        sep="\n  ",
    )
    return not (lost or repeated or faults or tally["refused"])

"""Events for the soak, and the count of what became of them."""

import asyncio
import random
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from itertools import count

from devtools.kafka.rig import Rig
from nowait.contract.events import Event
from nowait.contract.records import build_event

HALLS = ("north", "south", "east", "west")
_ids = count()


def event(kind: str, workshop: str, at: int | None = None, **fields: object) -> Event:
    common = {"id": f"e{next(_ids):08}", "workshop": workshop, "time": at or int(time.time())}
    return build_event({"type": kind, **common, **fields})


def order(workshop: str, name: str, machine: str, steps: int, duration: int, **more: object) -> Event:
    chain = [
        {"id": n, "machines": {machine: duration}, "next": n + 1 if n + 1 < steps else None}
        for n in range(steps)
    ]
    return event("order.placed", workshop, order=name, due=int(time.time()) + 3600, operations=chain, **more)


async def answered(rig: Rig) -> None:
    orders = [order(hall, "probe", "probe", 1, 3600) for hall in HALLS]
    await rig.send(*orders)
    await rig.reflected(orders)


@asynccontextmanager
async def traffic(rig: Rig, pause: float) -> AsyncIterator[None]:
    """Orders come and mostly go again. Afterwards, every event has had time to be answered."""
    dice, over = random.Random(1), asyncio.Event()

    async def feed() -> None:
        for number in count():
            hall, name = dice.choice(HALLS), f"P{number}"
            await rig.send(order(hall, name, f"M{number % 5}", 3, 3600))
            await rig.send(event("machine.up", hall, machine="M0"))  # changes nothing, so it is journalled
            await asyncio.sleep(pause)
            if number % 50:
                await rig.send(event("order.cancelled", hall, order=name))
            if over.is_set():
                return

    feeding = asyncio.create_task(feed())
    try:
        yield
    finally:
        over.set()
        await feeding
    with suppress(TimeoutError):
        await answered(rig)
        await asyncio.sleep(2)
        await answered(rig)
        await rig.reflected()


def is_sound(rig: Rig, heading: str) -> bool:
    """Prints the count. Dispatched work that moved is among the faults of `nowait check`."""
    named = Counter(each for revision in rig.revisions for each in revision.events)
    lost, repeated = sum(each.id not in named for each in rig.sent), sum(n > 1 for n in named.values())
    faults = rig.faults()
    print(
        f"{heading}, {len(rig.sent):,} events, {len(rig.revisions):,} revisions; "
        f"{lost} lost, {repeated} repeated, {len(rig.rejections)} refused, {len(faults)} moved or invalid",
        *faults[:5],
        sep="\n  ",
    )
    return not (lost or repeated or faults or rig.rejections)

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


def _plant(hall: str) -> list[Event]:
    turning = {"id": "turn", "machines": {"Lathe": 600}, "each": 30, "family": "steel", "next": "harden"}
    turning |= {"uses": {"Bar": 0.5}, "needs": [{"any": ["Fitters"], "handover": True}]}
    hardening = {"id": "harden", "machines": {"Oven": 3600}, "makes": {"Flange": 1}}
    setups = {"family": "brass", "setups": {"*": {"*": 600}}, "setup_needs": [{"any": ["Fitters"]}]}
    return [
        event("calendar.defined", hall, calendar="*", closed=["2099-12-25"], whole_shifts=True),
        event("resource.defined", hall, resource="Fitters", capacity=2),
        event("resource.defined", hall, resource="Operator"),
        event("machine.defined", hall, machine="Oven", batch=100),
        event("machine.defined", hall, machine="Lathe", **setups),
        event("item.defined", hall, item="Bar", lead_time=86_400),
        event("product.defined", hall, product="Flange", operations=[turning, hardening]),
        event("mapping.confirmed", hall, mapping={"version": 2, "tables": []}, by="import"),
    ]


def _order_that_goes(hall: str, number: int) -> list[Event]:
    name, machine = f"P{number}", f"M{number % 5}"
    placed = order(hall, name, machine, 3, 3600)
    idle = event("machine.up", hall, machine="M0")  # changes nothing, so it is journalled
    return [placed, idle, *([event("order.cancelled", hall, order=name)] if number % 50 else [])]


def _order_from_stock(hall: str, number: int) -> list[Event]:
    name, due = f"P{number}", int(time.time()) + 7200
    return [
        event("stock.counted", hall, item="Bar", quantity=4),
        event("stock.expected", hall, item="Bar", quantity=5, due=due, receipt=name),
        event("order.placed", hall, order=name, due=due, product="Flange", quantity=20, lot=10, buffer=600),
        event("order.changed", hall, order=name, quantity=30, by="Planning"),
        event("stock.received", hall, item="Bar", quantity=5, receipt=name),
        event("order.cancelled", hall, order=name),
        event("export.read", hall, source="exports", changes=6),
    ]


def _order_on_the_floor(hall: str, number: int) -> list[Event]:
    step = {"id": "mill", "machines": {"Mill": 600}, "each": 60, "needs": [{"any": ["Operator"]}]}
    work = {"order": f"P{number}", "operation": "mill"}
    return [
        event("order.placed", hall, order=f"P{number}", due=int(time.time()), quantity=10, operations=[step]),
        event("operation.started", hall, machine="Mill", resources=["Operator"], **work),
        event("operation.progressed", hall, good=4, scrap=1, **work),
        event("operation.paused", hall, **work),
        event("operation.resumed", hall, **work),
        wrong := event("operation.failed", hall, **work),
        event("event.withdrawn", hall, event=wrong.id),
        event("operation.finished", hall, machine="Mill", **work),
    ]


def _planners_changes(hall: str, number: int) -> list[Event]:
    name, soon = f"P{number}", int(time.time()) + 86_400
    work, evening = {"order": name, "operation": 1}, {"from": soon, "until": soon + 3600}
    return [
        order(hall, name, "Bench", 2, 3600, release=soon),
        event("operation.pinned", hall, machine="Bench", **work),
        event("overtime.planned", hall, overtime=name, machines=["Lathe"], resources=["Fitters"], **evening),
        event("resource.down", hall, resource="Fitters", count=1),
        outage := event("machine.down", hall, machine="Lathe", outage=name, **evening),
        event("resource.up", hall, resource="Fitters"),
        event("event.withdrawn", hall, event=outage.id),
        event("overtime.cancelled", hall, overtime=name),
        event("operation.unpinned", hall, **work),
        event("order.cancelled", hall, order=name),
    ]


def story(hall: str, number: int) -> list[Event]:
    """A workshop's next few events. Its first five stories have every type, and none can be refused."""
    stories = _order_that_goes, _order_from_stock, _order_on_the_floor, _planners_changes
    return stories[number % len(stories)](hall, number) if number else _plant(hall)


async def answered(rig: Rig) -> None:
    orders = [order(hall, "probe", "probe", 1, 3600) for hall in HALLS]
    await rig.send(*orders)
    await rig.reflected(orders)


@asynccontextmanager
async def traffic(rig: Rig, pause: float) -> AsyncIterator[None]:
    """Events of every type. Afterwards, every event has had time to be answered."""
    rng, over, numbers = random.Random(1), asyncio.Event(), {hall: count() for hall in HALLS}

    async def feed() -> None:
        while not over.is_set():
            hall = rng.choice(HALLS)
            for each in story(hall, next(numbers[hall])):
                await rig.send(each)
                await asyncio.sleep(rng.uniform(0, pause))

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
        f"{heading}, {len(rig.sent):,} events of {len({each.type for each in rig.sent})} types, "
        f"{len(rig.revisions):,} revisions; "
        f"{lost} lost, {repeated} repeated, {len(rig.rejections)} refused, {len(faults)} moved or invalid",
        *faults[:5],
        *(each["reason"] for each in rig.rejections[:5]),
        sep="\n  ",
    )
    return not (lost or repeated or faults or rig.rejections)

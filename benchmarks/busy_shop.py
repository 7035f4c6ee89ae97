"""A made-up metal shop on two shifts with scarce people, whose whole order book is open and largely late."""

from random import Random
from typing import Any

from nowait.contract.records import event_fields
from nowait.contract.times import format_time, read_formatted_time
from nowait.generator import Recipe, generate

Event = dict[str, Any]

HOUR, DAY = 3600, 86_400
START = read_formatted_time("2026-01-05T08:00:00Z")  # a Monday


def busy_shop(seed: int = 0, orders: int = 150, days: int = 9, start: int = START) -> list[Event]:
    """Due dates lie within so many days. With 150 orders it has 658 operations, and takes about 12 days."""
    scale = max(1, round(orders / 500))
    recipe = Recipe(
        machines=16 * scale,
        centres=8 * scale,
        orders=orders,
        operations=orders * 658 // 150,
        shape="jobbing",
        no_wait=0,
        minutes=(30, 360),
        shifts=2,
        people=10 * scale,
        attended=0.3,
        loading=0.4,
        names="plant",
    )
    rng, events = Random(seed), list(map(event_fields, generate(recipe, seed)))
    for event in events:
        event["time"] = format_time(start)
        if event["type"] == "order.placed":
            event.pop("release", None)
            event["due"] = format_time(start + rng.randint(1, days) * DAY + 8 * HOUR)
    return events

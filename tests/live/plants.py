"""A small plant that is late, and whose first plan a search improves."""

import random

from nowait.contract.records import build_event


def late_plant(now, orders=14, workshop="default", seed=3):
    dice, events = random.Random(seed), []
    for number in range(orders):
        operations = [
            {
                "id": f"op{step}",
                "machines": {f"M{m}": dice.randrange(20, 200) * 60 for m in dice.sample(range(5), 2)},
                "next": f"op{step + 1}" if step < 7 else None,
            }
            for step in range(8)
        ]
        fields = {"id": f"place-{number}", "order": f"P{number}", "workshop": workshop, "time": now}
        due = now + dice.randrange(6, 14) * 3600
        events.append(build_event({"type": "order.placed", "due": due, "operations": operations, **fields}))
    return events

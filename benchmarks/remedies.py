"""Whether the search for remedies finds a measure that was planted, and how long it takes.

    python -m benchmarks.remedies [--seeds 1 2 3] [--orders 150]

A shop is planned with the measure, and each order is made due when it then ends, or a little later. Then the
measure is taken away, and the plan is searched again. A remedy counts as found if the first one is of the
planted kind, acts on what was planted, and takes away at least half of the tardiness that is left.
"""

import argparse
import json
import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.busy_shop import DAY, HOUR, START, Event, busy_shop
from nowait import Scheduler
from nowait.cli.kernels import load_kernels
from nowait.contract.remedies import Remedy
from nowait.contract.times import format_time, read_formatted_time

_SLACK = HOUR


class Planted(NamedTuple):
    events: list[Event]  # the shop with the measure
    removal: Event
    subject: str  # a name that the remedy's events must have


def _orders(events: list[Event]) -> list[Event]:
    return [each for each in events if each["type"] == "order.placed"]


def _busiest_machines(events: list[Event]) -> list[str]:
    """Those of the work centre that has most work for each machine."""
    work: Counter[tuple[str, ...]] = Counter()
    for step in (step for order in _orders(events) for step in order["operations"]):
        work[tuple(sorted(step["machines"]))] += min(step["machines"].values()) / len(step["machines"])
    return list(work.most_common(1)[0][0])


def overtime(events: list[Event]) -> Planted:
    """A Saturday shift for the busiest machines, and for the early shift's people."""
    people = [each["resource"] for each in events if each["type"] == "resource.defined"][::2]
    machines, saturday = _busiest_machines(events), START + 5 * DAY - 2 * HOUR
    shift = {"overtime": "planted", "from": saturday, "until": saturday + 8 * HOUR}
    planned = {"type": "overtime.planned", **shift, "machines": machines, "resources": people}
    return Planted(
        [*events, planned], {"type": "overtime.cancelled", "overtime": "planted"}, machines[0][:-2]
    )


def receipt(events: list[Event]) -> Planted:
    """One of four receipts, each of which twelve orders wait for, comes a week later."""
    receipts = []
    for number in range(4):
        item, due = f"Bar {number + 2}0", START + (number + 1) * DAY
        receipts.append({"type": "stock.expected", "item": item, "quantity": 99, "due": due, "receipt": item})
        for order in _orders(events)[number::4][:12]:
            order["operations"][0]["uses"] = {item: 1}
    return Planted([*receipts, *events], receipts[1] | {"due": START + 9 * DAY}, "Bar 30")


def _large_order(machines: list[str], hours: int) -> Event:
    steps = [
        {"id": f"step {at}", "machines": {name: 600}, "each": hours * HOUR / 100}
        | ({"next": f"step {at + 1}"} if at + 1 < len(machines) else {})
        for at, name in enumerate(machines)
    ]
    return {"type": "order.placed", "order": "planted", "due": START, "quantity": 100, "operations": steps}


def split(events: list[Event]) -> Planted:
    """An urgent order of four long steps is made in four lots."""
    names = [each["machine"] for each in events if each["type"] == "machine.defined"]
    others = [name for name in names if name not in _busiest_machines(events)]
    order = _large_order(others[::3][:4], 20) | {"release": START + DAY, "weight": 5}
    return Planted([*events, order | {"lot": 25}], order, "planted")


def later_date(events: list[Event]) -> Planted:
    """A heavy order that takes the busiest machine for three days is due at once, and not in a month."""
    order = _large_order(_busiest_machines(events)[:1], 48) | {
        "weight": 50,
        "release": START + DAY,
        "due": START + 30 * DAY,
    }
    return Planted(
        [*events, order],
        {"type": "order.changed", "order": "planted", "due": START + 4 * DAY + 8 * HOUR},
        "planted",
    )


KINDS: dict[str, Callable[[list[Event]], Planted]] = {
    each.__name__: each for each in (overtime, receipt, split, later_date)
}


def planted_shop(kind: str, seed: int, orders: int, search: float) -> tuple[Scheduler, Planted]:
    planted, scheduler = KINDS[kind](busy_shop(seed, orders)), Scheduler(window="30m")

    def send(events: list[Event]) -> dict[str, int]:
        answer = scheduler.handle([each | {"time": format_time(START)} for each in events], START)
        assert not answer.rejections, answer.rejections
        last = [*answer.revisions, *scheduler.improve(search).revisions][-1]
        return {row["order"]: read_formatted_time(row["completion"] or "") for row in last.orders}

    dues = {name: end + _SLACK for name, end in send(planted.events).items()}
    if kind == "later_date":
        del dues["planted"]
    changes = [{"type": "order.changed", "order": name, "due": due} for name, due in dues.items()]
    scheduler.handle([each | {"time": format_time(START)} for each in changes], START)
    send([planted.removal | ({"due": dues["planted"]} if kind == "split" else {})])
    return scheduler, planted


def is_found(kind: str, planted: Planted, first: Remedy, tardiness: int) -> bool:
    return first.kind == kind and planted.subject in json.dumps(first.events) and 2 * first.saved >= tardiness


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--orders", type=int, default=150)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    arguments = parser.parse_args()
    load_kernels()
    for kind in arguments.kinds:
        for seed in arguments.seeds:
            scheduler, planted = planted_shop(kind, seed, arguments.orders, search=1.5)
            began = time.perf_counter()
            found = scheduler.remedies()
            late, first = int(found.before.weighted_tardiness), found.remedies[0] if found.remedies else None
            figures = {
                "planted": kind,
                "seed": seed,
                "seconds": round(time.perf_counter() - began, 1),
                "tried": found.tried,
                "hours_late": round(late / HOUR, 1),
                "found": bool(first and is_found(kind, planted, first, late)),
                "remedies": [
                    (each.kind, round(each.cost / HOUR, 1), round(each.saved / HOUR, 1))
                    for each in found.remedies
                ],
            }
            print(json.dumps(figures), flush=True)


if __name__ == "__main__":
    main()

"""Tiny plants with pieces, lots, stock, an oven and a setter, and their best plans by trying every hour.

It reads the events themselves. The setter also does some of the work, and all machines are always open.
"""

from collections import defaultdict
from itertools import pairwise, product
from math import inf
from typing import NamedTuple

from tests import shop as make

HOUR, HORIZON, ROOM = make.HOUR, 24, 4
SETUP = {"*": {"*": HOUR}}


def making_plant(dice):
    setter = {"setups": SETUP, "family": "red", "setup_needs": [{"any": ["Setter"]}]}
    events = [
        make.event("resource.defined", resource="Setter"),
        make.event("machine.defined", machine="A", **setter),
        make.event("machine.defined", machine="B", **dice.choice(({}, setter))),
        make.event("machine.defined", machine="Oven", batch=ROOM, **dice.choice(({}, {}, setter))),
        make.event("stock.counted", item="bar", quantity=dice.randint(0, 3)),
        make.event("stock.expected", item="bar", quantity=20, due=dice.randint(1, 5), receipt="p"),
    ]
    left = 5
    while left:
        count = dice.randint(1, min(2, left))
        lots = 2 if 2 * count <= left and dice.random() < 0.2 else 1
        steps = [_step(dice, f"s{n}", f"s{n + 1}" if n + 1 < count else None) for n in range(count)]
        sizes = {"quantity": 2, "lot": 1} if lots > 1 else {"quantity": dice.randint(1, 2)}
        events.append(make.order(f"P{left}", dice.randint(1, 5), *steps, weight=dice.randint(1, 3), **sizes))
        left -= count * lots
    return events


def _step(dice, name, fed):
    machines = dice.choice((["A"], ["B"], ["A", "B"], ["Oven"], ["Oven"], ["A", "Oven"]))
    step = make.step(name, fed, family=dice.choice(("red", "red", "blue")))
    step["machines"] = {each: HOUR * dice.randint(1, 3) for each in machines}
    optional = {
        "each": HOUR,
        "size": 2,
        "uses": {"bar": dice.randint(1, 2)},
        "makes": {"bar": 1},
        "needs": [{"any": ["Setter"]}],
    }
    return step | {
        key: value for key, value in optional.items() if dice.random() < 0.25 + 0.2 * (key == "uses")
    }


class Work(NamedTuple):
    order: dict
    step: dict
    name: str
    pieces: int
    is_fed: bool  # by the work listed before it

    def hours_on(self, machine):
        return (self.step["machines"][machine] + self.step.get("each", 0) * self.pieces) // HOUR


class MakingBruteForce:
    def __init__(self, events):
        self._machines = {each["machine"]: each for each in events if each["type"] == "machine.defined"}
        self._supplies = [
            (make.hours_of(each["due"]) if "due" in each else 0, each["quantity"])
            for each in events
            if each["type"].startswith("stock.")
        ]
        self._works = [
            Work(order, step, step["id"] + suffix, order.get("lot", order["quantity"]), is_fed=number > 0)
            for order in events
            if order["type"] == "order.placed"
            for suffix in (("#1", "#2") if "lot" in order else ("",))
            for number, step in enumerate(order["operations"])
        ]

    def allows(self, rows):
        by_name = {(row["order"], row["operation"]): row for row in rows}
        own = [by_name[work.order["order"], work.name] for work in self._works]
        starts = [(row["machine"], round(make.hours_of(row["start"]))) for row in own]
        return self._ends(starts) == [make.hours_of(row["end"]) for row in own] and self._is_valid(starts)

    def has_better_plan(self, weighted_hours):
        def place(starts):
            if len(starts) == len(self._works):
                return True
            for machine, start in product(self._works[len(starts)].step["machines"], range(HORIZON)):
                longer = [*starts, (machine, start)]
                if (
                    self._least_tardiness(longer) < weighted_hours
                    and self._is_valid(longer)
                    and place(longer)
                ):
                    return True
            return False

        return place([])

    def _loads(self, starts):
        """By machine and start. Only an oven's may have several members."""
        loads = defaultdict(list)
        for work, place in zip(self._works, starts, strict=False):
            loads[place].append(work)
        return loads

    def _ends(self, starts):
        loads = self._loads(starts)
        return [
            start + max(each.hours_on(machine) for each in loads[machine, start]) for machine, start in starts
        ]

    def _least_tardiness(self, starts):
        ends, late = self._ends(starts), defaultdict(int)
        for work in self._works[len(ends) :]:
            ends.append(ends[-1] * work.is_fed + min(map(work.hours_on, work.step["machines"])))
        for work, end in zip(self._works, ends, strict=True):
            order = work.order
            late[order["order"]] = max(
                late[order["order"]], (end - make.hours_of(order["due"])) * order["weight"]
            )
        return sum(late.values())

    def _loads_and_edges_hold(self, starts):
        ends, loads = self._ends(starts), self._loads(starts)
        if any(self._works[n].is_fed and starts[n][1] < ends[n - 1] for n in range(len(starts))):
            return False
        for (machine, _), members in loads.items():
            size = sum(each.step.get("size", 1) * each.pieces for each in members)
            is_one = len({each.step["family"] for each in members}) == 1 and size <= ROOM
            if not (is_one if machine == "Oven" else len(members) == 1):
                return False
        lanes = sorted(dict(zip(starts, ends, strict=True)).items())
        return all(end <= start for ((one, _), end), ((other, start), _) in pairwise(lanes) if one == other)

    def _is_valid(self, starts):
        """More work never mends what is wrong with the first few."""
        return self._loads_and_edges_hold(starts) and self._has_stock(starts) and self._has_setter(starts)

    def _has_stock(self, starts):
        later = self._works[len(starts) :]
        moves = [
            *self._supplies,
            *((1, each.step.get("makes", {}).get("bar", 0) * each.pieces) for each in later),
        ]
        for work, (_, start), end in zip(self._works, starts, self._ends(starts), strict=False):
            moves.append((start, -work.step.get("uses", {}).get("bar", 0) * work.pieces))
            moves.append((end, work.step.get("makes", {}).get("bar", 0) * work.pieces))
        return min((sum(n for time, n in moves if time <= moment) for moment, _ in moves), default=inf) >= 0

    def _has_setter(self, starts):
        """Each setup takes one of the hours between two loads."""
        loads, busy, gaps, last = self._loads(starts), [], [], {}
        for (machine, start), end in sorted(dict(zip(starts, self._ends(starts), strict=True)).items()):
            members, (free, before) = loads[machine, start], last.get(machine, (0, "red"))
            busy += range(start, end) if any("needs" in each.step for each in members) else ()
            last[machine] = end, members[0].step["family"]
            if "setups" in self._machines[machine] and before != last[machine][1]:
                gaps.append(range(free, start))
        return any(len({*busy, *hours}) == len(busy) + len(hours) for hours in product(*gaps))

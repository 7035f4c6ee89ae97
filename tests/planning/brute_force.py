"""The best plan of a tiny plant, by trying every machine and start hour. It reads the events themselves."""

from itertools import pairwise, product

from tests import shop as make

HORIZON = 80


def tiny_plant(dice, *, calendars, setups):
    """Events at hour 0 for at most five operations, with every time a whole hour."""
    events = []
    for machine in "AB":
        shifts = [make.shift(*dice.choice(((0, 3), (1, 5), (22, 2)))), make.shift(6, 20)] if calendars else []
        pairs = dice.sample(["red white", "white red", "red red", "* blue", "white *", "* *"], 3 * setups)
        events.append(make.defined(machine, *shifts, setups={pair: dice.randint(0, 3) for pair in pairs}))
        if calendars and dice.random() < 0.5:
            events.append(make.down(machine, from_=(begins := dice.randint(0, 8)), until=begins + 2))
    for number, size in enumerate(dice.choice(((2, 2), (1, 1, 2), (3, 2), (1, 3), (1, 1, 1, 1)))):
        steps = [_step(dice, index, size) for index in range(size)]
        weight, release = dice.choice((1, 1, 3, 0.25)), dice.choice((0, 0, 2))
        events.append(make.order(f"P{number}", dice.randint(0, 6), *steps, weight=weight, release=release))
    return events


def _step(dice, index, size):
    fed = f"s{dice.randrange(index + 1, size)}" if index + 1 < size else None
    return make.step(
        f"s{index}",
        fed,
        no_wait=bool(fed) and dice.random() < 0.4,
        family=dice.choice((None, "red", "white", "blue")),
        pausable=dice.random() < 0.7,
        **{machine: dice.choice((0, 1, 1, 2, 3)) for machine in dice.choice(("A", "B", "AB"))},
    )


def is_possible(steps):
    """Whether some choice of machines keeps each no-wait group clear of itself. Feeders come first."""
    for machines in product(*(step["machines"] for step in steps)):
        start, group, busy = {}, {}, []
        for step, machine in reversed(list(zip(steps, machines, strict=True))):
            name, tied = step["id"], step.get("no_wait")
            end, group[name] = (start[step["next"]], group[step["next"]]) if tied else (0, name)
            start[name] = end - step["machines"][machine]
            if start[name] < end:
                busy.append(((group[name], machine), start[name], end))
        if not any(a[0] == b[0] and a[2] > b[1] for a, b in pairwise(sorted(busy))):
            return True
    return False


class BruteForce:
    def __init__(self, events):
        self._open, self._setups, self._work = {}, {}, []
        for event in events:
            getattr(self, "_" + event["type"].split(".")[1])(event)

    def _defined(self, event):
        spans = [(int(shift["from"][:2]), int(shift["to"][:2])) for shift in event.get("shifts", ())]
        self._setups[event["machine"]] = event.get("setups", {})
        self._open[event["machine"]] = [
            not spans or any((hour - opens) % 24 < (closes - opens) % 24 for opens, closes in spans)
            for hour in range(2 * HORIZON)
        ]

    def _down(self, event):
        for hour in range(int(make.hours_of(event["from"])), int(make.hours_of(event["until"]))):
            self._open[event["machine"]][hour] = False

    def _placed(self, event):
        self._work += [(event, step) for step in event["operations"]]

    def least_tardiness(self, at_most):
        """In weighted hours. Infinite when no plan is as good as `at_most`."""
        self._best = at_most + 0.01
        self._place([])
        return self._best if self._best <= at_most else float("inf")

    def _place(self, slots):
        if len(slots) == len(self._work):
            if self._setups_fit(slots):
                self._best = self._tardiness(slots)
            return
        order, step = self._work[len(slots)]
        for machine, start in product(step["machines"], range(HORIZON)):
            if self._tardiness([*slots, (machine, start, start)]) < self._best:
                end = self._end(order, step, machine, start)
                longer = [*slots, (machine, start, end)]
                if end is not None and self._fits(longer) and self._tardiness(longer) < self._best:
                    self._place(longer)

    def _end(self, order, step, machine, start):
        hours, is_open, end = step["machines"][machine] // make.HOUR, self._open[machine], start
        while sum(is_open[start:end]) < hours:
            end += 1
        tied = any(o.get("no_wait") and step["id"] in (o["id"], o["next"]) for o in order["operations"])
        is_paused = end - start > hours and (tied or not step.get("pausable", True))
        return end if is_open[start] and not is_paused and make.stamp(start) >= order["release"] else None

    def _fits(self, slots):
        (order, step), (machine, start, end) = self._work[len(slots) - 1], slots[-1]
        for (other_order, other), (its_machine, its_start, its_end) in zip(
            self._work, slots[:-1], strict=False
        ):
            feeds = other_order is order and other.get("next") == step["id"]
            if feeds and (its_end > start or (other.get("no_wait") and its_end != start)):
                return False
            if its_machine == machine and max(start, its_start) < min(end, its_end):
                return False
        return True

    def _setups_fit(self, slots):
        work = zip(slots, self._work, strict=True)
        lanes = sorted((*slot, step.get("family")) for slot, (_, step) in work if slot[1] < slot[2])
        return all(
            sum(self._open[a[0]][a[2] : b[1]]) * make.HOUR >= self._setup(a[0], a[3], b[3])
            for a, b in pairwise(lanes)
            if a[0] == b[0]
        )

    def _setup(self, machine, before, after):
        rules = [(before, after)] + [(before, "*"), ("*", after), ("*", "*")] * (before != after)
        table = self._setups[machine] if before and after else {}
        return next((table[a][b] for a, b in rules if b in table.get(a, {})), 0)

    def _tardiness(self, slots):
        late = {}
        for (order, _), (_, _, end) in zip(self._work, slots, strict=False):
            hours = end - (_HOURS[order["due"]])
            late[order["order"]] = max(late.get(order["order"], 0), hours * order["weight"])
        return sum(late.values())


_HOURS = {make.stamp(hour): hour for hour in range(HORIZON)}

"""The best plan of a tiny mixed plant, by trying every machine, resource and start hour.

It reads the events themselves, and follows docs/modelling.md. The orders and their steps come feeders first.
"""

from collections import Counter
from datetime import datetime
from functools import cached_property
from itertools import pairwise, product
from math import inf
from typing import NamedTuple

from tests import shop as make

HOUR = make.HOUR
HORIZON = 96


def hour_of(text):
    return (datetime.fromisoformat(text).replace(tzinfo=None) - datetime(2026, 1, 5)).total_seconds() / HOUR


def hours_in(period):
    if isinstance(period, str):
        return range(int(hour_of(period)), int(hour_of(period)) + 24)
    return range(int(hour_of(period["from"])), int(hour_of(period["until"])))


def is_in(shift, hour):
    opens, closes = int(shift["from"][:2]), int(shift["to"][:2])
    return (hour - opens) % 24 < (closes - opens) % 24


def _plain_capacity(defined):
    return inf if defined.get("capacity") == "unlimited" else defined.get("capacity", 1)


class Slot(NamedTuple):
    machine: str
    resources: Counter
    start: int
    end: int
    worked: list[int]  # hours
    held: Counter  # units by resource and hour


class Work:
    def __init__(self, order, step):
        self.order, self.step, self.pin = order, step, {}
        self.name = order["order"], step["id"]
        self.release = max(hour_of(each["release"]) for each in (order, step) if "release" in each)
        self.due = hour_of(order["due"])
        joined = any(
            each.get("no_wait") and step["id"] in (each["id"], *each["next"]) for each in order["operations"]
        )
        self.pausable = step["pausable"] and not joined

    def feeds(self, other):
        return other.order is self.order and other.step["id"] in self.step.get("next", ())

    @cached_property
    def share(self):
        return None if "min_wait" in self.step or "no_wait" in self.step else self.step.get("transfer")


class PlantBruteForce:
    def __init__(self, events):
        self._calendars, self._capacity, self._defined, self._work = {}, {}, {}, []
        for event in events:
            getattr(self, "_on_" + event["type"].replace(".", "_"))(event)
        self._slots = [list(self._every_slot(work)) for work in self._work]

    def _on_calendar_defined(self, event):
        self._calendars[event["calendar"]] = event

    def _on_machine_defined(self, event):
        name = event.get("machine") or event["resource"]
        calendars = [self._calendars[each] for each in (event.get("calendar", "*"), "*")]
        shifts = event.get("shifts") or calendars[0].get("shifts")
        closed, opened = (
            {hour for each in calendars for period in each[field] for hour in hours_in(period)}
            for field in ("closed", "open")
        )
        plain = _plain_capacity(event)

        def capacity(hour):
            on_shift = [each.get("capacity", plain) for each in shifts or () if is_in(each, hour)]
            if hour in opened:
                return max(on_shift, default=plain)
            return 0 if hour in closed else max(on_shift, default=0 if shifts else plain)

        self._defined[name], self._capacity[name] = event, [capacity(hour) for hour in range(2 * HORIZON)]

    _on_resource_defined = _on_machine_defined

    def _on_machine_down(self, event):
        capacity = self._capacity[event.get("machine") or event["resource"]]
        for hour in hours_in(event):
            capacity[hour] = max(0, capacity[hour] - event["count"]) if "count" in event else 0

    _on_resource_down = _on_machine_down

    def _on_order_placed(self, event):
        self._work += [Work(event, step) for step in event["operations"]]

    def _on_operation_pinned(self, event):
        next(work for work in self._work if work.name == (event["order"], event["operation"])).pin = event

    def _every_slot(self, work):
        """By start."""
        machines = [work.pin["machine"]] if "machine" in work.pin else work.step["machines"]
        starts = [int(hour_of(work.pin["start"]))] if "start" in work.pin else range(HORIZON)
        for start, machine, *picks in product(
            starts, machines, *(need["any"] for need in work.step.get("needs", ()))
        ):
            if start >= work.release and (slot := self._slot(work, machine, picks, start)):
                yield slot

    def _slot(self, work, machine, picks, start):
        length, needs = (
            work.step["machines"][machine] // HOUR,
            list(zip(work.step.get("needs", ()), picks, strict=True)),
        )
        worked, held, resources, hour = [], Counter(), Counter(), start
        while len(worked) < length:
            wanted = [
                (pick, need["count"]) for need, pick in needs if len(worked) * HOUR < need.get("for", inf)
            ]
            there = [(pick, count) for pick, count in wanted if self._capacity[pick][hour] >= count]
            if self._capacity[machine][hour] and there == wanted:
                worked.append(hour)
            elif not (worked and work.pausable) or hour + 1 >= 2 * HORIZON:
                return None
            for pick, count in there:
                held[pick, hour] += count
            held[machine, hour], hour = 1, hour + 1
        for need, pick in needs:
            resources[pick] += need["count"]
        return Slot(machine, resources, start, hour, worked, held) if self._capacity[machine][start] else None

    def least_tardiness(self, at_most):
        """In weighted hours. Infinite when no plan is as good as `at_most`."""
        best = at_most + 1e-6
        soonest = [min((slot.end for slot in slots), default=inf) for slots in self._slots]

        def place(slots, held):
            nonlocal best
            if len(slots) == len(self._work):
                best = self._tardiness([slot.end for slot in slots]) if self._setups_fit(slots) else best
                return
            ends, later = [slot.end for slot in slots], soonest[len(slots) + 1 :]
            for slot in self._slots[len(slots)]:
                if self._tardiness([*ends, slot.start, *later]) >= best:
                    break
                if self._fits(slots, held, slot) and self._tardiness([*ends, slot.end, *later]) < best:
                    place([*slots, slot], held + slot.held)

        place([], Counter())
        return best if best <= at_most else inf

    def allows(self, rows):
        """Whether a revision's operations are one of its plans."""
        by_name = {(row["order"], row["operation"]): row for row in rows}

        def place(slots, held):
            if len(slots) == len(self._work):
                return self._setups_fit(slots)
            row = by_name[self._work[len(slots)].name]
            return any(
                place([*slots, slot], held + slot.held)
                for slot in self._slots[len(slots)]
                if (slot.machine, slot.start, slot.end)
                == (row["machine"], hour_of(row["start"]), hour_of(row["end"]))
                and (slot.resources == row.get("resources", {}) or not slot.worked)
                and self._fits(slots, held, slot)
            )

        return place([], Counter())

    def _fits(self, slots, held, slot):
        work = self._work[len(slots)]
        for other, its_slot in zip(self._work, slots, strict=False):
            if other.order["order"] in work.step.get("after", ()) and its_slot.end > slot.start:
                return False
            if other.feeds(work) and not self._follows(other, its_slot, slot):
                return False
        return all(held[key] + units <= self._room(*key) for key, units in slot.held.items())

    def _room(self, name, hour):
        """Paused work keeps its place on a closed machine."""
        defined = self._defined[name]
        return _plain_capacity(defined) if "machine" in defined else self._capacity[name][hour]

    def _follows(self, feeder, before, after):
        step, wait = feeder.step, (after.start - before.end) * HOUR
        if wait > (0 if step.get("no_wait") else step.get("max_wait", inf)):
            return False
        if not feeder.share:
            return wait >= step.get("min_wait", 0)
        first_part, last_part = (round(feeder.share * len(slot.worked)) for slot in (before, after))
        has_come = before.worked[first_part - 1] + 1 if first_part else before.start
        return (
            after.start >= has_come and (after.worked[-last_part] if last_part else after.start) >= before.end
        )

    def _setups_fit(self, slots):
        for machine in "AB":
            lane = sorted(
                (slot.start, slot.end, work.step.get("family"))
                for slot, work in zip(slots, self._work, strict=True)
                if slot.machine == machine and slot.worked
            )
            for (_, free, before), (start, _, after) in pairwise(
                [(0, 0, self._defined[machine].get("family")), *lane]
            ):
                if sum(self._capacity[machine][free:start]) * HOUR < self._setup(machine, before, after):
                    return False
        return True

    def _setup(self, machine, before, after):
        rules = [(before, after)] + [(before, "*"), ("*", after), ("*", "*")] * (before != after)
        table = self._defined[machine].get("setups", {}) if before and after else {}
        return next((table[a][b] for a, b in rules if b in table.get(a, {})), 0)

    def _tardiness(self, ends):
        late = {}
        for work, end in zip(self._work, ends, strict=True):
            late[work.name[0]] = max(late.get(work.name[0], 0), (end - work.due) * work.order["weight"])
        return sum(late.values())

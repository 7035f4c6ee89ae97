"""When the operations of a plan are at work, by the calendars of their machines and of what they need."""

import numpy as np

from nowait.planning.loads import load_heads
from nowait.planning.problem import (
    NEVER,
    NONE,
    Integers,
    Mask,
    Plan,
    Plant,
    Problem,
    Shop,
    has_ovens,
    needs_of,
)

_SPAN = 1 << 40  # more than any real time, so that a number and a time make one key


def keyed(number: Integers, moment: Integers) -> Integers:
    """Sorts by the number and then by the moment."""
    key: Integers = number.astype(np.int64) * _SPAN + np.maximum(np.minimum(moment, _SPAN - 1), 0)
    return key


class Steps:
    """Finds the step of a resource's capacity in which a moment lies."""

    def __init__(self, plant: Plant) -> None:
        resources, starts = plant.resources, plant.steps["start"]
        self.resource = np.repeat(np.arange(len(resources)), resources["end_step"] - resources["first_step"])
        self.ends = np.roll(starts, -1)
        self.ends[resources["end_step"] - 1] = NEVER
        self._keys = keyed(self.resource, starts)

    def at(self, resource: Integers, moment: Integers) -> Integers:
        return np.searchsorted(self._keys, keyed(resource, moment), "right") - 1


class WorkingTime:
    """The unbroken stretches of each operation's work, from its start until it is done or its end has come.

    Only for operations that are `counted`, which must have their options and picks. A load works as its
    head, which is the `owner` of all its needs.
    """

    def __init__(self, problem: Problem, plan: Plan, counted: Mask | None = None) -> None:
        plant, count = problem.plant, len(plan.start)
        counted = np.ones(count, np.bool_) if counted is None else counted
        chosen, (needs, owner) = problem.options[plan.option], needs_of(problem)
        self._start, self.durations = plan.start, chosen["duration"] * counted
        needs, self.owner, self._heads = (
            needs[counted[owner]],
            owner[counted[owner]],
            load_heads(problem, plan),
        )
        if has_ovens(problem):
            self.durations = chosen["duration"][self._heads] * counted
            columns = self._heads[self.owner], plant.needs["kind"][needs], plant.candidates[plan.picks[needs]]
            is_loaded = problem.shop.machines["batch"][chosen["machine"][self.owner]] > 0
            keys = np.column_stack([*columns, np.where(is_loaded, NONE, needs)])
            distinct = np.unique(keys, axis=0, return_index=True)[1]
            needs, self.owner = needs[distinct], columns[0][distinct]
        self.resource, self.count = plant.candidates[plan.picks[needs]], plant.needs["count"][needs]
        self.seconds = np.minimum(plant.needs["seconds"][needs], self.durations[self.owner])
        self.steps, openings = Steps(plant), _Openings(problem.shop)

        now, done, nothing = plan.start.copy(), np.zeros(count, np.int64), np.zeros(0, np.int64)
        active = np.flatnonzero(self.durations * (self._heads == np.arange(count)))
        rows, found = np.flatnonzero(self.durations[self.owner]), [(nothing,) * 3]
        is_active = np.zeros(count, np.bool_)
        while len(active):
            is_open, until = openings.state(chosen["machine"][active], now[active])
            rows = rows[self.seconds[rows] > done[self.owner[rows]]]
            of, left = self.owner[rows], (self.durations - done)[active]
            position, step = np.searchsorted(active, of), self.steps.at(self.resource[rows], now[of])
            is_open[position[plant.steps["capacity"][step] < self.count[rows]]] = False
            np.minimum.at(until, position, self.steps.ends[step])
            np.minimum.at(left, position, self.seconds[rows] - done[of])
            until = np.where(is_open, np.minimum(until, now[active] + left), until)
            done[active] += (until - now[active]) * is_open
            now[active] = until
            found.append((active[is_open], done[active][is_open], until[is_open]))
            active = active[(done < self.durations)[active] & (until < np.minimum(plan.end[active], NEVER))]
            is_active[:], is_active[active] = False, True
            rows = rows[is_active[of]]
        operation, reached, ends = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(keyed(operation, reached))
        self._operation, self._reached, self._ends = (
            np.append(each[order], last) for each, last in ((operation, count), (reached, 0), (ends, 0))
        )

    def when_done(self, operation: Integers, seconds: Integers) -> Integers:
        """When each has worked that long. NEVER if it has not by its end."""
        operation = self._heads[operation]
        at = np.searchsorted(keyed(self._operation, self._reached), keyed(operation, seconds))
        moment = np.where(
            self._operation[at] == operation, self._ends[at] - self._reached[at] + seconds, NEVER
        )
        return np.where(seconds > 0, moment, self._start[operation])


class _Openings:
    def __init__(self, shop: Shop) -> None:
        self._first, self._end = shop.machines["first_opening"], shop.machines["end_opening"]
        self._keys = keyed(
            np.repeat(np.arange(len(self._first)), self._end - self._first), shop.openings["end"]
        )
        self._starts, self._ends = (np.append(shop.openings[name], NEVER) for name in ("start", "end"))

    def state(self, machine: Integers, moment: Integers) -> tuple[Mask, Integers]:
        """Whether each machine is open, and until when that stays so."""
        index = np.searchsorted(self._keys, keyed(machine, moment), "right")
        always, is_listed = self._first[machine] == self._end[machine], index < self._end[machine]
        is_open = is_listed & (self._starts[index] <= moment)
        until = np.where(is_open, self._ends[index], self._starts[index])
        return is_open | always, np.where(is_listed & ~always, until, NEVER)

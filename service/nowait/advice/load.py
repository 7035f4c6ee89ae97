"""Hours needed against hours open, for each machine and resource.

A plan never has more work in a day than there is time, so it cannot show an overload. Work is therefore also
counted where its due date needs it: each order is laid out backwards from that date as if it had the shop to
itself, and what would have had to be done by now counts in the first step.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from nowait.contract.load import AssetLoad, Bottleneck, Load
from nowait.contract.performance import Step
from nowait.contract.times import format_time
from nowait.workshop.duties import duties_of
from nowait.workshop.floor import Floor
from nowait.workshop.machines import UNLIMITED, Machine
from nowait.workshop.orders import OpenOperation
from nowait.workshop.resources import Resource
from nowait.workshop.work_calendar import calendar_for
from nowait.workshop.workshop import Workshop


class _Account:
    """Of one machine or resource. Its working clock counts the open seconds from the first edge."""

    def __init__(self, asset: Machine | Resource, edges: Sequence[int], horizon: int) -> None:
        self.asset, self._edges = asset, edges
        self.planned, self.needed = np.zeros(len(edges)), np.zeros(len(edges))  # the last is for all later
        if isinstance(asset, Machine):
            self.units = asset.capacity
            spans = [(*span, asset.capacity) for span in asset.calendar.openings(edges[0], horizon)]
        else:
            self.units, steps = asset.most, pairwise([*asset.steps(edges[0], horizon), (horizon, 0)])
            spans = [(since, until, units) for (since, units), (until, _) in steps if units]
        self._starts = [edges[0], *(since for since, _, _ in spans)]
        self._clock = [0, 0, *accumulate(until - since for since, until, _ in spans)]
        moments = [edges[0], *(edge for span in spans for edge in span[:2])]
        offered = [0, *(each for since, until, units in spans for each in (0, (until - since) * units))]
        self.open = np.diff(np.interp(edges, moments, np.cumsum(np.array(offered, np.float64))))
        self._clock_edges = list(map(self.clock_at, edges))

    def clock_at(self, moment: int) -> int:
        at = max(0, bisect_right(self._starts, moment) - 1)
        return min(self._clock[at + 1], self._clock[at] + moment - self._starts[at])

    def moment_at(self, clock: int) -> int:
        at = max(0, min(len(self._starts), bisect_right(self._clock, clock)) - 1)
        return self._starts[at] + clock - self._clock[at]

    def need(self, end: int, seconds: int, units: int) -> None:
        """So many seconds of work that end then."""
        last = self.clock_at(end)
        first = last - seconds
        if first < 0:
            self.needed[0] += units * min(seconds, -first)
        for at in range(max(0, bisect_right(self._clock_edges, first) - 1), len(self._edges) - 1):
            since, until = self._clock_edges[at : at + 2]
            if since >= last:
                break
            self.needed[at] += units * max(0, min(until, last) - max(since, first))

    def overload(self) -> tuple[float, float, int]:
        """At its worst: the seconds that a unit lacks, the share of time that is needed, and the step."""
        needed, opened = np.cumsum(self.needed[:-1]), np.cumsum(self.open)
        if (lacking := needed - opened).max() > 0:
            at = int(lacking.argmax())
            return lacking[at] / self.units, 1.0, at
        at = int((shares := needed / np.maximum(1, opened)).argmax())
        return 0.0, shares[at], at


def load(workshop: Workshop, edges: Sequence[int], step: Step) -> Load:
    """`edges` are the beginning of each step, of which the first is now, and the end of the last."""
    floor = workshop.floor
    horizon = edges[-1] + (edges[-1] - edges[0])
    accounts = {each: _Account(each, edges, horizon) for each in floor.assets()}
    counted: set[tuple[str, int]] = set()  # the loads of ovens
    for order in floor.orders.values():
        latest_starts: dict[OpenOperation, int] = {}
        for operation in (each for each in reversed(order.in_sequence) if each.slot and each.state != "done"):
            fed = (
                latest_starts[each] - operation.spec.min_wait
                for each in operation.feeds
                if each in latest_starts
            )
            end, machine = min(fed, default=order.due), accounts[floor.machines[operation.place.machine]]
            seconds = _seconds_left(floor, operation)
            latest_starts[operation] = (
                end - seconds if end > horizon else machine.moment_at(machine.clock_at(end) - seconds)
            )
            if operation.load and operation.load[:2] in counted:
                continue
            counted.update([operation.load[:2]] if operation.load else ())
            for asset, units, parts in _work(floor, operation, seconds, edges):
                for at, part in parts:
                    accounts[asset].planned[at] += units * part
                accounts[asset].need(end, sum(part for _, part in parts), units)
    limited = [each for each in accounts.values() if each.units < UNLIMITED and each.needed[:-1].any()]
    return Load(
        workshop=workshop.name,
        revision=workshop.revision,
        step=step,
        edges=list(map(format_time, edges)),
        bottleneck=_bottleneck(max(limited, key=_Account.overload), edges) if limited else None,
        machines=[_row(accounts[each]) for each in floor.machines.values()],
        resources=[_row(accounts[each]) for each in floor.resources.values()],
    )


def _seconds_left(floor: Floor, operation: OpenOperation) -> int:
    machine, start, end = operation.place
    if operation.begun:
        return calendar_for(floor, operation).open_seconds(max(start, floor.now), end)
    return operation.duration_on(machine)


def _work(
    floor: Floor, operation: OpenOperation, seconds: int, edges: Sequence[int]
) -> Iterator[tuple[Machine | Resource, int, list[tuple[int, int]]]]:
    """Each that it takes, with its units and its seconds in each step."""
    name, start, end = operation.place
    is_unbroken = end - start == seconds

    def parts(since: int, until: int) -> list[tuple[int, int]]:
        since = max(since, edges[0])
        first = bisect_right(edges, since) - 1
        cuts = [since, *(each for each in edges[first + 1 :] if each < until), max(since, until)]
        if is_unbroken:
            return [(at, last - cut) for at, (cut, last) in enumerate(pairwise(cuts), first)]
        calendar = calendar_for(floor, operation)
        return [(at, calendar.open_seconds(*span)) for at, span in enumerate(pairwise(cuts), first)]

    setup = []
    if operation.setup and not operation.begun:
        setup = [(max(0, bisect_right(edges, operation.setup_start) - 1), operation.setup)]
        for setter in operation.setters:
            yield floor.resources[setter.resource], setter.units, setup
    yield floor.machines[name], 1, parts(start, end) + setup
    for duty in duties_of(floor, operation):
        yield floor.resources[duty.resource], duty.units, parts(duty.since, duty.until)


def _row(account: _Account) -> AssetLoad:
    return AssetLoad(
        name=account.asset.name,
        open=None if account.units >= UNLIMITED else account.open.round().astype(int).tolist(),
        planned=account.planned[:-1].astype(int).tolist(),
        needed=account.needed[:-1].astype(int).tolist(),
    )


def _bottleneck(account: _Account, edges: Sequence[int]) -> Bottleneck:
    at = account.overload()[2]
    return Bottleneck(
        kind="machine" if isinstance(account.asset, Machine) else "resource",
        name=account.asset.name,
        until=format_time(edges[at + 1]),
        needed=int(account.needed[: at + 1].sum()),
        open=round(account.open[: at + 1].sum()),
    )

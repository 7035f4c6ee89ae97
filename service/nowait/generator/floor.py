"""A simulated floor, for reports that could really have happened.

It follows no plan. Whatever can start first does, the earliest due date breaks ties, and durations are
off by the recipe's noise. So its reports owe nothing to the scheduler, and often disagree with it.
"""

from collections import Counter
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush

from nowait.contract.events import Event, Operation, OperationFinished, OperationStarted, OrderPlaced
from nowait.contract.times import parse_timezone
from nowait.generator.dice import Dice
from nowait.generator.machines import Machine
from nowait.generator.recipe import START, Recipe
from nowait.workshop.calendar import Calendar


@dataclass(slots=True)
class _Station:
    calendar: Calendar
    setups: dict[str, int]
    free: int = START
    family: str | None = None

    def first_start(self, family: str | None, ready: int, unbroken: int) -> int:
        setup = self.setups[family] if family and self.family not in (None, family) else 0
        start = self.calendar.first_start(max(ready, self.calendar.after_work(self.free, setup)), unbroken)
        assert start is not None  # orders are made to fit an opening
        return start


@dataclass(frozen=True, slots=True)
class _Run:
    start: int
    end: int
    machine: str
    operation: Operation


@dataclass(slots=True)
class _Batch:
    """A no-wait group, or one operation by itself. Members are listed from the last one back."""

    order: OrderPlaced
    ready: int
    feeds: int | None
    members: list[tuple[Operation, float]] = field(default_factory=list)  # each with its pace


def floor_reports(
    recipe: Recipe, machines: list[Machine], orders: list[OrderPlaced], dice: Dice
) -> list[Event]:
    zone = parse_timezone(recipe.timezone).key
    stations = {m.name: _Station(Calendar(m.shifts, zone, m.outages), m.setups) for m in machines}
    batches = _batches(orders, recipe.noise, dice)
    feeders = Counter(batch.feeds for batch in batches)
    queue = [(batch.ready, batch.order.due, n) for n, batch in enumerate(batches) if not feeders[n]]
    heapify(queue)
    reports: list[Event] = []
    while queue:
        hoped, due, number = heappop(queue)
        batch = batches[number]
        runs = _place_group(batch, stations) if len(batch.members) > 1 else [_place_alone(batch, stations)]
        if runs[0].start > hoped:
            heappush(queue, (runs[0].start, due, number))
            continue
        for run in runs:
            stations[run.machine].free, stations[run.machine].family = run.end, run.operation.family
            reports += _reports(batch.order.order, run, with_start=recipe.reports == "all")
        if batch.feeds is not None:
            fed = batches[batch.feeds]
            fed.ready = max(fed.ready, runs[-1].end)
            feeders[batch.feeds] -= 1
            if not feeders[batch.feeds]:
                heappush(queue, (fed.ready, due, batch.feeds))
    return reports


def _batches(orders: list[OrderPlaced], noise: float, dice: Dice) -> list[_Batch]:
    batches: list[_Batch] = []
    for order in orders:
        batch_of: dict[str, int] = {}
        for operation in reversed(order.operations):
            fed = batch_of[operation.feeds[0]] if operation.feeds else None
            if fed is None or not operation.no_wait:
                batches.append(_Batch(order, order.release or order.time, fed))
                fed = len(batches) - 1
            batch_of[operation.id] = fed
            batches[fed].members.append((operation, dice.between(1 - noise, 1 + noise)))
    return batches


def _place_alone(batch: _Batch, stations: dict[str, _Station]) -> _Run:
    ((operation, pace),) = batch.members
    runs = []
    for machine, seconds in operation.machines.items():
        station = stations[machine]
        start = station.first_start(operation.family, batch.ready, unbroken=1)
        runs.append(_Run(start, station.calendar.after_work(start, int(seconds * pace)), machine, operation))
    return min(runs, key=lambda run: run.end)


def _place_group(batch: _Batch, stations: dict[str, _Station]) -> list[_Run]:
    """Lay the group out on its witness machines to end at zero, then slide it until all of it fits."""
    shape: dict[str | None, _Run] = {}
    for operation, pace in batch.members:
        machine, seconds = next(iter(operation.machines.items()))
        end = shape[operation.next].start if operation.next in shape else 0
        shape[operation.id] = _Run(end - int(seconds * pace), end, machine, operation)
    runs = sorted(shape.values(), key=lambda run: run.start)
    shift = batch.ready - runs[0].start
    while (needed := max(_shift_needed(run, shift, stations[run.machine]) for run in runs)) > shift:
        shift = needed
    return [_Run(run.start + shift, run.end + shift, run.machine, run.operation) for run in runs]


def _shift_needed(run: _Run, shift: int, station: _Station) -> int:
    return station.first_start(run.operation.family, run.start + shift, run.end - run.start) - run.start


def _reports(order: str, run: _Run, with_start: bool) -> list[Event]:
    started = OperationStarted(time=run.start, order=order, operation=run.operation.id, machine=run.machine)
    finished = OperationFinished(time=run.end, order=order, operation=run.operation.id)
    return [started, finished] if with_start else [finished]

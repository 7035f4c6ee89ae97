"""A simulated floor, for reports that could really have happened.

It follows no plan. Whatever can start first does, the earliest due date breaks ties, and durations are
off by the recipe's noise. So its reports owe nothing to the scheduler, and often disagree with it.
"""

from collections import Counter
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from itertools import product

from nowait.contract.events import Event, Operation, OperationFinished, OperationStarted, OrderPlaced
from nowait.generator.dice import Dice
from nowait.generator.machines import Machine
from nowait.generator.recipe import Recipe
from nowait.generator.resources import Resource
from nowait.generator.stations import Run, Stations


@dataclass(slots=True)
class _Batch:
    """A no-wait group, or one operation by itself. Members are listed from the last one back."""

    order: OrderPlaced
    ready: int
    feeds: list[tuple[int, int]]  # each batch with the least wait before it
    members: list[tuple[Operation, float]] = field(default_factory=list)  # each with its pace


def floor_reports(
    recipe: Recipe, machines: list[Machine], resources: list[Resource], orders: list[OrderPlaced], dice: Dice
) -> list[Event]:
    stations = Stations(recipe, machines, resources)
    batches = _batches(orders, recipe.noise, dice)
    feeders = Counter(fed for batch in batches for fed, _ in batch.feeds)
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
            stations.book(run)
            reports += _reports(batch.order.order, run, recipe)
        for index, wait in batch.feeds:
            fed = batches[index]
            fed.ready = max(fed.ready, runs[-1].end + wait)
            feeders[index] -= 1
            if not feeders[index]:
                heappush(queue, (fed.ready, fed.order.due, index))
    return reports


def _batches(orders: list[OrderPlaced], noise: float, dice: Dice) -> list[_Batch]:
    batches: list[_Batch] = []
    last_of: dict[str, int] = {}
    for order in orders:
        batch_of: dict[str, int] = {}
        last_of[order.order] = len(batches)
        for operation in reversed(order.operations):
            feeds = [(batch_of[name], operation.min_wait) for name in operation.feeds]
            if not operation.no_wait:
                batches.append(_Batch(order, order.release or order.time, feeds))
            own = batch_of[operation.id] = feeds[0][0] if operation.no_wait else len(batches) - 1
            batches[own].members.append((operation, dice.between(1 - noise, 1 + noise)))
            for name in operation.after:
                batches[last_of[name]].feeds.append((own, 0))
    return batches


def _place_alone(batch: _Batch, stations: Stations) -> Run:
    ((operation, pace),) = batch.members
    runs = (
        stations.first_fit(
            Run(0, int(seconds * pace), machine, operation, picks), batch.ready, unbroken=False
        )
        for machine, seconds in operation.machines.items()
        for picks in product(*(need.any for need in operation.needs))
    )
    return min(runs, key=lambda run: run.end)


def _place_group(batch: _Batch, stations: Stations) -> list[Run]:
    """Lay the group out on its witnesses to end at zero, then slide it until all of it fits."""
    picks = stations.witnesses([operation for operation, _ in reversed(batch.members)])
    shape: dict[str, Run] = {}
    for operation, pace in batch.members:
        machine, seconds = next(iter(operation.machines.items()))
        end = shape[operation.feeds[0]].start if operation.no_wait else 0
        shape[operation.id] = Run(end - int(seconds * pace), end, machine, operation, picks[operation.id])
    runs = sorted(shape.values(), key=lambda run: run.start)

    def shift_needed(run: Run) -> int:
        return stations.first_fit(run, run.start + shift, unbroken=True).start - run.start

    shift = batch.ready - runs[0].start
    while (needed := max(map(shift_needed, runs))) > shift:
        shift = needed
    return [run._replace(start=run.start + shift, end=run.end + shift) for run in runs]


def _reports(order: str, run: Run, recipe: Recipe) -> list[Event]:
    """A floor that makes mistakes also says where and by whom, so that those can be put right."""
    name, who = run.operation.id, run.picks if recipe.mistakes else ()
    started = OperationStarted(
        time=run.start, order=order, operation=name, machine=run.machine, resources=who
    )
    where = run.machine if recipe.mistakes else None
    finished = OperationFinished(time=run.end, order=order, operation=name, machine=where, resources=who)
    return [started, finished] if recipe.reports == "all" else [finished]

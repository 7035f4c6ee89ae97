"""Small random plants, both for the plain floor and as a problem for the compiled one."""

from itertools import accumulate

import numpy as np

from nowait.planning import problem as tables
from nowait.planning.problem import NEVER, NONE, make_problem, make_table
from tests.planning.plain_floor import WHOLE, Machine, Need, Operation, Resource

DAY, DAYS, FAMILIES = 24, 40, 3


def random_plant(rng, *, one_calendar=False):
    """Machines, resources and operations, with shifts, setups, people, assemblies, waits and overlaps."""
    common = _openings(rng)
    machines = [_machine(rng, common if one_calendar else _openings(rng)) for _ in range(rng.randint(2, 4))]
    resources = [_resource(rng) for _ in range(rng.choice((0, 2, 3)))]
    orders = (_order(rng, number, len(machines), len(resources)) for number in range(rng.randint(3, 6)))
    return machines, resources, [operation for order in orders for operation in order]


def _openings(rng):
    opens, length = rng.randint(0, 6), rng.choice((0, 8, 12, 16))
    return [(day * DAY + opens, day * DAY + opens + length) for day in range(DAYS if length else 0)]


def _machine(rng, openings):
    if rng.random() < 0.2:
        return Machine(openings, [], room=2)
    numbers = range(FAMILIES + 1)  # 0 is no family
    setups = [[rng.randint(1, 4) * bool(a and b and a != b) for b in numbers] for a in numbers]
    return Machine(openings, rng.choice((setups, [])))


def _resource(rng):
    capacity, openings = rng.choice((1, 1, 2)), _openings(rng)
    steps = {0: 0 if openings else capacity}
    for opens, closes in openings:
        steps |= {opens: capacity, closes: 0}
    return Resource(list(steps.items()))


def _order(rng, number, machines, resources):
    """Predecessors come first. A lot that comes in parts goes on whole, and its people stay throughout."""
    release, operations, in_parts = rng.choice((0, rng.randint(0, 30))), [], set()
    due = release + rng.randint(5, 50)
    for _ in range(rng.randint(1, 5)):
        chosen = sorted(rng.sample(range(machines), rng.randint(1, 2)))
        durations = {each: rng.randint(1, 6) for each in chosen} if rng.random() < 0.93 else {chosen[0]: 0}
        needs = [
            Need(rng.sample(range(resources), rng.randint(1, 2)), 1, rng.choice((WHOLE, WHOLE, 1, 2)))
            for _ in range(rng.choice((0, 1, 1, 2)) if resources else 0)
        ]
        factor, family = rng.choice((0.5, 1, 1.25, 2)), rng.randint(1, FAMILIES)
        operations.append(
            Operation(number, due, release, durations, factor, family, rng.random() < 0.8, needs)
        )
    for position, operation in enumerate(operations[:-1]):
        later = operations[position + 1 :]
        operation.successors = rng.sample(later, min(len(later), rng.choice((1, 1, 1, 2))))
        linked = [operation, *operation.successors]
        if (
            rng.random() < 0.2
            and operation not in in_parts
            and all(all(e.durations.values()) for e in linked)
        ):
            operation.share = 0.25
            in_parts.update(operation.successors)
        else:
            operation.min_lag = rng.choice((0, 0, 3))
    for need in (need for operation in in_parts for need in operation.needs):
        need.seconds = WHOLE
    return operations


def _ranges(name, lists):
    ends = list(accumulate(map(len, lists), initial=0))
    return {f"first_{name}": ends[:-1], f"end_{name}": ends[1:]}


def as_problem(machines, resources, operations):
    dues = {each.order: each.due for each in operations}
    options = [
        (seconds, name, each.family) for each in operations for name, seconds in each.durations.items()
    ]
    edges = [
        (each.min_lag, NEVER, each.share, index, operations.index(successor))
        for index, each in enumerate(operations)
        for successor in each.successors
    ]
    rows = make_table(
        tables.OPERATION,
        len(operations),
        **{name: [getattr(each, name) for each in operations] for name in ("release", "order", "pausable")},
        **_ranges("option", [each.durations for each in operations]),
        **_ranges("need", [each.needs for each in operations]),
    )
    return make_problem(
        make_table(tables.ORDER, len(dues), due=list(dues.values()), weight=1),
        rows,
        np.array(options, tables.OPTION),
        np.array(edges, tables.EDGE),
        _shop(machines, len(resources)),
        _plant(machines, resources, [need for each in operations for need in each.needs]),
    )


def _shop(machines, first_pool):
    """Each table of setups gets one more class, for families that it does not name."""
    squares = [
        np.pad(each.setups, (0, 1)) if each.setups else np.zeros((0, 0), np.int64) for each in machines
    ]
    rows = make_table(
        tables.MACHINE,
        len(machines),
        first_setup=list(accumulate((each.size for each in squares), initial=0))[:-1],
        setup_classes=list(map(len, squares)),
        shared=[each.room > 1 for each in machines],
        pool=[first_pool + number if each.room > 1 else NONE for number, each in enumerate(machines)],
        **_ranges("opening", [each.openings for each in machines]),
    )
    openings = [(*span, each.open_seconds(span[0])) for each in machines for span in each.openings]
    return tables.Shop(rows, np.array(openings, tables.OPENING), np.concatenate([e.ravel() for e in squares]))


def _plant(machines, resources, needs):
    steps = [each.steps for each in resources] + [[(0, each.room)] for each in machines]
    return tables.EMPTY_PLANT._replace(
        needs=make_table(
            tables.NEED,
            len(needs),
            seconds=[min(each.seconds, NEVER) for each in needs],
            count=[each.count for each in needs],
            **_ranges("candidate", [each.candidates for each in needs]),
        ),
        candidates=np.array([name for each in needs for name in each.candidates], np.int64),
        resources=make_table(tables.RESOURCE, len(steps), **_ranges("step", steps)),
        steps=np.array([(*step, 0) for each in steps for step in each], tables.CAPACITY_STEP),
    )

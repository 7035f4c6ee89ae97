"""Small random problems with a plant, written straight into the tables, and random plans of them."""

from itertools import accumulate, combinations

import numpy as np

from nowait.planning import problem as tables
from nowait.planning.problem import NEVER, NONE, Plan, Plant, Shop, make_problem, make_table
from nowait.planning.working_time import WorkingTime

ORIGIN, UNIT = 6000, 60
HORIZON = 24  # units


def moment(units):
    return ORIGIN + UNIT * units


def table(kind, rows):
    made = make_table(kind, len(rows))
    for row, fields in zip(made, rows, strict=True):
        for name, value in fields.items():
            row[name] = value
    return made


def random_problem(dice, size):
    needs, candidates, options, operations = [], [], [], []
    for _ in range(size):
        first_option, first_need = len(options), len(needs)
        for machine in dice.sample(range(3), dice.randint(1, 2)):
            duration = UNIT * dice.choice((0, 1, 2, 2, 4, 4))
            options.append({"machine": machine, "duration": duration, "family": dice.randrange(3)})
        for _ in range(dice.choice((0, 1, 1, 2))):
            need = {"seconds": dice.choice((NEVER, NEVER, UNIT, 3 * UNIT)), "count": dice.choice((1, 1, 2))}
            first = len(candidates)
            candidates += dice.sample(range(3), dice.randint(1, 2))
            needs.append(need | {"first_candidate": first, "end_candidate": len(candidates)})
        has_handover = dice.random() < 0.15
        operations.append(
            {
                "release": moment(dice.choice((0, 0, 3))),
                "latest_start": moment(dice.randint(3, 14)) if has_handover else NEVER,
                "pinned": has_handover and dice.random() < 0.4,
                "pausable": dice.random() < 0.8,
                "order": dice.randrange(2),
                "first_option": first_option,
                "end_option": len(options),
                "first_need": first_need,
                "end_need": len(needs),
            }
        )
    edges = [_edge(dice, *pair) for pair in combinations(range(size), 2) if dice.random() < 1 / size]
    lots = [{"end": moment(dice.randint(1, 8)), "share": 0.5, "successor": 0}] * (dice.random() < 0.2)
    orders = [{"due": moment(dice.randint(0, 6)), "weight": dice.choice((1, 3))} for _ in range(2)]
    plant = Plant(
        table(tables.NEED, needs), np.array(candidates, np.int64), *_resources(dice), table(tables.LOT, lots)
    )
    return make_problem(
        table(tables.ORDER, orders),
        table(tables.OPERATION, operations),
        table(tables.OPTION, options),
        table(tables.EDGE, edges),
        _shop(dice),
        plant,
    )


def _edge(dice, predecessor, successor):
    least, share = dice.choice(((0, 0), (UNIT, 0), (0, 0.5), (0, 0.25)))
    most = dice.choice((NEVER, NEVER, least + UNIT * dice.choice((0, 2, 5))))
    return {
        "predecessor": predecessor,
        "successor": successor,
        "min_lag": least,
        "max_lag": most,
        "share": share,
    }


def _resources(dice):
    """Three for needs, and the pool of the shared machine."""
    profiles = [
        [
            {"start": start, "capacity": dice.choice((0, 1, 2, 2, 3)), "used": int(dice.random() < 0.15)}
            for start in (0, *map(moment, sorted(dice.sample(range(1, HORIZON), dice.choice((0, 3, 7))))))
        ]
        for _ in range(3)
    ]
    profiles.append([{"start": 0, "capacity": 2, "used": dice.randint(0, 1)}])
    ends = np.cumsum([len(each) for each in profiles])
    resources = make_table(tables.RESOURCE, 4, first_step=np.append(0, ends[:-1]), end_step=ends)
    return resources, table(tables.CAPACITY_STEP, [step for each in profiles for step in each])


def _shop(dice):
    machines, openings, setups = [], [], []
    for machine in range(3):
        row = {"ready": moment(dice.randint(0, 1)), "pool": NONE, "first_opening": len(openings)}
        if dice.random() < 0.6:
            cuts = [moment(each) for each in (0, *sorted(dice.sample(range(1, HORIZON), 4)), HORIZON + 6)]
            spans = list(zip(cuts[::2], cuts[1::2], strict=True))
            before = accumulate((end - start for start, end in spans), initial=0)
            openings += [
                {"start": start, "end": end, "open_before": seconds}
                for (start, end), seconds in zip(spans, before, strict=False)
            ]
        if machine == 2:
            row |= {"shared": True, "pool": dice.choice((3, 3, NONE))}
        elif dice.random() < 0.5:
            row |= {"first_setup": len(setups), "setup_classes": 3, "next_family": 1, "setup_done": UNIT}
            setups += [UNIT * dice.randint(0, 3) for _ in range(9)]
        machines.append(row | {"end_opening": len(openings)})
    return Shop(table(tables.MACHINE, machines), table(tables.OPENING, openings), np.array(setups, np.int64))


def random_plan(dice, problem, near=None):
    """Its ends follow from its starts, but it need not be valid. It may be `near` another."""
    operations, needs, count = problem.operations, problem.plant.needs, len(problem.operations)
    option = [dice.randrange(*pair) for pair in operations[["first_option", "end_option"]].tolist()]
    picks = [dice.randrange(*pair) for pair in needs[["first_candidate", "end_candidate"]].tolist()]
    start = [moment(dice.randrange(HORIZON)) for _ in range(count)]
    option, start, picks = (np.array(each, np.int64) for each in (option, start, picks))
    start = np.where(operations["pinned"], operations["latest_start"], start)
    if near is not None:
        changed = np.arange(count) == dice.randrange(count)
        option, start = np.where(changed, option, near.option), np.where(changed, start, near.start)
        picks = np.where(changed[tables.needs_of(problem)[1]], picks, near.picks)
    work = WorkingTime(problem, Plan(option, start, np.full(count, NEVER), picks))
    return Plan(option, start, work.when_done(np.arange(count), work.durations), picks)

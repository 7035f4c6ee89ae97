"""An order is refused as impossible exactly when no choice of machines fits its no-wait groups."""

from random import Random

import numpy as np

from nowait.planning.cpsat.any_plan import any_plan
from nowait.planning.problem import (
    EDGE,
    MACHINE,
    NEVER,
    OPENING,
    OPERATION,
    OPTION,
    ORDER,
    make_problem,
    make_table,
)
from nowait.planning.problem import Shop as Machines
from tests.planning.brute_force import is_possible
from tests.shop import Shop, down, order, step


def random_group(dice):
    """Feeders first, and all tied."""
    size = dice.randint(3, 7)
    feeds = [f"s{dice.randrange(index + 1, size)}" for index in range(size - 1)]
    hours = (
        {name: dice.randint(0, 3) for name in dice.sample("ABC", dice.randint(1, 2))} for _ in range(size)
    )
    return [step(f"s{n}", fed, no_wait=bool(fed), **next(hours)) for n, fed in enumerate([*feeds, None])]


def accepts(steps):
    shop = Shop()
    shop.send(0, order("P", 0, *steps))
    shop.audit()
    assert [each.cause for each in shop.refusals] in ([], ["impossible"])
    assert not any("blocked" in row for revision in shop.revisions for row in revision.orders)
    return not shop.refusals


def machines_by_solver(steps):
    options = [(name, seconds) for each in steps for name, seconds in each["machines"].items()]
    ends = np.cumsum([len(each["machines"]) for each in steps])
    problem = make_problem(
        make_table(ORDER, 1, weight=1),
        make_table(OPERATION, len(steps), latest_start=NEVER, first_option=[0, *ends[:-1]], end_option=ends),
        make_table(
            OPTION,
            len(options),
            machine=["ABC".index(name) for name, _ in options],
            duration=[seconds for _, seconds in options],
        ),
        make_table(
            EDGE,
            len(steps) - 1,
            predecessor=range(len(steps) - 1),
            successor=[int(each["next"][1:]) for each in steps[:-1]],
        ),
        Machines(make_table(MACHINE, 3), make_table(OPENING, 0), np.zeros(0, np.int64)),
    )
    plan = any_plan(problem)
    return plan and [options[each][0] for each in plan.option]


def test_the_workshop_and_the_solver_agree_with_brute_force():
    groups = [random_group(Random(seed)) for seed in range(200)]
    truth = list(map(is_possible, groups))
    assert 30 < sum(truth) < 170
    assert list(map(accepts, groups)) == truth
    for steps, possible in zip(groups, truth, strict=True):
        chosen = machines_by_solver(steps)
        assert bool(chosen) == possible
        if chosen:
            fixed = [s | {"machines": {m: s["machines"][m]}} for s, m in zip(steps, chosen, strict=True)]
            assert is_possible(fixed)


def siblings(count, machines):
    hours = {f"M{number}": 1 + number for number in range(machines)}
    return [*(step(f"s{n}", "join", no_wait=True, **hours) for n in range(count)), step("join", M0=1)]


def test_twenty_siblings_need_twenty_machines():
    assert (accepts(siblings(20, 19)), accepts(siblings(20, 20))) == (False, True)


def test_a_long_flexible_no_wait_chain_is_planned_and_survives_an_outage():
    chain = [step(f"s{n}", f"s{n + 1}", no_wait=True, A=0.01, B=0.02, C=0.03) for n in range(400)]
    shop = Shop()
    shop.send(0, order("P", 0, *chain, step("s400", A=0.01)))
    assert shop.slot("P.s400") == ("A", 4, 4.01)
    shop.send(1, down("A", until=1.5))
    assert (shop.broken, shop.finish()) == ([], {"P": 4.26})

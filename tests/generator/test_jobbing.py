from dataclasses import replace
from itertools import pairwise
from statistics import mean, stdev

import pytest

from nowait.contract.records import write_event
from nowait.generator import PRESETS, generate
from nowait.offline.logs import parse_log
from tests.cli.running import nowait

SHOP = PRESETS["jobbing"]


def content(order):
    return sum(min(step.machines.values()) for step in order.operations)


def test_orders_are_chains_through_centres_of_identical_machines():
    orders = generate(SHOP, 1)
    assert list(parse_log(b"\n".join(map(write_event, orders)), "log")) == orders
    steps = [step for order in orders for step in order.operations]
    centres = {tuple(step.machines) for step in steps}
    assert (len(orders), len(steps), len(centres), sum(map(len, centres))) == (200, 900, 8, 20)
    assert all(len(set(step.machines.values())) == 1 for step in steps)
    for before, after in (pair for order in orders for pair in pairwise(order.operations)):
        assert before.next == after.id
        assert not before.machines.keys() & after.machines.keys()


@pytest.mark.parametrize("load", [0.6, 0.95])
def test_arrivals_are_poisson_at_the_load_and_due_dates_follow_the_work(load):
    orders = generate(replace(SHOP, orders=1500, operations=3000, load=load, allowance=4), 2)
    gaps = [after.time - before.time for before, after in pairwise(orders)]
    assert sum(map(content, orders)) / sum(gaps) / SHOP.machines == pytest.approx(load, rel=0.08)
    assert stdev(gaps) == pytest.approx(mean(gaps), rel=0.1)
    assert all(2.9 < (order.due - order.time) / content(order) < 5.1 for order in orders)


def test_a_machine_shop_has_steps_from_minutes_to_weeks():
    steps = [step for order in generate(PRESETS["machine-shop"], 1) for step in order.operations]
    hours = sorted(min(step.machines.values()) / 3600 for step in steps)
    assert len({machine for step in steps for machine in step.machines}) == 32
    assert hours[0] < 0.25 < 14 * 24 < hours[-1] <= 21 * 24
    assert sum(hours[-len(hours) // 10 :]) > 0.4 * sum(hours)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--load 0.9", "--load needs --preset jobbing"),
        ("--preset jobbing --arrivals 2d", "--arrivals does not apply"),
        ("--preset jobbing --load 85", "load: must be from 0.05 to 2"),
        ("--preset jobbing --load 0.05 --machines 1", "more than a year"),
    ],
)
def test_a_flag_that_does_not_fit_is_named(flags, message):
    result = nowait("generate", *flags.split())
    assert (result.exit_code, message in result.stderr) == (2, True)

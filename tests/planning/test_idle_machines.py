"""On a floor under pressure, no machine stands while work that it could do is ready."""

from random import Random

import numpy as np
import pytest

from nowait.planning.hedging import hedged, pressure
from nowait.planning.idle_machines import fill_idle_machines
from nowait.planning.problem import (
    EDGE,
    FIXED,
    IN_TURN,
    MACHINE,
    NEVER,
    OPENING,
    OPERATION,
    OPTION,
    ORDER,
    Plan,
    Shop,
    make_problem,
    make_table,
)
from nowait.planning.retiming import tightened
from nowait.planning.validation import first_fault
from tests.planning.test_optimum import busy_problem
from tests.shop import Shop as Plant
from tests.shop import finished, order, started, step


def planned(options, *, due=0, ready=(0,), openings=(), **columns):
    """Orders of one operation, with its durations by machine. Each is on its first, in the order given."""
    counts = np.array(list(map(len, options)))
    first, count = np.cumsum(counts) - counts, len(options)
    machines = make_table(MACHINE, len(ready), ready=ready)
    machines["end_opening"][-1] = len(openings)
    problem = make_problem(
        make_table(ORDER, count, due=due, weight=1, ramp=1),
        make_table(
            OPERATION,
            count,
            latest_start=NEVER,
            order=range(count),
            first_option=first,
            end_option=first + counts,
            safe_option=first,
            pausable=True,
            **columns,
        ),
        make_table(
            OPTION,
            counts.sum(),
            machine=[machine for each in options for machine in each],
            duration=[seconds for each in options for seconds in each.values()],
        ),
        make_table(EDGE, 0),
        Shop(machines, make_table(OPENING, len(openings), start=openings, end=10**6), np.zeros(0, np.int64)),
    )
    turns = np.maximum(
        np.arange(count), problem.operations["release"] * (problem.operations["commitment"] == FIXED)
    )
    return problem, tightened(problem, Plan(first, turns, turns + problem.options["duration"][first]))


def filled(problem, plan):
    """Each operation's machine and start."""
    found = fill_idle_machines(problem, plan)
    assert first_fault(problem, found) is None
    return list(zip(problem.options["machine"][found.option].tolist(), found.start.tolist(), strict=True))


def test_a_machine_does_not_wait_for_short_work_while_other_work_is_ready():
    problem, plan = planned([{0: 10}, {0: 100}, {0: 100}], release=[15, 0, 0])
    assert plan.start.tolist() == [15, 25, 125]
    assert filled(problem, plan) == [(0, 100), (0, 0), (0, 110)]


def test_it_may_wait_where_few_orders_are_at_risk():
    problem, plan = planned([{0: 10}, {0: 100}, {0: 100}], release=[15, 0, 0], due=1000)
    assert pressure(problem, plan) == 0
    assert fill_idle_machines(problem, plan) is plan


@pytest.mark.parametrize(("seconds", "place"), [(100, (1, 0)), (160, (0, 20))], ids=["a twin", "a slow one"])
def test_another_machine_takes_the_work_unless_it_loses_more_time_than_it_saves(seconds, place):
    work = [{0: 100, 1: seconds}, {1: 100}, {0: 100}]
    assert filled(*planned(work, ready=[20, 0], release=[0, 40, 0]))[0] == place


@pytest.mark.parametrize(("comes", "place"), [(5, (0, 20)), (60, (1, 0))], ids=["a moment", "a long wait"])
def test_dispatched_work_changes_machine_only_to_save(comes, place):
    work = [{0: 100, 1: 100}, {1: 100}, {0: 100}]
    assert (
        filled(*planned(work, ready=[20, 0], release=[0, comes, 0], commitment=[IN_TURN, 0, 0]))[0] == place
    )


def test_a_machine_that_is_closed_is_not_idle():
    problem, plan = planned([{0: 100, 1: 100}, {0: 100}, {0: 100}], ready=[20, 0], openings=[50])
    assert filled(problem, plan)[0] == (0, 20)


def test_the_margin_ahead_of_a_handover_stays_empty():
    columns = {"release": [110, 0, 0, 0], "commitment": [FIXED, 0, 0, 0]}
    work = [{1: 100}, {0: 100, 1: 100}, {0: 100}, {0: 100}]
    assert filled(*planned(work, ready=[20, 0], **columns))[1] == (1, 0)
    assert filled(*planned(work, ready=[20, 0], margin=[30, 0, 0, 0], **columns))[1] == (0, 20)


def test_plans_stay_valid_around_calendars_setups_ties_and_fixed_work():
    changed = 0
    for problem, plan in filter(None, map(busy_problem, range(1, 120, 2))):
        problem = hedged(problem, plan.end, 0.3, int(problem.operations["release"].min()), moves_up=True)
        found = fill_idle_machines(problem, plan)
        assert first_fault(problem, found) is None
        changed += found is not plan
    assert changed


def test_the_answer_to_a_finish_keeps_a_busy_machine_working():
    shop, dice = Plant(feedback="reported", promise="sequence", spread=0.3, window=60), Random(1)
    queue = [order(f"P{n}", 0, step("a", Mill=4 + dice.random())) for n in range(4)]
    shop.send(0, order("Now", 0, step("a", Mill=1)), started("Now.a", "Mill"), *queue)
    shop.send(0.5, order("Short", 0, step("a", "b", Saw=0.6), step("b", Mill=0.1)), started("Short.a", "Saw"))
    shop.send(0.9, finished("Now.a"))
    assert min(shop.slot(f"P{n}.a")[1] for n in range(4)) == pytest.approx(0.9)
    shop.audit()

"""Margins never cost a plan its retiming, and urgency goes to the work that may make an order late."""

import numpy as np
import pytest

from nowait.planning.budget import Budget
from nowait.planning.hedging import hedged
from nowait.planning.local_search import resequence
from nowait.planning.problem import (
    EDGE,
    FIXED,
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


def problem_of(machines, orders, edges, *, due=0, most=0, duration=100, **columns):
    """One operation on each of `machines`. `edges` are pairs of a predecessor and what it feeds."""
    numbers, (predecessor, successor) = np.arange(len(machines)), zip(*edges, strict=True)
    options = {"first_option": numbers, "safe_option": numbers, "end_option": numbers + 1}
    return make_problem(
        make_table(ORDER, max(orders) + 1, due=due, weight=1, ramp=1),
        make_table(OPERATION, len(numbers), latest_start=NEVER, order=orders, **options, **columns),
        make_table(OPTION, len(numbers), duration=duration, machine=machines),
        make_table(EDGE, len(edges), predecessor=predecessor, successor=successor, max_lag=most),
        Shop(make_table(MACHINE, max(machines) + 1), make_table(OPENING, 0), np.zeros(0, np.int64)),
    )


def plan_of(*starts):
    return Plan(np.arange(len(starts)), np.array(starts), np.array(starts) + 100)


def crossing_handovers():
    """The first two orders swap machines, so neither can have its margin. The third can."""
    problem = problem_of(
        [0, 1, 1, 0, 3, 2, 3, 4],
        [0, 0, 1, 1, 2, 3, 3, 4],
        [(0, 1), (2, 3), (5, 6)],
        margin=[0, 30, 0, 30, 0, 0, 30, 0],
    )
    return problem, plan_of(500, 600, 500, 600, 500, 500, 600, 500)


def test_handovers_that_cross_give_up_their_own_margins_and_no_others():
    problem, plan = crossing_handovers()
    starts = tightened(problem, plan).start
    assert ((starts[:4] - starts[0]).tolist(), starts[4:].tolist()) == ([0, 100, 0, 100], [0, 30, 130, 0])


def test_the_search_goes_on_where_handovers_cross():
    problem, plan = crossing_handovers()
    found = resequence(problem, plan, Budget(0.001, repeatable=True), 0, 0.2, rolling=True)
    assert (first_fault(problem, found), found.start.min()) == (None, 0)
    assert found.end.max() < 500


def test_a_margin_that_would_push_fixed_work_is_given_up_and_one_after_a_feeder_is_kept():
    problem = problem_of(
        [0, 0, 1, 2, 3],
        [0, 1, 2, 2, 2],
        [(2, 4), (3, 4)],
        most=[NEVER, 0],
        release=[0, 110, 0, 0, 0],
        commitment=[0, FIXED, 0, 0, 0],
        release_margin=[30, 0, 0, 0, 0],
        margin=[0, 0, 0, 0, 30],
    )
    assert tightened(problem, plan_of(5, 110, 500, 500, 600)).start.tolist() == [0, 110, 0, 30, 130]


def test_urgency_goes_to_orders_at_risk_and_is_shared_among_their_longest_paths():
    chain, tree, with_slack = [(0, 1)], [(2, 4), (3, 4)], [(5, 6)]
    problem = problem_of(
        range(7), [0, 0, 1, 1, 1, 2, 2], chain + tree + with_slack, due=[0, 0, 9000], most=NEVER
    )
    urgency = hedged(problem, np.zeros(7, np.int64), 0.3, 0, moves_up=True).operations["urgency"]
    assert urgency[0] > 1
    assert urgency / urgency[0] == pytest.approx([1, 0, 0.5, 0.5, 0, 0, 0], abs=0.01)


def test_work_of_no_length_has_a_finite_urgency():
    problem = problem_of([0, 1], [0, 0], [(0, 1)], duration=0)
    assert np.isfinite(
        hedged(problem, np.zeros(2, np.int64), 0.3, 0, moves_up=True).operations["urgency"]
    ).all()


def test_a_margin_goes_to_each_member_that_starts_after_its_group_and_is_no_longer_than_that_lead():
    problem = problem_of(
        range(4), [0, 0, 0, 1], [(0, 2), (1, 2)], duration=[150, 130, 100, 20], handed_to=[0, 0, 1, 0]
    )
    margins = hedged(problem, np.zeros(4, np.int64), 0.25, 0, moves_up=True).operations["margin"]
    assert margins.tolist() == [0, 20, 50, 0]

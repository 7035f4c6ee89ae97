"""The rounds of search on plants with people, waits and forks, each by itself."""

import json
from dataclasses import replace
from functools import partial
from random import Random

import numpy as np
import pytest

from nowait.contract.records import write_event
from nowait.generator import PRESETS, generate
from nowait.planning.budget import Budget
from nowait.planning.engine import SearchOptions
from nowait.planning.local_search import Relaxed, critical_operations, resequence
from nowait.planning.objective import tardiness
from nowait.planning.portfolio import Portfolio
from nowait.planning.problem import needs_only_machines
from nowait.planning.retiming import tightened
from nowait.planning.rounds import Anneal, Justify, Propose, Rerank, Start, Tidy
from nowait.planning.sequencing.mirroring import backwards
from nowait.planning.sequencing.queueing import requeue
from nowait.planning.sequencing.reordering import reorder
from nowait.planning.sequencing.tabu_search import search_blocks
from nowait.planning.timetable.list_search import rank_orders
from nowait.planning.validation import first_fault
from tests.planning.test_optimum import problem_of
from tests.planning.test_tactics import chain, jobs
from tests.shop import HOUR, defined, order, step
from tests.workshop.plant_events import need, needing, resource

SMALL = replace(PRESETS["staffed"], orders=6, operations=70, machines=6, people=4, static=True, tightness=3)


PROPOSERS = (
    search_blocks,
    partial(reorder, uphill=0.02),
    requeue,
    partial(backwards, requeue),
)


def generated(seed, **changes):
    return problem_of([json.loads(write_event(each)) for each in generate(replace(SMALL, **changes), seed)])


def start_of(problem, plan, seconds, seed=0):
    return Start(problem, plan, seconds, seed, SearchOptions(seed, repeatable=True, rolling=False))


@pytest.mark.parametrize(
    "changes",
    [
        {"forks": 0.2, "shared": 1, "holidays": 1, "after": 0.3, "pins": 3},
        {"families": 3, "waits": 0.4, "overlaps": 0.3, "forks": 0.1, "pins": 1},
        {"people": 0, "tools": 0, "waits": 0.1, "shared": 1, "pins": 2},
    ],
)
def test_every_round_gives_a_valid_plan(changes):
    for seed in range(4):
        problem, plan = generated(seed, **changes)
        start = start_of(problem, plan, 0.01, seed)
        rounds = Anneal(start, 1.0), Rerank(start, 0.7, 0.7), Tidy(start), Justify(start, 1.0)
        for each in (*rounds, *(Propose(start, method, 0.85) for method in PROPOSERS)):
            assert first_fault(problem, each.run(lambda: False).plan) is None, (seed, each)
        moved_up = tightened(problem, plan)
        assert first_fault(problem, moved_up) is None
        assert (moved_up.end <= plan.end).all()


def test_forks_least_waits_and_orders_that_wait_need_only_machines():
    for seed in range(4):
        nothing_else = {"people": 0, "tools": 0, "waits": 0, "overlaps": 0, "no_wait": 0}
        problem, plan = generated(seed, forks=0.3, after=0.6, **nothing_else)
        assert needs_only_machines(problem)
        start, bound = (
            start_of(problem, plan, 0.01, seed),
            Portfolio(problem, plan, SearchOptions(0)).lower_bound,
        )
        for each in (
            Anneal(start, 1.0),
            Rerank(start, 0.5, 0.7),
            *(Propose(start, method) for method in PROPOSERS),
        ):
            found = each.run(lambda: False).plan
            assert first_fault(problem, found) is None, (seed, each)
            assert tardiness(problem, found) >= bound


def test_the_fine_search_mends_a_poor_plan_and_repeats():
    problem, _ = generated(1)
    poor = rank_orders(problem, Budget(0, repeatable=True), 0)
    found, again = (resequence(problem, poor, Budget(0.05, repeatable=True), 0, 1.0) for _ in range(2))
    assert tardiness(problem, found) < 0.9 * tardiness(problem, poor)
    assert all(map(np.array_equal, found, again))
    assert len(critical_operations(problem, found)) > 0


def test_a_drying_rack_costs_a_plant_nothing_of_its_search():
    dice, routes = Random(1), jobs(2, 15, "ABCDE", shuffled=True)
    dues = [dice.randint(30, 90) for _ in routes]

    def least_late(rack):
        events = [defined(rack(0), capacity="unlimited")] * (rack(0) == rack(1))
        events += [
            order(f"P{n}", dues[n], *chain("j", [*route, (rack(n), 5)])) for n, route in enumerate(routes)
        ]
        problem, plan = problem_of(events)
        assert Relaxed(problem, plan).is_a_guide
        return tardiness(problem, resequence(problem, plan, Budget(0.3, repeatable=True), 0, 1.0))

    assert least_late(lambda _: "Rack") <= 1.15 * least_late(lambda n: f"Rack{n}")


def test_justification_packs_a_crew_without_a_gap():
    sizes = [(3, 2), (2, 1), (1, 3), (2, 2), (1, 1), (3, 1), (2, 3), (4, 1), (1, 4), (3, 1)]  # people, hours
    steps = [
        needing(step(f"t{n}", Site=hours), need("Crew", count=count))
        for n, (count, hours) in enumerate(sizes)
    ]
    site = defined("Site", capacity="unlimited")
    problem, plan = problem_of([site, resource("Crew", capacity=4), order("P", 0, *steps)])
    found = Justify(start_of(problem, plan, 0.02), 1.0).run(lambda: False).plan
    assert tardiness(problem, found) == sum(count * hours for count, hours in sizes) / 4 * HOUR


def test_a_contender_whose_first_round_is_still_out_gets_a_share_of_the_time():
    problem, plan = generated(0)
    search = Portfolio(problem, plan, SearchOptions(0, workers=2, repeatable=True, rolling=False))
    rounds = [search.next_round(0.5) for _ in range(6)]
    search.take(rounds[0], rounds[0].run(lambda: False))
    assert search.next_round(0.4) is not None

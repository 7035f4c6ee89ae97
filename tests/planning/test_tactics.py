"""Dispatching rules, the order of trees, tabu search and the load bound, each by itself."""

from functools import partial
from itertools import permutations
from random import Random

import pytest

from nowait.planning.bounds import lower_bound, path_bound
from nowait.planning.budget import Budget
from nowait.planning.cpsat.windows import solve_window
from nowait.planning.engine import Outcome, SearchOptions
from nowait.planning.local_search import resequence
from nowait.planning.objective import tardiness
from nowait.planning.params import SEQUENCES
from nowait.planning.portfolio import Portfolio
from nowait.planning.problem import empty_plan, is_fixed
from nowait.planning.retiming import follow
from nowait.planning.rounds import Anneal, Propose, Start
from nowait.planning.sequencing.beam_search import pack
from nowait.planning.sequencing.mirroring import backwards
from nowait.planning.sequencing.queueing import requeue
from nowait.planning.sequencing.reordering import reorder
from nowait.planning.sequencing.tabu_search import search_blocks
from nowait.planning.timetable.rules import by_best_rule
from nowait.planning.validation import broken_rules, first_fault
from tests.planning.brute_force import BruteForce, tiny_plant
from tests.planning.test_optimum import KINDS, busy_problem, plannable, planned, problem_of
from tests.shop import HOUR, order, step

BRIEF = Budget(0.01, repeatable=True)


def chain(name, visits, **more):
    """The steps of one job, from its machines and hours."""
    last = len(visits) - 1
    return [
        step(
            f"{name}.{n}", *[f"{name}.{n + 1}"] * (n < last), **{machine: hours}, **(more if n < last else {})
        )
        for n, (machine, hours) in enumerate(visits)
    ]


def jobs(seed, count, machines, *, shuffled):
    dice = Random(seed)
    routes = [dice.sample(machines, len(machines)) if shuffled else machines for _ in range(count)]
    return [[(machine, dice.randint(1, 9)) for machine in route] for route in routes]


def one_order(routes, **more):
    steps = [each for number, route in enumerate(routes) for each in chain(f"j{number}", route, **more)]
    problem, _ = problem_of([order("P", 0, *steps)])
    return problem, follow(problem, empty_plan(problem), tighten=True)


def far_too_late(plan):
    return plan._replace(start=plan.start + 10**7, end=plan.end + 10**7)


def test_each_tactic_plans_validly_around_calendars_setups_and_pinned_work():
    problems = {seed: found for seed in range(40) if (found := busy_problem(seed))}
    assert len(problems) > 20
    for seed, (problem, plan) in problems.items():
        start = Start(problem, plan, 0.002, seed, SearchOptions(seed, repeatable=True))
        loose = follow(problem, empty_plan(problem), tighten=False)
        found = [
            by_best_rule(problem, far_too_late(plan)),
            Propose(start, partial(reorder, uphill=0.05)).run(lambda: False).plan,
            Propose(start, pack).run(lambda: False).plan,
            Propose(start, requeue).run(lambda: False).plan,
            Propose(start, partial(backwards, requeue)).run(lambda: False).plan,
            solve_window(problem, loose, seed % 3, 4, BRIEF, seed),
            search_blocks(problem, loose, BRIEF, seed),
        ]
        assert [first_fault(problem, each) for each in found] == [None] * 7
        assert tardiness(problem, found[-1]) <= tardiness(problem, loose)
        bound = lower_bound(problem)
        assert bound <= min(tardiness(problem, each) for each in (plan, *found))


def test_the_best_rule_puts_short_and_heavy_work_first_when_all_is_late():
    work = [(4, 1), (3, 6), (1, 1), (2, 5)]
    events = [order(f"P{hours}", 0, step("a", A=hours), weight=weight) for hours, weight in work]
    problem, plan = problem_of(events)
    assert tardiness(problem, by_best_rule(problem, far_too_late(plan))) == (2 * 5 + 5 * 6 + 6 + 10) * HOUR


def test_the_first_answer_is_no_later_than_any_rule():
    routes, dice = jobs(1, 60, "ABCD", shuffled=True), Random(2)
    problem, first = problem_of(
        [order(f"P{n}", dice.randint(20, 250), *chain("j", route)) for n, route in enumerate(routes)]
    )
    assert 0 < tardiness(problem, first) <= tardiness(problem, by_best_rule(problem, far_too_late(first)))


@pytest.mark.parametrize("skipped", [False, True])
def test_reordering_finds_the_best_order_of_a_line(skipped):
    routes, dues = jobs(3, 6, "ABC", shuffled=False), [12, 15, 18, 20, 24, 30]
    if skipped:
        del routes[2][1]

    def late(sequence):
        free, total = dict.fromkeys("ABC", 0), 0
        for job in sequence:
            end = 0
            for machine, hours in routes[job]:
                end = free[machine] = max(end, free[machine]) + hours
            total += max(0, end - dues[job])
        return total

    problem, plan = problem_of([order(f"P{n}", dues[n], *chain("j", each)) for n, each in enumerate(routes)])
    found = reorder(problem, plan, BRIEF, 0, 0.05)
    assert tardiness(problem, found) == min(map(late, permutations(range(6)))) * HOUR


def test_first_come_first_served_lets_a_short_job_overtake():
    # The long job must start early, and the short ones must pass it to keep C busy.
    long, short = [step("a", "b", A=1), step("b", "c", B=9, D=9, E=9), step("c", C=1)], [("A", 1), ("C", 3)]
    problem, plan = problem_of(
        [order("P", 0, *long, *(each for n in range(3) for each in chain(f"j{n}", short)))]
    )
    queued = requeue(problem, plan, BRIEF, 0)
    assert first_fault(problem, queued) is None
    assert tardiness(problem, queued) == 12 * HOUR
    assert tardiness(problem, reorder(problem, plan, BRIEF, 0, 0.02)) > 12 * HOUR


def test_the_mirror_of_a_valid_plan_is_valid_with_calendars_and_setups():
    def unchanged(mirror, plan, budget, seed):
        # Work that takes no time at the start of an opening lies at the end of one in the mirror.
        faults = {
            rule for rule, broken in broken_rules(mirror, plan) if (broken & (plan.start < plan.end)).any()
        }
        found.append(faults)
        return plan

    found = []
    for problem, plan in filter(None, map(busy_problem, range(40))):
        if not is_fixed(problem).any():
            assert tardiness(problem, backwards(unchanged, problem, plan, BRIEF, 0)) <= tardiness(
                problem, plan
            )
    assert len(found) > 3
    assert set().union(*found) == set()


def test_searching_backwards_feeds_a_bottleneck_at_the_end_of_a_line():
    dice = Random(5)
    stages = [(f"{stage}1", f"{stage}2", f"{stage}3") for stage in "ABCDEF"]
    steps = [
        step(
            f"j{job}.{n}",
            *[f"j{job}.{n + 1}"] * (n < 5),
            **dict.fromkeys(stage, dice.randint(1, 18 + 2 * (n == 5))),
        )
        for job in range(40)
        for n, stage in enumerate(stages)
    ]
    problem, plan = problem_of([order("P", 0, *steps)])

    def total(method):
        return sum(tardiness(problem, method(problem, plan, BRIEF, seed)) for seed in range(5))

    assert total(partial(backwards, requeue)) < total(requeue)


def test_sliding_nests_shapes_that_appending_cannot():
    problem, plan = one_order([[("A", 1), ("B", 6), ("A", 1)], *[[("A", 1), ("C", 1)]] * 4], no_wait=True)
    slid, appended = pack(problem, plan, BRIEF, 0), reorder(problem, plan, BRIEF, 0, 0.02)
    assert first_fault(problem, slid) is None
    assert tardiness(problem, slid) == 8 * HOUR < tardiness(problem, appended)


def test_tabu_search_reaches_the_load_bound_of_a_crowded_shop_through_windows():
    problem, plan = one_order(jobs(4, 50, "ABCDEFGH", shuffled=True))
    found = search_blocks(problem, plan, Budget(0.1, repeatable=True), 0)
    assert first_fault(problem, found) is None
    assert tardiness(problem, found) == lower_bound(problem) < tardiness(problem, plan)


def no_wait_shop(count, latest_due):
    dice, routes = Random(2), jobs(1, count, "ABCDEFGH", shuffled=True)
    return problem_of(
        [
            order(f"P{n}", dice.randint(30, latest_due), *chain("j", route, no_wait=True))
            for n, route in enumerate(routes)
        ]
    )


@pytest.mark.parametrize("latest_due", [30, 150, 330])
def test_the_beam_packs_a_no_wait_shop_tighter_than_annealing(latest_due):
    (problem, plan), budget = no_wait_shop(30, latest_due), Budget(0.1, repeatable=True)
    found = pack(problem, plan, budget, 0)
    assert first_fault(problem, found) is None
    assert tardiness(problem, found) < tardiness(problem, resequence(problem, plan, budget, 0, 1.0))
    assert (found.start == pack(problem, plan, budget, 0).start).all()


def test_an_interrupted_beam_still_gives_a_whole_plan():
    problem, plan = no_wait_shop(30, 150)
    assert first_fault(problem, pack(problem, plan, Budget(1e6, interrupted=lambda: True), 0)) is None


def test_a_crowded_shop_ends_less_late_when_tardiness_is_squared_at_first(monkeypatch):
    routes, dice = jobs(1, 30, "ABCDEFGHIJKLMNO", shuffled=True), Random(2)
    problem, plan = problem_of(
        [order(f"P{n}", dice.randint(100, 200), *chain("j", route)) for n, route in enumerate(routes)]
    )

    def total():
        found = [resequence(problem, plan, Budget(0.1, repeatable=True), seed, 1.0) for seed in range(4)]
        assert [first_fault(problem, each) for each in found] == [None] * 4
        assert max(tardiness(problem, each) for each in found) <= tardiness(problem, plan)
        return sum(tardiness(problem, each) for each in found)

    squared = total()
    assert not problem.orders["ramp"].any()
    monkeypatch.setattr("nowait.planning.sequencing.annealing.SEQUENCES", SEQUENCES._replace(ramp=0))
    assert squared < total()


@KINDS
def test_no_plan_beats_the_lower_bound(calendars, setups):
    for seed in range(20, 35):
        events = plannable(tiny_plant(Random(seed), calendars=calendars, setups=setups))
        problem, first = problem_of(events)
        best = BruteForce(events).least_tardiness(tardiness(problem, first) / HOUR) * HOUR
        assert path_bound(problem) <= lower_bound(problem) <= best


def test_the_lower_bound_counts_the_load_on_a_pool_of_machines():
    problem, _ = problem_of([order(f"P{n}", 2, step("a", A=2, B=2), weight=3) for n in range(4)])
    assert (path_bound(problem), lower_bound(problem)) == (0, 3 * (1 + 2) * HOUR)


def test_solve_gives_each_worker_one_long_round():
    routes, dice = jobs(7, 100, "ABCDE", shuffled=True), Random(8)
    orders = [order(f"P{n}", dice.randint(9, 99), *chain("j", route)) for n, route in enumerate(routes)]
    problem, plan = problem_of([*orders, order("Q", 0, step("a", A=1, B=1))])
    search, given = Portfolio(problem, plan, SearchOptions(0, workers=2, rolling=False)), []
    while len(given) < 20 and sum(each.seconds > 8 for each in given) < 2:
        given.append(search.next_round(10.0))
        search.take(given[-1], Outcome(plan, "search"))
    assert [type(each) for each in given[-2:]] == [Anneal, Propose]
    assert max(each.seconds for each in given[:-2]) < 1


def test_the_portfolio_gives_its_time_to_the_contender_that_pays():
    routes, dice = jobs(5, 80, "ABCDE", shuffled=False), Random(6)
    problem, plan = problem_of(
        [order(f"P{n}", dice.randint(100, 400), *chain("j", route)) for n, route in enumerate(routes)]
    )
    search, left, spent = Portfolio(problem, plan, SearchOptions(0, repeatable=True, rolling=False)), 1.0, {}
    while work := search.next_round(left):
        search.take(work, work.run(lambda: False))
        left, spent[type(work)] = left - work.seconds, spent.get(type(work), 0) + work.seconds
    assert spent[Propose] > 3 * spent[Anneal]
    assert tardiness(problem, search.best) < tardiness(problem, plan)


def test_the_order_of_keys_in_the_json_changes_nothing():
    def backwards(value):
        if isinstance(value, dict):
            return {key: backwards(value[key]) for key in reversed(value)}
        return [backwards(each) for each in value] if isinstance(value, list) else value

    def slots(events):
        orders = planned(events).workshops["0"].floor.orders.values()
        return [operation.slot for each in orders for operation in each.operations.values()]

    twins = [order(f"P{n}", 1, step("a", "b", A=2, B=2, C=2), step("b", C=1, B=1)) for n in range(5)]
    for events in twins, *(tiny_plant(Random(seed), calendars=1, setups=1) for seed in range(5)):
        assert slots(events) == slots(backwards(events))

"""A plant with people and pins gets plans as good and as steady as a plain one."""

import json
from dataclasses import replace
from functools import cache
from random import Random

import pytest

from nowait import Scheduler
from nowait.contract.records import write_event
from nowait.contract.times import format_time, parse_time
from nowait.generator import PRESETS, generate
from nowait.planning.budget import Budget
from nowait.planning.local_search import Relaxed, resequence
from nowait.planning.objective import tardiness
from nowait.planning.retiming import follow, tightened
from tests.planning.test_optimum import problem_of
from tests.planning.test_tactics import chain, jobs
from tests.seeded import examples
from tests.shop import HOUR, Shop, defined, order, shift, step
from tests.workshop.plant_events import need, needing, pinned, resource

SCARCE = replace(
    PRESETS["jobbing"], orders=40, operations=180, machines=10, shifts=2, people=6, attended=0.4, static=True
)


@cache
def searched():
    events = [json.loads(write_event(each)) for each in generate(SCARCE, 3)]
    now = max(parse_time(each["time"], None) for each in events)
    scheduler = Scheduler(feedback="reported", promise="sequence", window="30m")
    plan = [*scheduler.handle(events, now).revisions, *scheduler.improve(0.5).revisions][-1]
    return scheduler.save(), plan, now


def answer_to(change, delay):
    saved, plan, now = searched()
    answer = Scheduler.restore(saved).handle([change | {"time": format_time(now + delay)}], now + delay)
    return [plan, *answer.revisions][-1].weighted_tardiness


@examples(5)
def test_a_pin_where_work_already_is_costs_nothing(rng):
    _, plan, _ = searched()
    row = rng.choice([each for each in plan.operations if each["state"] == "planned"])
    place = {key: row[key] for key in ("order", "operation", "machine", "start")}
    assert 0 < answer_to({"type": "operation.pinned", **place}, 0) <= plan.weighted_tardiness


@pytest.mark.parametrize("delay", [0, 120, 300])
def test_a_plan_stays_good_when_its_starts_are_a_little_late(delay):
    _, plan, _ = searched()
    for row in plan.orders[::10]:
        later = format_time(parse_time(row["due"], None) + 24 * HOUR)
        found = answer_to({"type": "order.changed", "order": row["order"], "due": later}, delay)
        assert found <= 1.2 * plan.weighted_tardiness + 5 * HOUR


def test_a_crew_that_is_never_short_costs_a_line_nothing():
    dice, routes = Random(1), jobs(2, 15, "ABCDE", shuffled=False)
    dues = [dice.randint(30, 90) for _ in routes]

    def least_late(*needs):
        events = [resource("Crew", capacity=5)]
        for n, route in enumerate(routes):
            events.append(order(f"P{n}", dues[n], *(needing(each, *needs) for each in chain("j", route))))
        events.append(order("Drill", 500, needing(step("all", Yard=1 / 60), need("Crew", count=5))))
        problem, plan = problem_of(events)
        assert Relaxed(problem, plan).is_a_guide
        return tardiness(problem, resequence(problem, plan, Budget(0.2, repeatable=True), 0, 1.0))

    assert 0 < least_late(need("Crew")) <= 1.05 * least_late()


@pytest.mark.parametrize("others", [0, 12])
def test_unpinned_work_has_no_say_in_whether_a_pin_holds(others):
    shop, welder = Shop(), need("Welder")
    busy = [order(f"B{n}", 1, needing(step("x", M=1), welder), weight=100) for n in range(others)]
    feeder = needing(step("cut", "weld", M=3, pausable=False), welder)
    wanted = order("P", 99, feeder, needing(step("weld", N=1), welder))
    shop.send(0, defined("M", shift(6, 14)), resource("Welder", shift(6, 14)), *busy, wanted)
    assert not shop.send(0, pinned("P.weld", 9)).refused
    assert shop.slot("P.cut") == ("M", 6, 9)
    assert shop.slot("P.weld") == ("N", 9, 10)
    shop.audit()


def test_a_margin_that_would_push_work_past_the_end_of_its_shift_is_given_up():
    halves = (order(name, 14, step("a", M=4, pausable=False)) for name in "PQ")
    problem, plan = problem_of([defined("M", shift(6, 14)), *halves])
    problem.operations["margin"] = 600
    assert tardiness(problem, tightened(problem, plan)) > 0
    assert tardiness(problem, follow(problem, plan, tighten=True)) == 0

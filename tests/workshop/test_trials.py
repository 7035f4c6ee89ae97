"""The choice between the searched plan and the rules, and that each gives valid revisions on any floor."""

from dataclasses import replace

import pytest

from nowait.generator import PRESETS, generate
from nowait.offline.logs import as_log
from nowait.offline.simulation.habits import Habits
from nowait.offline.simulation.noise import Noise
from nowait.offline.simulation.rules import rules_for
from nowait.offline.simulation.runs import Study, run_seed
from nowait.offline.simulation.scenario import read_scenarios
from nowait.planning.simulation.policies import PLAN, likely_rules
from nowait.workshop import scenarios
from nowait.workshop.choice import Choice
from nowait.workshop.learning import expected_scatter
from nowait.workshop.settings import Settings
from tests import chance, plant_chance
from tests.seeded import examples
from tests.shop import HOUR, Shop, order, started, step
from tests.twins import Twins
from tests.workshop.test_any_habit import PoorFloor

FOLLOWS_REPORTS = {"feedback": "reported", "promise": "sequence", "spread": 0.3}


def test_one_trial_s_small_lead_changes_nothing_and_a_lasting_one_does():
    choice, found = Choice(), {PLAN: 0.05, "jobbing": 0}
    policies = [(choice := choice.after_trial(found, now)).policy for now in range(8)]
    assert (policies[0], policies[-1]) == (PLAN, "jobbing")
    assert choice.after_trial({PLAN: 0, "jobbing": 0.05}, 9).policy == "jobbing"


def test_a_trial_has_the_plan_the_rules_for_the_shop_s_shape_and_the_rule_in_force():
    shop = Shop(**FOLLOWS_REPORTS, window=HOUR // 2)
    shop.workshop.floor.choice = Choice("assembly")
    shop.send(0, *(order(name, 9, step("a", Saw=1, Laser=1)) for name in "PQR"))
    assert shop.workshop.search_request().trial.policies == (PLAN, "jobbing", "assembly")


def test_the_choice_survives_a_restart():
    shop = Shop(**FOLLOWS_REPORTS)
    shop.send(0, order("P", 9, step("a", Saw=1)))
    choice = shop.workshop.floor.choice = Choice("staffed", {PLAN: 0.25, "staffed": 0}, 17)
    shop.restart()
    assert shop.workshop.floor.choice == choice


@pytest.mark.parametrize(
    ("settings", "is_tied"),
    [({"promise": "times"}, False), ({"feedback": "assumed"}, False), ({"spread": None}, False), ({}, True)],
    ids=["times are promised", "no reports", "no scatter", "no-wait"],
)
def test_no_rule_is_tried_where_it_could_not_keep_what_is_asked(settings, is_tied):
    shop = Shop(**FOLLOWS_REPORTS | {"window": HOUR} | settings)
    steps = step("a", "b", no_wait=is_tied, Saw=2), step("b", Mill=2)
    shop.send(0, *(order(f"P{number}", 5, *steps) for number in range(4)))
    assert shop.workshop.search_request().trial is None


def test_a_plan_that_waits_for_an_urgent_order_s_material_wins_its_trial():
    """No rule looks at work that has not been released."""
    shop = Shop(**FOLLOWS_REPORTS, window=HOUR // 2)
    urgent = order("Urgent", 3, step("a", Saw=1), release=1)
    shop.send(0, urgent, order("Long", 99, step("a", Saw=9)), order("Other", 99, step("a", Saw=9)))
    request = shop.workshop.search_request()
    excess = request.trial.comparison(request.plan, 0.01, 0).run(lambda: False).excess
    assert excess.pop(PLAN) == 0
    assert min(excess.values()) > 0.1


@pytest.mark.parametrize(
    ("steps", "likely"),
    [
        ([step("a", "b", Saw=1), step("b", Mill=2)], "single machines"),
        ([step("a", "b", Saw=1), step("b", Mill=2, Twin=2)], "jobbing"),
        ([step("a", "b", Saw=0.1), step("b", Mill=40)], "uneven steps"),
        ([step("a", "c", Saw=1), step("b", "c", Mill=1), step("c", Bench=1)], "assembly"),
    ],
)
def test_a_shop_s_shape_tells_which_rule_is_likely(steps, likely):
    shop = Shop(**FOLLOWS_REPORTS)
    shop.send(0, order("P", 99, *steps))
    assert likely_rules(scenarios.draft_scenario(shop.workshop.floor, 0.3).scenario)[0] == likely


def busy_shop(steps=None):
    shop = Shop(feedback="reported", promise="sequence", window=HOUR // 2)
    steps = steps or [step("a", "b", Saw=1), step("b", Mill=2, Twin=2)]
    shop.send(0, *(order(f"P{number}", number + 2, *steps) for number in range(30)))
    return shop


def test_a_floor_that_has_yet_to_begin_is_planned_on_paper():
    shop = busy_shop()
    shop.send(0.2, order("Late", 50, step("a", Saw=1)))
    assert expected_scatter(shop.workshop.floor) == 0
    assert scenarios.policy_of(shop.workshop.floor) == PLAN


@pytest.mark.parametrize("news", [[started("P0.a", "Saw")], []], ids=["a report", "silence"])
def test_a_busy_floor_at_work_starts_with_the_rule_for_its_shape_but_gets_no_odds(news):
    shop = busy_shop()
    shop.send(0.5, *news)
    shop.restart()
    shop.send(1)
    assert scenarios.policy_of(shop.workshop.floor) == "jobbing"
    assert all(each.odds is None for each in shop.workshop.floor.orders.values())
    shop.audit()


def test_an_assembly_plant_starts_with_the_plan():
    shop = busy_shop([step("a", "c", Saw=1), step("b", "c", Mill=1), step("c", Bench=1)])
    shop.send(0.5)
    shop.send(1)
    assert expected_scatter(shop.workshop.floor) > 0
    assert scenarios.policy_of(shop.workshop.floor) == PLAN


def test_a_busy_jobbing_shop_goes_over_to_a_rule_and_repeats_exactly(monkeypatch):
    chosen, after_trial = [], Choice.after_trial
    monkeypatch.setattr(
        Choice, "after_trial", lambda *given: chosen.append(after_trial(*given)) or chosen[-1]
    )
    recipe = replace(
        PRESETS["jobbing"], machines=12, centres=4, orders=50, operations=150, load=1.2, allowance=1.5
    )
    found, _ = read_scenarios(as_log(generate(recipe, 1)), HOUR)
    settings, habits = Settings(HOUR // 2, **FOLLOWS_REPORTS), Habits("queues", "batched")
    study = Study(found, Noise(0.3), settings, rules_for(found)[:1], [1], 0.05, habits=habits)
    first, again = (run_seed(study, 1) for _ in range(2))
    assert (first.scheduler, first.forecasts) == (again.scheduler, again.forecasts)
    assert first.scheduler.unfinished == 0
    assert chosen[-1].policy != PLAN


@pytest.fixture
def with_any_ties(monkeypatch):
    monkeypatch.setattr(scenarios, "_MOST_TIED", 1)


@pytest.mark.usefixtures("with_any_ties")
@pytest.mark.parametrize("source", [chance, plant_chance], ids=["machines", "plant"])
@examples(20)
def test_any_events_under_any_policy(source, rng):
    twins = Twins(rng, source, **FOLLOWS_REPORTS)
    for _ in range(3):
        twins.a_trial_ends()
        twins.go_on(8)
    twins.run(2)


@pytest.mark.usefixtures("with_any_ties")
@pytest.mark.parametrize("source", [chance, plant_chance], ids=["machines", "plant"])
@examples(10)
def test_any_habit_under_any_policy(source, rng):
    floor = PoorFloor(rng, source, **FOLLOWS_REPORTS)
    for _ in range(6):
        floor.a_trial_ends()
        floor.work_goes_on()
        floor.go_on(2)
    floor.run(2)

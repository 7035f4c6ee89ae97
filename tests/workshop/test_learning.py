"""Durations corrected by the floor's reports, the odds of each order, and plans that allow for scatter."""

from random import Random

import pytest

from nowait.planning.engine import SearchOptions
from nowait.planning.objective import is_hedged
from nowait.workshop.timings import REMEMBERED_RUNS, Run, Timings, believed
from tests.shop import (
    HOUR,
    Shop,
    changed,
    defined,
    down,
    failed,
    finished,
    hours_of,
    order,
    shift,
    started,
    step,
)
from tests.workshop.plant_events import need, needing, resource


def work(shop, factors, machine="Saw", name="a"):
    """One order of an hour for each factor, which takes that many hours."""
    for factor in factors:
        done = f"Done{len(shop.sent)}"
        shop.send(
            shop.now,
            order(done, shop.now + 99, step(name, **{machine: 1})),
            started(f"{done}.{name}", machine),
        )
        shop.send(shop.now + factor, finished(f"{done}.{name}"))


def taught(factors, **settings):
    shop = Shop(feedback="reported", promise="sequence", window=24 * HOUR, **settings)
    work(shop, factors)
    return shop


def planned_hours(shop, name="a"):
    shop.send(shop.now, order("New", shop.now + 9, step(name, Saw=2)))
    _, start, end = shop.slot(f"New.{name}")
    assert shop.row(f"New.{name}").get("duration", 2 * HOUR) == round((end - start) * HOUR)
    shop.audit()
    return end - start


def scattered(count, mean=1.0, seed=0):
    dice = Random(seed)
    return [mean * dice.lognormvariate(-0.045, 0.3) for _ in range(count)]


@pytest.mark.parametrize(
    ("factors", "hours"),
    [([1.5] * 12, 3), ([0.5] * 12, 1), (scattered(60, 1.5), 3), ([1.5] * 6 + [16] + [1.5] * 6, 3)],
    ids=["slow", "fast", "slow and scattered", "one forgotten scan"],
)
def test_a_machine_s_pace_is_learned_and_survives_a_restart(factors, hours):
    shop = taught(factors, learn=True)
    shop.restart()
    assert planned_hours(shop) == pytest.approx(hours, rel=0.08)


@pytest.mark.parametrize("factors", [[1] * 12, [1] * 5 + [16] + [1] * 5, [16], [1.5, 1.5], scattered(40)])
def test_chance_and_a_forgotten_scan_teach_nothing(factors):
    assert planned_hours(taught(factors, learn=True)) == pytest.approx(2)


def paces_found(paces, seed):
    timings = {
        name: Timings(
            Run(str(n), round(1000 * f)) for n, f in enumerate(scattered(15, pace, 99 * seed + name))
        )
        for name, pace in enumerate(paces)
    }
    return [each.machine.factor for each in believed(timings).values()]


def test_among_many_machines_chance_makes_none_slow_or_fast():
    assert sum(paces_found([1] * 25, seed) == [1] * 25 for seed in range(40)) >= 36


def test_wide_scatter_is_not_taken_for_standards_that_are_off():
    rng = Random(0)
    machines = [
        Timings(Run(str(n % 7), round(1000 * rng.lognormvariate(-0.21, 0.65))) for n in range(30))
        for _ in range(60)
    ]
    assert sum(len(each.standards) for each in machines) < 0.04 * 7 * len(machines)


@pytest.mark.parametrize("paces", [[1.7] + [1] * 24, [1.3, 1 / 1.3, 1, 1, 1] * 5], ids=["one", "many"])
def test_machines_that_are_off_are_found_among_many(paces):
    assert sum(paces_found(paces, seed)[0] > 1.05 for seed in range(40)) >= 36


def test_nothing_is_corrected_unless_asked():
    assert planned_hours(taught([1.5] * 12)) == pytest.approx(2)


@pytest.mark.parametrize(("name", "hours"), [("a", 2), ("deburr", 4)])
def test_one_standard_that_is_off_is_told_from_its_machine(name, hours):
    shop = taught([1] * 20, learn=True)
    work(shop, [2] * 8, name="deburr")
    assert planned_hours(shop, name) == pytest.approx(hours, rel=0.08)


def test_what_is_learned_is_bounded_and_follows_a_change():
    shop = taught([2] * 20 + [1] * REMEMBERED_RUNS, learn=True)
    assert (len(shop.workshop.floor.machines["Saw"].timings.runs), planned_hours(shop)) == (
        REMEMBERED_RUNS,
        pytest.approx(2),
    )


def test_work_goes_to_the_machine_that_is_really_faster():
    shop = taught([2] * 8, learn=True)
    shop.send(shop.now, order("New", 0, step("a", Saw=1, Mill=1.4)))
    assert shop.slot("New.a")[0] == "Mill"


def test_a_learned_duration_that_fits_no_shift_blocks_nothing():
    shop = taught([2] * 8, learn=True)
    shop.send(shop.now, defined("Saw", shift(0, 3)), order("New", 0, step("a", pausable=False, Saw=2)))
    assert (shop.slot("New.a"), "duration" in shop.row("New.a")) == (("Saw", 24, 26), False)
    shop.audit()


def test_learned_durations_that_make_a_group_collide_are_left_out():
    shop = taught([2] * 8, learn=True)
    branches = (
        step("a", "join", no_wait=True, Saw=1),
        step("b", "c", no_wait=True, Saw=1),
        step("c", "join", no_wait=True, Mill=1),
    )
    shop.send(shop.now, order("New", 0, *branches, step("join", Bench=1)))
    assert (shop.slot("New.join")[1] - shop.now, shop.refusals) == (2, [])
    shop.audit()


def odds(shop, name):
    row = next(row for row in shop.last.orders if row["order"] == name)
    return (row["on_time"], hours_of(row["completion_p90"]) - shop.now) if "on_time" in row else None


@pytest.mark.parametrize(("due", "chance"), [(5, 0.02), (10, 0.56), (14, 0.9), (40, 1)])
def test_the_odds_of_one_operation_follow_the_assumed_spread(due, chance):
    shop = Shop(spread=0.3)
    shop.send(0, order("P", due, step("a", Saw=10)))
    assert odds(shop, "P") == (pytest.approx(chance, abs=0.02), pytest.approx(14.04, abs=0.2))
    assert shop.finish() == {"P": max(0, 10 - due)}
    assert odds(shop, "P")[0] == (due >= 10)


@pytest.fixture
def two_orders():
    shop = Shop(feedback="reported", promise="sequence", spread=0.3)
    shop.send(0, order("P", 11, step("a", "b", Saw=5), step("b", Bay=5)), order("Q", 5, step("a", Drill=0.3)))
    shop.send(0, started("P.a", "Saw"))
    yield shop
    shop.audit()


def chance_and_p90(shop):
    return next((row["on_time"], row["completion_p90"]) for row in shop.last.orders if row["order"] == "P")


def test_starts_and_finishes_leave_the_odds_as_they_are_for_half_an_hour(two_orders):
    before = chance_and_p90(two_orders)
    two_orders.send(0.2, started("Q.a", "Drill"))
    two_orders.restart()
    two_orders.send(0.4, finished("Q.a"))
    assert (chance_and_p90(two_orders), odds(two_orders, "Q")) == (before, (1, 0))
    two_orders.send(4.5, order("R", 9, step("a", Drill=1)))
    assert chance_and_p90(two_orders) != before


@pytest.mark.parametrize(
    ("news", "chance"), [(finished("P.a"), 1), (down("Bay", until=20), 0), (changed("P", due=30), 1)]
)
def test_the_odds_follow_news_that_matters_at_once(two_orders, news, chance):
    assert 0.5 < odds(two_orders, "P")[0] < 0.9
    two_orders.send(0.1, news)
    assert odds(two_orders, "P")[0] == pytest.approx(chance, abs=0.05)


def last_in_a_queue(due):
    """Behind four hours of work that is planned first, with an hour of its own."""
    shop = Shop(spread=0.3, window=4 * HOUR)
    shop.send(0, *(order(f"Ahead{n}", 0, step("a", Saw=1)) for n in range(4)))
    shop.send(0, order("P", due, step("a", Saw=1)))
    assert shop.slot("P.a")[1:] == (4, 5)
    return odds(shop, "P")


def test_an_order_that_is_just_in_time_behind_a_queue_is_more_likely_late():
    """Work that is promised a time does not start sooner, so delays add up and gains do not."""
    assert 0.2 < last_in_a_queue(5)[0] < 0.45


def test_the_scatter_of_the_work_ahead_adds_up():
    assert last_in_a_queue(10) == (1, pytest.approx(6.1, abs=0.3))


def test_no_reshuffle_brings_an_order_in_before_its_own_work_can_end():
    assert last_in_a_queue(0.5)[0] == 0


def test_an_overrun_at_the_end_of_a_shift_costs_the_night():
    shop = Shop(spread=0.3)
    shop.send(0, defined("Saw", shift(0, 8)), order("P", 12, step("a", Saw=7.5)))
    chance, p90 = odds(shop, "P")
    assert (0.55 < chance < 0.75, 24 < p90 < 28) == (True, True)


@pytest.mark.parametrize(
    ("factors", "given"), [(scattered(9), False), ([1] * 12, False), (scattered(12), True)]
)
def test_odds_need_a_basis(factors, given):
    shop = taught(factors)
    planned_hours(shop)
    assert (odds(shop, "New") is not None) == given


def test_forecasts_that_keep_failing_are_widened():
    shop = taught([], spread=0.1)
    for number in range(12):
        shop.send(shop.now, order(f"P{number}", 999, step("a", Saw=1)))
        shop.send(shop.now + 3, started(f"P{number}.a", "Saw"))
        shop.send(shop.now + 1, finished(f"P{number}.a"))
    shop.restart()
    assert shop.workshop.floor.doubt > 2


@pytest.mark.parametrize(("spread", "first"), [(None, "Short"), (0.3, "Tight")])
def test_a_hedged_plan_does_not_spend_an_order_s_last_slack(spread, first):
    shop = Shop(spread=spread)
    shop.send(0, order("Tight", 5, step("a", Saw=4)), order("Short", 99, step("a", Saw=1)))
    assert shop.slot(f"{first}.a")[1] == 0


@pytest.mark.parametrize(
    ("spread", "hours", "welder"), [(None, 7.9, "Early"), (0.3, 7.9, "Late"), (0.3, 5, "Early")]
)
def test_a_hedged_plan_does_not_give_a_run_to_someone_whose_shift_it_barely_fits(spread, hours, welder):
    shop = Shop(spread=spread)
    shop.send(0, resource("Early", shift(0, 8)), resource("Late", shift(2, 16)))
    shop.send(0, order("P", 11, needing(step("a", Bay=hours), need("Early", "Late"))))
    assert shop.last.operations[0]["resources"] == {welder: 1}
    shop.audit()


@pytest.mark.parametrize(("spread", "has_margin"), [(None, False), (0.3, True)])
def test_a_hedged_plan_leaves_a_margin_before_a_handover(spread, has_margin):
    shop = Shop(spread=spread, promise="sequence")
    shop.send(0, order("Busy", 0, step("a", Press=6)))
    shop.send(0, order("P", 0, step("heat", "forge", no_wait=True, Oven=1), step("forge", Press=1)))
    assert (shop.slot("P.forge")[1] > 6) == has_margin
    shop.finish()


@pytest.mark.parametrize(("setup", "start"), [(0, 1), (1, 1.5)])
def test_no_margin_follows_an_idle_machine_since_the_start_would_recede_with_every_answer(setup, start):
    shop = Shop(spread=0.6, feedback="reported", promise="sequence")
    steps = step("heat", "forge", no_wait=True, Oven=0.5), step("forge", family="steel", Press=6)
    earlier = order("Earlier", 9, step("a", family="iron", Press=1))
    shop.send(0, defined("Press", setups={"iron steel": setup}), earlier, started("Earlier.a", "Press"))
    shop.send(1, finished("Earlier.a"), order("P", 0, *steps))
    assert shop.slot("P.heat")[1] == start


def test_in_sequence_a_long_run_is_expected_to_take_a_while_yet():
    shop = taught([], spread=0.3)
    shop.send(0, order("P", 9, step("a", Saw=4)), started("P.a", "Saw"))
    shop.send(4.5, order("Q", 9, step("a", Mill=1)))
    assert shop.slot("P.a")[2] == pytest.approx(5.45, abs=0.1)
    shop.audit()


def test_in_sequence_a_hedged_search_ends_by_itself_and_its_plan_waits_for_the_next_fact():
    shop, dice = Shop(feedback="reported", promise="sequence", spread=0.3, window=HOUR), Random(1)
    for number in range(12):
        steps = [
            step(f"s{n}", f"s{n + 1}" * (n < 2), **{name: dice.randint(1, 4)})
            for n, name in enumerate(dice.sample("ABC", 3))
        ]
        shop.send(0, order(f"P{number}", dice.randint(5, 30), *steps))
    request = shop.workshop.search_request()
    search = shop.workshop.engine.search(request.problem, request.plan, SearchOptions(0, repeatable=True))
    while work := search.next_round(0.03):
        search.take(work, work.run(lambda: False))
    assert (
        is_hedged(request.problem),
        shop.workshop.offer(request, search.best, "search", finished=search.finished),
    ) == (True, True)
    assert (shop.publish_improvement().revisions, shop.workshop.search_request()) == ([], None)
    before, first = shop.last.total_tardiness, min(shop.last.operations, key=lambda row: row["start"])
    shop.send(0.001, finished(f"{first['order']}.{first['operation']}"))
    assert shop.last.total_tardiness < before
    shop.audit()


def test_a_machine_stays_set_up_for_work_that_has_failed():
    shop = Shop(feedback="reported")
    shop.send(0, defined("Booth", setups={"* *": 1}), order("A", 1, step("a", family="red", Booth=1)))
    shop.send(0, order("B", 9, step("a", family="white", Booth=1)), started("A.a", "Booth"))
    shop.send(2, finished("A.a", time=1), started("B.a", "Booth"))
    shop.send(3, failed("B.a"))
    assert (shop.slot("B.a"), "setup" in shop.row("B.a")) == (("Booth", 3, 4), False)
    shop.audit()

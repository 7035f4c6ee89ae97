"""What a machine's definition does to the plan."""

from random import Random

import pytest

from tests import chance
from tests.shop import WEEKDAYS, Shop, cancelled, defined, hours_of, order, shift, step

FRIDAY = 4 * 24


def test_long_work_pauses_over_the_weekend():
    shop = Shop()
    shop.send(FRIDAY, defined("Mill", shift(7, 13, WEEKDAYS)), order("P", 7 * 24, step("a", Mill=9)))
    assert (shop.slot("P.a"), shop.finish()) == (("Mill", FRIDAY + 7, 7 * 24 + 10), {"P": 10})


def test_a_no_wait_group_waits_for_an_opening_that_holds_it():
    shop = Shop()
    shop.send(12, defined("Oven", shift(6, 15)), defined("Press", shift(6, 15)))
    shop.send(12, order("P", 30, step("heat", "forge", no_wait=True, Oven=2), step("forge", Press=2)))
    assert (shop.slot("P.heat"), shop.finish()) == (("Oven", 30, 32), {"P": 4})


def test_shifts_that_touch_across_midnight_are_one_opening():
    shop = Shop()
    shop.send(
        12, defined("Oven", shift(20, 2), shift(2, 5)), order("P", 30, step("a", pausable=False, Oven=9))
    )
    assert shop.slot("P.a") == ("Oven", 20, 29)


@pytest.mark.parametrize(
    ("saturday", "start", "end"), [(chance.CLOCKS_GO_FORWARD, 4, 27.5), (chance.CLOCKS_GO_BACK, 3, 10.5)]
)
def test_a_night_shift_follows_the_change_of_clocks(saturday, start, end):
    """From 21:00 to 05:00 has seven hours in spring and nine in autumn. `saturday` is at 16:00 UTC."""
    shop = Shop(start=saturday)
    shop.send(saturday, defined("Mill", shift(21, 5), timezone="Europe/Berlin"))
    shop.send(saturday, order("P", saturday, step("a", Mill=7.5)))
    assert (shop.slot("P.a")[1] - saturday, shop.finish()) == (start, {"P": end})


def test_a_new_calendar_keeps_the_work_done_so_far():
    shop = Shop()
    shop.send(0, order("P", 9, step("a", Mill=5)))
    shop.send(3, defined("Mill", shift(8, 16)))
    assert (shop.slot("P.a"), shop.finish()) == (("Mill", 0, 10), {"P": 1})


def test_an_order_is_blocked_until_a_calendar_has_room():
    shop = Shop()
    bake = step("mix", "bake", Bowl=1), step("bake", pausable=False, Oven=6)
    shop.send(0, order("P", 20, *bake), order("Q", 20, step("a", Oven=1), release=8))
    shop.send(0.5, defined("Oven", shift(8, 12)))
    blocked = shop.last.orders[0]
    assert (blocked["completion"], blocked["tardiness"]) == (None, None)
    assert blocked["blocked"] == "no opening of its machines is long enough for operation 'bake'"
    assert [(row["order"], row["operation"]) for row in shop.last.operations] == [("P", "mix"), ("Q", "a")]
    shop.send(10, defined("Oven", shift(8, 18)))
    assert (shop.slot("P.bake"), shop.finish()) == (("Oven", 10, 16), {"Q": 0, "P": 0})


def test_a_group_whose_machines_are_never_open_together_is_blocked_or_goes_elsewhere():
    shop = Shop()
    shop.send(0, defined("Oven", shift(0, 4)), defined("Press", shift(10, 14)))
    heat = step("heat", "forge", no_wait=True, Oven=1)
    shop.send(
        0, order("P", 9, heat, step("forge", Press=1)), order("Q", 9, heat, step("forge", Press=1, Anvil=3))
    )
    assert (["blocked" in row for row in shop.last.orders], shop.slot("Q.forge")) == (
        [True, False],
        ("Anvil", 1, 4),
    )
    assert shop.finish() == {"Q": 0}


@pytest.mark.parametrize("always", [[shift(0, 24)], [shift(6, 18), shift(18, 6)]])
def test_a_calendar_that_never_closes_equals_none(always):
    def revisions(shifts, seed):
        dice, shop, now = Random(seed), Shop(), chance.CLOCKS_GO_FORWARD
        shop.send(now, *(defined(name, *shifts, timezone="Europe/Berlin") for name in chance.MACHINES))
        for hour in range(now, now + 12):
            shop.send(hour, dice.choice((chance.order, chance.outage, chance.repair))(dice, hour))
        return [revision.to_json() for revision in shop.revisions]

    for seed in range(4):
        assert revisions(always, seed) == revisions([], seed)


def painted(name, due, colour, hours=1, **fields):
    return order(name, due, step("a", family=colour, Booth=hours), **fields)


def test_families_are_batched_and_the_setup_is_on_its_row():
    shop = Shop()
    shop.send(0, defined("Booth", setups={"black yellow": 3, "yellow black": 5}))
    shop.send(0, painted("P", 2, "black", 2), painted("Q", 9, "yellow", 2), painted("R", 10, "black", 2))
    row = shop.row("Q.a")
    assert (shop.slot("Q.a"), row["setup"], hours_of(row["setup_start"])) == (("Booth", 7, 9), 3 * 3600, 4)
    assert ("setup" in shop.row("R.a"), shop.finish()) == (False, {"P": 0, "R": 0, "Q": 0})


@pytest.mark.parametrize(
    ("before", "after", "hours"),
    [
        ("red", "white", 1),
        ("red", "blue", 2),
        ("green", "blue", 3),
        ("white", "blue", 3),
        ("green", "pink", 4),
        ("white", "white", 5),
        ("red", "red", 0),
        ("blue", "blue", 0),
        ("green", "green", 0),
        ("*", "*", 0),
        ("red", None, 0),
        (None, "blue", 0),
    ],
)
def test_the_most_specific_setup_wins_even_after_the_order_before_has_left(before, after, hours):
    shop = Shop()
    rules = {"red white": 1, "red *": 2, "* blue": 3, "* *": 4, "white white": 5}
    shop.send(0, defined("Booth", setups=rules), painted("P", 9, before, 2))
    shop.send(2)
    shop.send(2, painted("Q", 9, after))
    assert (shop.slot("Q.a")[1], shop.row("Q.a").get("setup", 0)) == (2 + hours, hours * 3600)
    shop.finish()


def test_a_setup_takes_open_time_and_may_run_before_the_part_arrives():
    shop = Shop()
    shop.send(0, defined("Booth", shift(0, 2), shift(4, 20), setups={"* *": 2}), painted("P", 1, "red"))
    shop.send(0, order("Q", 9, step("sand", "paint", Bench=5), step("paint", family="blue", Booth=1)))
    assert (shop.slot("Q.paint"), hours_of(shop.row("Q.paint")["setup_start"])) == (("Booth", 5, 6), 1)
    shop.finish()


def bridged():
    """Black to white is slow, but quick by way of grey."""
    shop = Shop(window=4 * 3600)
    shop.send(0, defined("Booth", setups={"black white": 6}), painted("P", 1, "black"))
    shop.send(0, painted("White", 3, "white"), painted("Grey", 9, "grey"))
    return shop


def test_a_detour_that_is_quicker_than_the_direct_setup_is_taken():
    shop = bridged()
    assert (shop.slot("White.a"), shop.finish()) == (("Booth", 2, 3), {"P": 0, "White": 0, "Grey": 0})


def test_cancelling_the_detour_brings_the_direct_setup_back():
    shop = bridged()
    shop.send(0.5, cancelled("Grey"))
    assert (shop.slot("White.a"), shop.moved) == (
        ("Booth", 7, 8),
        {"White.a": "machine Booth needs a setup first"},
    )
    shop.finish()


def test_an_order_released_years_ahead_is_planned_on_its_shifts():
    shop, monday = Shop(), 200 * 7 * 24
    shop.send(0, defined("Mill", shift(7, 13, WEEKDAYS)), order("Near", 9, step("a", Mill=1)))
    shop.send(1, order("Far", 9, step("a", Mill=9), release=monday))
    assert (shop.slot("Near.a"), shop.slot("Far.a")) == (("Mill", 7, 8), ("Mill", monday + 7, monday + 34))
    shop.audit()

"""Placing, replacing, changing and cancelling orders, and the promise to the floor."""

import pytest

from tests.shop import Shop, cancelled, changed, defined, order, stamp, step


def two_steps(due=9, saw=3, **fields):
    return order("P", due, step("cut", "weld", Saw=saw), step("weld", Torch=2), **fields)


def test_branches_run_side_by_side_and_the_longest_path_sets_the_end():
    shop = Shop()
    frame = step("tube", "frame", Saw=4), step("frame", "bike", Torch=3)
    shop.send(0, order("P", 7.5, *frame, step("wheel", "bike", Lathe=5), step("bike", Bench=1)))
    assert (shop.slot("P.wheel"), shop.slot("P.bike")) == (("Lathe", 0, 5), ("Bench", 7, 8))
    assert shop.finish() == {"P": 0.5}


def test_an_order_with_several_roots_is_complete_when_all_are():
    shop = Shop()
    shop.send(0, order("P", 1, step("a", Saw=1), step("b", Lathe=4)))
    assert shop.finish() == {"P": 3}


def test_no_wait_siblings_end_together_on_different_machines():
    shop = Shop()
    resin, hardener = (step(name, "mix", no_wait=True, Small=1, Large=4) for name in ("resin", "hardener"))
    shop.send(0, order("P", 2, resin, hardener, step("mix", Drum=1)))
    assert {shop.slot("P.resin"), shop.slot("P.hardener")} == {("Small", 3, 4), ("Large", 0, 4)}
    assert shop.finish() == {"P": 3}


def test_an_impossible_order_is_refused_and_its_neighbour_is_planned():
    shop = Shop()
    twins = [step(name, "mix", no_wait=True, Pot=1) for name in "ab"]
    answer = shop.send(0, order("Bad", 9, *twins, step("mix", Drum=1)), two_steps())
    assert [(at, refusal.cause) for at, refusal in answer.refused.items()] == [(0, "impossible")]
    assert "Pot" not in shop.workshop.floor.machines
    assert (shop.last.events, shop.finish()) == (["e1"], {"P": 0})


def test_orders_that_are_overdue_on_arrival_start_at_once():
    shop = Shop()
    shop.send(10, order("P", 7, step("a", Saw=1)), order("Q", 6, step("a", Lathe=2), release=0))
    assert (len(shop.revisions), shop.finish()) == (1, {"P": 4, "Q": 6})


def test_the_heavier_order_goes_first():
    shop = Shop()
    shop.send(0, order("Light", 2, step("a", Saw=2)), order("Heavy", 3, step("a", Saw=3), weight=5))
    assert (shop.last.total_tardiness, shop.finish()) == (3 * 3600, {"Heavy": 0, "Light": 3})


def test_what_feeds_or_is_tied_to_work_in_the_window_is_dispatched():
    shop = Shop()
    tied = step("heat", "forge", no_wait=True, Oven=5), step("forge", "pack", Press=1)
    shop.send(0, order("P", 9, *tied, step("die", "forge", Mill=1), step("pack", Bench=1)))
    states = [shop.state(f"P.{name}") for name in ("heat", "forge", "die", "pack")]
    assert (states, shop.last.frozen_until) == (["dispatched"] * 3 + ["planned"], stamp(2))


def test_a_rush_order_waits_for_dispatched_work_but_not_for_planned_work():
    shop = Shop()
    shop.send(0, order("P", 99, step("a", "b", Saw=1.5), step("b", "c", Saw=3), step("c", Saw=2)))
    shop.send(1, order("Rush", 2, step("a", Saw=0.5)))
    assert (shop.slot("Rush.a"), shop.moved) == (("Saw", 4.5, 5), {})
    assert shop.finish() == {"Rush": 3, "P": 0}


def test_planned_work_stays_where_it_was_when_moving_it_gains_nothing():
    shop = Shop()
    shop.send(0, *(order(f"P{n}", 90 - n, step("a", Saw=3, Mill=3)) for n in range(6)))
    before = shop.last.operations
    shop.send(0, order("New", 50, step("a", Saw=3, Mill=3)), changed("P0", due=40))
    assert shop.last.operations[:6] == before


def test_windows_follow_one_another_until_the_order_is_done():
    shop = Shop()
    shop.send(0, two_steps())
    shop.finish()
    seen = [(r.source, r.time, [row["state"] for row in r.operations]) for r in shop.revisions]
    assert seen == [
        ("heuristic", stamp(0), ["dispatched", "planned"]),
        ("window", stamp(2), ["running", "dispatched"]),
        ("window", stamp(4), ["done", "running"]),
        ("window", stamp(6), ["done", "done"]),
    ]
    assert shop.workshop.next_wakeup is None


def test_work_of_no_length_needs_no_gap():
    shop = Shop()
    shop.send(0, order("P", 9, step("a", Saw=5)))
    shop.send(1, order("Q", 1, step("sign", "stamp", no_wait=True, Saw=0), step("stamp", Saw=0)))
    assert shop.finish() == {"P": 0, "Q": 0}


def test_a_cancelled_order_frees_its_machine_at_once():
    shop = Shop()
    shop.send(0, order("Long", 8, step("a", Saw=8), weight=9), order("Next", 4, step("a", Saw=3)))
    shop.send(1, cancelled("Long"))
    assert ([row["order"] for row in shop.last.orders], shop.slot("Next.a")) == (["Next"], ("Saw", 1, 4))
    assert shop.finish() == {"Next": 0}


def test_a_cancellation_does_not_pull_dispatched_work_forward():
    shop = Shop()
    shop.send(0, order("First", 1, step("a", Saw=1)), order("Next", 2, step("a", Saw=3)))
    shop.send(0.25, cancelled("First"))
    assert (shop.slot("Next.a"), shop.finish()) == (("Saw", 1, 4), {"Next": 2})


def test_a_replacement_leaves_begun_work_as_it_is():
    shop = Shop()
    shop.send(0, two_steps())
    shop.send(2.5, order("P", 5, step("cut", "weld", Laser=1), step("weld", Robot=4)))
    assert (shop.slot("P.cut"), shop.slot("P.weld")) == (("Saw", 0, 3), ("Robot", 3, 7))
    assert (shop.moved, shop.finish()) == ({"P.weld": "its order was replaced"}, {"P": 2})


def test_running_work_that_a_replacement_drops_keeps_its_machine():
    shop = Shop()
    shop.send(0, two_steps())
    shop.send(1, order("P", 9, step("trim", Saw=1)))
    assert (shop.slot("P.trim"), shop.finish()) == (("Saw", 3, 4), {"P": 0})


def test_the_same_order_again_moves_nothing():
    shop = Shop()
    shop.send(0, two_steps(saw=1))
    shop.send(0.5, two_steps(saw=1))
    assert (shop.slot("P.weld"), shop.moved, shop.finish()) == (("Torch", 1, 3), {}, {"P": 0})


def test_a_later_release_moves_only_work_that_has_not_begun():
    shop = Shop()
    shop.send(0, two_steps(saw=1))
    shop.send(0.5, changed("P", release=8))
    assert (shop.slot("P.cut"), shop.slot("P.weld")) == (("Saw", 0, 1), ("Torch", 8, 10))
    assert (shop.moved, shop.finish()) == ({"P.weld": "its order is released later"}, {"P": 1})


def test_an_earlier_release_brings_planned_work_forward():
    shop = Shop()
    shop.send(0, two_steps(release=20))
    shop.send(1, changed("P", release=0))
    assert (shop.slot("P.cut"), shop.finish()) == (("Saw", 1, 4), {"P": 0})


def test_a_new_due_date_reorders_planned_work():
    shop = Shop()
    shop.send(0, *(order(name, due, step("a", Saw=3)) for name, due in (("P", 3), ("Q", 8), ("R", 9))))
    shop.send(1, changed("R", due=6), changed("Q", due=9))
    assert (shop.slot("R.a"), shop.finish()) == (("Saw", 3, 6), {"P": 0, "Q": 0, "R": 0})


def test_a_change_that_changes_nothing_waits_for_the_next_revision():
    shop = Shop()
    shop.send(0, two_steps())
    assert shop.send(1, changed("P", due=9)).revisions == []
    shop.send(2)
    assert (shop.last.source, shop.last.events) == ("window", ["e1"])


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("Gone", "order: 'Gone' was cancelled"),
        ("Done", "order: 'Done' is already finished"),
        ("Opem", "order: unknown order 'Opem'; did you mean 'Open'?"),
    ],
)
def test_an_order_that_is_not_open_cannot_be_changed(name, reason):
    shop = Shop()
    shop.send(0, order("Gone", 9, step("a", Saw=4)), order("Done", 9, step("a", Mill=4)))
    shop.send(0, order("Open", 9, step("a", Lathe=12)))
    shop.send(1, cancelled("Gone"))
    answer = shop.send(8, changed(name, due=1), cancelled(name))
    assert ([refusal.reason for refusal in answer.refused.values()], answer.revisions) == ([reason] * 2, [])


def test_strict_machines_refuse_an_undefined_one_and_name_the_nearest():
    shop = Shop(strict_machines=True)
    shop.send(
        0, defined("Saw"), defined("Lathe"), order("P", 9, step("a", Sow=1)), order("Q", 9, step("a", Saw=1))
    )
    assert [each.reason for each in shop.refusals] == [
        "operations[0].machines: machine 'Sow' is not defined; did you mean 'Saw'?"
    ]
    assert shop.finish() == {"Q": 0}


def test_labels_are_handed_back():
    shop = Shop()
    shop.send(0, order("P", 9, step("a", Saw=1) | {"job": "lid", "meta": {"drawing": 7}}, meta=["urgent"]))
    row = shop.row("P.a")
    assert (row["job"], row["meta"], shop.last.orders[0]["meta"]) == ("lid", {"drawing": 7}, ["urgent"])


def test_an_order_sent_again_keeps_its_release():
    shop = Shop()
    shop.send(0, two_steps(release=20))
    shop.send(1, two_steps())
    assert shop.slot("P.cut")[1] == 20
    shop.send(2, changed("P", release=10))
    shop.send(3, two_steps())
    assert (shop.slot("P.cut")[1], shop.finish()) == (10, {"P": 6})


def test_an_order_placed_again_after_it_finished_gives_a_warning():
    shop = Shop()
    shop.send(0, two_steps(), order("Gone", 9, step("a", Mill=1)), cancelled("Gone"))
    (warning,) = shop.send(8, two_steps(), order("Gone", 9, step("a", Mill=1))).warnings
    assert warning.startswith("order 'P' had finished")

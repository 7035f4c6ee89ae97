"""Breakdowns and maintenance."""

from tests.shop import Shop, defined, down, order, started, step, up


def shop_with(*steps, due=5, **settings):
    shop = Shop(**settings)
    shop.send(0, order("P", due, *steps))
    return shop


def casting(**moulds):
    return step("melt", "cast", no_wait=True, Furnace=3), step("cast", **moulds)


def test_running_work_pauses_and_goes_on():
    shop = shop_with(step("a", Saw=5, Mill=6))
    shop.send(2, down("Saw", until=4.5))
    assert (shop.slot("P.a"), shop.state("P.a"), shop.moved) == (("Saw", 0, 7.5), "running", {})
    assert (shop.outages, shop.finish()) == ([("Saw", 2, 4.5, False)], {"P": 2.5})


def test_work_that_may_not_pause_starts_afresh():
    shop = shop_with(step("a", pausable=False, Oven=5))
    shop.send(2, down("Oven", until=3))
    assert (shop.slot("P.a"), shop.moved) == (("Oven", 3, 8), {"P.a": "machine Oven is down"})
    assert shop.finish() == {"P": 3}


def test_dispatched_work_takes_another_machine_when_that_is_sooner():
    shop = shop_with(step("a", "b", Saw=1), step("b", Mill=1, Lathe=2))
    shop.send(0.5, down("Mill", until=9))
    assert (shop.slot("P.b"), list(shop.moved), shop.finish()) == (("Lathe", 1, 3), ["P.b"], {"P": 0})


def test_an_outage_moves_no_work_that_it_does_not_touch():
    shop = Shop(window=8 * 3600)
    shop.send(0, order("P", 1, step("a", Saw=1), release=1), order("Q", 7, step("a", Saw=1), release=5))
    shop.send(0.5, down("Saw", until=3))
    assert (shop.slot("P.a"), shop.slot("Q.a"), list(shop.moved)) == (("Saw", 3, 4), ("Saw", 5, 6), ["P.a"])
    shop.finish()


def test_a_no_wait_edge_is_held_on_another_machine():
    shop = shop_with(*casting(Mould=1, Spare=2.5))
    shop.send(1, down("Mould", until=4))
    assert (shop.slot("P.cast"), shop.broken, shop.finish()) == (("Spare", 3, 5.5), [], {"P": 0.5})


def test_a_no_wait_edge_that_cannot_be_held_is_reported():
    shop = shop_with(*casting(Mould=1))
    shop.send(1, down("Mould", until=7))
    assert (shop.slot("P.melt"), shop.slot("P.cast")) == (("Furnace", 0, 3), ("Mould", 7, 8))
    assert (shop.broken, shop.finish()) == (["P.melt"], {"P": 3})


def test_a_broken_edge_is_mended_when_the_machine_is_back_in_time():
    shop = shop_with(*casting(Mould=1))
    shop.send(1, down("Mould"))
    shop.send(2, up("Mould"))
    assert (shop.slot("P.cast"), shop.broken, shop.finish()) == (("Mould", 3, 4), [], {"P": 0})


def test_a_group_that_has_not_begun_moves_whole():
    shop = Shop()
    shop.send(0, order("P", 5, *casting(Mould=1), release=1))
    shop.send(0.5, down("Mould", until=7))
    assert (shop.slot("P.melt"), shop.broken, shop.finish()) == (("Furnace", 4, 7), [], {"P": 3})


def test_an_outage_in_the_middle_of_a_group_breaks_one_edge_only():
    chain = [step(name, fed, no_wait=True, **{name.upper(): 1}) for name, fed in ("ab", "bc", "cd")]
    shop = shop_with(*chain, step("d", D=1))
    shop.send(0.5, down("C", until=6))
    assert (shop.slot("P.b"), shop.slot("P.d"), shop.broken) == (("B", 1, 2), ("D", 7, 8), ["P.b"])
    shop.finish()


def test_other_dispatched_work_gives_way_to_hold_an_edge():
    shop = shop_with(*casting(Mould=1, Spare=1.5), window=6 * 3600)
    shop.send(0, order("Q", 9, step("a", Spare=2), release=2.5))
    shop.send(1, down("Mould", until=20))
    assert (shop.slot("P.cast"), shop.slot("Q.a"), shop.broken) == (
        ("Spare", 3, 4.5),
        ("Spare", 4.5, 6.5),
        [],
    )
    shop.finish()


def test_an_estimate_is_extended_until_the_machine_is_up():
    shop = shop_with(step("a", Saw=3), repair_time=3 * 3600)
    shop.send(2, down("Saw"))
    assert (shop.outages, shop.slot("P.a")) == ([("Saw", 2, 5, True)], ("Saw", 0, 6))
    shop.send(8.5)
    assert (shop.outages, shop.slot("P.a")) == ([("Saw", 2, 11, True)], ("Saw", 0, 12))
    shop.send(9, up("Saw"))
    assert (shop.outages, shop.finish()) == ([], {"P": 5})


def test_an_estimate_runs_on_while_no_order_is_open():
    shop = Shop()
    shop.send(0, down("Saw"))
    shop.send(41, order("P", 50, step("a", Saw=1)))
    assert (shop.outages, shop.slot("P.a")) == ([("Saw", 0, 44, True)], ("Saw", 44, 45))


def test_overlapping_outages_count_once():
    shop = shop_with(step("a", Saw=3))
    shop.send(1, down("Saw", until=4), down("Saw", from_=2, until=6), down("Saw", from_=3, until=5))
    assert shop.finish() == {"P": 3}


def test_a_repeated_breakdown_is_one_outage():
    shop = shop_with(step("a", Saw=3))
    shop.send(1, down("Saw"))
    shop.send(2, down("Saw"))
    assert shop.outages == [("Saw", 1, 6, True)]


def test_work_is_planned_around_maintenance():
    shop = Shop()
    shop.send(0, down("Oven", from_=2, until=4), down("Saw", from_=2, until=4))
    shop.send(0, order("P", 9, step("bake", pausable=False, Oven=3), step("cut", Saw=3)))
    assert (shop.slot("P.bake"), shop.slot("P.cut"), shop.finish()) == (
        ("Oven", 4, 7),
        ("Saw", 0, 5),
        {"P": 0},
    )


def test_up_ends_the_outage_in_progress_and_leaves_maintenance_ahead():
    shop = shop_with(step("a", Saw=3))
    shop.send(1, down("Saw"), down("Saw", until=9), down("Saw", from_=3), down("Saw", from_=20, until=21))
    shop.send(2, up("Saw"))
    assert shop.outages == [("Saw", 3, 7, True), ("Saw", 20, 21, False)]
    shop.finish()


def test_up_for_a_machine_that_is_not_down_changes_nothing():
    shop = shop_with(step("a", Saw=3))
    answer = shop.send(1, up("Saw"), up("Unheard of"))
    assert (answer.revisions, answer.refused) == ([], {})


def test_an_outage_told_late_undoes_work_that_was_only_assumed():
    shop = shop_with(step("a", "b", Saw=1), step("b", Mill=1))
    shop.send(1.5, down("Saw", time=0.5, until=3))
    assert (shop.slot("P.a"), shop.slot("P.b")) == (("Saw", 0, 3.5), ("Mill", 3.5, 4.5))
    shop.finish()


def test_a_late_outage_counts_when_a_definition_comes_with_it():
    shop = shop_with(step("a", pausable=False, Oven=1))
    shop.send(1.5, down("Oven", from_=0.25, until=0.5), defined("Oven"))
    assert shop.slot("P.a") == ("Oven", 1.5, 2.5)
    shop.finish()


def test_a_full_lane_slides_behind_an_outage():
    shop = Shop()
    shop.send(0, *(order(f"P{n}", 9, step("a", Saw=0.005)) for n in range(300)))
    shop.send(0, down("Saw", until=0.25))
    assert max(row["completion"] for row in shop.last.orders).endswith("T01:45:00Z")
    shop.finish()


def test_a_named_outage_is_replaced_and_can_be_withdrawn():
    shop = shop_with(step("a", Saw=3))
    shop.send(0, down("Saw", outage="oil", from_=1, until=2), down("Saw", outage="belt", from_=20, until=21))
    shop.send(0.5, down("Saw", outage="oil", from_=2, until=6))
    assert (shop.outages[0], shop.last.down[0]["outage"], shop.slot("P.a")[2]) == (
        ("Saw", 2, 6, False),
        "oil",
        7,
    )
    shop.restart()
    shop.send(1, up("Saw", outage="oil"))
    assert (shop.outages, shop.finish()) == ([("Saw", 20, 21, False)], {"P": 0})


def test_a_named_outage_in_progress_keeps_its_beginning_and_only_its_name_ends_it():
    shop = shop_with(step("a", Saw=3))
    shop.send(1, down("Saw", outage="belt"), down("Saw"))
    shop.send(2, down("Saw", outage="belt", until=9), up("Saw"))
    assert shop.outages == [("Saw", 1, 9, False)]
    assert shop.send(3, up("Saw", outage="bolt")).warnings == [
        "machine 'Saw' has no outage 'bolt'; did you mean 'belt'?"
    ]
    shop.send(4, up("Saw", outage="belt"))
    assert shop.finish() == {"P": 1}


def test_a_name_can_be_used_again_without_undoing_the_past():
    shop = shop_with(step("a", Saw=9))
    shop.send(1, down("Saw", outage="oil", until=2))
    shop.send(3, down("Saw", outage="oil", from_=5, until=6))
    assert shop.finish() == {"P": 6}


def test_a_start_ends_an_outage_with_no_end_but_not_one_with():
    shop = shop_with(step("a", Saw=1), step("b", Mill=1))
    shop.send(0, down("Saw"), down("Mill", until=3), down("Saw", from_=9))
    shop.send(1, started("P.a", "Saw"), started("P.b", "Mill"))
    assert shop.outages == [("Saw", 9, 13, True), ("Mill", 0, 3, False)]
    shop.finish()


def test_an_outage_for_a_machine_that_nothing_names_gives_a_warning():
    shop = Shop()
    assert shop.send(0, down("Lathe"), order("P", 9, step("a", Lathe=1))).warnings == []
    for hour in 1, 2:
        shop.restart()
        (warning,) = shop.send(hour, down("Lahte")).warnings
        assert (
            warning == "machine 'Lahte' has an outage, but nothing else has named it; did you mean 'Lathe'?"
        )

"""Reports that meet other news in the same second, or whose meaning later news changes."""

from tests.shop import (
    Shop,
    defined,
    down,
    event,
    failed,
    finished,
    order,
    paused,
    progressed,
    resumed,
    shift,
    started,
    step,
    up,
    withdrawn,
)


def test_a_second_failure_does_not_move_the_first_run_to_the_machine_planned_next():
    shop = Shop(window=6 * 3600)
    shop.send(0, order("P", 1, step("cut", Saw=3, Laser=0.5)), down("Laser"))
    shop.send(1, progressed("P.cut", done=0))
    shop.send(3, failed("P.cut"))
    assert shop.slot("P.cut")[0] == "Laser"
    shop.send(3.5, failed("P.cut"), order("Q", 9, step("drill", Drill=1)))
    assert [outage[0] for outage in shop.outages] == ["Laser"]
    shop.audit()


def test_work_that_is_assumed_to_have_resumed_ends_no_sooner_than_its_running_feeder():
    shop = Shop(promise="sequence")
    shop.send(0, order("P", 9, step("cut", "weld", Saw=2), step("weld", Bay=3)))
    shop.send(0, order("Q", 99, step("tack", Bay=1)))
    shop.send(2, started("P.weld", "Bay"))
    shop.send(2.5, started("Q.tack", "Bay"))
    shop.send(4, progressed("P.cut", 5))
    assert (shop.slot("P.cut")[2], shop.slot("P.weld")[2]) == (9, 9)
    shop.audit()


def test_a_capacity_that_is_told_after_a_start_takes_back_the_interruption_at_once():
    shop = Shop(feedback="reported")
    shop.send(0, order("P", 9, step("bake", Oven=4)), order("Q", 9, step("bake", Oven=4)))
    shop.send(0, started("P.bake", "Oven"))
    shop.send(1, started("Q.bake", "Oven"))
    assert shop.row("P.bake")["paused"]
    shop.send(2, defined("Oven", capacity=2, time=1))
    assert shop.slot("P.bake") == ("Oven", 0, 4) and "pauses" not in shop.row("P.bake")
    shop.audit()


def test_an_order_that_was_placed_anew_keeps_its_promises_when_the_finish_before_is_withdrawn():
    shop = Shop(window=1800)
    shop.send(0, order("P", 9, step("cut", Saw=1), release=5))
    shop.send(1, finished("P.cut", machine="Laser", id="wrong"))
    pin = event("operation.pinned", order="P", operation="weld", machine="Cell")
    shop.send(6, order("P", 20, step("cut", "weld", Saw=2), step("weld", Bay=1, Cell=2)), pin)
    shop.send(7, withdrawn("wrong"))
    assert (shop.slot("P.cut"), shop.slot("P.weld")) == (("Saw", 6, 8), ("Cell", 8, 10))
    assert shop.state("P.cut") == "running" and not shop.moved
    shop.audit()


def test_an_export_of_unchanged_operations_changes_only_the_terms_and_can_be_withdrawn():
    shop, steps = Shop(feedback="reported"), (step("cut", "weld", Saw=2), step("weld", Bay=1))
    shop.send(0, order("P", 2, *steps, meta="old", weight=3), started("P.cut", "Saw"))
    shop.send(1, order("P", 9, *steps, id="export"))
    (listed,) = shop.last.orders
    assert (listed["tardiness"], listed["weight"], listed.get("meta")) == (0, 1, None)
    assert (shop.slot("P.cut"), shop.slot("P.weld"), shop.moved) == (("Saw", 0, 2), ("Bay", 2, 3), {})
    shop.restart()
    shop.send(1.5, withdrawn("export"))
    (listed,) = shop.last.orders
    assert (listed["tardiness"], listed["weight"], listed["meta"]) == (3600, 3, "old")
    shop.audit()


def test_a_restart_changes_nothing_of_finished_work_that_had_no_length_at_first():
    shops = [Shop(feedback="reported") for _ in range(2)]
    for shop in shops:
        shop.send(0, order("P", 9, step("cut", Saw=4)), order("Q", 9, step("mark", Saw=0), step("b", Bay=1)))
        shop.send(0, started("P.cut", "Saw"))
        shop.send(1, started("Q.mark", "Saw"), finished("Q.mark"))
        shop.send(2, order("Q", 9, step("mark", Saw=1), step("b", Bay=1)))
    shops[1].restart()
    for shop in shops:
        shop.send(3, progressed("P.cut", 1))
    assert shops[0].snapshot() == shops[1].snapshot()


def test_an_interruption_of_no_length_passes_the_check():
    shop = Shop()
    shop.send(0, order("P", 9, step("cut", Saw=2), step("mark", Saw=1)))
    shop.send(0, started("P.cut", "Saw"))
    shop.send(1, started("P.mark", "Saw"))
    shop.send(1, finished("P.mark"))
    shop.send(1.5, up("Bay"), resumed("P.mark", time=1), down("Drill"))
    assert shop.slot("P.cut") == ("Saw", 0, 2)
    shop.audit()


def test_an_assumed_resumption_that_outlasts_a_withdrawn_pause_passes_the_check():
    shop = Shop(-8, window=6 * 3600)
    send = shop.send_after_a_stop
    send(-8, order("P", 0, step("cut", "weld", Saw=1), step("weld", Saw=3)))
    send(-8, started("P.weld", "Saw"))
    send(-7, started("P.cut", "Saw"))
    send(-5.5, defined("Saw", shift(0, 8)))
    send(-5, paused("P.weld", id="wrong"))
    send(-4, withdrawn("wrong"))
    assert shop.row("P.weld")["state"] == "running"
    shop.audit()

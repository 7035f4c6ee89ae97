"""What is kept of dispatched work under each promise, and what a rush may do to it."""

import pytest

from tests.shop import Shop, cancelled, changed, down, finished, hours_of, order, started, step

PROMISES = pytest.mark.parametrize("promise", ["times", "sequence"])


def queue(promise, *dues, hours=1, **settings):
    """Orders A, B and so on, all dispatched on one machine in that order."""
    shop = Shop(promise=promise, window=12 * 3600, **settings)
    for name, due in zip("ABCDE", dues, strict=False):
        shop.send(0, order(name, due, step("a", Saw=hours)))
    return shop


def starts(shop):
    return {row["order"]: hours_of(row["start"]) for row in shop.last.operations}


@PROMISES
@pytest.mark.parametrize("over", [1 / 3600, 0.5, 2.5])
def test_an_overrun_slides_the_queue_in_its_order(promise, over):
    shop = queue(promise, 1, 20, 20, 20)
    shop.send(1 + over, finished("A.a"))
    assert starts(shop) == pytest.approx({"A": 0, "B": 1 + over, "C": 2 + over, "D": 3 + over})
    assert list(shop.moved) == ["B.a", "C.a", "D.a"] * (promise == "times")
    shop.finish()


@PROMISES
def test_an_overrun_leaves_an_idle_twin_alone_while_nothing_gets_late(promise):
    shop = Shop(promise=promise, feedback="reported")
    shop.send(0, order("A", 1, step("a", Saw=1)), order("B", 30, step("a", Saw=1, Mill=2.5)))
    shop.send(0, started("A.a", "Saw"))
    shop.send(1.9, finished("A.a"))
    assert shop.slot("B.a") == ("Saw", 1.9, 2.9)
    shop.audit()


@PROMISES
def test_an_overrun_changes_turns_when_that_is_less_late(promise):
    shop = queue(promise, 1, 20, 3)
    shop.send(1.9, finished("A.a"))
    assert (starts(shop)["C"] <= 2, set(shop.moved) >= {"B.a"}) == (True, True)
    assert shop.finish() == pytest.approx({"A": 0.9, "B": 0, "C": 0})


def test_a_repair_is_judged_with_the_planned_work_that_follows():
    """B is on time either way, but sliding it holds up P, which is not dispatched yet."""
    shop = Shop()
    shop.send(0, order("A", 1, step("a", Saw=1)), order("B", 30, step("a", Saw=2, Mill=4)))
    shop.send(0, order("P", 5, step("a", Saw=2), release=3))
    shop.send(1.75, finished("A.a"))
    assert (list(shop.moved), shop.finish()) == (["B.a"], {"A": 0.75, "B": 0, "P": 0})


@PROMISES
@pytest.mark.parametrize("feedback", ["assumed", "reported"])
def test_a_day_of_work_that_is_each_a_minute_over_loses_only_those_minutes(promise, feedback):
    shop, done = Shop(promise=promise, feedback=feedback), set()
    shop.send(0, *(order(f"J{n}", 0.5 * (n + 1), step("a", Saw=0.5)) for n in range(24)))
    while waiting := [row for row in shop.last.operations if row["order"] not in done]:
        row = min(waiting, key=lambda row: row["start"])
        begins = max(shop.now, hours_of(row["start"]))
        shop.send(begins, started(f"{row['order']}.a", "Saw"))
        shop.send(begins + 31 / 60, finished(f"{row['order']}.a"))
        done.add(row["order"])
    assert (len(done), shop.now) == (24, pytest.approx(12.4))
    shop.audit()


@pytest.mark.parametrize("room", [finished("A.a"), cancelled("A")])
def test_in_sequence_dispatched_work_moves_up_unlisted(room):
    shop = queue("sequence", 9, 9, 9)
    shop.send(0.25, room)
    assert (shop.slot("B.a"), shop.slot("C.a"), shop.moved) == (("Saw", 0.25, 1.25), ("Saw", 1.25, 2.25), {})
    shop.finish()


def test_in_sequence_a_small_gain_changes_no_turn():
    shop = queue("sequence", 1, 20, 3)
    shop.send(1.05, finished("A.a"))
    assert (starts(shop), shop.moved) == (pytest.approx({"A": 0, "B": 1.05, "C": 2.05}), {})


def test_in_sequence_work_stays_dispatched_when_it_slides_out_of_the_window():
    shop = Shop(promise="sequence")
    shop.send(0, order("A", 99, step("a", "b", Saw=1), step("b", Mill=1)))
    shop.send(0.5, down("Saw", until=9))
    assert (shop.slot("A.b"), shop.state("A.b"), shop.moved) == (("Mill", 9.5, 10.5), "dispatched", {})
    shop.finish()


def test_in_sequence_a_start_out_of_turn_is_listed():
    shop = queue("sequence", 9, 9, 9, feedback="reported")
    shop.send(0, started("B.a", "Saw"))
    assert (starts(shop), list(shop.moved)) == ({"A": 1, "B": 0, "C": 2}, ["A.a", "B.a"])
    shop.audit()


@PROMISES
def test_without_rush_an_urgent_order_waits_for_dispatched_work(promise):
    shop = queue(promise, 1, 20)
    shop.send(0.25, order("R", 1.5, step("a", Saw=0.5)))
    assert (starts(shop), shop.moved) == ({"A": 0, "B": 1, "R": 2}, {})
    shop.finish()


@PROMISES
def test_a_rush_order_goes_ahead_of_work_that_has_not_begun(promise):
    shop = queue(promise, 1, 20, 20)
    shop.send(0.25, order("R", 1.5, step("a", Saw=0.5), rush=True))
    assert starts(shop) == {"A": 0, "R": 1, "B": 1.5, "C": 2.5}
    assert shop.moved["B.a"] == "it makes way for rush order R"
    assert shop.finish() == {"A": 0, "R": 0, "B": 0, "C": 0}


@PROMISES
def test_an_open_order_can_be_rushed_and_only_that_once(promise):
    shop = queue(promise, 1, 20, 20, 20)
    shop.send(0.25, changed("C", due=2, rush=True))
    assert starts(shop) == {"A": 0, "C": 1, "B": 2, "D": 3}
    shop.send(0.5, changed("D", due=2))
    assert (starts(shop)["D"], shop.moved) == (3, {})
    shop.finish()


@PROMISES
@pytest.mark.parametrize(("dues", "rush_due"), [((1, 20), 20), ((1, 2, 3), 2.25)])
def test_a_rush_that_gains_nothing_moves_nothing(promise, dues, rush_due):
    shop = queue(promise, *dues)
    shop.send(0.25, order("R", rush_due, step("a", Saw=1), weight=0.1, rush=True))
    assert (starts(shop)["B"], shop.moved) == (1, {})
    shop.finish()


@PROMISES
@pytest.mark.parametrize(
    ("due", "until", "machine"), [(3.5, 9, "Mill"), (3, 2, "Mill"), (30, 9, "Saw"), (300, 72, "Mill")]
)
def test_work_that_an_outage_will_interrupt_takes_a_twin_if_that_pays(promise, due, until, machine):
    shop = Shop(promise=promise)
    shop.send(0, order("A", due, step("a", Saw=2, Mill=2.1), release=1))
    shop.send(0.1, down("Saw", from_=1.5, until=until))
    assert (shop.slot("A.a")[:2], shop.moved) == (
        (machine, 1),
        {"A.a": "machine Saw is down"} if machine == "Mill" else {},
    )
    shop.finish()


def test_work_that_keeps_its_time_but_not_its_turn_is_listed():
    shop = queue("sequence", 20, 2)
    shop.send(0, changed("A", release=2), changed("B", release=1))
    assert (starts(shop), sorted(shop.moved)) == ({"A": 2, "B": 1}, ["A.a", "B.a"])
    shop.finish()

"""After a withdrawal the workshop goes on as if the event had never come."""

import pytest

from nowait.contract import limits
from tests.shop import (
    Shop,
    cancelled,
    changed,
    defined,
    down,
    event,
    failed,
    finished,
    order,
    paused,
    stamp,
    started,
    step,
    up,
    withdrawn,
)

STEPS = step("cut", "weld", Saw=2, Laser=3), step("weld", "paint", Bay=3), step("paint", Booth=1)


@pytest.fixture
def shop():
    shop = Shop(feedback="reported", promise="sequence")
    shop.send(0, order("P", 99, *STEPS, id="placed"))
    yield shop
    shop.audit()


def undo(shop, hours, event_id="wrong"):
    shop.restart()
    answer = shop.send(hours, withdrawn(event_id))
    assert not answer.refused
    return answer


def pinned(path, **fields):
    name, operation = path.split(".")
    return event("operation.pinned", order=name, operation=operation, **fields)


def test_a_start_on_the_wrong_step_leaves_no_step_done(shop):
    shop.send(0, started("P.paint", "Booth", id="wrong"))
    assert shop.state("P.weld") == "done"
    undo(shop, 0.5)
    assert [shop.slot(f"P.{name}")[1:] for name in ("cut", "weld", "paint")] == [
        (0.5, 2.5),
        (2.5, 5.5),
        (5.5, 6.5),
    ]


def test_a_wrong_finish_that_closed_the_order_brings_it_back_with_its_work(shop):
    shop.send(0, started("P.cut", "Saw"))
    shop.send(1, finished("P.paint", id="wrong"))
    shop.send(1.25, order("Q", 99, step("a", Mill=9)))
    assert [row["order"] for row in undo(shop, 1.5).reopened] == ["P"]
    assert (shop.slot("P.cut"), shop.state("P.cut"), shop.results) == (("Saw", 0, 2), "running", {})


def test_work_that_a_wrong_start_interrupted_has_lost_nothing(shop):
    shop.send(0, started("P.cut", "Saw"), order("Q", 99, step("a", Saw=1)))
    shop.send(1, started("Q.a", "Saw", id="wrong"))
    undo(shop, 1.5)
    assert (shop.slot("P.cut"), "pauses" in shop.row("P.cut"), shop.slot("Q.a")) == (
        ("Saw", 0, 2),
        False,
        ("Saw", 2, 3),
    )


def test_a_withdrawn_start_no_longer_ends_a_breakdown_or_a_pin(shop):
    shop.send(0, down("Saw"), pinned("P.cut", machine="Laser"))
    shop.send(1, started("P.cut", "Saw", id="wrong"))
    assert (shop.outages, "pinned" in shop.row("P.cut")) == ([], False)
    undo(shop, 1.5)
    assert (shop.outages, shop.row("P.cut")["pinned"]) == ([("Saw", 0, 4, True)], True)


def test_a_withdrawn_outage_gives_back_the_work_done_in_it(shop):
    shop.send(0, started("P.cut", "Saw"), down("Saw", until=1, id="wrong"))
    shop.send(1.5, paused("P.cut"))
    assert shop.slot("P.cut")[2] == 3
    undo(shop, 1.5)
    assert shop.slot("P.cut")[2] == 2


def test_a_withdrawn_repair_leaves_the_machine_down_until_later_work(shop):
    shop.send(0, down("Saw"))
    shop.send(1, up("Saw", id="wrong"))
    undo(shop, 5)
    assert shop.outages == [("Saw", 0, 8, True)]


def test_a_withdrawn_failure_and_a_withdrawn_pin_restore_what_was_before(shop):
    shop.send(0, started("P.cut", "Saw"), pinned("P.paint", start=stamp(20)))
    shop.send(1, failed("P.cut", id="wrong"), pinned("P.paint", start=stamp(30), id="later"))
    undo(shop, 1.25)
    undo(shop, 1.25, "later")
    assert (shop.slot("P.cut"), shop.slot("P.paint")[1]) == (("Saw", 0, 2), 20)


def test_later_changes_stand_when_a_change_or_a_replacement_is_withdrawn(shop):
    shop.send(0, started("P.cut", "Saw"), changed("P", due=50, weight=3, id="change"))
    shop.send(1, order("P", 70, step("weld", Bay=8), id="wrong"), changed("P", due=60))
    undo(shop, 1.5)
    assert (shop.slot("P.cut"), shop.slot("P.weld")) == (("Saw", 0, 2), ("Bay", 2, 5))
    assert (shop.last.orders[0]["due"], shop.last.orders[0]["weight"]) == (stamp(60), 3)
    undo(shop, 1.5, "change")
    assert (shop.last.orders[0]["due"], shop.last.orders[0]["weight"]) == (stamp(60), 1)


@pytest.mark.parametrize("closing", [cancelled("P"), finished("P.paint")])
def test_an_order_that_was_placed_anew_meanwhile_was_only_replaced(shop, closing):
    shop.send(0, started("P.cut", "Saw"))
    shop.send(2, finished("P.cut"))
    shop.send(3, closing | {"id": "wrong"})
    shop.send(4, order("P", 80, *STEPS))
    undo(shop, 5)
    assert (shop.state("P.cut"), shop.slot("P.weld"), shop.last.orders[0]["due"]) == (
        "done",
        ("Bay", 5, 8),
        stamp(80),
    )


def test_orders_wait_again_for_one_that_comes_back(shop):
    shop.send(0, order("Q", 99, step("a", Mill=1) | {"after": ["P"]}))
    shop.send(0, cancelled("P", id="wrong"))
    undo(shop, 0)
    assert shop.slot("Q.a") == ("Mill", 6, 7)


def test_an_order_that_comes_back_closes_no_cycle_of_orders(shop):
    shop.send(0, order("Q", 99, step("a", Mill=1) | {"after": ["P"]}))
    shop.send(0.1, cancelled("P", id="cancel"))
    shop.send(0.2, order("P", 99, step("cut", Saw=1) | {"after": ["Q"]}))
    shop.send(0.3, withdrawn("cancel"))
    assert (shop.refusals, shop.slot("Q.a")[2] <= shop.slot("P.cut")[1]) == ([], True)
    shop.audit()


def test_what_a_wrong_finish_taught_is_forgotten(shop):
    shop.send(0, started("P.cut", "Saw"))
    shop.send(0.5, finished("P.cut", id="wrong"))
    assert [run.permille for run in shop.workshop.floor.machines["Saw"].timings.runs] == [250]
    undo(shop, 1)
    shop.send(3, finished("P.cut"))
    assert [run.permille for run in shop.workshop.floor.machines["Saw"].timings.runs] == [1500]


def test_where_work_is_assumed_it_goes_on_as_it_had_been():
    shop = Shop()
    shop.send(0, order("P", 0, step("a", Saw=6)))
    shop.send(1, finished("P.a", id="wrong"))
    undo(shop, 2)
    assert (shop.slot("P.a"), shop.finish()) == (("Saw", 0, 6), {"P": 6})


def test_what_cannot_be_withdrawn_is_refused_with_the_cause(shop):
    shop.send(0, defined("Saw", id="definition"), started("P.cut", "Saw", id="once"), withdrawn("once"))
    shop.send(0, *map(withdrawn, ("placed", "definition", "once", "nothing")))
    causes = "cancel the order instead", "cannot be withdrawn", "it has been already", "has accepted no event"
    assert [cause in each.reason for cause, each in zip(causes, shop.refusals, strict=True)] == [True] * 4


def test_it_works_for_seven_days_and_old_reports_are_summed_up():
    shop = Shop(feedback="reported", window=86_400)
    shop.send(
        0, order("P", 999, step("a", Saw=500)), order("Q", 999, step("a", Saw=1)), started("P.a", "Saw")
    )
    shop.send(10, started("Q.a", "Saw", id="old"))
    shop.send(11, finished("Q.a"))
    shop.send(12, started("P.a", "Saw"))
    shop.send(100, paused("P.a", id="wrong"))
    undo(shop, 100 + limits.REMEMBERED_FOR / 3600)
    assert (shop.slot("P.a"), len(shop.row("P.a")["pauses"])) == (("Saw", 0, 502), 1)
    assert shop.send(270, withdrawn("old")).refused and not len(shop.workshop.floor.archive)
    shop.audit()

"""Stamps, stops, repeated ids, and what is refused as too large."""

import pytest

from nowait.contract import limits
from tests.shop import Shop, cancelled, changed, down, finished, order, stamp, step, up


def small(name="P", hours=3, **fields):
    return order(name, 9, step("a", Saw=hours), **fields)


def test_an_order_stamped_late_is_not_planned_in_the_past():
    shop = Shop()
    shop.send(5, small(time=1))
    assert (shop.last.time, shop.slot("P.a"), shop.finish()) == (stamp(5), ("Saw", 5, 8), {"P": 0})


def test_a_stamp_a_little_ahead_moves_the_clock_which_then_does_not_go_back():
    shop = Shop()
    shop.send(0, small(time=0.05))
    shop.send(0.01, small("Q"))
    assert [revision.time for revision in shop.revisions] == [stamp(0.05)] * 2
    shop.finish()


@pytest.mark.parametrize(
    ("wild", "causes"),
    [
        (small("W", time=5000), []),
        (cancelled("P", time=5000), []),
        (down("Mill", time=5000), []),
        (finished("P.a", time=5000), ["clock"]),
        (up("Saw", time=5000), ["clock"]),
        (small("W", time=500_000), ["limit"]),
    ],
)
def test_a_wild_stamp_does_not_drag_the_clock(wild, causes):
    shop = Shop()
    shop.send(0, small(), down("Saw", from_=0.5))
    shop.send(1, wild)
    shop.send(1.5, order("Q", 9, step("a", Lathe=1)))
    assert (shop.slot("Q.a"), [each.cause for each in shop.refusals]) == (("Lathe", 1.5, 2.5), causes)


def test_after_a_long_stop_only_dispatched_work_is_taken_as_done():
    shop = Shop()
    shop.send(0, order("P", 9, step("a", "b", Saw=3), step("b", Mill=1)))
    answer = shop.send_after_a_stop(100, small("Q"))
    assert [revision.source for revision in answer.revisions] == ["window", "heuristic"]
    assert (shop.state("P.a"), shop.slot("P.b")) == ("done", ("Mill", 100, 101))
    shop.finish()


def test_a_most_wait_that_ran_out_during_a_stop_is_listed_as_broken():
    shop = Shop()
    cure = step("a", "b", Saw=1) | {"min_wait": 5 * 3600, "max_wait": 6 * 3600}
    shop.send(0, order("P", 9, cure, step("b", Mill=1)))
    shop.send_after_a_stop(20)
    assert (shop.slot("P.b"), shop.broken) == (("Mill", 20, 21), ["P.a"])
    shop.finish()


def test_a_missed_window_is_a_stop_even_if_no_work_came_due():
    shop = Shop(feedback="reported", promise="sequence", spread=0.3, window=1800)
    shop.send(0, order("P", 0, step("a", Saw=1), release=6))
    shop.send_after_a_stop(6)
    row, late = shop.row("P.a"), shop.last.orders[0]
    row.update(start=stamp(7), end=stamp(8))
    late.update(completion=stamp(8), tardiness=8 * 3600)
    assert not any("only opens a window" in fault for fault in shop.faults())


def test_a_timer_that_is_a_moment_late_moves_nothing():
    shop = Shop()
    shop.send(0, order("P", 9, step("a", "b", Saw=2), step("b", Mill=1)))
    shop.wake(shop.workshop.next_wakeup + 2)
    assert (shop.last.time, shop.slot("P.b")) == (stamp(2), ("Mill", 2, 3))


def test_an_id_seen_before_is_dropped_even_after_its_order_is_finished():
    shop = Shop()
    assert shop.send(0, small(id="x"), small("Q", id="x")).duplicates == [1]
    assert shop.finish() == {"P": 0}
    answer = shop.send(50, small(id="x"))
    assert (answer.duplicates, answer.revisions) == ([0], [])


def test_a_refused_event_leaves_its_id_free():
    shop = Shop()
    shop.send(0, cancelled("P", id="x"), small(id="x"))
    assert shop.last.events == ["x"]


def test_the_memory_of_ids_orders_and_outages_is_bounded(monkeypatch):
    monkeypatch.setattr(limits, "REMEMBERED_EVENTS", 40)
    monkeypatch.setattr(limits, "REMEMBERED_ORDERS", 10)
    shop = Shop()
    for day in range(50):
        shop.send(24 * day, small(f"P{day}"), cancelled(f"P{day}"), down("Saw", until=24 * day + 1))
    floor = shop.workshop.floor
    assert len(shop.workshop.seen) <= 42
    assert {f"e{number}" for number in range(110, 150)} <= shop.workshop.seen.keys()
    assert (len(floor.closed_orders), len(floor.machines["Saw"].outages)) == (10, 8)


@pytest.mark.parametrize(
    ("limit", "value", "excess"),
    [
        ("OPEN_OPERATIONS", 1, small("Q")),
        ("OPEN_WORK", 5 * 3600, small("Q")),
        ("MACHINES_PER_WORKSHOP", 1, order("Q", 9, step("a", Mill=1))),
        ("OUTAGES_PER_MACHINE", 1, down("Saw", from_=7, until=8)),
        ("LOOK_AHEAD", 99 * 3600, changed("P", release=100, due=1)),
        ("LOOK_AHEAD", 99 * 3600, down("Saw", until=100)),
    ],
)
def test_an_event_past_a_limit_is_refused_and_changes_nothing(monkeypatch, limit, value, excess):
    monkeypatch.setattr(limits, limit, value)
    shop = Shop()
    shop.send(0, small(), down("Saw", from_=5, until=6))
    before = shop.snapshot()
    assert [each.cause for each in shop.send(0, excess).refused.values()] == ["limit"]
    assert shop.snapshot() == before


def test_replaced_and_closed_orders_give_their_room_back(monkeypatch):
    monkeypatch.setattr(limits, "OPEN_OPERATIONS", 1)
    shop = Shop()
    shop.send(0, small(), small(), cancelled("P"), small("Q"))
    shop.restart()
    shop.send(1, small("Over"))
    shop.send(9, small("R"))
    assert (len(shop.refusals), shop.finish()) == (1, {"Q": 0, "R": 3})

"""What each machine is offered, under the searched plan and under a rule."""

import pytest

from nowait.workshop.choice import Choice
from tests.shop import HOUR, Shop, defined, finished, order, shift, stamp, started, step
from tests.workshop.plant_events import need, needing, pinned, resource

POLICIES = pytest.mark.parametrize("policy", ["plan", "jobbing"])


def run_by(policy, **settings):
    shop = Shop(feedback="reported", promise="sequence", spread=0.3, **{"window": HOUR // 2} | settings)
    shop.workshop.floor.choice = Choice(policy)
    return shop


def queue(shop, machine):
    return [".".join(key) for key in shop.last.queues.get(machine, ())]


def report_in_batches(shop):
    """Enough to show the habit. It takes until hour 20."""
    for number in range(5):
        name, since = f"Old{number}", 4 * number
        shop.send(since, order(name, 99, step("a", Saw=1, Mill=1)))
        start, finish = started(f"{name}.a", "Saw"), finished(f"{name}.a")
        shop.send(since + 4, start | {"time": stamp(since)}, finish | {"time": stamp(since + 1)})


def test_a_floor_that_is_assumed_to_follow_the_plan_has_no_queues():
    shop = Shop()
    shop.send(0, order("P", 9, step("a", Saw=1)))
    assert shop.last.queues is None


@POLICIES
def test_a_queue_has_all_the_machine_s_work_with_the_most_urgent_first(policy):
    shop = run_by(policy)
    shop.send(0, *(order(name, due, step("a", Saw=1)) for name, due in {"C": 9, "A": 1, "B": 2}.items()))
    assert queue(shop, "Saw") == ["A.a", "B.a", "C.a"]
    shop.send(0.1, started("A.a", "Saw"))
    assert queue(shop, "Saw") == ["B.a", "C.a"]
    shop.audit()


def test_a_rule_offers_work_to_each_machine_that_suits_it_and_a_pin_to_one():
    shop = run_by("jobbing")
    steps = step("cut", "mill", Saw=1), step("mill", Mill=1, Twin=1.1, Old=5)
    shop.send(0, order("P", 9, *steps))
    assert [queue(shop, name) for name in ("Mill", "Twin", "Old")] == [["P.mill"], ["P.mill"], []]
    shop.send(0, pinned("P.mill", machine="Old"))
    assert [queue(shop, name) for name in ("Mill", "Twin", "Old")] == [[], [], ["P.mill"]]
    shop.audit()


def test_a_late_order_s_later_step_ranks_as_if_its_parts_were_there():
    shop = run_by("assembly")
    shop.send(0, order("Busy", 99, step("a", Mill=9)), started("Busy.a", "Mill"))
    steps = step("cut", "turn", Saw=8), step("turn", "mill", Lathe=8), step("mill", Mill=1)
    shop.send(0, order("Late", 0, *steps), order("Soon", 3, step("mill", Mill=1)))
    assert queue(shop, "Mill") == ["Late.mill", "Soon.mill"]


@pytest.mark.parametrize(("is_prompt", "first"), [(True, "Idle.mill"), (False, "Late.mill")])
def test_work_that_may_have_come_unreported_can_stand_ahead_of_dispatched_work(is_prompt, first):
    shop = run_by("jobbing")
    if not is_prompt:
        report_in_batches(shop)
    shop.send(20, order("Idle", 99, step("mill", Mill=1)))
    shop.send(20, order("Late", 20, step("cut", "mill", Saw=4), step("mill", Mill=1)))
    shop.send(20, order("Known", 20, step("mill", Mill=1)))
    lane = queue(shop, "Mill")
    assert (shop.state("Idle.mill"), lane[0]) == ("dispatched", first)
    assert lane.index("Idle.mill") < lane.index("Known.mill")
    shop.audit()


@POLICIES
def test_a_machine_that_waits_for_urgent_parts_is_not_offered_long_work(policy):
    shop = run_by(policy)
    shop.send(0, order("Late", 0, step("cut", "mill", Saw=1), step("mill", Mill=1), weight=9))
    shop.send(0, started("Late.cut", "Saw"))
    shop.send(0.1, order("Long", 99, step("mill", Mill=30)))
    assert queue(shop, "Mill") == ["Late.mill"]
    shop.send(1, finished("Late.cut"), started("Late.mill", "Mill"))
    assert queue(shop, "Mill") == ["Long.mill"]
    shop.audit()


@POLICIES
def test_work_that_is_kept_out_of_a_queue_is_not_taken_to_have_begun(policy):
    shop = run_by(policy)
    for number in range(4):
        shop.send(number, order(f"Old{number}", 99, step("a", Saw=1)))
        shop.send(number + 1, finished(f"Old{number}.a"))
    shop.send(4, order("Late", 0, step("cut", "mill", Saw=1), step("mill", Mill=1), weight=9))
    shop.send(4.1, order("Long", 99, step("mill", Mill=30)))
    shop.send(5, finished("Late.cut"))
    assert (shop.slot("Late.mill")[1], shop.state("Long.mill")) == (5, "planned")
    shop.audit()


@POLICIES
def test_work_is_left_to_the_next_shift_if_it_would_hold_its_machine_overnight(policy):
    shop = run_by(policy)
    people = resource("Early", shift(6, 14)), resource("Late", shift(14, 22))
    shop.send(13, defined("Lathe", shift(6, 22)), *people)
    shop.send(13, order("P", 20, needing(step("a", Lathe=4), need("Early", "Late"))))
    assert (shop.slot("P.a"), shop.row("P.a")["resources"], queue(shop, "Lathe")) == (
        ("Lathe", 14, 18),
        {"Late": 1},
        [],
    )
    shop.send(14.1)
    assert queue(shop, "Lathe") == ["P.a"]
    shop.audit()


def test_a_rule_knows_that_a_setter_is_free_again_once_the_first_part_is_over():
    shop = run_by("jobbing")
    shop.send(0, resource("Setter"), order("A", 9, needing(step("a", Lathe=8), need("Setter", hours=1))))
    shop.send(0, started("A.a", "Lathe"))
    shop.send(2, order("B", 3, needing(step("a", Mill=1), need("Setter", hours=1))))
    row = next(each for each in shop.last.orders if each["order"] == "B")
    assert (shop.slot("B.a"), row["on_time"]) == (("Mill", 2, 3), pytest.approx(0.56, abs=0.03))


def test_a_rule_keeps_a_family_together():
    shop = run_by("jobbing")
    shop.send(
        0,
        defined("Booth", setups={"red blue": 1, "blue red": 1}),
        order("First", 9, step("a", family="red", Booth=1)),
    )
    shop.send(0, started("First.a", "Booth"))
    shop.send(
        0,
        order("Blue", 48, step("a", family="blue", Booth=1)),
        order("Red", 50, step("a", family="red", Booth=1)),
    )
    assert queue(shop, "Booth") == ["Red.a", "Blue.a"]


def test_dispatched_work_changes_its_machine_only_to_start_at_once():
    shop = run_by("jobbing", window=4 * HOUR)
    shop.send(0, order("A", 9, step("a", One=2)), order("B", 9, step("a", Two=3)))
    shop.send(0, started("A.a", "One"), started("B.a", "Two"), order("C", 9, step("a", One=1, Two=1)))
    assert (shop.slot("C.a")[0], shop.state("C.a")) == ("One", "dispatched")
    shop.send(1, finished("B.a"))
    assert shop.slot("C.a") == ("Two", 1, 2)
    shop.audit()

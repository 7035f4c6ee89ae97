"""Reports that undo what an earlier one said or implied, and reports on work of no length."""

import pytest

from tests.shop import Shop, failed, finished, order, paused, progressed, resumed, started, step


@pytest.fixture
def shop():
    """`wait` keeps its order open."""
    shop = Shop(feedback="reported")
    steps = step("cut", "weld", Saw=1), step("weld", Torch=1), step("mark", Saw=0), step("wait", Rack=99)
    shop.send(0, order("P", 0, *steps), order("Q", 999, step("a", Saw=1)))
    yield shop
    shop.audit()


def test_a_feeder_that_was_only_taken_for_finished_keeps_its_rest(shop):
    shop.send(0.25, finished("P.weld"), paused("P.cut"))
    shop.send(0.5, resumed("P.cut"))
    assert shop.slot("P.cut") == ("Saw", 0, 1.25)


def test_work_resumed_after_its_finish_keeps_its_first_start(shop):
    shop.send(0.25, paused("P.cut"))
    shop.send(2, finished("P.cut"))
    shop.send(3, resumed("P.cut", 1))
    assert shop.slot("P.cut") == ("Saw", 0, 4)


def test_a_finish_told_late_is_overruled_by_the_progress_that_followed_it(shop):
    shop.send(1, progressed("P.cut", 1))
    shop.send(1, finished("P.cut", time=0.5), started("P.cut", "Saw"))
    assert (shop.slot("P.cut"), shop.state("P.cut")) == (("Saw", 0, 2), "running")


def test_progress_after_a_failure_begins_a_new_run(shop):
    shop.send(0, started("P.cut", "Saw"))
    shop.send(0.5, failed("P.cut"), progressed("P.cut", done=0))
    assert shop.slot("P.cut") == ("Saw", 0.5, 1.5)


def test_progress_told_late_counts_though_other_work_has_the_machine(shop):
    shop.send(0.5, started("Q.a", "Saw"), progressed("P.cut", 3, time=0.25))
    assert (shop.slot("P.cut"), shop.row("P.cut")["paused"]) == (("Saw", 0, 4.25), True)


def test_running_work_of_no_length_is_finished_by_the_next_start(shop):
    shop.send(0, started("P.mark", "Saw"))
    shop.send(0.5, started("Q.a", "Saw"))
    assert (shop.slot("P.mark"), shop.state("P.mark")) == (("Saw", 0, 0.5), "done")


def test_work_of_no_length_takes_its_machine_once_some_of_it_remains(shop):
    shop.send(0, started("P.cut", "Saw"))
    shop.send(0.5, resumed("P.mark", 2))
    assert (shop.slot("P.mark"), shop.slot("P.cut")) == (("Saw", 0.5, 2.5), ("Saw", 0, 3))


def test_a_start_overrules_a_finish_that_was_implied_in_the_same_second(shop):
    shop.send(0, started("P.cut", "Saw"))
    shop.send(2, started("Q.a", "Saw"), started("P.cut", "Saw"))
    assert (shop.slot("P.cut"), shop.state("P.cut")) == (("Saw", 0, 2), "running")


def test_a_pause_told_late_counts_at_its_stamp(shop):
    shop.send(1, started("P.cut", "Saw"))
    shop.send(1.5, started("Q.a", "Saw"))
    shop.send(1.5, paused("P.cut", 4, time=0.5))
    assert shop.slot("P.cut") == ("Saw", 0, 6)


def test_a_corrected_resumption_counts_the_rest_from_its_new_time(shop):
    shop.send(0.5, paused("P.cut", 2))
    shop.send(2, started("P.cut", "Saw"))
    shop.send(2, started("P.cut", "Saw", time=0.5))
    assert shop.slot("P.cut") == ("Saw", 0, 2.5)


def test_work_that_was_taken_for_finished_gets_its_machine_back_when_resumed(shop):
    shop.send(0, started("P.cut", "Saw"))
    shop.send(2, started("Q.a", "Saw"))
    shop.send(2.5, resumed("P.cut", 1))
    assert (shop.slot("P.cut"), shop.slot("Q.a")) == (("Saw", 0, 3.5), ("Saw", 2, 4))

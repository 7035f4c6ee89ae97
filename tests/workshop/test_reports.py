"""What the floor's reports do, in both feedback modes."""

import pytest

from tests.shop import Shop, cancelled, defined, down, failed, finished, order, started, step


def cut_and_weld(feedback="assumed", **cut):
    """`cut` is planned from 0 to 3, and `weld` from 3 to 5."""
    shop = Shop(feedback=feedback, window=6 * 3600)
    shop.send(0, order("P", 5, step("cut", "weld", Saw=3, Laser=4, **cut), step("weld", Torch=2)))
    return shop


@pytest.fixture(params=["assumed", "reported"])
def shop(request):
    shop = cut_and_weld(request.param)
    yield shop
    shop.audit()


def test_a_report_that_agrees_gives_no_revision_and_keeps_the_search(shop):
    shop.send(0, *(order(f"Q{n}", 1, step("a", Mill=4)) for n in range(4)))
    request, count = shop.workshop.search_request(), len(shop.revisions)
    shop.send(0, started("P.cut", "Saw"))
    shop.send(3, finished("P.cut"), started("P.weld", "Torch"))
    shop.send(3.5, finished("P.cut", time=3), started("P.cut", "Saw", time=0))
    assert (len(shop.revisions), request is not None) == (count, True)
    assert shop.workshop.search_request() is request
    shop.send(6)
    assert len(shop.last.events) == 5


def test_a_late_finish_delays_what_it_feeds(shop):
    shop.send(0, started("P.cut", "Saw"))
    shop.send(3.75, finished("P.cut"))
    assert (shop.slot("P.cut"), shop.slot("P.weld")) == (("Saw", 0, 3.75), ("Torch", 3.75, 5.75))
    assert (shop.state("P.weld"), list(shop.moved)) == ("dispatched", ["P.weld"])


def test_an_early_finish_frees_the_machine_and_keeps_the_promise(shop):
    shop.send(0, started("P.cut", "Saw"))
    shop.send(1, finished("P.cut"), order("Q", 2, step("a", Saw=1)))
    assert (shop.slot("Q.a"), shop.slot("P.weld"), shop.moved) == (("Saw", 1, 2), ("Torch", 3, 5), {})


def test_a_start_on_another_machine_takes_that_machine_s_time(shop):
    shop.send(0.5, started("P.cut", "Laser"))
    assert (shop.slot("P.cut"), shop.slot("P.weld")) == (("Laser", 0.5, 4.5), ("Torch", 4.5, 6.5))


def test_a_start_on_a_machine_that_is_not_its_own_is_still_a_fact(shop):
    shop.send(0, started("P.cut", "Hacksaw"))
    assert (shop.slot("P.cut"), shop.state("P.cut")) == (("Hacksaw", 0, 3), "running")


def test_a_start_ahead_of_its_turn_pushes_aside_the_work_planned_there(shop):
    shop.send(0, order("Q", 9, step("a", Saw=1)))
    shop.send(0.5, started("Q.a", "Saw"))
    assert (shop.slot("Q.a"), shop.slot("P.cut")) == (("Saw", 0.5, 1.5), ("Saw", 1.5, 4.5))


def test_a_report_downstream_stands_in_for_missing_ones(shop):
    shop.send(2, started("P.weld", "Torch"))
    assert (shop.slot("P.cut"), shop.state("P.cut")) == (("Saw", 0, 2), "done")


def test_a_start_that_arrives_after_its_finish_does_not_reopen_the_work(shop):
    shop.send(2.5, finished("P.cut"))
    shop.send(2.75, started("P.cut", "Laser", time=0.25))
    assert (shop.slot("P.cut"), shop.state("P.cut")) == (("Laser", 0.25, 2.5), "done")


def test_failed_work_is_done_again_in_full_on_any_of_its_machines(shop):
    shop.send(0, started("P.cut", "Saw"))
    shop.send(2, failed("P.cut"), down("Saw", until=30))
    assert (shop.slot("P.cut"), shop.slot("P.weld")) == (("Laser", 2, 6), ("Torch", 6, 8))
    assert shop.moved["P.cut"] == "it failed, and is done again"


def test_a_repeated_failure_does_not_fail_the_second_run(shop):
    shop.send(0, started("P.cut", "Saw"))
    shop.send(1, failed("P.cut"))
    assert shop.send(1.5, failed("P.cut", time=1)).revisions == []


def test_reports_of_a_run_that_is_over_change_nothing(shop):
    shop.send(1, failed("P.cut"))
    assert shop.send(1.25, started("P.cut", "Laser", time=0), finished("P.cut", time=0.5)).revisions == []
    shop.send(1.5, started("P.cut", "Saw"))
    assert shop.send(2, failed("P.cut", time=1.25)).revisions == []


def test_work_that_fails_after_its_next_is_done_gets_its_whole_time(shop):
    shop.send(0, order("Q", 9, step("a", "b", pausable=False, Oven=3), step("b", Bench=1), step("c", Mill=9)))
    shop.send(1, finished("Q.b"), failed("Q.a"))
    assert (shop.slot("Q.a"), shop.state("Q.b")) == (("Oven", 1, 4), "done")


def test_a_report_that_names_nothing_open_is_refused(shop):
    shop.send(1, finished("P.cutt"), finished("Z.cut"), cancelled("P"), finished("P.cut"))
    assert [each.reason for each in shop.refusals] == [
        "operation: order 'P' has no operation 'cutt'; did you mean 'cut'?",
        "order: unknown order 'Z'",
        "order: 'P' was cancelled",
    ]


def test_a_finish_that_comes_late_reports_the_no_wait_edge_that_it_broke():
    shop = cut_and_weld(no_wait=True)
    shop.send(3.5, finished("P.cut", time=3.25))
    assert (shop.slot("P.weld"), shop.broken, shop.finish()) == (("Torch", 3.5, 5.5), ["P.cut"], {"P": 0.5})


def test_an_early_finish_pulls_its_no_wait_next_along():
    shop = cut_and_weld(no_wait=True)
    shop.send(2, finished("P.cut"))
    assert (shop.slot("P.weld"), shop.broken, shop.finish()) == (("Torch", 2, 4), [], {"P": 0})


def test_a_failure_brings_back_an_order_that_was_assumed_finished():
    shop = cut_and_weld()
    shop.finish()
    answer = shop.send(6.25, finished("P.weld"), failed("P.weld"))
    assert (answer.refused, [row["order"] for row in answer.reopened]) == ({}, ["P"])
    assert (shop.slot("P.weld"), shop.finish()) == (("Torch", 6.25, 8.25), {"P": 3.25})


def test_a_machine_that_takes_up_other_work_near_the_end_of_a_run_has_finished_it():
    shop = cut_and_weld()
    shop.send(0, order("Q", 9, step("a", Saw=1)))
    shop.send(2.5, started("Q.a", "Saw"))
    assert (shop.slot("P.cut"), shop.state("P.cut")) == (("Saw", 0, 2.5), "done")
    shop.finish()


def test_a_reported_start_also_pushes_aside_work_of_a_replaced_order():
    shop = cut_and_weld()
    shop.send(0, order("Q", 9, step("a", Saw=1)))
    shop.send(1, order("P", 9, step("mark", "cut", Bench=1), step("cut", Saw=3)), started("Q.a", "Saw"))
    assert shop.slot("P.cut") == ("Saw", 2, 5)
    shop.finish()


def test_work_of_no_length_is_done_as_it_starts():
    shop = Shop()
    shop.send(0, order("P", 9, step("sign", Desk=0), step("a", Saw=9), release=2))
    shop.send(0.5, down("Mill", until=1))
    shop.send(2, started("P.sign", "Desk"), order("Q", 9, step("a", Mill=1)))
    assert shop.state("P.sign") == "done"


def test_with_reported_feedback_overdue_work_slides():
    shop = cut_and_weld("reported")
    shop.send(6)
    assert (shop.slot("P.cut"), shop.moved["P.cut"]) == (("Saw", 6, 9), "it has not been reported started")
    shop.send(7, started("P.cut", "Saw"))
    shop.send(13)
    assert (shop.slot("P.cut"), shop.state("P.cut")) == (("Saw", 7, 13), "running")
    assert shop.slot("P.weld") == ("Torch", 13, 15)
    shop.audit()


def test_an_overdue_setup_slides_with_the_work_before_it():
    shop = Shop(feedback="reported")
    shop.send(0, defined("Booth", setups={"* *": 0.25}), order("P", 1, step("a", family="blue", Booth=1)))
    shop.send(0, order("Q", 2, step("a", "b", family="white", Booth=1), step("b", Booth=1)))
    shop.send(2)
    assert (shop.slot("P.a"), shop.slot("Q.a")) == (("Booth", 2, 3), ("Booth", 3.25, 4.25))
    shop.audit()


def test_a_start_reported_after_a_replacement_is_of_the_new_family():
    shop = Shop()
    shop.send(0, order("P", 9, step("a", family="blue", Booth=1)))
    shop.send(0.25, order("P", 9, step("a", family="red", Booth=1)))
    assert shop.row("P.a")["family"] == "blue"
    shop.send(0.5, started("P.a", "Booth"))
    assert shop.row("P.a")["family"] == "red"


def test_a_run_that_failed_is_not_shown_as_the_one_that_fed_the_next(shop):
    shop.send(0, started("P.cut", "Saw"))
    shop.send(4, failed("P.cut", time=1), started("P.weld", "Torch"))
    assert (shop.slot("P.cut"), shop.state("P.cut")) == (("Saw", 4, 4), "done")

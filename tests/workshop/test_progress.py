"""Progress, pauses, and starts that say more than that work began."""

import pytest

from nowait.contract import limits
from tests.shop import (
    Shop,
    defined,
    down,
    failed,
    finished,
    hours_of,
    order,
    paused,
    progressed,
    resumed,
    shift,
    started,
    step,
)


@pytest.fixture(params=[(a, b) for a in ("assumed", "reported") for b in ("times", "sequence")], ids="-".join)
def shop(request):
    """`cut` has been reported started at 0, for four hours."""
    shop = Shop(feedback=request.param[0], promise=request.param[1])
    shop.send(
        0,
        order(
            "P", 9, step("cut", "weld", Saw=4, Laser=5), step("weld", "pack", Torch=1), step("pack", Bench=9)
        ),
    )
    shop.send(0, started("P.cut", "Saw"))
    yield shop
    shop.audit()


def pauses(shop, path):
    return [(hours_of(each["from"]), hours_of(each["until"])) for each in shop.row(path).get("pauses", [])]


def urgent(name="R", **hours):
    return order(name, 0, step("a", **(hours or {"Saw": 1})), weight=9)


@pytest.mark.parametrize(("report", "end"), [({"hours": 5}, 6), ({"done": 0.75}, 2), ({"done": 0}, 5)])
def test_progress_says_what_is_left_from_its_stamp(shop, report, end):
    shop.send(1.5, progressed("P.cut", time=1, **report))
    assert (shop.slot("P.cut"), shop.slot("P.weld")[1]) == (("Saw", 0, end), end)


def test_progress_is_a_total_and_the_latest_stamp_counts(shop):
    shop.send(1, progressed("P.cut", done=0.5))
    shop.restart()
    assert (
        shop.send(1.5, progressed("P.cut", done=0.5, time=1), progressed("P.cut", 9, time=0.5)).revisions
        == []
    )
    assert shop.slot("P.cut") == ("Saw", 0, 3)


def test_progress_as_planned_gives_no_revision(shop):
    assert shop.send(1, progressed("P.cut", done=0.25)).revisions == []


def test_with_nothing_left_work_is_finished(shop):
    shop.send(1, progressed("P.cut", done=1))
    assert (shop.slot("P.cut"), shop.state("P.cut")) == (("Saw", 0, 1), "done")


def test_progress_reopens_work_whose_time_has_passed(shop):
    shop.send(4.5, progressed("P.cut", 2))
    assert (shop.slot("P.cut"), shop.state("P.cut"), shop.slot("P.weld")[1]) == (
        ("Saw", 0, 6.5),
        "running",
        6.5,
    )


def test_progress_with_no_start_means_that_it_began_as_dispatched():
    shop = Shop(feedback="reported")
    shop.send(0, order("P", 9, step("a", Saw=4)))
    shop.send(1, progressed("P.a", done=0.5))
    assert (shop.slot("P.a"), shop.state("P.a")) == (("Saw", 0, 3), "running")
    shop.audit()


def test_paused_work_frees_its_machine_and_keeps_what_it_has_done(shop):
    shop.send(1, urgent())
    shop.send(1.5, paused("P.cut"))
    assert (shop.slot("R.a"), shop.slot("P.cut")) == (("Saw", 1.5, 2.5), ("Saw", 0, 5))
    assert (shop.state("P.cut"), shop.row("P.cut")["paused"], pauses(shop, "P.cut")) == (
        "running",
        True,
        [(1.5, 2.5)],
    )
    assert "P.cut" not in shop.moved
    shop.restart()
    shop.send(1.5, started("R.a", "Saw"))
    shop.send(2.5, finished("R.a"))
    shop.send(3, resumed("P.cut"))
    assert (shop.slot("P.cut"), pauses(shop, "P.cut")) == (("Saw", 0, 5.5), [(1.5, 3)])
    assert "paused" not in shop.row("P.cut")


def test_a_reported_pause_lasts_until_the_floor_ends_it(shop):
    shop.send(1, paused("P.cut", 2))
    shop.send(11)
    assert (shop.row("P.cut")["paused"], shop.slot("P.cut")) == (True, ("Saw", 0, 13))
    shop.send(11.5, resumed("P.cut", 0.5))
    assert shop.slot("P.cut") == ("Saw", 0, 12)


def test_when_no_more_events_come_the_rest_goes_as_planned():
    shop = Shop()
    shop.send(0, order("P", 0, step("a", Saw=4)))
    shop.send(1, paused("P.a"))
    assert shop.finish() == {"P": 4}


@pytest.mark.parametrize(("time", "gaps"), [(1, []), (2, []), (6, [(1, 3)])])
def test_paused_work_can_be_finished(shop, time, gaps):
    shop.send(1, paused("P.cut"))
    shop.send(max(time, 1), finished("P.cut", time=time))
    assert (shop.slot("P.cut"), shop.state("P.cut"), pauses(shop, "P.cut")) == (
        ("Saw", 0, time),
        "done",
        gaps,
    )


@pytest.mark.parametrize(
    ("report", "slot"), [(failed("P.cut"), ("Saw", 2, 6)), (started("P.cut", "Laser"), ("Laser", 2, 5.75))]
)
def test_paused_work_is_done_in_full_if_it_fails_and_keeps_its_share_if_it_moves(shop, report, slot):
    shop.send(1, paused("P.cut"))
    shop.send(2, report)
    assert (shop.slot("P.cut"), pauses(shop, "P.cut")) == (slot, [])


def test_other_work_that_starts_on_its_machine_pauses_it(shop):
    shop.send(1, urgent(), started("R.a", "Saw"))
    assert (shop.row("P.cut")["paused"], shop.slot("P.cut")) == (True, ("Saw", 0, 5))
    shop.send(2.5, finished("R.a"))
    shop.send(2.75, started("P.cut", "Saw"))
    assert (shop.slot("P.cut"), pauses(shop, "P.cut")) == (("Saw", 0, 5.75), [(1, 2.75)])


def test_a_backlog_of_reports_gives_the_same_as_one_by_one(shop):
    reports = started("R.a", "Saw", time=1), finished("R.a", time=2.5), started("P.cut", "Saw", time=2.75)
    shop.send(3, urgent(), *reports)
    assert (shop.slot("P.cut"), pauses(shop, "P.cut")) == (("Saw", 0, 5.75), [(1, 2.75)])


def test_work_whose_time_has_passed_is_finished_by_the_next_start_until_a_report_says_otherwise(shop):
    shop.send(4, urgent(), started("R.a", "Saw"))
    assert (shop.slot("P.cut"), shop.state("P.cut")) == (("Saw", 0, 4), "done")
    shop.send(4.5, progressed("P.cut", 2))
    assert (shop.row("P.cut")["paused"], shop.slot("P.cut")) == (True, ("Saw", 0, 7))


def test_a_feeder_that_is_reported_running_runs_on_and_its_next_ends_no_sooner(shop):
    shop.send(0.5, started("P.weld", "Torch"), order("Q", 0, step("a", Saw=1)))
    assert [shop.slot(path)[1:] for path in ("P.cut", "P.weld", "P.pack", "Q.a")] == [
        (0, 4),
        (0.5, 4),
        (4, 13),
        (4, 5),
    ]
    shop.send(1, progressed("P.cut", 5))
    assert (shop.slot("P.weld")[2], shop.state("P.weld")) == (6, "running")
    shop.send(1.25, finished("P.cut"))
    assert shop.slot("P.weld")[2] == 1.5


def test_next_ends_no_sooner_than_the_rest_of_a_paused_feeder(shop):
    shop.send(0.5, started("P.weld", "Torch"))
    shop.send(1, urgent(Saw=2), started("R.a", "Saw"))
    assert (shop.slot("P.cut")[2], shop.slot("P.weld")[2], shop.slot("P.pack")[1]) == (6, 6, 6)


@pytest.mark.parametrize("feedback", ["assumed", "reported"])
@pytest.mark.parametrize(
    ("scans", "end"), [((30, 54), 58), ((30.5, 54), 58.5), ((29.5,), 58), ((30, 31), 58), ((33,), 58)]
)
def test_a_start_after_closed_time_resumes(feedback, scans, end):
    shop = Shop(feedback=feedback)
    shop.send(0, defined("Mill", shift(6, 14)), order("P", 99, step("a", Mill=20)))
    for hour in (6, *scans):
        shop.send(hour, started("P.a", "Mill"))
        shop.restart()
    shop.audit()
    assert shop.slot("P.a") == ("Mill", 6, end)


def test_a_start_after_an_outage_resumes_and_ends_it(shop):
    shop.send(1, down("Saw"))
    shop.send(2.5, started("P.cut", "Saw"))
    assert (shop.slot("P.cut"), shop.outages, pauses(shop, "P.cut")) == (("Saw", 0, 5.5), [], [])


def test_a_second_start_keeps_the_work_done(shop):
    assert shop.send(1, started("P.cut", "Saw")).revisions == []
    assert shop.slot("P.cut") == ("Saw", 0, 4)


def test_the_memory_of_pauses_is_bounded(shop):
    for number in range(30):
        shop.send(0.1 * number + 0.05, paused("P.cut"))
        shop.send(0.1 * number + 0.1, resumed("P.cut"))
    assert (len(pauses(shop, "P.cut")), shop.slot("P.cut")) == (limits.REMEMBERED_PAUSES, ("Saw", 0, 5.5))


def test_work_that_may_not_pause_and_runs_in_closed_time_keeps_its_rest():
    shop = Shop(feedback="reported")
    shop.send(0, defined("Oven", shift(20, 23)), order("P", 99, step("a", pausable=False, Oven=2)))
    shop.send(1, started("P.a", "Oven"), progressed("P.a", 4))
    shop.send(3, paused("P.a"))
    assert (shop.slot("P.a"), pauses(shop, "P.a")) == (("Oven", 1, 22), [(3, 20)])

"""Reports that name machines and people, come out of order, or meet a changed order."""

import pytest

from tests.shop import (
    WEEKDAYS,
    Shop,
    defined,
    down,
    event,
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


@pytest.fixture
def shop():
    shop = Shop(feedback="reported", promise="sequence")
    yield shop
    shop.audit()


def person(name, *shifts):
    return event("resource.defined", resource=name, shifts=list(shifts))


def staffed(hours, *names, name="a", machine="Bench", **need):
    return step(name, **{machine: hours}) | {"needs": [{"any": list(names), **need}]}


def crews(shop, path):
    row = shop.row(path)
    return [
        *row["resources"],
        *((hours_of(each["time"]), *each["resources"]) for each in row.get("handovers", ())),
    ]


SHIFTS = person("Early", shift(6, 14)), person("Late", shift(14, 22))


def test_progress_opens_an_order_that_was_finished_by_mistake(shop):
    shop.send(0, order("P", 6, step("a", Mill=6)), order("Q", 99, step("a", Mill=1)), started("P.a", "Mill"))
    shop.send(1, finished("P.a"))
    shop.restart()
    shop.send(1.25, resumed("P.a", 5))
    assert (shop.slot("P.a"), shop.slot("Q.a"), shop.results) == (("Mill", 0, 6.25), ("Mill", 6.25, 7.25), {})


def test_a_later_finish_corrects_a_finished_order_which_counts_once(shop):
    shop.send(0, order("P", 1, step("a", Mill=2)), started("P.a", "Mill"))
    shop.send(2, finished("P.a"))
    answer = shop.send(3, finished("P.a"))
    assert (len(answer.reopened), shop.results) == (1, {"P": 2})


@pytest.mark.parametrize(
    ("reports", "end"), [([], 8), ([paused("P.a", time=1), resumed("P.a", time=1.5)], 8.5)]
)
def test_a_new_duration_counts_less_the_time_worked(shop, reports, end):
    shop.send(0, order("P", 99, step("a", Lathe=4)), started("P.a", "Lathe"))
    shop.send(2, *reports, order("P", 99, step("a", Lathe=8)))
    assert shop.slot("P.a") == ("Lathe", 0, end)


def test_the_finish_of_a_step_that_was_taken_out_frees_its_machine(shop):
    shop.send(0, order("P", 9, step("a", "b", Wheel=8), step("b", Table=1)), started("P.a", "Wheel"))
    shop.send(1, order("P", 9, step("b", Table=1)), order("Q", 99, step("a", Wheel=1)))
    assert shop.slot("Q.a")[1] == 8
    shop.send(1.5, finished("P.a"))
    assert shop.slot("Q.a")[1] == 1.5


def test_nothing_starts_before_unfinished_work_further_upstream_ends(shop):
    shop.send(0, order("P", 9, step("a", "b", Drill=3), step("b", "c", Laser=1), step("c", Table=1)))
    shop.send(1, started("P.b", "Laser", time=0), finished("P.b"), started("P.a", "Drill"))
    assert (shop.slot("P.a"), shop.slot("P.c")) == (("Drill", 1, 4), ("Table", 4, 5))


def test_the_rest_of_paused_work_waits_for_a_predecessor_that_was_added(shop):
    shop.send(0, order("P", 9, step("weld", Bay=3)), started("P.weld", "Bay"))
    shop.send(1, paused("P.weld"), order("P", 9, step("grind", "weld", Grinder=2), step("weld", Bay=3)))
    assert (shop.slot("P.grind"), shop.slot("P.weld")) == (("Grinder", 1, 3), ("Bay", 0, 5))


def test_paused_work_that_is_pinned_elsewhere_keeps_its_share(shop):
    shop.send(0, order("P", 9, step("a", M1=8, M2=12)), started("P.a", "M1"))
    shop.send(
        6,
        paused("P.a"),
        down("M1", until=99),
        event("operation.pinned", order="P", operation="a", machine="M2"),
    )
    assert shop.slot("P.a") == ("M2", 6, 9)
    shop.restart()
    shop.send(7, resumed("P.a"))
    assert (shop.slot("P.a"), shop.row("P.a")["pinned"]) == (("M2", 7, 10), True)


def test_a_finish_on_another_machine_leaves_the_planned_one_as_it_was_set_up(shop):
    shop.send(
        0,
        defined("M1", setups={"red white": 3}, family="white"),
        order("P", 1, step("a", family="red", M1=1, M2=2)),
    )
    shop.send(2, finished("P.a", machine="M2"))
    assert shop.slot("P.a") == ("M2", 0, 2)
    shop.send(2, order("Q", 99, step("a", family="white", M1=1)))
    assert shop.slot("Q.a") == ("M1", 2, 3)


@pytest.mark.parametrize(("start", "pause", "left"), [(8, 19, 1), (8, 21, 4), (17, 22, 7), (130, 135, 7)])
def test_a_pause_in_closed_time_shows_overtime(shop, start, pause, left):
    shop.send(0, defined("M", shift(8, 16, WEEKDAYS)), order("P", 999, step("a", M=12)))
    shop.send(start, started("P.a", "M"))
    shop.send(pause, paused("P.a"))
    assert shop.workshop.floor.orders["P"].operations["a"].rest == left * 3600


def test_the_person_whom_a_start_names_does_it(shop):
    shop.send(0, person("A"), person("B"), order("P", 99, staffed(4, "A", "B")))
    other = ({"A", "B"} - shop.row("P.a")["resources"].keys()).pop()
    shop.send(0, started("P.a", "Bench", resources=[other]))
    shop.send(1, event("resource.down", resource=({"A", "B"} - {other}).pop(), until=50))
    assert (crews(shop, "P.a"), shop.slot("P.a")[2]) == ([other], 4)
    assert "'Nobody' is not defined" in shop.send(1, finished("P.a", resources=["Nobody"])).refused[0].reason


def test_other_names_are_a_handover_that_keeps_the_work_done(shop):
    shop.send(
        12, *SHIFTS, order("P", 99, staffed(4, "Early", "Late")), started("P.a", "Bench", resources=["Early"])
    )
    shop.send(14, started("P.a", "Bench", resources=["Late"]))
    assert (crews(shop, "P.a"), shop.slot("P.a")) == (["Early", (14, "Late")], ("Bench", 12, 16))


def test_progress_while_the_assumed_person_is_away_is_made_by_one_who_is_there(shop):
    shop.send(12, *SHIFTS, order("P", 99, staffed(6, "Early", "Late")), started("P.a", "Bench"))
    shop.send(16, progressed("P.a", 2))
    assert (crews(shop, "P.a"), shop.slot("P.a")[2]) == (["Late"], 18)


def test_the_plan_hands_work_over_and_holds_each_person_in_turn():
    shop = Shop()
    first, second = staffed(20, "Early", "Late", handover=True), staffed(1, "Late", machine="Press")
    shop.send(12, *SHIFTS, order("P", 40, first, weight=9), order("Q", 99, second))
    assert (shop.slot("P.a"), crews(shop, "P.a")) == (
        ("Bench", 12, 40),
        ["Early", (14, "Late"), (30, "Early"), (38, "Late")],
    )
    assert shop.slot("Q.a") == ("Press", 40, 41)
    shop.restart()
    assert shop.finish() == {"P": 0, "Q": 0}


def test_running_work_is_handed_over_when_its_person_falls_ill(shop):
    shop.send(0, person("A"), person("B"), order("P", 4, staffed(4, "A", "B", handover=True)))
    shop.send(0, started("P.a", "Bench", resources=["A"]))
    shop.send(1, event("resource.down", resource="A", until=50))
    assert (crews(shop, "P.a"), shop.slot("P.a")[2]) == (["A", (1, "B")], 4)
    shop.restart()
    shop.send(3, paused("P.a"))
    assert shop.slot("P.a")[2] == 4


@pytest.mark.parametrize(("whole_shifts", "ends"), [(True, (30, 78)), (False, (54, 78))])
def test_a_holiday_may_close_only_the_shifts_that_begin_on_it(whole_shifts, ends):
    shop, nights = Shop(), {"shifts": [shift(22, 6)], "closed": ["2026-01-06"], "whole_shifts": whole_shifts}
    shop.send(8, event("calendar.defined", calendar="nights", **nights), defined("M", calendar="nights"))
    shop.send(8, order("P", 0, step("a", "b", M=8), step("b", M=8)))
    assert (shop.slot("P.a")[2], shop.slot("P.b")[2]) == ends
    shop.audit()


def test_an_order_whose_last_finish_is_a_guess_stays_listed_until_it_is_reported(shop):
    shop.send(0, order("P", 1, step("a", M=1)), order("Q", 9, step("a", M=1)), started("P.a", "M"))
    shop.send(1, started("Q.a", "M"))
    shop.send(30, finished("Q.a"))
    assert [(row["order"], row.get("unconfirmed")) for row in shop.last.orders] == [("P", True), ("Q", None)]
    shop.send(31, finished("P.a", time=1))
    assert shop.results["P"] == 0

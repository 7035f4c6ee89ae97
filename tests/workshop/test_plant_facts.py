"""What facts do to people, tools, waits and pins, where several meet."""

from tests.shop import Shop, defined, finished, hours_of, order, paused, progressed, shift, started, step
from tests.workshop.plant_events import away, calendar, need, needing, pinned, resource


def test_an_order_sent_again_with_other_needs_lists_the_change_and_keeps_whom_it_can():
    shop = Shop()
    either = needing(step("y", N=1), need("Ann", "Bo"))
    shop.send(0, resource("Ann"), resource("Bo"), resource("Cy"), away("Ann", until=0.5))
    shop.send(0, order("A", 0, needing(step("x", M=1), need("Cy")), either, release=0.25))
    shop.send(0, order("A", 9, step("x", M=1), needing(either, need("Cy", "Ann", "Bo"))))
    assert list(shop.moved) == ["A.x"]
    assert (shop.row("A.x").get("resources"), shop.row("A.y")["resources"]) == (None, {"Bo": 1})
    shop.audit()


def test_work_that_is_taken_back_needs_what_its_order_now_says():
    shop = Shop()
    shop.send(0, resource("Ann"), order("A", 9, step("x", "y", N=1), needing(step("y", M=5), need("Ann"))))
    shop.send(2, order("A", 9, step("x", "y", N=1), step("y", M=5)), started("A.x", "N"))
    assert (shop.slot("A.y"), shop.row("A.y").get("resources")) == (("M", 3, 8), None)
    shop.audit()


def test_a_report_that_puts_pinned_work_behind_us_drops_its_pin():
    for report in started("A.y", "N"), finished("A.x"):
        shop = Shop()
        shop.send(0, order("A", 9, step("x", "y", M=1), step("y", N=1)), pinned("A.x", 5))
        shop.send(1, report)
        assert "pinned" not in shop.row("A.x")
        assert shop.moved["A.x"].startswith("its pin is dropped")
        shop.audit()


def test_a_pause_does_not_make_a_pin_on_a_start_one_on_a_machine():
    shop = Shop()
    shop.send(0, order("A", 9, step("x", M=2, N=2)), pinned("A.x", 1))
    shop.send(2, paused("A.x"))
    assert "pinned" not in shop.row("A.x")
    shop.audit()


def test_a_blocked_order_loses_the_pins_on_its_starts():
    shop = Shop()
    crew = needing(step("x", M=1), need("Crew", count=2))
    shop.send(0, resource("Crew", capacity=2), order("A", 9, crew), pinned("A.x", 5))
    shop.send(1, resource("Crew"))
    assert shop.moved == {"A.x": "its pin is dropped: its order is blocked"}
    shop.audit()


def test_an_order_waits_for_the_rest_of_a_feeder_that_its_next_has_not_waited_for():
    shop = Shop()
    shop.send(0, order("S", 9, step("x", "y", M=4), step("y", N=1)), started("S.x", "M"))
    shop.send(1, paused("S.x"), started("S.y", "N"), order("A", 0, step("x", O=1) | {"after": ["S"]}))
    assert shop.slot("A.x") == ("O", 4, 5)
    shop.audit()


def test_an_order_comes_back_with_the_feeder_of_work_that_has_begun():
    shop = Shop()
    lot = step("x", "y", M=4) | {"transfer": 0.25, "after": ["S"]}
    shop.send(0, order("A", 9, lot, step("y", N=4)), started("A.y", "N"))
    shop.send(1, order("S", 9, step("x", O=1)))
    assert (shop.slot("A.x"), shop.slot("A.y")) == (("M", 2, 6), ("N", 0, 7))
    shop.audit()


def test_assumed_work_whose_person_is_never_there_again_goes_to_another():
    shop = Shop()
    shop.send(0, resource("Ann", shift(0, 3)), resource("Bo", shift(12, 20)))
    shop.send(0, order("A", 0, needing(step("x", M=2), need("Ann", "Bo"))))
    shop.send(1, defined("M", shift(13, 17)))
    assert (shop.slot("A.x"), shop.row("A.x")["resources"]) == (("M", 13, 15), {"Bo": 1})
    shop.audit()


def test_loading_that_is_done_stays_done_when_the_loader_gets_other_hours():
    for change, end in (resource("Ann", shift(12, 20)), 4), (progressed("A.x", 5), 7):
        shop = Shop()
        shop.send(
            0, resource("Ann", shift(0, 1)), order("A", 0, needing(step("x", M=4), need("Ann", hours=1)))
        )
        shop.send(2, change)
        assert shop.slot("A.x") == ("M", 0, end)
        assert hours_of(shop.row("A.x")["resources_until"]["Ann"]) == 1
        shop.audit()


def test_running_work_stands_still_without_the_units_of_both_its_needs():
    shop = Shop()
    shop.send(
        0, resource("Crew", capacity=3), order("A", 0, needing(step("x", M=3), need("Crew"), need("Crew")))
    )
    shop.send(1, away("Crew", count=2, until=5))
    assert shop.slot("A.x") == ("M", 0, 7)
    shop.audit()


def test_a_calendar_that_others_follow_does_not_fix_what_was_done():
    shop = Shop()
    shop.send(0, resource("Ann"), order("A", 0, needing(step("x", M=3), need("Ann"))))
    shop.send(2, calendar("nights", shift(22, 6)), away("Ann", from_=1, until=2))
    assert shop.slot("A.x") == ("M", 0, 4)
    shop.audit()


def test_a_stated_family_is_ignored_while_overdue_work_runs():
    shop, setups = Shop(feedback="reported"), {"* *": 1}
    shop.send(
        0,
        defined("M", setups=setups),
        order("A", 0, step("x", "y", M=1, family="red"), step("y", M=1, family="red")),
    )
    shop.send(0, started("A.x", "M"))
    shop.send(1.5, defined("M", setups=setups, family="blue"))
    assert "setup" not in shop.row("A.y")
    shop.audit()


def test_work_that_is_over_does_not_follow_a_feeder_that_is_paused_with_nothing_left():
    shop = Shop()
    shop.send(0, order("A", 9, step("x", "y", M=4), step("y", N=1)), started("A.x", "M"))
    shop.send(1, paused("A.x", 0), started("A.y", "N"), order("B", 0, step("x", N=9)))
    shop.send(6)
    assert (shop.slot("A.y"), shop.slot("B.x")) == (("N", 1, 2), ("N", 2, 11))
    shop.audit()


def test_the_rest_of_paused_work_is_no_promise_that_a_rush_could_break():
    shop = Shop(promise="sequence")
    shop.send(0, order("A", 99, step("x", M=4)), started("A.x", "M"))
    shop.send(1, paused("A.x"))
    shop.send(1, order("B", 0, step("x", M=1), rush=True))
    assert (shop.slot("B.x"), shop.moved) == (("M", 1, 2), {})
    shop.audit()


def test_reported_work_does_not_wait_for_overtime_in_another_century():
    shop = Shop()
    shop.send(0, defined("M", shift(0, 8)), calendar("*", open=["2198-01-01"]), resource("Ann", shift(0, 4)))
    shop.send(0, order("A", 0, needing(step("x", M=3), need("Ann"))), started("A.x", "M"))
    shop.send(2, resource("Ann", shift(10, 12)))
    assert shop.slot("A.x") == ("M", 0, 3)
    shop.audit()


def test_a_pause_that_begins_work_early_moves_it_though_its_rest_keeps_the_slot():
    shop = Shop()
    shop.send(0, order("B", 0, step("x", M=1)), order("A", 9, step("x", M=1)))
    shop.send(0.5, paused("A.x"), started("B.x", "M", time=0))
    assert "A.x" in shop.moved
    shop.audit()


def test_a_later_finish_of_work_with_no_start_puts_it_back_where_it_was_dispatched():
    shop = Shop()
    first, second = (needing(step(name, **{machine: 2}), need("Bo")) for name, machine in ("xM", "yN"))
    shop.send(0, resource("Bo"), order("A", 99, first, step("wait", Rack=99)), pinned("A.x", 0))
    shop.send(0, order("B", 999, second, step("wait", Shelf=99)))
    shop.send(1.75, finished("B.y"))
    shop.send(5, finished("B.y"))
    assert (shop.slot("A.x"), shop.slot("B.y")) == (("M", 0, 2), ("N", 2, 5))
    shop.audit()


def test_a_report_that_names_no_machine_puts_work_that_was_never_planned_on_its_pin():
    for report in progressed("A.x", 1), finished("A.x"), started("A.y", "Rack"):
        shop = Shop(feedback="reported")
        steps = step("x", "y", Fast=1, Slow=5) | {"after": ["Missing"]}, step("y", Rack=9)
        shop.send(0, order("A", 99, *steps))
        shop.send(1, pinned("A.x", machine="Slow"), report)
        assert shop.slot("A.x")[0] == "Slow"
        shop.audit()

"""Floors that report finishes only, in batches, late or not always."""

from random import Random

import pytest

from nowait.advice.standards import standard_times
from nowait.workshop.habits import hears_promptly
from nowait.workshop.learning import scatter
from nowait.workshop.timings import REMEMBERED_RUNS
from tests.shop import (
    HOUR,
    Shop,
    defined,
    down,
    failed,
    finished,
    order,
    paused,
    progressed,
    shift,
    started,
    step,
    withdrawn,
)
from tests.workshop.plant_events import need, needing, pinned, resource


def new_shop(**settings):
    return Shop(**{"feedback": "reported", "promise": "sequence", "window": HOUR} | settings)


@pytest.fixture
def shop():
    made = new_shop()
    yield made
    made.audit()


def seen(shop, path):
    return shop.state(path), *shop.slot(path)[1:]


def queue(shop, machine):
    return [".".join(each) for each in shop.last.queues.get(machine, ())]


def unconfirmed(shop):
    return [row["order"] for row in shop.last.orders if row.get("unconfirmed")]


def jobs(shop, count, *, start=True, hours=1, machine="Saw"):
    """One after the other, each stated to take an hour."""
    for _ in range(count):
        name = f"Job{len(shop.sent)}"
        shop.send(
            shop.now, order(name, 999, step("a", **{machine: 1})), *[started(f"{name}.a", machine)] * start
        )
        shop.send(shop.now + hours, finished(f"{name}.a"))


def plated():
    return order(
        "P", 60, step("cut", "plate", Saw=2), step("plate", "pack", Plater=48), step("pack", Bench=1)
    )


@pytest.mark.parametrize("promise", ["times", "sequence"])
def test_where_no_start_is_reported_work_at_the_plater_does_not_slide(promise):
    shop = new_shop(promise=promise)
    shop.send(0, plated())
    shop.send(2.5, finished("P.cut"))
    shop.restart()
    shop.send(30)
    assert (seen(shop, "P.plate"), shop.slot("P.pack")) == (("running", 2.5, 50.5), ("Bench", 50.5, 51.5))
    assert queue(shop, "Plater") == ["P.plate"]
    shop.send(55.5)
    assert (seen(shop, "P.plate"), unconfirmed(shop)) == (("running", 2.5, 55.5), [])
    shop.audit()


def test_a_floor_that_reports_starts_has_not_begun_what_it_has_not_reported(shop):
    shop.send(0, plated(), started("P.cut", "Saw"))
    shop.send(2, finished("P.cut"))
    shop.send(300)
    assert (seen(shop, "P.plate"), unconfirmed(shop)) == (("dispatched", 300, 348), [])
    assert hears_promptly(shop.workshop.floor)


def test_the_first_finish_with_no_start_shows_what_has_been_going_on_elsewhere(shop):
    shop.send(0, order("P", 60, step("plate", Plater=48)), order("Q", 60, step("a", Saw=9)))
    shop.send(8)
    assert seen(shop, "P.plate") == ("dispatched", 8, 56)
    shop.send(9, finished("Q.a", id="only"))
    assert seen(shop, "P.plate") == ("running", 0, 48)
    shop.send(10, withdrawn("only"))
    assert seen(shop, "P.plate") == ("dispatched", 10, 58)


def test_each_machine_has_its_own_habit(shop):
    jobs(shop, 4)
    jobs(shop, 1, start=False, machine="Plater")
    shop.send(5, *(order(name, 99, step("a", **{name: 9})) for name in ("Saw", "Plater", "Mill")))
    shop.send(8)
    assert [shop.state(f"{name}.a") for name in ("Saw", "Plater", "Mill")] == [
        "dispatched",
        "running",
        "dispatched",
    ]


def test_a_habit_follows_a_change(shop):
    jobs(shop, 20, start=False)
    jobs(shop, 11)
    shop.send(31, order("P", 99, step("a", Saw=9)))
    shop.send(33)
    assert seen(shop, "P.a") == ("dispatched", 33, 42)


def test_a_machine_whose_finishes_are_only_ever_implied_ends_its_work_by_guess(shop):
    for name in "ABC":
        shop.send(shop.now, order(name, 99, step("plate", "pack", Plater=4), step("pack", Bench=1)))
        shop.send(shop.now + 5)
        if name != "C":
            shop.send(shop.now, started(f"{name}.pack", "Bench"))
            shop.send(shop.now + 1, finished(f"{name}.pack"))
    assert (seen(shop, "C.plate"), seen(shop, "C.pack")) == (("done", 12, 16), ("dispatched", 17, 18))
    assert queue(shop, "Plater") == ["C.plate"]


@pytest.fixture
def guessing(shop):
    """P has been taken to run since hour 1, and Q waits."""
    jobs(shop, 1, start=False)
    shop.send(1, order("P", 5, step("a", Saw=4)), order("Q", 99, step("a", Saw=2)))
    shop.send(2)
    assert (seen(shop, "P.a"), queue(shop, "Saw")) == (("running", 1, 5), ["P.a", "Q.a"])
    return shop


def test_a_finish_of_other_work_overrides_a_guess(guessing):
    guessing.send(3, finished("Q.a"))
    guessing.send(4)
    assert (seen(guessing, "P.a"), "pauses" in guessing.row("P.a")) == (("running", 3, 7), False)


def test_a_start_overrides_a_guess(guessing):
    guessing.send(3, started("P.a", "Saw"))
    assert (seen(guessing, "P.a"), queue(guessing, "Saw")) == (("running", 3, 7), ["Q.a"])


def test_guessed_work_can_be_pinned_and_a_refused_pin_leaves_the_guess(guessing):
    before = guessing.snapshot()
    assert guessing.send(2, pinned("P.a", machine="Mill")).refused and guessing.snapshot() == before
    guessing.send(2, pinned("P.a", start=10))
    assert guessing.slot("P.a") == ("Saw", 10, 14)


def test_an_outage_that_is_told_late_moves_the_guess(guessing):
    guessing.send(3, down("Saw", from_=0.5, until=2.5))
    assert seen(guessing, "P.a") == ("running", 2.5, 6.5)


def test_a_guess_waits_for_the_shift_the_setup_and_the_person(shop):
    shop.send(0, resource("Ann"), defined("Booth", shift(3, 20), setups={"* *": 1}, family="red"))
    jobs(shop, 1, start=False)
    shop.send(1, order("P", 0, needing(step("a", Mill=4), need("Ann"))))
    shop.send(1, order("Q", 99, needing(step("a", Drill=4), need("Ann"))))
    shop.send(1, order("R", 99, step("a", family="white", Booth=9)))
    shop.send(6, finished("P.a"))
    shop.send(7)
    assert (seen(shop, "Q.a"), seen(shop, "R.a")) == (("running", 6, 10), ("running", 4, 13))


def test_between_batches_work_goes_on_by_guess_and_nobody_is_asked(shop):
    shop.send(0, *(order(f"P{n}", n, step("a", Saw=1)) for n in range(9)))
    told = (
        each
        for n in range(3)
        for each in (started(f"P{n}.a", "Saw", time=n), finished(f"P{n}.a", time=n + 1))
    )
    shop.send(4, *told, started("P3.a", "Saw", time=3.5))
    shop.send(7)
    assert [shop.slot(f"P{n}.a")[1:] for n in range(3, 8)] == [(n + 0.5, n + 1.5) for n in range(3, 8)]
    assert (unconfirmed(shop), queue(shop, "Saw")[:3]) == ([], ["P4.a", "P5.a", "P6.a"])
    assert (sorted(shop.results), hears_promptly(shop.workshop.floor)) == (["P0", "P1", "P2"], False)
    shop.restart()
    shop.send(8, finished("P3.a", time=7), started("P4.a", "Saw", time=7.5))
    assert (seen(shop, "P4.a"), seen(shop, "P5.a")) == (("running", 7.5, 8.5), ("dispatched", 8.5, 9.5))


def test_a_run_that_is_long_overdue_lapses_and_frees_its_machine(shop):
    shop.send(0, order("P", 1, step("a", Saw=1)), order("Q", 99, step("a", Saw=1)), started("P.a", "Saw"))
    shop.send(19)
    assert (seen(shop, "P.a"), unconfirmed(shop)) == (("running", 0, 19), [])
    shop.send(20)
    assert (seen(shop, "P.a"), unconfirmed(shop), shop.last.total_tardiness) == (("done", 0, 1), ["P"], 0)
    shop.restart()
    shop.send(21, progressed("P.a", 2))
    assert (seen(shop, "P.a"), unconfirmed(shop)) == (("running", 0, 23), [])


@pytest.fixture
def lossy(shop):
    """It reports starts as a rule, and has lost three. The clock is at hour 10."""
    jobs(shop, 7)
    jobs(shop, 3, start=False)
    return shop


def test_where_reports_get_lost_a_run_lapses_sooner(lossy):
    lossy.send(10, order("P", 99, step("a", Saw=1)), started("P.a", "Saw"))
    lossy.send(15)
    assert unconfirmed(lossy) == []
    lossy.send(16)
    assert unconfirmed(lossy) == ["P"]
    lossy.send(17, finished("P.a", time=11.5))
    assert "P" in lossy.results


def test_where_reports_get_lost_interrupted_work_has_ended_early(lossy):
    lossy.send(10, order("P", 0, step("a", Saw=4)), order("Q", 99, step("a", Saw=9)), started("P.a", "Saw"))
    lossy.send(13, started("Q.a", "Saw"))
    assert (lossy.slot("P.a"), unconfirmed(lossy)) == (("Saw", 10, 13), [])
    lossy.send(16)
    assert (unconfirmed(lossy), queue(lossy, "Saw")) == (["P"], ["P.a"])
    lossy.send(16, paused("P.a", 1))
    assert (lossy.slot("P.a"), unconfirmed(lossy)) == (("Saw", 10, 23), [])


def test_where_reports_get_lost_work_that_nobody_takes_is_probably_done(lossy):
    lossy.send(10, order("P", 99, step("a", Saw=1)))
    lossy.send(29)
    assert (seen(lossy, "P.a"), unconfirmed(lossy)) == (("dispatched", 29, 30), [])
    lossy.send(30)
    assert (seen(lossy, "P.a"), unconfirmed(lossy), queue(lossy, "Saw")) == (("done", 10, 11), ["P"], ["P.a"])
    lossy.send(31, failed("P.a"))
    lossy.send(40)
    assert (seen(lossy, "P.a"), unconfirmed(lossy)) == (("dispatched", 40, 41), [])


def test_a_floor_that_stands_still_does_not_lapse_whole(shop):
    jobs(shop, 1, start=False)
    shop.send(1, *(order(f"P{n}", n, step("a", Saw=1)) for n in range(5)))
    shop.send(30)
    assert (unconfirmed(shop), shop.state("P1.a")) == (["P0"], "running")


def factor(shop, machine="Saw"):
    return shop.workshop.floor.machines[machine].timings.machine.factor


def test_finishes_alone_give_a_pace_and_odds():
    shop, rng = new_shop(learn=True, window=8 * HOUR), Random(1)
    lengths = [1.5 * rng.lognormvariate(-0.02, 0.2) for _ in range(30)]
    shop.send(0, *(order(f"P{n}", n, step("a", Saw=1)) for n in range(31)))
    for number, hours in enumerate(lengths):
        shop.send(shop.now + hours, finished(f"P{number}.a"))
    assert factor(shop) == pytest.approx(sum(lengths) / 30, rel=0.02)
    assert scatter(shop.workshop.floor) == pytest.approx(0.2, abs=0.05)
    assert "on_time" in shop.last.orders[-1] and hears_promptly(shop.workshop.floor)
    shop.audit()


def runs(shop, machine="Saw"):
    return [run.permille for run in shop.workshop.floor.machines[machine].timings.runs]


def test_a_finish_that_arrives_out_of_turn_does_not_leave_two_jobs_as_one_run(shop):
    shop.send(0, *(order(name, 99, step("a", Saw=1)) for name in "PQ"))
    shop.send(2.5, finished("Q.a"))
    shop.send(3, finished("P.a", time=1.2))
    assert runs(shop) == [1200]


def test_neither_a_setup_nor_the_wait_for_a_person_is_learned(shop):
    shop.send(0, resource("Ann"), defined("Booth", setups={"* *": 1}))
    shop.send(0, *(order(name, 99, step("a", family=name, Booth=2)) for name in "PQ"))
    shop.send(
        0, *(order(name, 99, needing(step("a", **{name: 2}), need("Ann"))) for name in ("Mill", "Drill"))
    )
    shop.send(2, finished("P.a"), finished("Mill.a"))
    shop.send(5, finished("Q.a"), finished("Drill.a"))
    assert (runs(shop, "Booth"), runs(shop, "Drill")) == ([1000, 1000], [1500])


def test_a_lost_start_teaches_nothing_where_starts_are_reported(shop):
    jobs(shop, 3)
    jobs(shop, 1, start=False, hours=2.5)
    assert runs(shop) == [1000] * 3


@pytest.mark.parametrize("has_shifts", [False, True])
@pytest.mark.parametrize(("count", "with_start"), [(1, True), (1, False), (4, False)])
def test_finishes_that_are_typed_in_at_the_end_of_the_day_teach_no_pace(has_shifts, count, with_start):
    shop = new_shop(learn=True, window=8 * HOUR)
    shop.send(0, *[defined("Saw", shift(8, 17))] * has_shifts)
    for day in range(12):
        names = [f"P{day}-{n}" for n in range(count)]
        shop.send(24 * day + 8, *(order(name, 999, step("a", Saw=2)) for name in names))
        shop.send(shop.now, *[started(f"{names[0]}.a", "Saw")] * with_start)
        for number, name in enumerate(names):
            shop.send(24 * day + 16.8 + day % 3 / 20 + number / 60, finished(f"{name}.a"))
        assert (factor(shop), standard_times(shop.workshop).off) == (1, [])
    assert (scatter(shop.workshop.floor), hears_promptly(shop.workshop.floor)) == (pytest.approx(0.3), False)
    shop.send(
        24 * 12 + 8,
        *(order(name, 0, step("a", Saw=2)) for name in "XY"),
        *[started("X.a", "Saw")] * with_start,
    )
    shop.send(24 * 12 + 11, down("Mill"))
    assert shop.slot("X.a")[1:] == (24 * 12 + 8, 24 * 12 + 10)
    shop.audit()


def test_slow_work_that_is_done_at_one_time_each_day_is_still_learned():
    shop = new_shop(learn=True, window=8 * HOUR)
    for day in range(8):
        shop.send(24 * day + 8)
        jobs(shop, 1, hours=1.5)
    assert factor(shop) == pytest.approx(1.5, abs=0.02)


def test_short_work_does_not_learn_the_delay_of_single_reports():
    shop, rng, events = new_shop(learn=True, window=8 * HOUR), Random(2), []
    shop.send(0, *(order(f"P{n}", n, step("a", Saw=0.2)) for n in range(40)))
    for n in range(40):
        start = 0.2 * n + rng.expovariate(3)
        end = max(start + 0.001, 0.2 * (n + 1) + rng.expovariate(3))
        events += [(start, started(f"P{n}.a", "Saw")), (end, finished(f"P{n}.a"))]
    for time, event in sorted(events, key=lambda each: each[0]):
        shop.send(time, event)
    assert (factor(shop), hears_promptly(shop.workshop.floor)) == (1, False)
    shop.audit()


def test_a_logbook_is_bounded(shop):
    jobs(shop, REMEMBERED_RUNS + 10, start=False)
    assert len(shop.workshop.floor.machines["Saw"].logbook.entries) == REMEMBERED_RUNS

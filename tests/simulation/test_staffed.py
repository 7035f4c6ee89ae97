"""People, tools, waits, calendars and pins bind the scheduler's floor and a rule's floor alike."""

from dataclasses import replace

import pytest

from nowait.audit import Terms, check
from nowait.contract.records import build_event, write_event
from nowait.generator import Recipe, generate
from nowait.offline.logs import parse_log
from nowait.offline.simulation.floor import SimulatedFloor
from nowait.offline.simulation.follower import Follower
from nowait.offline.simulation.foreman import run_by_rule
from nowait.offline.simulation.habits import Habits
from nowait.offline.simulation.noise import Noise, RandomDraws
from nowait.offline.simulation.outcomes import outcome_of
from nowait.offline.simulation.rules import EARLIEST_FINISH, Rule
from nowait.offline.simulation.scenario import read_scenarios
from nowait.scheduler.scheduler import Scheduler
from tests.shop import HOUR, MONDAY, cancelled, defined, down, event, order, shift, stamp, step
from tests.simulation.floors import by_rule, by_scheduler, completions, floor_of, really


def by_looking_ahead(*events, **options):
    return by_rule(*events, rule=Rule("earliest due date", EARLIEST_FINISH), **options)


BY_RULES = pytest.mark.parametrize("run", [by_rule, by_looking_ahead])
BY_ALL = pytest.mark.parametrize("run", [by_scheduler, by_rule, by_looking_ahead])


def resource(name, *shifts, **fields):
    return event("resource.defined", resource=name, shifts=list(shifts) or None, **fields)


def needing(work, *names, count=1, hours=None):
    need = {"any": list(names), "count": count} | ({} if hours is None else {"for": hours * HOUR})
    return work | {"needs": [*work.get("needs", ()), need]}


def start_of(floor, name, operation):
    return (floor.work(name, operation).start - MONDAY) / HOUR


@BY_ALL
def test_an_overrun_keeps_others_waiting_for_the_tool(run):
    first, second = really(2, needing(step("x", M=2), "Die")), needing(step("x", N=1), "Die")
    assert completions(run(resource("Die"), order("A", 2, first), order("B", 9, second))) == {"A": 4, "B": 5}


@BY_ALL
def test_loading_frees_the_person_and_the_machine_runs_on_past_the_shift(run):
    works = [needing(step("x", **{machine: 4}), "P", hours=1) for machine in "MN"]
    floor = run(resource("P", shift(0, 2)), order("A", 4, really(1.5, works[0])), order("B", 5, works[1]))
    assert completions(floor) == {"A": 6, "B": 5}


@BY_ALL
def test_work_goes_on_only_in_common_hours_and_not_on_a_holiday(run):
    holiday = event("calendar.defined", calendar="*", closed=["2026-01-06"])
    work = needing(step("x", M=6), "P")
    floor = run(holiday, defined("M", shift(6, 14)), resource("P", shift(10, 18)), order("A", 0, work))
    assert completions(floor) == {"A": 48 + 12}


@BY_ALL
def test_a_holiday_stops_a_machine_that_has_no_definition(run):
    holiday = event("calendar.defined", calendar="*", closed=["2026-01-05"])
    assert completions(run(holiday, order("A", 0, step("x", M=1)))) == {"A": 25}


@BY_ALL
def test_an_absence_stops_the_work_that_began_last(run):
    works = [needing(step("x", **{machine: 4}), "Crew") for machine in "MN"]
    floor = run(
        resource("Crew", capacity=2),
        order("A", 4, works[0]),
        order("B", 5, works[1], time=1),
        event("resource.down", resource="Crew", count=1, time=2),
        event("resource.up", resource="Crew", count=1, time=3),
    )
    assert completions(floor) == {"A": 4, "B": 6}


@BY_ALL
def test_an_absence_that_the_log_never_ends_lasts_for_its_estimate(run):
    away = event("resource.down", resource="P", time=1)
    assert completions(run(resource("P"), order("A", 0, needing(step("x", M=2), "P")), away)) == {"A": 6}


@BY_ALL
def test_work_that_may_not_pause_runs_into_overtime_but_fails_by_an_absence(run):
    plant = (
        resource("P", shift(0, 8)),
        order("A", 0, really(2.5, needing(step("x", M=4, pausable=False), "P"))),
    )
    assert completions(run(*plant)) == {"A": 10}
    assert completions(run(*plant, event("resource.down", resource="P", time=1, until=2))) == {"A": 12}


@BY_ALL
def test_two_needs_get_two_people_though_the_first_could_take_either(run):
    work = needing(needing(step("x", M=1), "P", "Q"), "P")
    assert completions(run(resource("P"), resource("Q"), order("A", 1, work))) == {"A": 1}


@BY_ALL
def test_a_shared_machine_takes_work_up_to_its_capacity(run):
    orders = [
        order(name, due, step("x", Rack=hours))
        for name, due, hours in [("A", 2, 2), ("B", 3, 3), ("C", 4, 2)]
    ]
    assert completions(run(defined("Rack", capacity=2), *orders)) == {"A": 2, "B": 3, "C": 4}


@BY_ALL
def test_a_fork_feeds_both_after_the_least_wait(run):
    cut = really(2, step("cut", ["a", "b"], M=1)) | {"min_wait": 3 * HOUR}
    floor = run(order("A", 0, cut, step("a", "z", N=1), step("b", "z", P=2), step("z", M=1)))
    assert [start_of(floor, "A", name) for name in "abz"] == [5, 5, 7]


@BY_ALL
def test_a_lot_is_handed_on_in_parts_and_cannot_overtake_its_feeder(run):
    def plant(factor, hours):
        return order("A", 0, really(factor, step("a", "b", M=4)) | {"transfer": 0.25}, step("b", N=hours))

    assert start_of(run(plant(1, 4)), "A", "b") == 1
    assert start_of(run(plant(1, 2)), "A", "b") == 2.5
    assert completions(run(plant(2, 4))) == {"A": 9}


@BY_ALL
def test_work_on_the_parts_of_a_failed_feeder_is_done_again(run):
    feeder = step("a", "b", M=4, pausable=False) | {"transfer": 0.25}
    floor = run(order("A", 0, feeder, step("b", N=4)), down("M", time=2, until=3))
    assert (start_of(floor, "A", "b"), completions(floor)) == (4, {"A": 8})


@BY_ALL
def test_work_waits_for_material_and_for_other_orders(run):
    floor = run(
        order("B", 0, step("x", "y", N=1), step("y", N=1) | {"after": ["A", "C"]}),
        order("A", 0, really(2, step("x", M=1)) | {"release": stamp(3)}, time=1),
        order("C", 0, step("x", P=50), time=1),
        cancelled("C", time=2),
    )
    assert (start_of(floor, "B", "x"), completions(floor)) == (1, {"A": 5, "B": 6})


@BY_ALL
def test_a_machine_begins_with_the_family_that_it_is_set_up_for(run):
    booth = defined("M", setups={"red white": 1}, family="red")
    assert completions(run(booth, order("A", 0, step("x", M=1, family="white")))) == {"A": 2}


@BY_ALL
def test_a_pin_keeps_its_machine_and_its_start(run):
    pin = event("operation.pinned", order="A", operation="x", machine="N", start=stamp(3))
    floor = run(order("A", 0, step("x", M=1, N=2)), pin, order("B", 0, step("x", N=4)))
    assert completions(floor) == {"A": 5, "B": 9}


def test_a_pin_on_work_that_this_floor_has_begun_is_not_sent():
    floor = floor_of(
        [
            order("A", 0, step("x", M=4)),
            event("operation.pinned", order="A", operation="x", machine="M", time=1),
        ]
    )
    follower = Follower(floor, Scheduler(feedback="reported"), 0, Habits())
    follower.run()
    assert (follower.refused, completions(floor)) == ([], {"A": 4})


def test_a_most_wait_is_held_by_the_scheduler_and_counted_against_a_rule():
    plant = down("N", until=5), order("A", 0, step("a", "b", M=1) | {"max_wait": HOUR}, step("b", N=1))
    outcomes = [outcome_of(run(*plant).all_orders) for run in (by_scheduler, by_rule)]
    assert [(each.handovers, each.waited) for each in outcomes] == [(1, 0), (1, 1)]


@BY_RULES
def test_a_rule_waits_for_the_next_shift_where_that_ends_the_work_sooner(run):
    people = resource("Early", shift(6, 14)), resource("Late", shift(14, 22))
    assert completions(run(*people, order("A", 0, needing(step("x", M=3), "Early", "Late"), time=13))) == {
        "A": 17
    }


@BY_RULES
def test_a_rule_spares_the_person_whom_other_work_needs(run):
    either, only = needing(step("x", M=1), "Welder", "Fitter"), needing(step("x", N=1), "Welder")
    floor = run(resource("Welder"), resource("Fitter"), order("A", 1, either), order("B", 2, only))
    assert completions(floor) == {"A": 1, "B": 1}


@BY_RULES
def test_a_rule_does_not_wait_for_a_machine_that_is_never_open_with_the_person(run):
    work = needing(step("x", M=1, N=30), "P")
    assert completions(run(defined("M", shift(0, 6)), resource("P", shift(6, 0)), order("A", 0, work))) == {
        "A": 42
    }


@BY_RULES
def test_work_that_loses_all_common_hours_does_not_keep_the_floor_going(run):
    plant = defined("M", shift(0, 8)), resource("P"), order("A", 0, needing(step("x", M=4), "P"))
    assert completions(run(*plant, resource("P", shift(12, 20), time=1))) == {}


class Recorder(Scheduler):
    """Keeps what it was told and what it answered."""

    def handle(self, events, now):
        numbered = (
            build_event(each | {"id": f"r{len(self.told) + n}"}) if isinstance(each, dict) else each
            for n, each in enumerate(events)
        )
        self.told += (events := list(numbered))
        answer = super().handle(events, now)
        self.revisions += answer.revisions
        return answer


MIXED = Recipe(
    machines=5, orders=4, operations=32, minutes=(30, 180), arrival_span=24 * HOUR, shifts=2, families=2
)
MIXED = replace(MIXED, people=4, attended=0.3, tools=1, waits=0.2, overlaps=0.2, forks=0.1, after=0.3)
MIXED = replace(MIXED, shared=1, holidays=1, pins=2, outages=2)


@pytest.mark.parametrize("seed", range(2))
def test_a_noisy_floor_with_all_of_it_is_finished_and_every_revision_is_valid(seed):
    [scenario], _ = read_scenarios(
        parse_log(b"\n".join(map(write_event, generate(MIXED, seed))), "log"), 4 * HOUR
    )
    draws = RandomDraws(Noise(breakdowns=100 * HOUR, scrap=0.05), seed, "default")
    ours, theirs = (
        SimulatedFloor(scenario, draws, 4 * HOUR),
        SimulatedFloor(scenario, draws, 4 * HOUR, reporting=False),
    )
    options = {"feedback": "reported", "promise": "sequence", "window": "2h"}
    scheduler = Recorder(**options)
    scheduler.told, scheduler.revisions = [], []
    Follower(ours, scheduler, 0, Habits()).run()
    run_by_rule(theirs, Rule("least slack"))
    assert len(completions(ours)) == len(completions(theirs)) == MIXED.orders
    assert not check(scheduler.told, scheduler.revisions, Terms("reported", promise="sequence")).faults

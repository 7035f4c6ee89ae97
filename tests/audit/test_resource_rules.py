"""People, tools, shared machines and calendars: plans that keep the rules, and plans that do not."""

import pytest

from tests.audit.forge import HOUR, at, step
from tests.audit.forged_plant import Plant, away, by, holds, shift

ANN, EITHER = [{"any": ["Ann"]}], [{"any": ["Ann", "Bo"]}]


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (("N", 2, 4, by(Ann=1)), ""),
        (("N", 0, 2, by(Bo=1)), ""),
        (("N", 1, 3, by(Ann=1)), "overloads resource 'Ann'"),
        (("N", 0, 2), "has no resources, which is not what it needs"),
        (("N", 0, 2, by(Cy=1)), "has 1 of 'Cy', which is not"),
        (("N", 0, 2, by(Nobody=1)), "has 1 of 'Nobody', which is not"),
        (("N", 2, 4, by(Ann=1, Bo=1)), "which is not what it needs"),
    ],
)
def test_one_candidate_is_chosen_and_does_one_thing(second, words):
    plant = Plant().people("Ann", "Bo", "Cy")
    plant.order("A", step("x", {"M": 2}, needs=ANN), step("y", {"N": 2}, needs=EITHER))
    holds(plant.plan({"A.x": ("M", 0, 2, by(Ann=1)), "A.y": second}), words)


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        (4, 29, ""),
        (4, 9, "has 14400 s of open time on 'M' with 'Ann'"),
        (2, 29, "while machine 'M' with 'Ann' is closed"),
        (5, 53, "but needs 18000 s"),
    ],
)
def test_work_goes_on_only_while_machine_and_person_are_there(start, end, words):
    plant = (
        Plant()
        .people("Ann", shifts=[shift(4, 12)])
        .send("machine.defined", machine="M", shifts=[shift(0, 8)])
    )
    plant.order("A", step("x", {"M": 5}, needs=ANN))
    holds(plant.plan({"A.x": ("M", start, end, by(Ann=1))}), words)


def test_work_that_may_not_pause_does_not_wait_for_a_person():
    plant = (
        Plant().people("Ann", shifts=[shift(0, 8)]).order("A", step("x", {"M": 2}, needs=ANN, pausable=False))
    )
    holds(plant.plan({"A.x": ("M", 7, 25, by(Ann=1))}), "may not pause")


@pytest.mark.parametrize(
    ("first", "start", "words"),
    [
        (by({"Ann": 1}, Ann=1), 1, ""),
        (by({"Ann": 1}, Ann=1), 0.5, "overloads resource 'Ann'"),
        (by(Ann=1), 1, "wrong `resources_until`"),
        (by({"Ann": 0.5}, Ann=1), 1, "wrong `resources_until`"),
    ],
)
def test_a_loader_is_free_after_loading_and_may_go_home(first, start, words):
    plant = Plant().people("Ann", shifts=[shift(0, 2)])
    plant.order("A", step("x", {"M": 5}, needs=[{"any": "Ann", "for": HOUR}]), step("y", {"N": 1}, needs=ANN))
    holds(plant.plan({"A.x": ("M", 0, 5, first), "A.y": ("N", start, start + 1, by(Ann=1))}), words)


@pytest.mark.parametrize(("start", "words"), [(1, ""), (0, "3 units are held, and it has 2")])
def test_two_entries_may_choose_one_crew_and_each_holds_its_own(start, words):
    both = [{"any": "Crew"}, {"any": "Crew", "for": HOUR}]
    plant = Plant().people("Crew", capacity=2)
    plant.order("A", step("x", {"M": 4}, needs=both), step("y", {"N": 1}, needs=both[:1]))
    holds(plant.plan({"A.x": ("M", 0, 4, by(Crew=2)), "A.y": ("N", start, start + 1, by(Crew=1))}), words)


@pytest.mark.parametrize(("start", "words"), [(0, ""), (7, "2 units are held, and it has 1")])
def test_a_shift_has_its_own_capacity_and_the_larger_counts(start, words):
    plant = Plant().people("Crew", shifts=[shift(0, 8, capacity=2), shift(0, 16)])
    plant.order("A", *(step(name, {name: 2}, needs=[{"any": "Crew"}]) for name in "xy"))
    holds(plant.plan({f"A.{name}": (name, start, start + 2, by(Crew=1)) for name in "xy"}), words)


@pytest.mark.parametrize(("start", "words"), [(25, ""), (10, "overloads resource 'Die'")])
def test_a_tool_stays_on_its_machine_through_the_night(start, words):
    plant = Plant().people("Die").send("machine.defined", machine="M", shifts=[shift(0, 8)])
    die = [{"any": "Die"}]
    plant.order("A", step("x", {"M": 9}, needs=die), step("y", {"N": 1}, needs=die))
    holds(plant.plan({"A.x": ("M", 0, 25, by(Die=1)), "A.y": ("N", start, start + 1, by(Die=1))}), words)


@pytest.mark.parametrize(
    ("row", "moved", "down", "words"),
    [
        (("M", 0.5, 2.5, by(Bo=1)), ["A.x"], [away("Ann", 0.25, 9)], ""),
        (("M", 0.5, 2.5, by(Bo=1)), [], [away("Ann", 0.25, 9)], "has changed resources without being listed"),
        (("M", 0.5, 2.5, by(Ann=1)), [], [away("Ann", 0.25, 9)], "has 0 s of open time"),
        (("M", 0.5, 2.5, by(Bo=1)), ["A.x"], [], "`resources_down` is wrong for resource 'Ann'"),
        (("M", 0.5, 2.5, by(Bo=1)), ["A.x"], [away("Ann", 0.25, 9, count=1)], "`resources_down` is wrong"),
    ],
)
@pytest.mark.parametrize("promise", ["times", "sequence"])
def test_a_stand_in_and_the_absence_are_listed(row, moved, down, words, promise):
    plant = Plant().people("Ann", "Bo").order("A", step("x", {"M": 2}, needs=EITHER))
    plant.terms = {"promise": promise}
    plant.plan({"A.x": ("M", 0.5, 2.5, by(Ann=1))}).later(0.25).send(
        "resource.down", resource="Ann", until=at(9)
    )
    holds(plant.plan({"A.x": row}, moved=moved, resources_down=down), words)


def test_a_change_of_person_needs_a_fact():
    plant = Plant().people("Ann", "Bo").order("A", step("x", {"M": 2}, needs=EITHER))
    plant.plan({"A.x": ("M", 0.5, 2.5, by(Ann=1))}).later(0.25)
    holds(plant.plan({"A.x": ("M", 0.5, 2.5, by(Bo=1))}, moved=["A.x"]), "moved with no fact")


def crew_at_work():
    plant = Plant().people("Crew", capacity=2)
    plant.order("A", *(step(name, {name: 4}, needs=[{"any": "Crew"}]) for name in "xy"))
    return plant.plan({"A.x": ("x", 0, 4, by(Crew=1)), "A.y": ("y", 0.5, 4.5, by(Crew=1))}).later(1)


@pytest.mark.parametrize(("end", "words"), [(5.5, ""), (4.5, "2 units are held, and it has 1")])
def test_running_work_stands_still_for_lack_of_units(end, words):
    plant = crew_at_work().send("resource.down", resource="Crew", count=1, until=at(2))
    rows = {"A.x": ("x", 0, 4, by(Crew=1)), "A.y": ("y", 0.5, end, by(Crew=1))}
    holds(plant.plan(rows, resources_down=[away("Crew", 1, 2, count=1)]), words)


def test_it_does_not_stand_still_with_all_units_there():
    rows = {"A.x": ("x", 0, 4, by(Crew=1)), "A.y": ("y", 0.5, 5.5, by(Crew=1))}
    holds(crew_at_work().plan(rows), "has 18000 s of open time")


@pytest.mark.parametrize(("count", "words"), [(2, ""), (3, "`resources_down` is wrong"), (1, "is wrong")])
def test_outages_of_some_units_add_up_and_end_from_the_oldest_on(count, words):
    plant = Plant().people("Crew", capacity=5).send("resource.down", resource="Crew", count=1, until=at(5))
    plant.later(1).send("resource.down", resource="Crew", count=3, until=at(9))
    plant.later(2).send("resource.up", resource="Crew", count=2)
    holds(plant.plan({}, resources_down=[away("Crew", 1, 9, count=count)]), words)


@pytest.mark.parametrize(("reported", "words"), [("xy", ""), ("y", "operation 'x' overloads resource 'Ann'")])
def test_only_reported_work_may_overload(reported, words):
    plant = Plant().people("Ann").order("A", *(step(name, {name: 4}, needs=ANN) for name in "xy"))
    plant.plan({"A.x": ("x", 0, 4, by(Ann=1)), "A.y": ("y", 4, 8, by(Ann=1))})
    for name in reported:
        plant.later("xy".index(name)).send("operation.started", order="A", operation=name, machine=name)
    rows = {"A.x": ("x", 0, 4, by(Ann=1)), "A.y": ("y", 1, 5, by(Ann=1) | {"state": "running"})}
    holds(plant.plan(rows), words)


@pytest.mark.parametrize(
    ("rest", "who", "words"),
    [(2, "Bo", ""), (2, "Ann", "overloads resource 'Ann'"), (20, "Bo", "a resource that it needs is away")],
)
def test_the_rest_of_paused_work_needs_somebody(rest, who, words):
    plant = Plant().people("Ann", "Bo", shifts=[shift(0, 16)])
    plant.order("A", step("x", {"M": 3}, needs=EITHER), step("y", {"N": 2}, needs=ANN))
    plant.plan({"A.x": ("M", 0, 3, by(Ann=1)), "A.y": ("N", 3, 5, by(Ann=1))})
    plant.later(1).send("operation.paused", order="A", operation="x")
    paused = by(**{who: 1}) | {"paused": True, "pauses": [{"from": at(1), "until": at(rest)}]}
    holds(plant.plan({"A.x": ("M", 0, rest + 2, paused), "A.y": ("N", 1, 3, by(Ann=1))}), words)


@pytest.mark.parametrize(
    ("capacity", "start", "words"),
    [(2, 2, ""), (2, 1, "3 operations, and room for 2"), ("unlimited", 0, ""), (1, 2, "before order 'A'")],
)
def test_a_shared_machine_has_so_many_places(capacity, start, words):
    plant = Plant().send("machine.defined", machine="M", capacity=capacity)
    plant.order("A", *(step(name, {"M": 2}) for name in "xyz"))
    holds(plant.plan({"A.x": ("M", 0, 2), "A.y": ("M", 1, 3), "A.z": ("M", start, start + 2)}), words)


def test_a_shared_machine_has_no_setups_and_a_start_there_pauses_nothing():
    plant = Plant().send("machine.defined", machine="M", capacity=2)
    plant.order("A", step("x", {"M": 4}), step("y", {"M": 4}))
    plant.send("operation.started", order="A", operation="x", machine="M")
    plant.plan({"A.x": ("M", 0, 4, {"state": "running"}), "A.y": ("M", 2, 6, {"setup": 60})})
    plant.later(1).send("operation.started", order="A", operation="y", machine="M")
    paused = {"paused": True, "pauses": [{"from": at(1), "until": at(5)}]}
    plant.plan({"A.x": ("M", 0, 8, paused), "A.y": ("M", 1, 5, {"state": "running"})})
    holds(plant, "has a setup, but machine 'M' is shared")
    holds(plant, "with no report to say so")


@pytest.mark.parametrize(
    ("family", "start", "words"), [("red", 1, ""), ("red", 0, "a setup"), ("blue", 0, "")]
)
def test_a_machine_is_set_up_for_its_stated_family(family, start, words):
    plant = Plant().send("machine.defined", machine="M", family=family, setups={"*": {"*": HOUR}})
    holds(plant.order("A", step("x", {"M": 1}, family="blue")).plan({"A.x": ("M", start, start + 1)}), words)


@pytest.mark.parametrize(
    ("own", "calendar", "plant_wide", "end"),
    [
        ({}, {}, {}, 26),
        ({}, {"closed": ["2026-01-06"]}, {}, 50),
        ({}, {}, {"closed": [{"from": "2026-01-06", "until": "2026-01-07"}]}, 74),
        ({}, {"closed": ["2026-01-06"]}, {"open": [{"from": at(24), "until": at(27)}]}, 26),
        ({}, {}, {"open": [{"from": "2026-01-05T08:00", "until": "2026-01-05T12:00"}]}, 10),
        ({"shifts": [shift(0, 9)]}, {}, {}, 25),
        ({"timezone": "Europe/Berlin"}, {}, {}, 26),
        ({"timezone": "Asia/Tokyo"}, {"timezone": "UTC"}, {"closed": ["2026-01-06"]}, 50),
    ],
)
@pytest.mark.parametrize("kind", ["machine", "resource"])
def test_calendars_close_and_open(kind, own, calendar, plant_wide, end):
    for shown, words in (end, ""), (end + 24, "of open time"):
        plant = Plant().send("calendar.defined", calendar="days", shifts=[shift(0, 8)]).people("Ann")
        plant.send(f"{kind}.defined", **{kind: "M" if kind == "machine" else "Ann"}, calendar="days", **own)
        plant.send("calendar.defined", calendar="days", shifts=[shift(0, 8)], **calendar)
        plant.send("calendar.defined", calendar="*", **plant_wide).order("A", step("x", {"M": 10}, needs=ANN))
        holds(plant.plan({"A.x": ("M", 0, shown, by(Ann=1))}), words)


def test_the_plant_calendar_closes_a_machine_that_nobody_defined():
    plant = (
        Plant().send("calendar.defined", calendar="*", closed=["2026-01-05"]).order("A", step("x", {"M": 1}))
    )
    holds(plant.plan({"A.x": ("M", 0, 1)}), "has 0 s of open time")

import pytest

from tests.audit.forge import step
from tests.audit.forged_plant import Plant, holds


def floor(*, reports_starts):
    """At hour 1, A is finished. B has two steps, on M and N, and C one on M."""
    plant = Plant(window=9)
    plant.terms["feedback"] = "reported"
    plant.order("A", step("x", {"M": 1})).order("C", step("x", {"M": 1}))
    plant.order("B", step("x", {"M": 2}, next="y"), step("y", {"N": 1}))
    rows = {"A.x": ("M", 0, 1), "B.x": ("M", 1, 3), "B.y": ("N", 3, 4), "C.x": ("M", 3, 4)}
    if reports_starts:
        plant.send("operation.started", order="A", operation="x", machine="M")
    plant.plan(rows | {"A.x": ("M", 0, 1, {"state": "running"} if reports_starts else {})})
    return plant.later(1).send("operation.finished", order="A", operation="x").plan(rows)


ROWS = {"B.x": ("M", 1, 3), "B.y": ("N", 3, 4), "C.x": ("M", 3, 4)}


@pytest.mark.parametrize(("reports_starts", "words"), [(False, ""), (True, "but nothing was reported of it")])
def test_a_start_may_be_guessed_only_where_starts_go_unreported(reports_starts, words):
    holds(floor(reports_starts=reports_starts).later(2).plan(ROWS), words)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ({"B.x": ("N", 1, 3)}, "on machine 'N', which cannot do it"),
        ({"B.x": ("M", 1, 2.5)}, "is taken to run for 5400 s, but needs 7200 s"),
        ({"B.y": ("N", 1.5, 4)}, "before its parts came from 'x'"),
        ({"C.x": ("M", 1.5, 2.5)}, "is taken to run on machine 'M' before"),
        ({"B.x": ("M", -1, 3)}, "before its release"),
    ],
)
def test_a_guess_must_be_possible(rows, words):
    holds(floor(reports_starts=False).later(2).plan(ROWS | rows), words)


@pytest.mark.parametrize(("first", "words"), [([["B", "x"]], ""), ([], "is only taken to be running")])
def test_guessed_work_stays_queued(first, words):
    queues = {"M": [*first, ["C", "x"]], "N": [["B", "y"]]}
    holds(floor(reports_starts=False).later(2).plan(ROWS, queues=queues), words)


@pytest.mark.parametrize(
    ("hour", "is_flagged", "words"),
    [(20, True, ""), (20, False, "but is not unconfirmed"), (5, True, "was not reported finished")],
)
def test_on_a_prompt_floor_only_work_that_is_long_overdue_is_taken_to_be_done(hour, is_flagged, words):
    plant = Plant().order("A", step("x", {"M": 1}))
    plant.terms["feedback"] = "reported"
    plant.send("operation.started", order="A", operation="x", machine="M")
    plant.plan({"A.x": ("M", 0, 1, {"state": "running"})}).later(hour).plan({"A.x": ("M", 0, 1)})
    plant.revisions[-1]["orders"][0]["unconfirmed"] = is_flagged
    holds(plant, words)

import pytest

from tests.audit.forge import at, step
from tests.audit.forged_plant import Plant, holds

ROWS = {"A.x": ("M", 0, 1), "B.x": ("M", 1, 2), "C.x": ("M", 5, 6)}


def queues(**machines):
    return {machine: [name.split(".") for name in names.split()] for machine, names in machines.items()}


def three_orders():
    """A and B are dispatched on M, and C is planned there. N can do each of them too."""
    plant = Plant(window=2)
    plant.terms["feedback"] = "reported"
    for name in "ABC":
        plant.order(name, step("x", {"M": 1, "N": 1}))
    return plant


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (None, ""),
        (queues(M="A.x B.x"), ""),
        (queues(M="C.x A.x B.x", N="B.x C.x A.x"), ""),
        (queues(M="B.x A.x C.x"), "'B', operation 'x' is ahead of order 'A'"),
        (
            queues(M="A.x C.x", N="B.x"),
            "'B', operation 'x' is dispatched, but is not in the queue of machine 'M'",
        ),
        ({}, "is dispatched, but is not in the queue"),
        (queues(M="A.x B.x A.x"), "is 2 times in the queue of machine 'M'"),
        (queues(M="A.x B.x D.x"), "'D', operation 'x' is in the queue of machine 'M', but has no row"),
        (queues(M="A.x B.x", Oven="C.x"), "is in the queue of machine 'Oven', which cannot do it"),
    ],
)
def test_queues_name_rows_and_keep_the_turns_of_dispatched_work(given, words):
    holds(three_orders().plan(ROWS, queues=given), words)


@pytest.mark.parametrize(("kind", "state"), [("started", "running"), ("finished", "done")])
@pytest.mark.parametrize(("other", "words"), [("C.x", ""), ("A.x", "but was reported running or finished")])
def test_reported_work_is_in_no_queue(kind, state, other, words):
    plant = three_orders().plan(ROWS, queues=queues(M="A.x B.x"))
    plant.later(int(kind == "finished")).send(f"operation.{kind}", order="A", operation="x", machine="M")
    rows = ROWS | {"A.x": ("M", 0, 1, {"state": state})}
    holds(plant.plan(rows, queues=queues(M="B.x", N=other)), words)


@pytest.mark.parametrize(
    ("queue", "words"), [("A.x B.x", ""), ("B.x", "is only taken to be running, but is in no")]
)
def test_work_that_is_only_taken_to_run_stays_queued(queue, words):
    plant = three_orders()
    plant.terms["feedback"] = "assumed"
    plant.plan(ROWS, queues=queues(M="A.x B.x"))
    holds(plant.later(0.5).plan(ROWS, queues=queues(M=queue)), words)


@pytest.mark.parametrize(
    ("queue", "words"), [("A.x", ""), ("", "is paused, but is not in the queue of machine 'M'")]
)
def test_the_rest_of_paused_work_is_queued(queue, words):
    plant = Plant().order("A", step("x", {"M": 2}))
    plant.terms["feedback"] = "reported"
    plant.send("operation.started", order="A", operation="x", machine="M")
    plant.plan({"A.x": ("M", 0, 2, {"state": "running"})}, queues={})
    plant.later(1).send("operation.paused", order="A", operation="x")
    paused = {"paused": True, "pauses": [{"from": at(1), "until": at(1)}]}
    holds(plant.plan({"A.x": ("M", 0, 2, paused)}, queues=queues(M=queue)), words)


@pytest.mark.parametrize(
    ("other", "words"), [("", ""), ("C.x", "is pinned on machine 'M', but is in the queue of")]
)
def test_pinned_work_is_offered_to_no_other_machine(other, words):
    plant = three_orders().send("operation.pinned", order="C", operation="x", start=at(5))
    rows = ROWS | {"C.x": ("M", 5, 6, {"pinned": True})}
    holds(plant.plan(rows, queues=queues(M="A.x B.x C.x", N=other)), words)


@pytest.mark.parametrize(
    ("other", "words"), [("", ""), ("A.x", "in a no-wait group"), ("A.y", "in a no-wait group")]
)
def test_a_no_wait_group_is_offered_to_no_other_machine(other, words):
    plant = Plant(window=2).order(
        "A", step("x", {"M": 1, "N": 1}, next="y", no_wait=True), step("y", {"M": 1, "N": 1})
    )
    holds(plant.plan({"A.x": ("M", 0, 1), "A.y": ("M", 1, 2)}, queues=queues(M="A.x A.y", N=other)), words)

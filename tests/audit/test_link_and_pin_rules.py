"""Waits, overlaps, pins and refusals: plans that keep the rules, and plans that do not."""

import pytest

from tests.audit.forge import HOUR, at, step
from tests.audit.forged_plant import Plant, holds

EITHER = [{"any": ["Ann", "Bo"]}]


@pytest.mark.parametrize(
    ("fields", "start", "words"),
    [
        ({}, 2, ""),
        ({}, 1, "after its next, 'z', has started"),
        ({"no_wait": True}, 3, "is no-wait, but"),
        ({"min_wait": HOUR}, 3, ""),
        ({"min_wait": HOUR}, 2.5, "whose `min_wait` is 3600 s"),
        ({"max_wait": HOUR}, 3, ""),
        ({"max_wait": HOUR}, 3.5, "but its next waits 5400 s"),
        ({"min_wait": HOUR, "transfer": 0.5}, 1, "has started"),
    ],
)
def test_waits_hold_for_each_next(fields, start, words):
    plant = Plant(0.01).order(
        "A", step("x", {"M": 2}, next=["y", "z"], **fields), step("y", {"N": 1}), step("z", {"O": 1})
    )
    on_time = 3 if "min_wait" in fields else 2
    rows = {"A.x": ("M", 0, 2, {"next": ["y", "z"]}), "A.y": ("N", on_time, on_time + 1)}
    holds(plant.plan(rows | {"A.z": ("O", start, start + 1)}), words)


@pytest.mark.parametrize("shown", [{}, {"next": "y"}, {"next": ["y"], "min_wait": 5}])
def test_a_row_repeats_its_links(shown):
    plant = Plant().order("A", step("x", {"M": 2}, next=["y"]), step("y", {"N": 1}))
    holds(plant.plan({"A.x": ("M", 0, 2, shown), "A.y": ("N", 2, 3)}), "does not repeat its")


@pytest.mark.parametrize(
    ("listed", "words"),
    [(["A.x"], ""), ([], "has a `max_wait`"), (["A.x", "A.x"], "lists an operation twice")],
)
def test_a_max_wait_that_a_fact_breaks_is_listed_once(listed, words):
    plant = Plant().order("A", step("x", {"M": 2}, next="y", max_wait=HOUR), step("y", {"N": 1}))
    plant.plan({"A.x": ("M", 0, 2), "A.y": ("N", 2, 3)}).later(1).send(
        "machine.down", machine="N", until=at(9)
    )
    down = [{"machine": "N", "from": at(1), "until": at(9), "estimated": False}]
    holds(plant.plan({"A.x": ("M", 0, 2), "A.y": ("N", 9, 10)}, broken_no_wait=listed, down=down), words)


@pytest.mark.parametrize(
    ("hours", "start", "words"),
    [(8, 1, ""), (8, 0.9, "before the first part"), (2, 2.5, ""), (2, 2.4, "works its last part before")],
)
def test_a_lot_is_handed_on_in_parts(hours, start, words):
    plant = Plant().order("A", step("x", {"M": 4}, next="y", transfer=0.25), step("y", {"N": hours}))
    holds(plant.plan({"A.x": ("M", 0, 4), "A.y": ("N", start, start + hours)}), words)


def test_a_start_does_not_finish_a_feeder_that_hands_on_in_parts():
    plant = Plant().order("A", step("x", {"M": 4}, next="y", transfer=0.25), step("y", {"N": 8}))
    plant.plan({"A.x": ("M", 0, 4), "A.y": ("N", 1, 9)})
    plant.later(2).send("operation.started", order="A", operation="y", machine="N")
    holds(
        plant.plan({"A.x": ("M", 0, 2), "A.y": ("N", 2, 10, {"state": "running"})}), "has 7200 s of open time"
    )


@pytest.mark.parametrize(("start", "words"), [(3, ""), (2, "before its release")])
def test_an_operation_has_its_own_release(start, words):
    holds(
        Plant().order("A", step("x", {"M": 1}, release=at(3))).plan({"A.x": ("M", start, start + 1)}), words
    )


def waiting():
    return Plant().order("A", step("x", {"M": 1}, after=["Sub"]))


@pytest.mark.parametrize(("start", "words"), [(2, ""), (1, "before order 'Sub' is complete")])
def test_work_waits_for_another_order(start, words):
    plant = waiting().order("Sub", step("x", {"N": 2}))
    holds(plant.plan({"Sub.x": ("N", 0, 2), "A.x": ("M", start, start + 1)}), words)


def test_an_order_that_is_not_placed_blocks_by_name():
    holds(waiting().plan({}, blocked={"A": "it waits for order 'Sub'"}), "")
    holds(waiting().plan({}, blocked={"A": "it waits"}), "does not name the order")
    holds(waiting().plan({"A.x": ("M", 0, 1)}), "which has not been placed")


def test_a_cancelled_order_holds_nothing_up_though_its_name_is_used_again():
    def story():
        plant = waiting().order("Sub", step("x", {"N": 2})).send("order.cancelled", order="Sub")
        return plant.order("Sub", step("x", {"N": 2}))

    holds(story().plan({"Sub.x": ("N", 0, 2), "A.x": ("M", 0, 1)}), "")
    holds(story().plan({"Sub.x": ("N", 0, 2)}, blocked={"A": "'Sub'"}), "blocked without a cause")


def pinned(**pin):
    plant = Plant().order("A", step("x", {"M": 1, "N": 1}))
    return plant.send("operation.pinned", order="A", operation="x", **pin)


PIN = {"pinned": True}


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("N", 5, 6, PIN), ""),
        (("M", 5, 6, PIN), "but is pinned to 'N'"),
        (("N", 4, 5, PIN), "but is pinned to 2026"),
        (("N", 5, 6), "has lost its pin without being listed"),
    ],
)
def test_a_pin_holds(row, words):
    holds(pinned(machine="N", start=at(5)).plan({"A.x": row}), words)


def test_a_pin_that_is_taken_out_is_not_shown():
    plant = pinned(start=at(5)).send("operation.unpinned", order="A", operation="x")
    holds(plant.plan({"A.x": ("N", 5, 6, PIN)}), "has no pin")


@pytest.mark.parametrize(
    ("pin", "has_fact", "words"),
    [
        ({"start": at(5)}, True, ""),
        ({"start": at(5)}, False, "moved with no fact"),
        ({"machine": "N"}, True, "which nothing has broken"),
    ],
)
def test_only_a_fact_drops_a_pin(pin, has_fact, words):
    plant = pinned(**pin).plan({"A.x": ("N", 5, 6, PIN)}).later(1)
    down = [{"machine": name, "from": at(1), "until": at(9), "estimated": False} for name in "MN" * has_fact]
    for row in down:
        plant.send("machine.down", machine=row["machine"], until=at(9))
    holds(plant.plan({"A.x": ("M", 9, 10)}, moved=["A.x"], down=down), words)


@pytest.mark.parametrize(
    ("kind", "fields", "words"),
    [
        ("machine.defined", {"machine": "M", "calendar": "days"}, "calendar 'days' is not defined"),
        ("resource.defined", {"resource": "Bo", "calendar": "days"}, "calendar 'days' is not defined"),
        ("order.placed", {"needs": EITHER}, "resource 'Bo' is not defined"),
        ("order.placed", {"needs": [{"any": "Ann", "count": 2}]}, "no candidate has 2 units"),
        ("order.placed", {"after": ["A"]}, "`after` forms a cycle"),
        ("operation.pinned", {"machine": "N"}, "machine 'N' is not one of the operation's"),
        ("operation.pinned", {"start": at(-1)}, "the start is past"),
    ],
)
def test_what_must_be_refused_is_in_no_revision(kind, fields, words):
    if kind == "order.placed":
        fields = {"order": "Sub", "due": at(9), "operations": [step("x", {"M": 1}, **fields)]}
    elif kind == "operation.pinned":
        fields = {"order": "A", "operation": "x", **fields}
    plant = waiting().people("Ann").plan({}, blocked={"A": "'Sub'"}).later(1).send(kind, **fields)
    assert (plant.faults(), plant.check().notes) == ("", [])
    holds(plant.plan({}, blocked={"A": "'Sub'"}), f"should have been refused: {words}")


def test_an_event_that_only_a_search_can_judge_may_be_left_out_and_no_other():
    plant = Plant().order("A", step("x", {"M": 1})).plan({"A.x": ("M", 0, 1)})
    plant.send("operation.pinned", order="A", operation="x", start=at(5)).people("Ann")
    plant.told = len(plant.events)
    findings = plant.later(0.5).plan({"A.x": ("M", 0, 1)}).check()
    assert findings.notes == [
        "event 'e1' (operation.pinned) is in no revision; the pin may be one that cannot hold"
    ]
    assert findings.faults == [
        "event 'e2' (resource.defined) is in no revision, though nothing is wrong with it"
    ]

"""Each refusal names its field and its cause, and changes nothing."""

import pytest

from nowait.contract.refusal import Refusal
from tests.shop import HOUR, Shop, defined, down, order, shift, step
from tests.workshop.plant_events import away, calendar, need, needing, pinned, resource

X, Y, Z = step("x", "y", M=1), step("y", N=1), step("z", O=1)


def new(*steps):
    return order("New", 9, *steps)


def plant():
    shop = Shop()
    shop.send(
        0,
        *(resource("Ann"), resource("Crew", capacity=2), resource("Bo", shift(0, 8)), calendar("days")),
        order("A", 30, step("x", "y", M=1), needing(step("y", N=2, O=2), need("Ann"))),
        order(
            "B",
            30,
            step("x", N=2),
            needing(step("y", P=1), need("Ann")),
            needing(step("z", P=1), need("Bo")),
            release=3,
        ),
        order("C", 30, step("x", Q=9)),
        order("D", 30, step("x", M=1) | {"after": ["New"]}),
        order("E", 30, step("x", "y", Q=2) | {"max_wait": HOUR}, step("y", R=1)),
        *(pinned("A.y", 12, "N"), pinned("E.x", 10), down("N", from_=20, until=22)),
    )
    shop.send(0.5)
    assert not shop.refusals
    return shop


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (
            [X | {"next": ["y", "z"]}, Y, Z | {"next": ["x"]}],
            "operations[0].next: forms a cycle, 'x' -> 'z' -> 'x'",
        ),
        ([Z | {"after": ["New"]}], "operations[0].after: forms a cycle"),
        ([X | {"min_wait": 9, "max_wait": 8}, Y], "operations[0].min_wait: 9 s is above `max_wait`, 8 s"),
        ([Z | {"max_wait": 8}], "operations[0].max_wait: 'z' has no `next`"),
        ([Z | {"transfer": 0.5}], "operations[0].transfer: 'z' has no `next`"),
    ],
)
def test_an_order_that_is_wrong_in_any_plant(steps, words):
    with pytest.raises(Refusal) as refusal:
        Shop().send(0, new(*steps))
    assert words in str(refusal.value)


TWO_AT_ONCE = [X | {"next": ["y", "z"], "max_wait": 600}, Y, step("z", N=1)]
REFUSED = [
    (new(Y, Z | {"after": ["D"]}), "operations[1].after: forms a cycle of orders, 'New' -> 'D' -> 'New'"),
    (
        new(*TWO_AT_ONCE),
        "operations[0].max_wait: the group of 'x', 'y', 'z' is impossible: no choice of machines",
    ),
    (
        new(X | {"next": ["y", "z"], "max_wait": 600}, Y | {"next": "z"}, Z),
        "operations[0].max_wait: the group of",
    ),
    (
        new(needing(Z, need("Ann", "Crew", count=3))),
        "operations[0].needs[0].count: 3 is above the capacity of 'Crew'",
    ),
    (new(needing(Z, need("Ann"), need("Ann"))), "operations[0].needs: the staffing of 'z' is impossible"),
    (
        new(needing(Z, need("Bo"), need("Anne"))),
        "operations[0].needs[1].any: resource 'Anne' is not defined; did you mean 'Ann'",
    ),
    (away("Anne"), "resource: resource 'Anne' is not defined; did you mean 'Ann'"),
    (away("Crew", count=3), "count: 3 is above the capacity of 'Crew', 2"),
    (defined("New", calendar="dais"), "calendar: calendar 'dais' is not defined; did you mean 'days'"),
    (resource("Ann", calendar="dais"), "calendar: calendar 'dais' is not defined; did you mean 'days'"),
    (pinned("B.x", 13), "cannot hold: the pin of 'y' of order 'A' has machine N then"),
    (
        pinned("B.y", 12.5),
        "cannot hold: other pins, begun work or its waits leave it no machine and resources",
    ),
    (pinned("B.z", 9), "start: the pin at 2026-01-05T09:00:00Z cannot hold: resource Bo is off shift"),
    (pinned("B.x", 20.5), "cannot hold: machine N is down"),
    (pinned("B.x", 2), "cannot hold: it is not released until 2026-01-05T03:00:00Z"),
    (pinned("B.x", 0.25), "cannot hold: that time has passed"),
    (pinned("B.x", machine="M"), "machine: 'M' is not one of this operation's"),
    (pinned("C.x", 5), "operation: 'x' has begun"),
    (pinned("D.x", 5), "start: cannot be pinned while the order is blocked: it waits for order 'New'"),
    (pinned("E.y", 11), "cannot hold: what feeds it cannot be done in time"),
    (pinned("E.y", 14), "cannot hold: it and the pin of 'x' of order 'E' rule each other out"),
    (pinned("E.x", 5), "cannot hold: machine Q is running 'x' of order 'C' then"),
    (pinned("A.y", 0.75), "cannot hold: it waits for 'x' until 2026-01-05T01:00:00Z"),
    (pinned("A.y", 10**5), "start: lies past the limit of 5 years"),
]


@pytest.mark.parametrize(("event", "words"), REFUSED, ids=[words[:60] for _, words in REFUSED])
def test_an_event_that_this_plant_cannot_take(event, words):
    shop = plant()
    before = shop.snapshot()
    assert words in str(shop.send(0.5, event).refused.get(0))
    assert shop.snapshot() == before

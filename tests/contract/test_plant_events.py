"""Reading the events and fields of people, tools, waits, calendars and pins."""

from zoneinfo import ZoneInfo

import pytest

from nowait.contract import limits
from nowait.contract.records import read_event, write_event
from nowait.contract.times import format_time
from tests.contract.test_records import machine, order, record, refusal, report, step

SHIFT = {"days": ["mon"], "from": "6:00", "to": "9:00"}


def resource(kind, **fields):
    return {"type": f"resource.{kind}", "time": 60, "resource": "Ann"} | fields


def calendar(**fields):
    return {"type": "calendar.defined", "time": 60, "calendar": "days"} | fields


def feeding(**fields):
    return order(step(next="b", **fields), step("b"))


def needing(**fields):
    return order(step(needs=[{"any": ["Ann"]} | fields]))


def names(count):
    return [f"n{number}" for number in range(count)]


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (order(step(next=["b", "wled"]), step("b"), step("weld")), "[0].next: unknown operation 'wled'; did"),
        (order(step(next=["b", "c"]), step("b"), step("c", next=["a"])), "cycle, 'a' -> 'c' -> 'a'"),
        (order(step(next=[["b"]]), step("b")), "operations[0].next: must be text or a number"),
        (order(step(after=["B", "A"])), "operations[0].after: forms a cycle"),
        (order(step(after=[" "])), "operations[0].after[0]: must not be empty"),
        (feeding(min_wait=61, max_wait=60), "operations[0].min_wait: 61 s is above `max_wait`, 60 s"),
        (feeding(min_wait=1, no_wait=True), "operations[0].min_wait: cannot be given together with"),
        (feeding(max_wait=-1), "operations[0].max_wait: a duration cannot be negative"),
        (feeding(transfer=0), "operations[0].transfer: must be above 0 and up to 1"),
        (feeding(transfer=25), "operations[0].transfer: must be above 0 and up to 1"),
        (order(step(min_wait=1)), "operations[0].min_wait: 'a' has no `next`"),
        (order(step(max_wait=0, next=[])), "operations[0].max_wait: 'a' has no `next`"),
        (order(step(transfer=0.5)), "operations[0].transfer: 'a' has no `next`"),
        (order(step(release="2026-01-05T08:00")), "operations[0].release: "),
        (order(step(needs=["Ann"])), "operations[0].needs[0]: must be an object"),
        (order(step(needs={"any": ["Ann"]})), "operations[0].needs: must be a list"),
        (needing(any=[]), "operations[0].needs[0].any: must not be empty"),
        (needing(any=None), "operations[0].needs[0].any: is required"),
        (needing(count=0), "operations[0].needs[0].count: must be a whole number from 1"),
        (needing(count=1.5), "operations[0].needs[0].count: must be a whole number from 1"),
        (needing(cuont=2), "operations[0].needs[0].cuont: unknown field; did you mean 'count'?"),
        (needing(**{"for": -1}), "operations[0].needs[0].for: a duration cannot be negative"),
        (report("pinned"), "machine: is required, unless `start` is given"),
        (report("unpinned", machine="M"), "machine: unknown field"),
        (machine("defined", capacity="many"), 'capacity: must be a whole number from 1, or "unlimited"'),
        (machine("defined", capacity=2, setups={"*": {"*": 1}}), "setups: a machine that does several"),
        (machine("defined", shifts=[SHIFT | {"capacity": 2}]), "shifts[0].capacity: only the shift of a"),
        (machine("down", count=1), "count: unknown field"),
        (resource("defined", capacity="unlimited"), "capacity: must be a whole number from 1"),
        (resource("defined", shifts=[SHIFT | {"capacity": 0}]), "shifts[0].capacity: must be a whole"),
        (resource("down", until=59), "until: lies before `time`"),
        (resource("up", count=True), "count: must be a whole number from 1"),
        (calendar(closed=["24.12.2026"]), "closed[0]: '24.12.2026' is not a date such as 2026-12-24"),
        (calendar(closed=["2026-02-30"]), "closed[0]: '2026-02-30' is not a real date"),
        (calendar(closed=["2026-12-24T08:00"]), "closed[0]: '2026-12-24T08:00' is not a date"),
        (calendar(closed="2026-12-24"), "closed: must be a list"),
        (calendar(open=[{"from": "2026-01-02", "until": "2026-01-01"}]), "open[0].until: lies before `from`"),
        (calendar(open=[{"from": "2026-01-02", "to": "2026-01-03"}]), "open[0].to: unknown field"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_field_and_the_cause(value, reason):
    refused = refusal(value)
    assert reason in refused.reason
    assert refused.cause == "field"


OVER_A_LIMIT = {
    "needs": lambda: order(step(needs=[{"any": ["Ann"]}] * (limits.NEEDS_PER_OPERATION + 1))),
    "any": lambda: needing(any=names(limits.RESOURCES_PER_NEED + 1)),
    "count": lambda: needing(count=limits.CAPACITY + 1),
    "capacity": lambda: machine("defined", capacity=limits.CAPACITY + 1),
    "after": lambda: order(step(after=names(limits.ORDERS_WAITED_FOR + 1))),
    "min_wait": lambda: feeding(min_wait=limits.DURATION + 1),
    "next": lambda: order(step(next=names(limits.LINKS_PER_ORDER + 1))),
    "shifts": lambda: resource("defined", shifts=[SHIFT] * (limits.SHIFTS_PER_MACHINE + 1)),
    "closed": lambda: calendar(closed=["2026-12-24"] * (limits.PERIODS_PER_CALENDAR + 1)),
}


@pytest.mark.parametrize("field", OVER_A_LIMIT)
def test_what_passes_a_limit_is_refused_as_such(field):
    refused = refusal(OVER_A_LIMIT[field]())
    assert field in refused.reason and "limit" in refused.reason
    assert refused.cause == "limit"


@pytest.mark.parametrize("name", ["Ann", 1042])
def test_one_name_stands_for_a_list_of_it(name):
    one, listed = (order(step(after=each, needs=[{"any": each}])) for each in (name, [name]))
    assert read_event(record(one)) == read_event(record(listed))


@pytest.mark.parametrize("given", ["b", ["b"]])
def test_next_is_written_as_it_was_given(given):
    event = read_event(record(order(step(next=given), step("b"))))
    assert read_event(record(write_event(event))).model_dump()["operations"][0]["next"] == given


@pytest.mark.parametrize(
    ("period", "span"),
    [
        ("2026-03-29", ("2026-03-28T23:00:00Z", "2026-03-29T22:00:00Z")),  # a day of 23 hours
        ({"from": "2026-01-05", "until": "2026-01-06"}, ("2026-01-04T23:00:00Z", "2026-01-06T23:00:00Z")),
        (
            {"from": "2026-01-05T08:00", "until": "2026-01-05T12:00Z"},
            ("2026-01-05T07:00:00Z", "2026-01-05T12:00:00Z"),
        ),
    ],
)
def test_a_period_is_local_unless_it_has_an_offset(period, span):
    (read,) = read_event(record(calendar(closed=[period]))).closed
    assert tuple(map(format_time, read.span(ZoneInfo("Europe/Berlin")))) == span

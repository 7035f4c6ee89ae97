import json
from contextlib import suppress

import pytest

from nowait.contract import limits
from nowait.contract.events import EVENT_TYPES
from nowait.contract.records import Record, read_event, reject, write_event
from nowait.contract.refusal import Refusal
from tests.seeded import any_value, rngs


def step(name="a", **fields):
    return {"id": name, "machines": {"M": 60}} | fields


def order(*steps, **fields):
    return {
        "type": "order.placed",
        "time": 0,
        "order": "A",
        "due": 60,
        "operations": steps or [step()],
    } | fields


def machine(kind, **fields):
    return {"type": f"machine.{kind}", "time": 60, "machine": "M"} | fields


def report(kind, **fields):
    return {"type": f"operation.{kind}", "time": 60, "order": "A", "operation": "a"} | fields


def record(value, key=None):
    return Record(json.dumps(value).encode() if isinstance(value, dict) else value, "orders/0@5", "0-5", key)


def refusal(value):
    with pytest.raises(Refusal) as caught:
        read_event(record(value))
    return caught.value


def nested(depth):
    return [nested(depth - 1)] if depth else 0


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (None, "value is empty"),
        (b" ", "value is empty"),
        (b'{"type": ', "not valid JSON"),
        (b'{"time": NaN}', "not valid JSON"),
        (b'{"order": "\\ud800"}', "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[]", "one JSON object"),
        ('{"order": "Müller"}'.encode("cp1252"), "not UTF-8 at byte 13"),
        ({}, "type: is required"),
        ({"type": "order.place"}, "did you mean 'order.placed'?"),
        ({"type": ["x"]}, "type: unknown type"),
        (order(version=2), "version: this release reads version 1 only"),
        (order(due=None), "due: is required"),
        (order(due="2026-01-05T08:00:00"), "set --timezone"),
        (order(order=" "), "order: must not be empty"),
        (order(order=True), "order: must be text or a number"),
        (order(weight=0), "weight: must be a positive number"),
        (order(wieght=None), "wieght: unknown field; did you mean 'weight'?"),
        (order(operations=[]), "operations: must not be empty"),
        (order(operations={}), "operations: must be a list"),
        (order("a"), "operations[0]: must be an object"),
        (order(step(nowait=True)), "operations[0].nowait: unknown field; did you mean 'no_wait'?"),
        (order(step(no_wait="no")), "operations[0].no_wait: must be true or false"),
        (order(step(no_wait=True)), "operations[0].no_wait: 'a' has no `next`"),
        (order(step(machines={})), "operations[0].machines: must not be empty"),
        (order(step(machines={"M": -5})), "operations[0].machines.M: a duration cannot be negative"),
        (order(step(1), step("1")), "operations[1].id: '1' is repeated"),
        (
            order(step(next="wled"), step("weld")),
            "operations[0].next: unknown operation 'wled'; did you mean",
        ),
        (order(step(next="a")), "cycle, 'a' -> 'a'"),
        (
            order(step("x", next="a"), step(next="b"), step("b", next="a")),
            "operations[1].next: forms a cycle",
        ),
        (order(rush="yes"), "rush: must be true or false"),
        (report("progressed"), "remaining: is required, unless `done` is given"),
        (report("progressed", remaining=0, done=1), "done: cannot be given together with `remaining`"),
        (report("progressed", remaining=-1), "remaining: a duration cannot be negative"),
        (report("progressed", done=50), "done: must be"),
        (report("progressed", done=-0.1), "done: must be"),
        (report("progressed", done=True), "done: must be"),
        (report("paused", done=0.5), "done: unknown field"),
        (report("paused", machine="M"), "machine: unknown field"),
        (report("resumed", resources=[" "]), "resources[0]: must not be empty"),
        (machine("up", outage=" "), "outage: must not be empty"),
        (machine("down", until=59), "until: lies before `time`"),
        (machine("down", from_=70), "from_: unknown field; did you mean 'from'?"),
        (machine("defined", timezone="Mars"), "timezone: 'Mars' is not an IANA time zone"),
        (machine("defined", shifts=[{"days": ["mo"], "from": "6:00", "to": "9:00"}]), "did you mean 'mon'?"),
        (
            machine("defined", shifts=[{"days": ["mon"], "from": "6:00", "to": "24:01"}]),
            "shifts[0].to: '24:01'",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_field_and_the_cause(value, reason):
    assert reason in refusal(value).reason


OVER_A_LIMIT = {
    "bytes": lambda: b" " * (limits.EVENT_BYTES + 1),
    "name": lambda: order(order="x" * (limits.NAME_CHARACTERS + 1)),
    "meta bytes": lambda: order(meta="x" * limits.META_BYTES),
    "meta depth": lambda: order(meta=nested(limits.META_DEPTH + 1)),
    "operations": lambda: order(*[{}] * (limits.OPERATIONS_PER_ORDER + 1)),
    "machines": lambda: order(step(machines=dict.fromkeys(range(limits.MACHINES_PER_OPERATION + 1), 1))),
    "duration": lambda: order(step(machines={"M": limits.DURATION + 1})),
    "remaining": lambda: report("paused", remaining=limits.DURATION + 1),
    "outage": lambda: machine("down", outage="x" * (limits.NAME_CHARACTERS + 1)),
    "weight": lambda: order(weight=limits.GREATEST_WEIGHT * 2),
    "time": lambda: order(due=limits.LATEST_TIME),
    "shifts": lambda: machine(
        "defined", shifts=[{"days": ["mon"], "from": "6:00", "to": "9:00"}] * (limits.SHIFTS_PER_MACHINE + 1)
    ),
    "families": lambda: machine(
        "defined", setups={"*": dict.fromkeys(range(limits.FAMILIES_PER_MACHINE), 1)}
    ),
}


@pytest.mark.parametrize("name", OVER_A_LIMIT)
def test_what_passes_a_limit_is_refused_as_such(name):
    refused = refusal(OVER_A_LIMIT[name]())
    assert "limit" in refused.reason
    assert refused.cause == "limit"


def test_what_reaches_a_limit_is_accepted():
    value = order(
        step("x" * limits.NAME_CHARACTERS, machines={"M": limits.DURATION}), meta=nested(limits.META_DEPTH)
    )
    assert read_event(record(value)).meta == value["meta"]


@pytest.mark.parametrize("field", ["meta", "order", "weight", "due"])
def test_a_number_too_large_for_a_float_is_refused(field):
    assert refusal(json.dumps(order(**{field: "?"})).replace('"?"', "1e999").encode()).reason.startswith(
        field
    )


def test_a_chain_5000_deep_is_read_and_a_ring_as_long_is_refused():
    chain = [step(n, next=n + 1, no_wait=True) for n in range(4999)]
    assert len(read_event(record(order(*chain, step(4999)))).operations) == 5000
    reason = refusal(order(*chain, step(4999, next=0))).reason
    assert "cycle" in reason and len(reason) < 200


def test_many_faults_are_counted_not_listed():
    assert refusal(order(*[step(n, machines={"M": -1}) for n in range(50)])).reason.endswith("and 45 more")


def test_a_number_means_its_text():
    event = read_event(record(order(step(1, next=2.0), step("2"), id=7, order=1042)))
    assert (event.id, event.order, event.operations[0].next) == ("7", "1042", "2")


@pytest.mark.parametrize(
    ("value", "field", "read"),
    [
        (order(), "rush", False),
        (order(rush=True), "rush", True),
        (machine("down", outage=7), "outage", "7"),
        (report("progressed", done=0), "done", 0),
        (report("progressed", remaining=0, done=None), "remaining", 0),
        (report("resumed", remaining="PT1H"), "remaining", 3600),
        (report("paused"), "remaining", None),
    ],
)
def test_an_optional_field_is_read_and_survives_a_log(value, field, read):
    assert getattr(read_event(record(write_event(read_event(record(value))))), field) == read


def test_the_id_and_workshop_fall_back_on_the_record():
    assert read_event(record(order())).id == "0-5"
    assert read_event(record(order())).workshop == "default"
    assert read_event(record(order(), key="north")).workshop == "north"
    assert read_event(record(order(workshop="south"), key="north")).workshop == "south"


@pytest.mark.parametrize("meta", [0, False, "", [], {}, {"a": None}])
def test_an_empty_looking_meta_survives_a_log(meta):
    assert read_event(record(write_event(read_event(record(order(meta=meta)))))).meta == meta


def test_a_rejection_keeps_what_can_be_read():
    bad = record(order(id=9, workshop="north", due="soon"))
    rejection = reject(bad, refusal(bad.value))
    assert (rejection.id, rejection.workshop, rejection.source) == ("9", "north", "orders/0@5")
    assert rejection.original.encode() == bad.value


def test_the_rejection_of_a_huge_record_fits_in_a_record():
    rejection = reject(record(b"\x01" * 2_000_000), Refusal("no"))
    assert rejection.truncated and len(rejection.to_json()) < 1_000_000


def test_any_value_in_any_field_is_refused_or_survives_a_log():
    for rng in rngs(2000):
        fields = rng.choice([order(), machine("defined"), machine("down"), report("progressed", done=1)])
        name, event = rng.choice(EVENT_TYPES[fields["type"]].field_names()), None
        with suppress(Refusal):
            event = read_event(record(fields | {name: any_value(rng, ["id", "machines", "days"])}))
        assert event is None or read_event(record(write_event(event))) == event

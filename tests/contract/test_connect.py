import json
from zoneinfo import ZoneInfo

import pytest

from nowait import Scheduler
from nowait.contract.records import Record, read_event
from nowait.contract.refusal import Refusal
from nowait.contract.times import format_time

TIME, CONNECT = "io.debezium.time.", "org.apache.kafka.connect.data."
CUT = [{"id": "cut", "machines": {"saw": 60}}]
ORDER = {"type": "order.placed", "time": "2026-12-01T08:00:00Z", "order": "A", "operations": CUT}
EIGHT = 20_813 * 86_400 + 8 * 3600  # on 2026-12-26
BERLIN = ZoneInfo("Europe/Berlin")


def struct(**fields):
    named = (
        {"field": name} | (kind if isinstance(kind, dict) else {"name": kind})
        for name, kind in fields.items()
    )
    return {"type": "struct", "fields": list(named)}


def array(items):
    return {"type": "array", "items": items}


def read(payload, zone=None, **fields):
    value = json.dumps({"schema": struct(**fields), "payload": payload}).encode()
    return read_event(Record(value, "orders:0:0", "orders-0-0"), zone)


@pytest.mark.parametrize(
    ("kind", "value", "without_zone", "in_berlin"),
    [
        (f"{TIME}Date", 20_813, "27T00", "26T23"),
        (f"{CONNECT}Date", 20_813, "27T00", "26T23"),
        (f"{TIME}IsoDate", "2026-12-26Z", "27T00", "26T23"),
        (f"{TIME}Timestamp", EIGHT * 10**3, "26T08", "26T07"),
        (f"{TIME}MicroTimestamp", EIGHT * 10**6, "26T08", "26T07"),
        (f"{TIME}NanoTimestamp", EIGHT * 10**9, "26T08", "26T07"),
        (f"{TIME}IsoTimestamp", "2026-12-26T08:00:00Z", "26T08", "26T07"),
        (f"{TIME}ZonedTimestamp", "2026-12-26T08:00:00.000000Z", "26T08", "26T08"),
        (f"{CONNECT}Timestamp", EIGHT * 10**3, "26T08", "26T08"),
    ],
)
def test_a_due_date_in_each_temporal_type(kind, value, without_zone, in_berlin):
    for zone, hour in (None, without_zone), (BERLIN, in_berlin):
        assert format_time(read(ORDER | {"due": value}, zone, due=kind).due) == f"2026-12-{hour}:00:00Z"


def test_a_release_is_the_start_of_its_day():
    placed = read(ORDER | {"due": 20_813, "release": 20_813}, due=f"{TIME}Date", release=f"{TIME}Date")
    assert placed.due - placed.release == 86_400


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        (f"{TIME}MicroDuration", 5_400 * 10**6),
        (f"{TIME}NanoDuration", 5_400 * 10**9),
        (f"{TIME}MicroTime", 5_400 * 10**6),
        (f"{CONNECT}Time", 5_400_000),
        (f"{TIME}IsoTime", "01:30:00Z"),
        (f"{TIME}Interval", "P0Y0M0DT1H30M0S"),
    ],
)
def test_a_duration_in_each_temporal_type(kind, value):
    assert read(ORDER | {"due": EIGHT, "buffer": value}, buffer=kind).buffer == 5_400


def test_a_calendar_keeps_its_local_dates_and_times_of_day():
    base = {"type": "calendar.defined", "time": EIGHT, "calendar": "days"}
    shift = {"days": ["mon"], "from": 6 * 3_600_000, "to": 14 * 3600 * 10**6}
    wrapped = read(
        base | {"shifts": [shift], "closed": [20_813], "open": [{"from": 20_814, "until": 20_815}]},
        shifts=array(struct(**{"from": f"{TIME}Time", "to": f"{TIME}MicroTime"})),
        closed=array({"name": f"{TIME}Date"}),
        open=array(struct(**{"from": f"{CONNECT}Date", "until": f"{CONNECT}Date"})),
    )
    plain = {"shifts": [shift | {"from": "06:00", "to": "14:00"}], "closed": ["2026-12-26"]}
    assert wrapped == read(base | plain | {"open": [{"from": "2026-12-27", "until": "2026-12-28"}]})


def test_json_and_numeric_columns_are_read():
    numeric = {"type": "struct", "name": "io.debezium.data.VariableScaleDecimal"}
    given = {"due": EIGHT, "operations": json.dumps(CUT), "weight": {"scale": 2, "value": "fQ=="}}
    wrapped = read(ORDER | given, operations="io.debezium.data.Json", weight=numeric)
    assert wrapped == read(ORDER | {"due": EIGHT, "weight": 1.25})


def test_a_date_out_of_all_range_is_named():
    with pytest.raises(Refusal, match=r"payload\.due: 2147483647 does not match"):
        read(ORDER | {"due": 2**31 - 1}, due=f"{TIME}Date")


def test_a_count_of_days_without_its_schema_is_no_due_date():
    scheduler, now = Scheduler(), ORDER["time"]
    assert not scheduler.handle([ORDER | {"due": "2020-01-01T00:00Z"}], now).rejections
    events = [
        ORDER | {"order": "B"},
        {"type": "order.changed", "time": now, "order": "A"},
        {"type": "stock.expected", "time": now, "item": "Bar", "quantity": 1, "receipt": "PO-1"},
    ]
    answer = scheduler.handle([each | {"due": 20_813} for each in events], now)
    reason = (
        "due: 1970-01-01T05:46:53Z lies over 10 years before the event; a number counts seconds, not days"
    )
    assert ([each.reason for each in answer.rejections], answer.revisions) == ([reason] * 3, [])
    with pytest.raises(Refusal, match="10 years before"):
        scheduler.quote({"due": 20_813, "operations": CUT})

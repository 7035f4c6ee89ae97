import pytest

from nowait.contract.times import format_time, parse_timezone
from nowait.sheets.settings import Mark, PartOrder
from tests.sheets.making import DUE, faults, orders


def sheet(durations=("1 h",), dues=(DUE,), title="duration"):
    pairs = [(due, duration) for due in dues for duration in durations]
    rows = [f"P{number};{due};cut;saw;{duration}" for number, (due, duration) in enumerate(pairs)]
    return "\n".join([f"order;due;operation;machine;{title}", *rows])


def seconds(*durations, title="duration", **settings):
    return [
        order.operations[0].machines["saw"] for order in orders(sheet(durations, title=title), **settings)
    ]


def dues(*texts, **settings):
    return [format_time(order.due) for order in orders(sheet(dues=texts), **settings)]


@pytest.mark.parametrize(
    "text",
    [
        *("1:30", "01:30:00", "1:30 h", "90:00 min", "90 min", "90min.", "90\xa0Minutes", "1h 30m", "1h30"),
        *("1,5 h", "1.5h", "1 hour and 30 minutes", "PT1H30M", "5400 s", "5 400 s", "0 days 01:30:00"),
        "\uff19\uff10 min",
    ],
)
def test_every_spelling_of_ninety_minutes(text):
    assert seconds(text) == [5400]


@pytest.mark.parametrize(
    "text", ["-5 min", "1:75", "about 1 h", "30 min 1 h", "1-2 h", "1,2,3 h", "9 months", "400 d"]
)
def test_what_is_no_duration_is_refused_at_its_place(text):
    (fault,) = faults(sheet([text]))
    assert fault.startswith("row 2, column E 'duration': ")


@pytest.mark.parametrize(
    "title", ["Duration (h)", "duration [hours]", "duration_h", "DurationHours", "Duration in h", "Hours"]
)
def test_the_header_gives_the_unit_of_bare_numbers_only(title):
    assert seconds("1,5", "10 min", "0:20", "0,666666667", title=title) == [5400, 600, 1200, 2400]


def test_a_row_of_units_belongs_to_the_header():
    assert seconds("2", title="duration\n;;;;[min]") == [120]


def test_bare_numbers_ask_for_the_unit_once():
    (fault,) = faults(sheet(["90", "30", "1 h", "20"]))
    assert "row 2, column E" in fault and "--duration-unit" in fault and "rows 3, 5" in fault
    assert seconds("90", "1:30", duration_unit=60) == [5400, 5400]


def test_flag_and_header_must_agree_on_the_unit():
    assert "another unit" in faults(sheet(["2"], title="duration (h)"), duration_unit=60)[0]


def test_a_colon_under_a_header_in_minutes_is_in_doubt():
    assert "'1:30 h' or '1:30 min'" in faults(sheet(["1:30"], title="duration (min)"))[0]
    assert seconds("1:30", title="duration (mm:ss)") == [90]


@pytest.mark.parametrize(
    ("text", "decimal", "other"), [("1.250 min", "point", "comma"), ("1,250 min", "comma", "point")]
)
def test_possible_thousands_are_settled_by_the_flag(text, decimal, other):
    assert "could be 1.25 or 1250; set --decimal-mark" in faults(sheet([text]))[0]
    assert seconds(text, decimal_mark=Mark(decimal)) == [75]
    assert seconds(text, decimal_mark=Mark(other)) == [75_000]


def test_possible_thousands_are_settled_by_the_other_numbers_if_they_agree():
    assert seconds("1.250 min", "2,5 min") == [75_000, 150]
    assert seconds("1.250 min", "0.125 h") == [75, 450]
    assert len(faults(sheet(["1.250 min", "2,5 min", "2.5 min"]))) == 1


@pytest.mark.parametrize(
    "text",
    [
        *("2026-01-05 14:00", "2026-01-05T14:00:00.000Z", "2026-01-05 15:00 +01:00", "2026/1/5 14:00"),
        *("05.01.2026 14:00", "5.1.26 14.00", "Mo, 5. Januar 2026, 14:00 Uhr", "5 janv. 2026 14h00"),
        *("Jan 5, 2026 2:00 PM", "Monday, January 5th 2026 at 2 p.m.", "05-Jan-26 14:00", "20260105T140000Z"),
        *("46027.5833", "46027,583333333", "1767621600", "2026-01-05 09:00 GMT-5"),
    ],
)
def test_every_spelling_of_one_moment(text):
    assert dues(text) == ["2026-01-05T14:00:00Z"]


def test_noon_and_midnight():
    assert dues("5 Jan 2026 12:10 AM", "5 Jan 2026 12:10 PM", "5 Jan 2026 24:00") == [
        "2026-01-05T00:10:00Z",
        "2026-01-05T12:10:00Z",
        "2026-01-06T00:00:00Z",
    ]


@pytest.mark.parametrize(
    "text", ["31.02.2026", "01.13.2026", "5 Jan", "2026-01-05 25:00", "soon", "5", "1.1.9999"]
)
def test_what_is_no_date_is_refused_at_its_place(text):
    (fault,) = faults(sheet(dues=[text]))
    assert fault.startswith(f"row 2, column B 'due': '{text}'")


def test_a_due_date_alone_is_the_end_of_that_local_day():
    assert dues("29.03.2026", timezone=parse_timezone("Europe/Berlin")) == ["2026-03-29T22:00:00Z"]
    # Santiago skips this midnight.
    assert dues("2026-09-05", timezone=parse_timezone("America/Santiago")) == ["2026-09-06T04:00:00Z"]


def test_a_release_date_alone_is_the_start_of_that_day():
    (order,) = orders(sheet(["1 h;06.01.2026"], title="duration;release"))
    assert format_time(order.release) == "2026-01-06T00:00:00Z"


def test_a_slashed_date_is_settled_by_the_flag_or_by_another_date():
    (fault,) = faults(sheet(dues=["03/04/2026 10:00"]))
    assert "3 April 2026 (--date-order dmy) or 4 March 2026 (--date-order mdy)" in fault
    assert dues("03/04/26 10:00", date_order=PartOrder.MDY) == ["2026-03-04T10:00:00Z"]
    assert dues("03/04/26 10:00", "13/04/26")[0] == "2026-04-03T10:00:00Z"
    assert dues("03/04/2026 10:00", "04/13/2026")[0] == "2026-03-04T10:00:00Z"
    assert dues("04/04/2026 10:00") == ["2026-04-04T10:00:00Z"]


@pytest.mark.parametrize("others", [["13/04/2026", "04/13/2026"], ["13.04.2026"]])
def test_dates_that_disagree_or_have_dots_settle_nothing(others):
    (fault,) = faults(sheet(dues=["03/04/2026", *others]))
    assert fault.startswith("row 2") and "--date-order" in fault


def test_a_two_digit_year_may_come_first():
    assert "--date-order ymd" in faults(sheet(dues=["26-01-05"]))[0]
    assert dues("26-01-05 10:00", date_order=PartOrder.YMD) == ["2026-01-05T10:00:00Z"]


def test_a_date_that_contradicts_the_flag_is_refused():
    assert "with --date-order mdy" in faults(sheet(dues=["13/04/2026"]), date_order=PartOrder.MDY)[0]


def test_local_times_need_a_zone_from_the_flag_or_the_header():
    no_zone = {"timezone": None, "arrival": "2026-01-05T08:00:00Z"}
    assert "--timezone" in faults(sheet(), **no_zone)[0]
    (order,) = orders(sheet().replace("due", "Due (Asia/Tokyo)"), **no_zone)
    assert format_time(order.due) == "2026-01-05T07:00:00Z"


def test_a_time_that_happens_twice_is_refused():
    assert "twice" in faults(sheet(dues=["25.10.2026 02:30"]), timezone=parse_timezone("Europe/Berlin"))[0]

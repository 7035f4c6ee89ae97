from zoneinfo import ZoneInfo

import pytest

from nowait.contract import limits
from nowait.contract.times import (
    format_time,
    parse_duration,
    parse_flag_duration,
    parse_time,
    parse_timezone,
    read_formatted_time,
)
from tests.seeded import rngs

EIGHT = 1_767_600_000  # 2026-01-05T08:00:00Z
BERLIN = ZoneInfo("Europe/Berlin")


@pytest.mark.parametrize(
    "value",
    [
        "2026-01-05T08:00:00Z",
        "2026-01-05t08:00:00z",
        "2026-01-05 08:00:00.000Z",
        "2026-01-05T13:30:00+05:30",
        "2026-01-05T04:30:00-0330",
        "2026-01-05T09:00",
        "2026-01-05T07:59:59.000000001Z",
        "2026-01-05T07:59:60Z",
        EIGHT,
        EIGHT - 0.5,
        EIGHT * 1000,
        EIGHT * 1000 - 999,
        str(EIGHT),
    ],
)
def test_every_form_of_a_time_gives_the_same_second(value):
    assert parse_time(value, BERLIN) == EIGHT


@pytest.mark.parametrize(
    ("value", "zone", "message"),
    [
        ("2026-01-05T08:00:00", None, "set --timezone"),
        ("2026-03-29T02:30:00", BERLIN, "does not exist"),
        ("2026-10-25T02:30:00", BERLIN, "happens twice"),
        ("2026-02-30T08:00:00Z", None, "not a real time"),
        ("2026-01-05T08:00:00+25:00", None, "not a real time"),
        ("03/04/2026", None, "not a time"),
        ("9999-12-31T23:59:59-12:00", None, "outside the limit"),
        ("0001-01-01T00:00:00", BERLIN, "outside the limit"),
        (-1, None, "outside the limit"),
        (True, None, "not a time"),
        (float("inf"), None, "not a time"),
    ],
)
def test_a_bad_time_is_refused_with_its_cause(value, zone, message):
    with pytest.raises(ValueError, match=message):
        parse_time(value, zone)


def test_a_written_time_reads_back():
    for seconds in 0, 1, limits.LATEST_TIME - 1, *(rng.randrange(limits.LATEST_TIME) for rng in rngs(500)):
        assert parse_time(format_time(seconds)) == read_formatted_time(format_time(seconds)) == seconds


@pytest.mark.parametrize(
    ("value", "seconds"),
    [
        (0, 0),
        (0.1, 1),
        ("90", 90),
        ("PT1H30M", 5400),
        ("pt1,5h", 5400),
        ("PT1.1H", 3960),
        ("P1W1DT0.2S", 691_201),
    ],
)
def test_durations_are_whole_seconds_rounded_up(value, seconds):
    assert parse_duration(value) == seconds


@pytest.mark.parametrize("value", [-1, -0.5, "-PT1H", "P1M", "P", "PT", "1h", "", True, [], "P367D", 10**400])
def test_a_bad_duration_is_refused(value):
    with pytest.raises(ValueError, match="duration"):
        parse_duration(value)


@pytest.mark.parametrize("text", ["90m", "90 min", "1.5h", "1h30m", "5400s", "PT1H30M"])
def test_a_flag_takes_short_durations(text):
    assert parse_flag_duration(text) == 5400


def test_a_flag_needs_a_unit():
    with pytest.raises(ValueError, match="such as 90m"):
        parse_flag_duration("90")


def test_time_zones_take_any_case_and_suggest_a_near_name():
    assert parse_timezone("europe/berlin") == BERLIN
    with pytest.raises(ValueError, match="did you mean 'Europe/Berlin'"):
        parse_timezone("Europe/Berln")

from datetime import datetime
from itertools import groupby
from random import Random
from zoneinfo import ZoneInfo

import pytest

from nowait.contract.events import Shift
from nowait.contract.fields import DAYS
from nowait.contract.limits import YEAR
from nowait.contract.times import parse_time
from nowait.workshop.calendar import FOREVER, Calendar, merged

HOUR = 3600
MINUTES = 16 * 1440
FORTNIGHTS = [
    ("UTC", "2026-01-05T00:00:00Z"),
    ("Europe/Berlin", "2026-03-22T00:00:00Z"),
    ("Europe/Berlin", "2026-10-18T00:00:00Z"),
    ("America/New_York", "2026-03-01T00:00:00Z"),
    ("Australia/Lord_Howe", "2026-03-29T00:00:00Z"),  # its clocks change by half an hour
    ("Asia/Kathmandu", "2026-12-24T00:00:00Z"),
]


def shift(days, opens, closes):
    return Shift.model_validate({"days": days, "from": opens, "to": closes})


def on_shift(shifts, local):
    clock, today, yesterday = f"{local:%H:%M}", DAYS[local.weekday()], DAYS[local.weekday() - 1]
    return any(
        today in s.days and s.from_ <= clock < s.to
        if s.from_ < s.to
        else (today in s.days and clock >= s.from_) or (yesterday in s.days and clock < s.to)
        for s in shifts
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_calendar_agrees_with_looking_at_the_clock_every_minute(seed):
    dice, (zone, first) = Random(seed), FORTNIGHTS[seed % len(FORTNIGHTS)]
    minutes = range(parse_time(first), parse_time(first) + 60 * MINUTES, 60)
    edges = ["00:00", "04:00", "06:00", "13:45", "22:00"]  # none in an hour that a clock change touches
    shifts = [
        shift(dice.sample(DAYS, 4), dice.choice(edges), dice.choice([*edges, "24:00"])) for _ in range(2)
    ]
    outages = [(start, start + 60 * dice.randrange(900)) for start in dice.sample(minutes, 6)]
    calendar = Calendar(shifts, zone, outages)
    worked = [
        minute
        for minute in minutes
        if on_shift(shifts, datetime.fromtimestamp(minute, ZoneInfo(zone)))
        and not any(down <= minute < up for down, up in outages)
    ]
    runs = [
        [minute for _, minute in run] for _, run in groupby(enumerate(worked), lambda p: p[1] - 60 * p[0])
    ]
    openings = [(run[0], run[-1] + 60) for run in runs]

    assert list(calendar.openings(minutes.start, minutes.stop)) == openings
    closed = calendar.closed_spans(minutes.start, minutes.stop)
    assert merged(openings + closed) == [(minutes.start, minutes.stop)]
    assert sum(end - start for start, end in closed) == 60 * (MINUTES - len(worked))
    for moment in dice.sample(minutes[: MINUTES // 2], 15):
        ahead, count = [minute for minute in worked if minute >= moment], dice.randrange(1, 900)
        end = ahead[count - 1] + 60
        assert calendar.after_work(moment, 60 * count) == end
        assert calendar.open_seconds(moment, end) == 60 * count
        assert calendar.before_work(end, 60 * count) == ahead[0]
        fits = (a for a, b in zip(ahead, ahead[count - 1 :], strict=False) if b - a == 60 * (count - 1))
        assert calendar.first_start(moment, 60 * count, minutes.stop - 60 * count) == next(fits, None)


@pytest.mark.parametrize(("saturday", "hours"), [("2026-03-28", 7), ("2026-10-24", 9), ("2026-06-06", 8)])
def test_a_night_shift_follows_the_wall_clock(saturday, hours):
    noon = parse_time(f"{saturday}T12:00:00Z")
    calendar = Calendar([shift(["sat"], "22:00", "06:00")], "Europe/Berlin")
    assert calendar.open_seconds(noon, noon + 24 * HOUR) == hours * HOUR


def test_shifts_round_the_clock_equal_none():
    calendar = Calendar([shift(DAYS, "06:00", "18:00"), shift(DAYS, "18:00", "06:00")], "Europe/Berlin")
    assert calendar.always_open
    assert list(calendar.openings(5)) == [(5, FOREVER)]


def test_work_longer_than_any_opening_never_starts():
    assert Calendar([shift(DAYS, "06:00", "14:00")]).first_start(0, 9 * HOUR) is None


def test_work_may_wait_for_the_one_long_night_of_the_year():
    calendar = Calendar([shift(["sat"], "22:00", "06:00")], "Europe/Berlin")
    assert calendar.first_start(parse_time("2025-11-01T00:00:00Z"), 9 * HOUR) == parse_time(
        "2026-10-24T20:00:00Z"
    )


def test_work_that_would_take_millennia_never_ends():
    assert Calendar([shift(["mon"], "06:00", "06:01")]).after_work(0, YEAR) == FOREVER


def test_no_work_takes_no_time_even_when_closed():
    calendar = Calendar(outages=[(0, 100)])
    assert calendar.after_work(50, 0) == calendar.before_work(50, 0) == 50
    assert calendar.first_start(50, 0) == 100

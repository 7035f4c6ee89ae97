"""The odds in quotes, and in the tables of `replay` and `solve`."""

import json
import re

import pytest

from nowait import Scheduler
from tests.cli.running import nowait, written
from tests.shop import at, hours_of, order, stamp, step

WANTED = {"operations": [step("cut", Saw=2)], "due": stamp(7)}


def quoted(wanted=WANTED, **options):
    scheduler = Scheduler(window="30m", **options)
    scheduler.handle([order("A", 9, step("a", Saw=1)) | {"time": at(0)}], at(0))
    scheduler.handle([order("B", 7, step("b", Saw=6)) | {"time": at(0)}], at(0))
    return scheduler.quote(wanted)


def test_each_answer_has_the_odds_of_its_own_plan():
    quote = quoted(spread=0.3)
    gentle, rushed = quote.gentle, quote.rushed
    assert hours_of(rushed.completion) < hours_of(rushed.completion_p90) < 7 < hours_of(gentle.completion)
    assert gentle.completion < gentle.completion_p90
    assert gentle.on_time < 0.5 < 0.9 < rushed.on_time


def test_odds_need_a_basis_and_a_chance_needs_a_due_date():
    plain, undated = quoted().gentle, quoted(WANTED | {"due": None}, spread=0.3).gentle
    assert (plain.on_time, plain.completion_p90, undated.on_time) == (None, None, None)
    assert undated.completion_p90 > undated.completion


def test_a_quote_says_its_odds_in_words(tmp_path):
    log = written(tmp_path, order("A", 9, step("a", Saw=4.5)))
    text = " ".join(nowait("quote", log, json.dumps(WANTED), "--spread", 0.3).stdout.split())
    assert re.search(
        r"by Mon 2026-01-05 \d\d:\d\d, nine times in ten. Its chance of being on time is \d\d%", text
    )


@pytest.mark.parametrize("command", ["replay", "solve"])
def test_a_table_shows_the_odds_of_orders_that_have_them(command, tmp_path):
    log = written(tmp_path, order("tight", 4.1, step("a", Saw=4)), order("safe", 40, step("a", Mill=4)))
    words = command, log, "--feedback", "reported", "--time-limit", 0
    text = nowait(*words, "--spread", 0.3).stdout
    assert (
        re.search(r"tight .* at risk\s+9 in 10 by +Mon .* \d\d% on time", text)
        and "2 orders, 0 late, 1 at risk." in text
    )
    assert "9 in 10" not in nowait(*words).stdout

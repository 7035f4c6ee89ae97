"""A plant's own habits on the simulated floor: its hours, its people and its reports."""

import pytest

from nowait.offline.simulation.habits import REPORTS
from tests.cli.running import nowait, summary, written
from tests.shop import HOUR, defined, order, shift, step

EXACT = "--seeds", 1, "--search", 0, "--workers", 1, "--scatter", 0, "--operators", "queues"


def hours_late(log, *flags):
    """Under nowait, and under the best rule."""
    result = summary("simulate", log, *EXACT, *flags)
    return [each["total_tardiness"]["mean"] / HOUR for each in (result["nowait"], result["rules"][0])]


@pytest.mark.parametrize("reports", REPORTS)
def test_a_floor_with_queues_does_not_wait_for_its_own_reports(tmp_path, reports):
    steps = step("a", "b", Saw=1), step("b", Mill=1)
    log = written(tmp_path, order("A", 0, *steps), order("B", 0, *steps))
    assert hours_late(log, "--reports", reports) == [5, 5]


def test_one_person_does_one_thing_at_a_time(tmp_path):
    log = written(tmp_path, order("A", 1, step("a", Saw=1)), order("B", 1, step("a", Mill=1)))
    assert (hours_late(log), hours_late(log, "--people", 1)) == ([0, 0], [1, 1])


def test_work_that_overruns_the_day_is_late_by_the_night_too(tmp_path):
    log = written(tmp_path, order("A", 7, step("a", Saw=9)))
    assert (hours_late(log), hours_late(log, "--hours", 8)) == ([2, 2], [18, 18])


def test_a_log_keeps_its_own_shifts(tmp_path):
    log = written(tmp_path, defined("Saw", shift(6, 14)), order("A", 7, step("a", Saw=1)))
    result = nowait("simulate", log, *EXACT, "--hours", 8)
    assert (result.exit_code, "the log has shifts of its own" in result.stderr) == (2, True)

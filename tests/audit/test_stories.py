"""Progress, pauses, named outages, rush orders and the promise of a sequence."""

import pytest

from tests.audit import stories as s
from tests.audit.forge import at, down, moved
from tests.audit.stories import pauses


def restart(number, start, end):
    return lambda run: run.place(number, "cut", start, end, pauses=[])


def unpause(number, **fields):
    return lambda run: run.row(number, "cut").update(paused=False, **fields)


def pause(number, *spans, **fields):
    return lambda run: run.row(number, "cut").update(pauses=pauses(*spans), **fields)


def close_the_saw_before_the_rest(run):
    hours = ("00:00", "04:00"), ("04:30", "24:00")
    run.events[0]["shifts"] = [{"days": ["mon"], "from": opens, "to": closes} for opens, closes in hours]


def plan_the_rest_of_a_blocked_order(run):
    run[2]["orders"][0].update(blocked="no room", completion=None, tardiness=None)


# The story, the revision at fault, the words expected, and the one change that causes them.
FORGERIES = [
    (s.progressed, 2, "but needs 18000 s", lambda run: run.place(2, "cut", 0, 4)),
    (s.progressed, 3, "but needs 3600 s", lambda run: run.place(3, "cut", 0, 6)),
    (s.progressed, 4, "was reported finished", lambda run: run.place(4, "cut", 0, 3, state="running")),
    (s.progressed, 2, "with no report to say so", pause(2, (0.25, 0.5))),
    (s.paused, 2, "was reported paused", unpause(2, pauses=[])),
    (s.paused, 3, "is not paused", unpause(3)),
    (s.paused, 2, "should be running and have a pause", pause(2)),
    (s.paused, 2, "not in order", pause(2, (1, 8))),
    (s.paused, 4, "pause of no length", pause(4, (1, 1), (1, 5))),
    (s.paused, 4, "pause in the future", pause(4, (1, 6))),
    (s.paused, 2, "18000 s of open time in all", lambda run: run.place(2, "cut", 0, 8)),
    (s.paused, 2, "before order 'B', operation 'pack' has ended", pause(2, (1, 2.5))),
    (s.paused, 2, "'cut' needs a setup of 3600 s", pause(2, (1, 3))),
    (s.paused, 2, "'pack' needs a setup of 3600 s", lambda run: run.place(2, "pack", 1, 2)),
    (s.paused, 3, "newly planned in the past", pause(3, (1, 2.5))),
    (s.paused, 2, "while machine 'Saw' is closed", close_the_saw_before_the_rest),
    (s.paused, 2, "has its rest planned", plan_the_rest_of_a_blocked_order),
    (s.paused, 2, "is listed in `moved`", lambda run: run[2].update(moved=moved("cut"))),
    (s.paused, 4, "was reported at work", lambda run: run.row(4, "cut").update(paused=True)),
    (s.interrupted, 2, "keeps machine 'Saw'", unpause(2, pauses=[], end=at(4))),
    (s.interrupted, 2, "is done with 3600 s", unpause(2, pauses=[], end=at(1), state="done")),
    (s.interrupted, 3, "was reported at 2026-01-05T00", restart(3, 2, 6)),
    (s.finish_implied, 2, "which it left at", lambda run: run.place(2, "cut", 0, 2, state="running")),
    (s.finish_implied, 2, "was not reported finished", lambda run: run.place(2, "cut", 0, 1)),
    (s.scanned_again, 2, "but was reported at", restart(2, 24, 49)),
    (s.scanned_again, 2, "90000 s of open time", lambda run: run.events[0].pop("shifts")),
    (s.part_lot, 2, "before its feeder 'cut'", lambda run: run.place(2, "heat", 1, 2)),
    (s.part_lot, 2, "'heat' is running with 14400 s", lambda run: run.place(2, "heat", 1, 5)),
    (s.part_lot, 2, "'cut' is done with 3600 s", lambda run: run.place(2, "cut", 0, 1, state="done")),
    (s.maintenance, 1, "outage 'service' is now", lambda run: run[1].update(down=down("Press", 0, 5))),
    (s.maintenance, 2, "to 2026-01-05T03", lambda run: run[2].update(down=s.service(0, 5))),
    (s.maintenance, 3, "`down` is wrong", lambda run: run[3].update(down=[])),
    (s.maintenance, 5, "is now: none", lambda run: run[5].update(down=s.service(8, 9))),
    (s.works_while_down, 2, "outages are now: none", lambda run: run[2].update(down=run[1]["down"])),
    (s.sent_again, 2, "before its release", lambda run: run.place(2, "cut", 4, 5)),
    (s.rush, 2, "has moved with no fact", lambda run: run.events[1].pop("rush")),
    (s.rush, 2, "without being listed", lambda run: run[2].update(moved=[])),
    (s.rush, 2, "had begun, but", lambda run: run.place(2, "cut", 3, 4, state="planned")),
    (s.rush, 2, "has been brought forward", lambda run: run.place(2, "heat", 1, 2)),
    (s.in_sequence, 2, "has moved without being listed", lambda run: run.terms.update(promise="times")),
    (s.in_sequence, 2, "is listed in `moved`, but", lambda run: run[2].update(moved=moved("heat"))),
    (s.in_sequence, 2, "on machine 'Saw' at", lambda run: run.row(2, "pack").update(machine="Bench")),
    (s.in_sequence, 3, "is planned again", lambda run: run.row(3, "pack").update(state="planned")),
    (s.in_sequence, 4, "with no fact or new room", lambda run: run.place(4, "pack", 5, 6)),
    (s.in_sequence, 5, "has changed turns without", lambda run: run[5].update(moved=moved("heat"))),
    (s.in_sequence, 5, "no fact to force it", lambda run: run.events[-1].pop("release")),
    (s.room_from_a_cancellation, 2, "has shifted", lambda run: run[2].update(source="search")),
    (s.tidied, 2, "raises the weighted", lambda run: run[2]["orders"][0].update(tardiness=60)),
]


@pytest.mark.parametrize("story", dict.fromkeys(case[0] for case in FORGERIES))
def test_each_story_is_valid(story):
    findings = story().check()
    assert (findings.faults, findings.unreflected) == ([], [])


@pytest.mark.parametrize(
    ("story", "number", "words", "forge"), FORGERIES, ids=[case[2] for case in FORGERIES]
)
def test_one_change_breaks_one_rule(story, number, words, forge):
    run = story()
    forge(run)
    faults = run.check().faults
    assert any(fault.startswith(f"revision {number}: ") and words in fault for fault in faults), faults


def test_the_rest_of_paused_work_goes_as_planned_only_once_the_log_has_ended():
    run = s.paused()
    resumption = run.events.pop()
    run[4].update(source="window", events=[])
    run.place(4, "cut", 0, 7, pauses=pauses((1, 4)))
    run[4]["orders"][0].update(completion=at(7), tardiness=3 * 3600)
    run[4].update(total_tardiness=3 * 3600, weighted_tardiness=6 * 3600)
    assert run.check().faults == []
    run.events.append(resumption | {"time": at(6)})
    assert "'cut' is not paused, but was reported paused" in run.check().faults[0]


def test_a_report_counts_at_its_stamp_also_if_later_ones_came_first():
    run = s.progressed()
    run.events.append(s.report("late", "paused", 0.5, "cut"))
    run[3]["events"].append("late")
    assert "is not paused, but was reported paused at 2026-01-05T00:30" in run.check().faults[0]
